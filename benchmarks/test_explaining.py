"""What it takes to choose cuts with the labels, and to weigh a result's evidence."""

import time

import known_columns
import numpy as np
import pytest

import ucurve
from ucurve._search import dispatch
from ucurve._table import Encoding, prepare
from ucurve._table.encoding import finished

TENTH = 0.1  # of a second: a quicker search is given the allowance of one this long


def noisy_table(rows, columns, levels, classes):
    """The paper's cost takes in many columns here: the worst case for evidence."""
    rng = np.random.default_rng(0)
    X = rng.integers(0, levels, (rows, columns), np.uint8)
    y = X[:, :3].sum(axis=1) % classes
    return X, np.where(rng.random(rows) < 0.3, rng.integers(0, classes, rows), y)


@pytest.mark.parametrize(
    "shape",
    [
        (300, 40, 2, 2),
        (2000, 500, 2, 2),
        (5000, 20, 3, 10),
        (20_000, 30, 2, 2),
        (100_000, 14, 2, 2),
        (500_000, 8, 3, 3),
        (1_000_000, 10, 2, 2),
    ],
    ids=str,
)
def test_evidence_adds_under_a_twentieth(benchmark, monkeypatch, shape):
    X, y = noisy_table(*shape)
    spent, explained = [], dispatch.explained

    def timed(*arguments, **options):
        began = time.perf_counter()
        found = explained(*arguments, **options)
        spent.append(time.perf_counter() - began)
        return found

    monkeypatch.setattr(dispatch, "explained", timed)
    result = benchmark.pedantic(ucurve.search, (X, y), {"time_limit": TENTH}, rounds=7)
    share = np.median(spent) / max(result.seconds, TENTH)
    print(
        f"\n{shape}: {1e3 * np.median(spent):.2f} ms for {len(result.features)} "
        f"columns, {share:.1%} of {max(result.seconds, TENTH):.2f} s"
    )
    assert share < 0.05


@pytest.mark.parametrize(
    "shape", [(2000, 500), (1_000_000, 14), (2000, 20_000)], ids=str
)
def test_cutting_beside_sorting_the_columns(benchmark, shape):
    X, y, true = known_columns.planted("box", 0, *shape)
    supervised = Encoding(discretize="supervised")
    began = time.perf_counter()
    table = benchmark.pedantic(lambda: finished(prepare(X, y, supervised)), rounds=1)
    seconds = time.perf_counter() - began
    began = time.perf_counter()
    np.argsort(X, axis=0)
    ratio = seconds / (time.perf_counter() - began)
    print(f"\n{shape}: {seconds:.2f} s, {ratio:.1f} times NumPy's argsort")
    assert all(table.cut_choices[column] > 1 for column in true)
    assert ratio < 15
