"""What cuts and evidence take, and that ordinary tables get no warning."""

import time
import warnings

import known_columns
import numpy as np
import pytest
from baseline import standard_unit

import ucurve
from ucurve._cuts import finished
from ucurve._search import dispatch
from ucurve._table import Encoding, prepare

TENTH = 0.1  # of a second. The search gets so much wall time; the rest is CPU time.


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
def test_evidence_adds_little(benchmark, monkeypatch, shape):
    X, y = noisy_table(*shape)
    spent, explained = [], dispatch.explained

    def timed(*arguments, **options):
        began = time.process_time()
        found = explained(*arguments, **options)
        spent.append(time.process_time() - began)
        return found

    monkeypatch.setattr(dispatch, "explained", timed)
    result = benchmark.pedantic(ucurve.search, (X, y), {"time_limit": TENTH}, rounds=7)
    share = np.median(spent) / TENTH
    print(
        f"\n{shape}: {1e3 * np.median(spent):.2f} ms for {len(result.features)} "
        f"columns, {share:.1%} of {TENTH} s"
    )
    assert np.median(spent) <= 250 * standard_unit()


@pytest.mark.parametrize(
    ("shape", "most"),
    [((2000, 500), 15), ((1_000_000, 14), 7), ((2000, 20_000), 4)],
    ids=str,
)
def test_cutting_beside_sorting_the_columns(benchmark, shape, most):
    X, y, true = known_columns.planted("box", 0, *shape)
    supervised = Encoding(discretize="supervised")
    began = time.process_time()
    table = benchmark.pedantic(lambda: finished(prepare(X, y, supervised)), rounds=1)
    seconds = time.process_time() - began
    began = time.process_time()
    np.argsort(X, axis=0)
    ratio = seconds / (time.process_time() - began)
    print(f"\n{shape}: {seconds:.2f} s, {ratio:.1f} times NumPy's argsort")
    assert all(table.cut_choices[column] > 1 for column in true)
    assert ratio < most


@pytest.mark.parametrize(
    "options",
    [{}, {"discretize": "mean"}, {"cost": "bayes"}, {"cost": "cfs"}],
    ids=str,
)
def test_the_papers_tables_get_no_warning(benchmark, data, options):
    tables = [ucurve.read_table(path) for path in (data / "uci").glob("*.csv")]
    assert len(tables) == 8

    def run():
        with warnings.catch_warnings(action="error"):
            return [
                ucurve.search(table.X, table.y, max_evaluations=2000, **options)
                for table in tables
            ]

    assert all(result.features for result in benchmark.pedantic(run, rounds=1))
