"""The additive cost: the time to choose its terms, and its columns on real tables."""

import time
import warnings
from functools import partial

import many_columns
import numpy as np
import pytest
from baseline import once, standard_unit, two_processes
from memory import peak_bytes
from real_tables import R_TABLES, UCI_TABLES, folds_of, real_table, score

import ucurve
from ucurve._options import Options
from ucurve._search.dispatch import freeze, prepare_for
from ucurve._table import Encoding

SELECTIONS = {
    "all": None,
    "bayes": {"cost": "bayes", "max_evaluations": 100_000},
    "additive": {"cost": "additive"},
    "penalty 1/3": {"cost": "additive", "penalty": 1 / 3},
}


def chosen_terms(X, y):
    """From the raw table to the frozen one."""
    options, start = Options(cost="additive"), time.perf_counter()
    frozen, _ = freeze(prepare_for(X, y, options, Encoding()), options, start)
    return {*frozen.subset}, time.perf_counter() - start


@pytest.mark.parametrize("kind", ["classes", "quantity"])
@pytest.mark.parametrize(
    ("rows", "columns", "true", "most_units"),
    [(3000, 100, 12, 25_000), (100_000, 50, 12, 170_000), (500, 5000, 8, 120_000)],
)
def test_choosing_terms(benchmark, rows, columns, true, most_units, kind):
    rule = "curves" if rows > 500 else "sum"
    X, y, wanted = many_columns.generated(rule, kind, true, 1001, 0, rows, columns)
    chosen_terms(X[:100, :3], y[:100])
    runs = once(benchmark, lambda: [chosen_terms(X, y) for _ in range(2)])
    found, seconds = min(runs, key=lambda run: run[1])  # single timings vary by a third
    units = seconds / standard_unit()
    print(f"\n{rows} x {columns}, {kind}: {seconds:.2f} s, {units:,.0f} units")
    assert found == wanted and units <= most_units


@pytest.mark.parametrize(("kind", "most_added"), [("classes", 3), ("quantity", 1.8)])
def test_a_million_rows(benchmark, long, kind, most_added):
    """For classes, the proof holds the whole design while it fits a subset of it."""
    X, y, wanted = many_columns.generated("curves", kind, 12, 1001, 0, 1_000_000, 50)
    seen = []

    def callback(result):
        seen.extend([result.seconds] * bool(result.features))

    def run():
        return ucurve.search(X, y, cost="additive", callback=callback)

    result, peak = peak_bytes(lambda: once(benchmark, run))
    added = peak / X.nbytes
    print(
        f"\n{kind}: terms in {seen[0]:.0f} s, all in {result.seconds:.0f} s; "
        f"added memory {added:.1f} times the input's"
    )
    assert {*result.features} == wanted and added < most_added
    assert seen[0] <= 2_000_000 * standard_unit()


def held_out(data, folds, name):
    """For each selection: LightGBM's AUC or R² in percent, and the columns."""
    import lightgbm

    X, y, classes = real_table(data, name)
    X.columns = [f"x{j}" for j in range(X.shape[1])]
    kind = lightgbm.LGBMClassifier if classes else lightgbm.LGBMRegressor
    marks = []
    for train, test in folds_of(y, classes)[:folds]:
        for options in SELECTIONS.values():
            columns = X.columns
            if options is not None:
                binned = (
                    {"target_bins": 3}
                    if options["cost"] == "bayes" and not classes
                    else {}
                )
                with warnings.catch_warnings(action="ignore"):
                    columns = columns[
                        ucurve.search(
                            X.iloc[train], y[train], **options, **binned
                        ).support
                    ]
            model = kind(n_estimators=200, learning_rate=0.04, n_jobs=1, verbose=-1)
            model.fit(X.iloc[train][columns], y[train])
            marks.append((score(model, X.iloc[test][columns], y[test]), len(columns)))
    return np.reshape(marks, (folds, len(SELECTIONS), 2)).mean(axis=0)


def test_real_tables(benchmark, data, long):
    pytest.importorskip("lightgbm")
    names = [*R_TABLES, *UCI_TABLES]

    def run():
        with two_processes() as pool:
            return np.array(list(pool.map(partial(held_out, data, 3), names)))

    marks = once(benchmark, run)
    print(f"\n{'':14}", *(f"{name:>14}" for name in SELECTIONS))
    for name, row in zip([*names, "mean"], [*marks, marks.mean(axis=0)], strict=True):
        print(f"{name:14}", *(f"{mark:8.1f} ({count:3.0f})" for mark, count in row))
    whole, bayes, additive, generous = marks.mean(axis=0)
    ahead, behind = additive[0] - bayes[0], whole[0] - generous[0]
    # The levels reached are 1.2 and 0.8, with room for noise. The goals lie beyond.
    assert ahead >= 0.9 and behind <= 1.1 and generous[1] < whole[1] / 2
