"""How often the bands cover, what the refit is worth, and how fast new rows are scored.

The splines' constants were tuned on other seeds and tables than these.
"""

import time
import warnings
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
import pytest
from baseline import once, standard_unit, two_processes
from memory import peak_bytes
from real_sets import print_table
from real_tables import R_TABLES, UCI_TABLES, folds_of, real_table, score

import ucurve

SHAPES = {
    "line": lambda x: 0.6 * x,
    "bend": lambda x: 0.7 * np.abs(x),
    "tanh": lambda x: np.tanh(2 * x),
    "square": lambda x: 0.4 * np.minimum(x**2, 9),
    "wave": lambda x: np.sin(3 * x),
    "step": lambda x: 1.2 * (x > 0.4),
}
ROWS = (300, 1000, 5000)
MILLION = 1_000_000


def coverage(shape, rows, classes, seed):
    """The share of the places at which the band holds the true, centred curve."""
    rng, curve = np.random.default_rng([seed, rows]), SHAPES[shape]
    X = rng.normal(size=(rows, 4)) if seed % 3 else rng.uniform(-2, 2, (rows, 4))
    scale = 2 if classes else 1
    signal = scale * curve(X[:, 0]) + 0.5 * X[:, 1]
    y = signal - signal.mean() + (rng.logistic if classes else rng.normal)(size=rows)
    with warnings.catch_warnings(action="ignore"):
        result = ucurve.search(X, y > 0 if classes else y, cost="additive")
    term = next((each for each in result.terms if each.features == (0,)), None)
    if (
        term is None
        or term.kinds != ("number",)
        or "normal" in result.settings["predictor"]
    ):
        return np.nan
    truth = scale * (curve(np.array(term.axes[0])) - curve(X[:, 0]).mean())
    return np.mean(np.abs(term.effects[0] - truth) <= 1.96 * np.array(term.errors[0]))


def coverages(seeds, mapper):
    """By shape, rows and kind of target."""
    jobs = [*product(SHAPES, ROWS, (False, True), seeds)]
    found = [*mapper(coverage, *zip(*jobs, strict=True))]
    return np.nanmean(np.reshape(found, (len(SHAPES), len(ROWS), 2, -1)), axis=3)


def test_the_bands_cover(benchmark):
    with two_processes() as pool:
        found = once(benchmark, lambda: coverages(range(1001, 1016), pool.map))
    header = [f"{rows} {kind}" for rows in ROWS for kind in ("quantity", "classes")]
    rows = [
        [shape, *(f"{each:.0%}" for each in (*shares.ravel(), shares.mean()))]
        for shape, shares in zip(SHAPES, found, strict=True)
    ]
    print_table(f"The bands cover {found.mean():.1%}", ["shape", *header, "mean"], rows)
    assert found.mean() >= 0.9 and found[:-1].mean(axis=(1, 2)).min() >= 0.82


def held_out(data, name):
    """The score of the refit, and that of the frozen terms."""
    X, y, classes = real_table(data, name)
    scores = []
    for train, test in folds_of(y, classes):
        fit = partial(
            ucurve.search, X.iloc[train], y[train], cost="additive", max_evaluations=50
        )
        unchanged = mock.patch(
            "ucurve._search.model_explainer.refitted", lambda table, chosen, fit: fit
        )
        with warnings.catch_warnings(action="ignore"):
            refit = fit()
            with unchanged:
                frozen = fit()
            assert (refit.solutions, refit.evidence) == (
                frozen.solutions,
                frozen.evidence,
            )
            scores.append([score(r, X.iloc[test], y[test]) for r in (refit, frozen)])
    return np.mean(scores, axis=0)


def test_the_refit_predicts_no_worse(benchmark, data, long):
    names = [*R_TABLES, *UCI_TABLES]
    with two_processes() as pool:
        marks = once(
            benchmark, lambda: np.array([*pool.map(partial(held_out, data), names)])
        )
    rows = zip([*names, "mean"], [*marks, marks.mean(axis=0)], strict=True)
    cells = [[name, *(f"{each:.1f}" for each in row)] for name, row in rows]
    print_table("Held-out AUC or R²", ["table", "refit", "frozen"], cells)
    assert marks[:, 0].mean() >= marks[:, 1].mean()


@pytest.mark.parametrize("name", ["credit_data", "ames"])
def test_a_million_rows_are_scored(benchmark, name):
    X, y, _ = real_table(None, name)
    result = ucurve.search(X, y, cost="additive", max_evaluations=50)
    new = X[[*result.names]].sample(MILLION, replace=True, random_state=0)
    start = time.perf_counter()
    once(benchmark, lambda: result.predict(new))
    seconds = time.perf_counter() - start
    added = peak_bytes(lambda: result.predict(new))[1] / MILLION
    units = seconds / standard_unit()
    print(
        f"\n{name}, {len(result.terms)} terms: {seconds:.2f} s, {units:,.0f} units; "
        f"{added:.0f} bytes a row"
    )
    assert units <= 1500 * len(result.terms) and added <= 85
