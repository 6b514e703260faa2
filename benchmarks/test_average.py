"""Whether `average` keeps its rate of false findings, and what it gains over a search.

Its constants were tuned on other seeds than these.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context

import numpy as np
import pytest
from baseline import once, two_processes
from known_columns import RULES, planted
from many_columns import generated, numeric_noise
from real_sets import print_table
from real_tables import R_TABLES, UCI_TABLES, folds_of, peer_scores, real_table, score
from threadpoolctl import threadpool_limits
from weak_columns import KINDS, WEAK, bumps, marks, peak_memory, table

import ucurve
from ucurve._average.chains import Chains

SEEDS = range(1001, 1009)
NOISE_SHAPES = ("normal", "skewed", "heavy tails", "mostly zero")
BANDS = (0.5, 0.7, 0.9, 0.99, 1.01)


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


@pytest.mark.parametrize("shape", [(3000, 100), (500, 5000), (100_000, 50)], ids=str)
def test_memory_beside_a_search(benchmark, shape):
    def peaks():
        with ProcessPoolExecutor(
            2, get_context("spawn"), max_tasks_per_child=1
        ) as pool:
            return [*pool.map(peak_memory, ["average", "search"], [shape] * 2)]

    ours, theirs = once(benchmark, peaks)
    print(f"\n{shape}: {ours:.0f} MB at the peak; the search {theirs:.0f} MB")
    assert ours <= 2 * theirs


def test_two_threads_on_the_sampling(benchmark, monkeypatch):
    X, y, _ = generated("curves", "quantity", 10, 1001, 0.5, 3000, 100)
    seconds, run = {1: [], 2: []}, Chains.run

    def timed(chains, pool, report):
        started = time.perf_counter()
        run(chains, pool, report)
        seconds[pool.slots].append(time.perf_counter() - started)

    monkeypatch.setattr(Chains, "run", timed)
    # On a shared host, both cores are seldom at their full speed at once.
    with threadpool_limits(1):
        once(benchmark, lambda: [ucurve.average(X, y, n_jobs=n) for n in (1, 2) * 60])
    print(
        f"\nTwo threads are {(gain := min(seconds[1]) / min(seconds[2])):.2f} times one"
    )
    assert gain >= 1.6


def beside_peer(design, seed):
    """The power and the false share of the average, and then of the peer."""
    make, peer = PEER_DESIGNS[design]
    X, y, true = make(np.random.default_rng([seed, *design.encode()]))
    with warnings.catch_warnings(action="ignore"):
        ours = [each.features for each in ucurve.average(X, y).findings()]
        np.random.seed(seed)
        return *marks(ours, true), *marks([[j] for j in peer(X, y)], true)


def by_ipss(X, y):
    from ipss import ipss

    return [j for j, q in ipss(X, y)["q_values"].items() if q <= 0.1]


def by_knockoffs(X, y):
    from knockpy import KnockoffFilter

    return np.flatnonzero(KnockoffFilter().forward(X=X, y=y, fdr=0.1)).tolist()


PEER_DESIGNS = {
    "ipss, 250 rows": (bumps, by_ipss),
    "ipss, 500 rows": (partial(bumps, rows=500), by_ipss),
    "ipss, 500 rows of classes": (partial(bumps, rows=500, classes=True), by_ipss),
    "knockpy, weak slopes": (KINDS["weak slopes"], by_knockoffs),
}


def test_power_beside_peers(benchmark, long):
    for peer in "ipss", "knockpy":
        pytest.importorskip(peer, reason="needs the extra called peers")
    jobs = zip(*product(PEER_DESIGNS, SEEDS), strict=True)
    with two_processes() as pool:
        runs = once(benchmark, lambda: [*pool.map(beside_peer, *jobs)])
    figures = np.reshape(runs, (len(PEER_DESIGNS), len(SEEDS), -1)).mean(axis=1)
    rows = zip(PEER_DESIGNS, figures, strict=True)
    cells = [[name, *(f"{each:.2f}" for each in row)] for name, row in rows]
    header = ["tables", "power", "false", "peer's power", "false"]
    print_table("Findings at a rate of 0.1", header, cells)
    assert (figures[:3, 0] >= 1.3 * figures[:3, 2]).all()
    assert figures[3, 0] >= figures[3, 2]


def held_out(data, name):
    """The average's score and seconds; the shortlist's score and share of columns."""
    X, y, classes = real_table(data, name)
    marks = []
    for train, test in folds_of(y, classes):
        with warnings.catch_warnings(action="ignore"):
            started = time.process_time()
            found = ucurve.average(X.iloc[train], y[train])
            seconds, short = time.process_time() - started, found.shortlist()
            whole, part = (score(m, X.iloc[test], y[test]) for m in (found, short))
        marks.append([whole, seconds, part, short.support.mean()])
    return np.mean(marks, axis=0)


@pytest.mark.parametrize("peer", ["LightGBM", "EBM"])
def test_it_predicts_real_tables(benchmark, data, long, peer):
    if peer == "EBM":
        pytest.importorskip("interpret", reason="needs the extra called peers")
    names = [*R_TABLES, *UCI_TABLES]
    with two_processes() as pool:
        ours = once(benchmark, lambda: [*pool.map(partial(held_out, data), names)])
        theirs = [*pool.map(partial(peer_scores, data, peer=peer), names)]
    marks = np.hstack([ours, theirs])
    rows = zip([*names, "mean"], [*marks, means := marks.mean(axis=0)], strict=True)
    cells = [[name, *(f"{each:.3g}" for each in row)] for name, row in rows]
    header = ["table", "average", "seconds", "shortlist", "columns", peer, "seconds"]
    print_table("Held-out AUC or R²", header, cells)
    assert means[2] >= means[0] - 1.5 and means[3] < 0.5
    if peer == "EBM":
        assert means[0] >= means[4] - 1 and 20 * means[1] <= means[5]
    else:
        assert means[0] >= means[4] + 1.4
