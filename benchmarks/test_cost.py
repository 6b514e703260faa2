"""One call of `PenalizedEntropy` on eight features, beside the cost in NumPy."""

import pytest
from baseline import BEST_KNOWN, eights, numpy_cost, per_call, planted, uci

from ucurve import PenalizedEntropy


def speed_up(benchmark, label, X, y):
    ours, theirs = PenalizedEntropy(X, y, discretize="none"), numpy_cost(X, y)
    subsets = eights(X.shape[1])
    assert max(abs(ours(s) - theirs(s)) for s in subsets) < 1e-9
    benchmark(ours, subsets[0])
    unit, seconds = per_call(theirs, subsets), per_call(ours, subsets)
    print(
        f"\n{label}: {1e6 * seconds:.1f} us, {unit / seconds:.1f} times NumPy's speed"
    )
    return unit / seconds


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_uci(benchmark, data, name):
    assert speed_up(benchmark, name, *uci(data, name)) >= 9


@pytest.mark.parametrize(
    ("rows", "levels", "classes", "least"),
    [
        (300, 3, 3, 25),
        (5000, 3, 10, 5),
        (5000, 5, 7, 10),
        (2000, 12, 20, 40),
        (20_000, 40, 12, 15),
    ],
)
def test_many_levels_and_classes(benchmark, rows, levels, classes, least):
    label = f"{rows} rows, {levels} levels, {classes} classes"
    assert speed_up(benchmark, label, *planted(rows, 20, levels, classes)) >= least
