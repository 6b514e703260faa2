"""The inputs from which tests/samples/release-* were saved, and the public interface.

The inputs are plain arithmetic, so that no change to NumPy's generators moves them.
"""

import argparse
import dataclasses
import importlib
import inspect
from collections import ChainMap

import numpy as np

MODULES = ("", ".cli", ".diagnostics", ".genes", ".morphology", ".plot", ".selection")

# Rows, classes, the greatest weight, whether values are missing, and other options.
# In those called "traded", release 2 traded a column for a similar one.
BAYES_PROBLEMS = {
    "two-classes": (400, 2, 1, False, {}),
    "three-classes": (300, 3, 1, False, {}),
    "many-rows": (20_000, 2, 1, False, {}),
    "traded": (300, 2, 1, False, {}),
    "traded-weights": (250, 2, 3, False, {}),
    "traded-gaps": (250, 2, 1, True, {}),
    "traded-four-classes": (300, 4, 3, True, {}),
    "traded-required": (300, 2, 1, False, {"required": [5], "max_features": 5}),
}

# The cost, the classes or 0 for a quantity, the greatest weight, and other options.
MODEL_PROBLEMS = {
    "bic-quantity": ("bic", 0, 1, {}),
    "bic-two-classes": ("bic", 2, 3, {"required": [4]}),
    "aic-quantity": ("aic", 0, 3, {"groups": [[3, 5]]}),
    "aic-three-classes": ("aic", 3, 1, {}),
    "additive-quantity": ("additive", 0, 3, {"required": [8]}),
    "additive-two-classes": ("additive", 2, 1, {}),
    "additive-three-classes": ("additive", 3, 1, {"penalty": 0.5}),
}
GENETIC_PROBLEMS = ("pairs-quantity", "pairs-classes")


def scrambled(shape, levels):
    values = np.arange(1, np.prod(shape) + 1, dtype=np.uint64).reshape(shape)
    for _ in range(2):
        values = values * np.uint64(0x9E3779B97F4A7C15)
        values ^= values >> np.uint64(31)
    return (values % np.uint64(levels)).astype(int)


def arithmetic_table(rows, columns, classes):
    X = scrambled((rows, columns), 2)
    noise = scrambled((rows,), 7) == 0
    return X, (X[:, 1] + X[:, 4] + X[:, 6] * X[:, 7] + noise) % classes


def blurred_numbers(rows, classes, *, gaps=False):
    """The class follows the sum of columns 0 to 2. Each has three blurred copies."""
    draws = scrambled((rows, 13), 4096)
    true = draws[:, :3]
    X = np.hstack([4 * true, 4 * np.tile(true, 3) + 2 * draws[:, 3:12]]) / 1024
    level = true.sum(axis=1) + draws[:, 12] // 2
    if gaps:
        X[scrambled(X.shape, 23) == 0] = np.nan
    return X, level.argsort(kind="stable").argsort() * classes // rows


def bayes_problem(name):
    """The arguments of the search that left `checkpoint-<name>.json` in release 2."""
    rows, classes, heaviest, gaps, options = BAYES_PROBLEMS[name]
    X, y = blurred_numbers(rows, classes, gaps=gaps)
    weights = 1 + scrambled((rows,), heaviest) if heaviest > 1 else None
    return dict(X=X, y=y, cost="bayes", top_k=3, sample_weight=weights, **options)


def pickled_problems():
    """For each result that release 2 pickled, the arguments of its search."""
    X, y = blurred_numbers(200, 2, gaps=True)
    return {
        "result-bayes": {"X": X, "y": y, "cost": "bayes", "top_k": 3},
        "result-quantiles": {"X": X, "y": y, "discretize": "quantile", "top_k": 3},
        "result-cfs": {"X": X, "y": y, "cost": "cfs"},
    }


def model_problem(name):
    """The arguments of the search that left `checkpoint-<name>.json` in release 3."""
    cost, classes, heaviest, options = MODEL_PROBLEMS[name]
    X, y = blurred_numbers(300, classes or 300, gaps=True)
    X = X[:, :9].astype(object)
    X[:, 8] = np.array(list("abcd"))[scrambled((300,), 4)]
    weights = 1 + scrambled((300,), heaviest) if heaviest > 1 else None
    y = y if classes else y / 7
    return dict(X=X, y=y, cost=cost, top_k=3, sample_weight=weights, **options)


def genetic_problem(name):
    """The arguments of `interactions` for `checkpoint-<name>.json` in release 3."""
    X, noise = scrambled((500, 900), 3), scrambled((500, 3), 1000)
    signal = (X[:, 4] + X[:, 700]) % 2 + X[:, 9] / 2 + noise[:, 0] / 400
    y = {"pairs-quantity": signal, "pairs-classes": signal > 2.2}[name]
    return {"X": X, "y": y, "covariates": noise[:, 1:] + noise[:, :1] // 4, "top": 3}


def sex_linked_bed(path):
    """The .bed and the trait of `checkpoint-pairs-x.json` in release 3."""
    from bed_reader import open_bed, to_bed

    X, noise = scrambled((500, 900), 3) * 1.0, scrambled((500, 2), 1000)
    is_male = noise[:, 0] < 500
    X[is_male, 880:] = 2 * (X[is_male, 880:] > 0)
    chromosomes = ["1"] * 880 + ["X"] * 20
    to_bed(path, X, {"chromosome": chromosomes, "sex": 2 - is_male})
    return open_bed(path), (X[:, 4] + X[:, 700]) % 2 + is_male + noise[:, 1] / 400


def check_holds(now, stored):
    """A later format may add keys, but keeps what an earlier one held."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"version"}:
            check_holds(now[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(now, stored, strict=True):
            check_holds(*pair)
    else:
        assert now == stored


def image_pair():
    clean = np.add.outer(np.arange(40) // 8, np.arange(40) // 8) % 2 == 0
    return [clean ^ (scrambled(clean.shape, 11) == 0)], [clean]


def time_courses():
    series = scrambled((8, 12, 4), 3)
    series[:, 1:, 2] = (series[:, :-1, 0] + series[:, :-1, 1]) % 3
    return series


def interface():
    """For each public name and each command, its parameters, fields or flags."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"ucurve{suffix}")
        for name in module.__all__:
            found.update(_described(f"ucurve{suffix}.{name}", getattr(module, name)))
    parser = importlib.import_module("ucurve.cli._main").build_parser()
    (commands,) = [
        each for each in parser._actions if type(each) is argparse._SubParsersAction
    ]
    for name, command in {"": parser, **commands.choices}.items():
        found[f"ucurve {name}".strip()] = [
            f"{flag} {each.nargs} {each.default!r}"
            for each in command._actions
            for flag in each.option_strings or [each.dest]
        ]
    return found


def _described(name, value):
    if not inspect.isclass(value):
        return {name: _parameters(value)}
    found = {name: _parameters(value.__init__)}
    if dataclasses.is_dataclass(value):
        found[name] += [f".{each.name}" for each in dataclasses.fields(value)]
    ours = [base for base in value.__mro__ if base.__module__.startswith("ucurve")]
    for key, member in ChainMap(*map(vars, ours)).items():
        if key == "__call__" or not key.startswith("_"):
            if isinstance(member, property):
                found[name].append(f".{key}")
            elif inspect.isroutine(member):
                found[f"{name}.{key}"] = _parameters(getattr(value, key))
    return found


def _parameters(function):
    """Each with its default, and with its place if it can be given by position."""
    return [
        ("" if each.kind >= each.KEYWORD_ONLY else f"{place}:")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for place, each in enumerate(inspect.signature(function).parameters.values())
    ]
