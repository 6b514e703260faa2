"""Counts, survival and clusters: the rate of false findings, proofs, and speed.

The constants were tuned on other seeds than these.
"""

import time
import warnings
from itertools import product

import cohorts
import numpy as np
import pandas as pd
import pytest
from baseline import once, two_processes
from other_targets import KINDS, clustered, counts, survival, table
from real_sets import print_table
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from weak_columns import marks

import ucurve

SEEDS = range(1001, 1011)
COHORTS = ("pbc", "whas500", "gbsg2", "wpbc", "nki70")


def found_in(kind, seed):
    X, y, true, options = table(kind, seed)
    with warnings.catch_warnings(action="ignore"):
        found = ucurve.average(X, y, **options)
    return *marks([each.features for each in found.findings()], true), found.seconds


def by_kind(seeds, kinds=(*KINDS,)):
    with two_processes() as pool:
        runs = [*pool.map(found_in, *zip(*product(kinds, seeds), strict=True))]
    figures = np.reshape(runs, (len(kinds), len(seeds), -1)).mean(axis=1)
    rows = zip([*kinds, "mean"], [*figures, figures.mean(axis=0)], strict=True)
    cells = [[kind, *(f"{each:.2f}" for each in row)] for kind, row in rows]
    print_table("At a rate of 0.1", ["tables", "power", "false", "seconds"], cells)
    return figures


def test_findings_keep_their_rate(benchmark):
    power, false, _ = once(benchmark, lambda: by_kind(SEEDS)).T
    assert false.mean() <= 0.1 and false.max() <= 0.15
    assert power.mean() >= 0.7


def cohort(data, name):
    frame = pd.read_csv(data / "models" / f"surv_{name}.csv")
    return frame.drop(columns=["time", "event"]), frame[["time", "event"]]


@pytest.mark.parametrize("task", ["survival", "counts"])
def test_a_thousand_tables_against_statsmodels(benchmark, long, task):
    with two_processes() as pool:
        jobs = range(1001, 2001), [task] * 1000
        compared = once(
            benchmark, lambda: sum(pool.map(cohorts.check_generated, *jobs))
        )
    print(f"\n{compared} tables were compared; the others got a dispersion")
    assert compared >= 970


def check_cohort(data, name):
    X, y = cohort(data, name)
    return cohorts.check_best(X.iloc[:, :10], y.to_numpy(float), {}, "bic", 10)


def test_ten_columns_of_each_cohort_against_statsmodels(benchmark, data, long):
    with two_processes() as pool:
        assert once(benchmark, lambda: all(pool.map(check_cohort, [data] * 5, COHORTS)))


@pytest.mark.parametrize("name", COHORTS[:2])
def test_bic_proves_a_cohort(benchmark, data, name):
    X, y = cohort(data, name)
    with threadpool_limits(1):
        result = once(benchmark, lambda: ucurve.search(X, y, cost="bic"))
    print(f"\n{name}: {result.evaluations} evaluations in {result.seconds:.2f} s")
    assert result.status == "optimal" and result.evaluations <= 500


@pytest.mark.parametrize("columns", [30, 50])
@pytest.mark.parametrize("make", [survival, counts])
def test_bic_proves_eight_true_columns(benchmark, make, columns):
    rng = np.random.default_rng(1001)
    X, y, true, options = make(rng, rows=2000, columns=columns, count=8)
    with threadpool_limits(1):
        result = once(benchmark, lambda: ucurve.search(X, y, cost="bic", **options))
    print(f"\n{columns} columns: {result.evaluations:,} in {result.seconds:.2f} s")
    assert result.status == "optimal" and true <= {*result.features}


def concordances(data, name):
    """Held out: of the average, and of Coxnet with a cross-validated penalty."""
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.metrics import concordance_index_censored
    from sksurv.util import Surv

    X, frame = cohort(data, name)
    y, found = Surv.from_arrays(frame.event, frame.time), []
    numbers = pd.get_dummies(X, drop_first=True).astype(float)
    folds = StratifiedKFold(5, shuffle=True, random_state=1001).split(X, frame.event)
    for train, test in folds:
        filled = numbers.fillna(numbers.iloc[train].mean())
        scaled = StandardScaler().fit(filled.iloc[train]).transform(filled)
        with warnings.catch_warnings(action="ignore"):
            ours = ucurve.average(X.iloc[train], y[train]).predict(X.iloc[test])
            net = CoxnetSurvivalAnalysis(n_alphas=30, alpha_min_ratio=0.02)
            grid = {"alphas": [[a] for a in net.fit(scaled[train], y[train]).alphas_]}
            net = GridSearchCV(net, grid, error_score=0.5).fit(scaled[train], y[train])
        found.append([
            concordance_index_censored(y["event"][test], y["time"][test], risk)[0]
            for risk in (ours, net.predict(scaled[test]))
        ])  # fmt: skip
    return np.mean(found, axis=0)


def test_concordance_beside_coxnet(benchmark, data):
    pytest.importorskip("sksurv", reason="needs the extra called peers")
    with two_processes() as pool:
        runs = once(benchmark, lambda: [*pool.map(concordances, [data] * 5, COHORTS)])
    rows = zip([*COHORTS, "mean"], [*runs, means := np.mean(runs, axis=0)], strict=True)
    cells = [[name, *(f"{each:.3f}" for each in row)] for name, row in rows]
    print_table("Held-out concordance", ["cohort", "average", "Coxnet"], cells)
    assert means[0] >= means[1] - 0.01


@pytest.mark.parametrize("function", ["search", "average"])
def test_a_tall_table_beside_plain_classes(benchmark, function):
    def seconds(X, y, _, options):
        started = time.perf_counter()
        getattr(ucurve, function)(X, y, cost="additive", **options)
        return time.perf_counter() - started

    rng, shape = np.random.default_rng(1001), {"rows": 100_000, "columns": 50}
    classes, times = clustered(rng, "classes", 5, **shape), survival(rng, **shape)
    plain = clustered(rng, "classes", 1, **shape)
    with threadpool_limits(1):
        base = seconds(*plain[:3], {})
        ratios = once(benchmark, lambda: [seconds(*t) / base for t in (classes, times)])
    print("\nPlain {:.1f} s; clusters {:.2f}, times {:.2f}".format(base, *ratios))
    assert max(ratios) <= 3
