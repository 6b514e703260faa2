"""Whether `average` keeps its rate of false findings, and what it gains over a search.

Its constants were tuned on other seeds than these.
"""

import warnings
from functools import partial
from itertools import product

import numpy as np
import pytest
from baseline import once, two_processes
from known_columns import RULES, planted
from many_columns import generated, numeric_noise
from real_sets import print_table
from real_tables import R_TABLES, UCI_TABLES, folds_of, real_table, score
from threadpoolctl import threadpool_limits
from weak_columns import KINDS, WEAK, table

import ucurve

SEEDS = range(1001, 1009)
NOISE_SHAPES = ("normal", "skewed", "heavy tails", "mostly zero")
BANDS = (0.5, 0.7, 0.9, 0.99, 1.01)


def marks(sets, true):
    """The power, in which a set of m columns counts 1 / m, and the false share."""
    right = [each for each in sets if true & {*each}]
    power = sum(1 / len(each) for each in right) / len(true)
    return power, 1 - len(right) / len(sets) if sets else 0


def compared(kind, seed):
    X, y, true = table(kind, seed)
    with warnings.catch_warnings(action="ignore"):
        found = ucurve.average(X, y)
        best = ucurve.search(X, y, cost="additive", max_evaluations=50)
    ours = marks([each.features for each in found.findings()], true)
    theirs = marks([[j] for j in best.features], true)
    claims = [(p, j in true) for j, p in enumerate(found.probability.values())]
    return (*ours, *theirs, found.error, found.seconds), claims


def by_kind(seeds):
    """The mean figures of each kind, and by band the claimed and the true share."""
    with two_processes() as pool:
        runs = [*pool.map(compared, *zip(*product(KINDS, seeds), strict=True))]
    figures = np.reshape([run[0] for run in runs], (len(KINDS), len(seeds), -1)).mean(1)
    rows = [
        [kind, *(f"{each:.2f}" for each in row)]
        for kind, row in zip([*KINDS, "mean"], [*figures, figures.mean(0)], strict=True)
    ]
    header = ["tables", "power", "false", "search's power", "false", "error", "seconds"]
    print_table("Findings at a rate of 0.1", header, rows)
    claims = np.vstack([run[1] for run in runs])
    bands = np.digitize(claims[:, 0], BANDS)
    shares = np.array([claims[bands == i].mean(0) for i in range(1, len(BANDS))])
    print("claimed, true:", "; ".join(f"{a:.2f}, {b:.2f}" for a, b in shares))
    return figures, shares


def test_findings_keep_their_rate(benchmark):
    figures, shares = once(benchmark, lambda: by_kind(SEEDS))
    assert figures[:, 1].mean() <= 0.1 and figures[:, 1].max() <= 0.2
    assert np.abs(shares[:, 0] - shares[:, 1]).max() <= 0.08
    weak = figures[: len(WEAK)].mean(axis=0)
    assert weak[0] >= 1.45 * weak[2]


def found_in(make, *arguments):
    X, y, true = make(*arguments)
    with warnings.catch_warnings(action="ignore"):
        findings = ucurve.average(X, y).findings()
    return {j for each in findings for j in each.features}, true


def test_noise_is_left_empty(benchmark):
    jobs = [*product([numeric_noise], NOISE_SHAPES, (False, True), range(1001, 1009))]
    with two_processes() as pool:
        runs = once(benchmark, lambda: [*pool.map(found_in, *zip(*jobs, strict=True))])
    empty = np.mean([not found for found, _ in runs])
    print(f"\n{empty:.0%} of {len(runs)} tables of noise are left empty")
    assert empty >= 0.95


def test_planted_rules_are_found(benchmark):
    jobs = [*product([planted], RULES, (1001, 1002))]
    with two_processes() as pool:
        runs = once(benchmark, lambda: [*pool.map(found_in, *zip(*jobs, strict=True))])
    f1 = np.mean([2 * len(a & b) / (len(a) + len(b)) for a, b in runs])
    print(f"\nF1 on the planted rules: {f1:.3f}")
    assert f1 >= 0.97


@pytest.mark.parametrize("kind", ["quantity", "classes"])
@pytest.mark.parametrize("shape", [(3000, 100), (500, 5000), (100_000, 50)], ids=str)
def test_time_beside_a_search(benchmark, shape, kind):
    X, y, true = generated("curves", kind, 10, 1001, 0.5, *shape)
    ucurve.average(X[:200, :5], y[:200])  # the modules are now loaded
    with threadpool_limits(1):
        best = ucurve.search(X, y, cost="additive")
        found = once(benchmark, lambda: ucurve.average(X, y))
    print(f"\n{shape}, {kind}: {found.seconds:.2f} s; the search {best.seconds:.2f} s")
    assert marks([each.features for each in found.findings()], true)[1] <= 0.25
    assert found.seconds <= 2 * best.seconds + 1


def held_out(data, name):
    """The scores of the average and of default LightGBM, and the average's seconds."""
    from lightgbm import LGBMClassifier, LGBMRegressor

    X, y, classes = real_table(data, name)
    X = X.set_axis([f"x{j}" for j in range(X.shape[1])], axis=1)
    peer, marks = (
        (LGBMClassifier if classes else LGBMRegressor)(n_jobs=1, verbose=-1),
        [],
    )
    for train, test in folds_of(y, classes):
        with warnings.catch_warnings(action="ignore"):
            found = ucurve.average(X.iloc[train], y[train])
            models = found, peer.fit(X.iloc[train], y[train])
            scores = [score(model, X.iloc[test], y[test]) for model in models]
        marks.append([*scores, found.seconds, found.error])
    return np.mean(marks, axis=0)


def test_it_predicts_real_tables(benchmark, data, long):
    names = [*R_TABLES, *UCI_TABLES]
    with two_processes() as pool:
        marks = once(
            benchmark, lambda: np.array([*pool.map(partial(held_out, data), names)])
        )
    rows = zip([*names, "mean"], [*marks, marks.mean(axis=0)], strict=True)
    cells = [[name, *(f"{each:.3g}" for each in row)] for name, row in rows]
    header = ["table", "average", "LightGBM", "seconds", "error"]
    print_table("Held-out AUC or R²", header, cells)
    assert marks[:, 0].mean() >= marks[:, 1].mean() + 1.4
