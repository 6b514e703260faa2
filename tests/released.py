"""The inputs from which tests/samples/release-1 was saved, and the public interface.

The inputs are plain arithmetic, so that no change to NumPy's generators moves them.
"""

import argparse
import dataclasses
import importlib
import inspect

import numpy as np

MODULES = ("", ".cli", ".diagnostics", ".genes", ".morphology", ".plot", ".selection")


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
    for key, member in vars(value).items():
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
