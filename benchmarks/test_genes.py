"""How well edges are ranked, beside lagged correlation and a lagged random forest."""

import csv
import time

import gene_simulator
import numpy as np
import pytest
from baseline import standard_unit
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import average_precision_score

from ucurve.genes import infer_network, read_series

# The mean average precision on each suite.
REACHED = {
    "DREAM4-10": 0.660,
    "DREAM4-100": 0.242,
    "kinetic": 0.336,
    "joint-2": 1.0,
    "joint-3": 1.0,
}


def ucurve_scores(series, **options):
    network = infer_network(series, max_features=3, n_jobs=2, **options)
    assert {result.status for result in network.predictors.values()} == {"optimal"}
    position = {name: i for i, name in enumerate(network.names)}
    scores = np.zeros((len(position), len(position)))
    for regulator, target, score in network.edges:
        scores[position[regulator], position[target]] = score
    return scores


def correlation_scores(series):
    before, after = lagged(series)
    genes = before.shape[1]
    return np.abs(np.corrcoef(before.T, after.T)[:genes, genes:])


def forest_scores(series):
    before, after = lagged(series)
    forest = RandomForestRegressor(100, max_features="sqrt", random_state=0)
    return np.array([forest.fit(before, y).feature_importances_ for y in after.T]).T


def lagged(series):
    return np.vstack([s[:-1] for s in series]), np.vstack([s[1:] for s in series])


def dream4(data, size):
    for number in range(1, 6):
        stem = data / "genes" / f"dream4_size{size}_{number}"
        series = read_series(f"{stem}.csv")
        position = series[0].names.index
        truth = np.zeros((size, size), bool)
        with open(f"{stem}_gold.csv", newline="") as file:
            for regulator, target, *_ in list(csv.reader(file))[1:]:
                truth[position(regulator), position(target)] = True
        yield series, truth


def mean_precision(method, networks):
    values = []
    for series, truth in networks:
        others = ~np.eye(len(truth), dtype=bool)
        values.append(average_precision_score(truth[others], method(series)[others]))
    return float(np.mean(values))


def measure(method, suites):
    wall, cpu = time.perf_counter(), time.process_time()
    figures = {name: mean_precision(method, each) for name, each in suites.items()}
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    shown = ", ".join(f"{name} {value:.3f}" for name, value in figures.items())
    print(f"\n{method.__name__:18}  {shown}; {wall:.1f} s, {cpu:.1f} s of CPU")
    return figures


@pytest.fixture(scope="module")
def challenge(data):
    return {f"DREAM4-{size}": list(dream4(data, size)) for size in (10, 100)}


@pytest.fixture(scope="module")
def simulated():
    """Other seeds than those on which the score was chosen."""
    kinetic, joint = gene_simulator.kinetic, gene_simulator.joint
    designs = gene_simulator.DESIGNS
    return {
        "kinetic": [kinetic(1000 + i, 20, design=designs[i % 3]) for i in range(6)],
        "joint-2": [joint(i, regulators=2) for i in range(3)],
        "joint-3": [joint(i, regulators=3) for i in range(3)],
    }


def check_beside(benchmark, peer, suites):
    ours = benchmark.pedantic(measure, (ucurve_scores, suites), rounds=1)
    theirs = measure(peer, suites)
    for name, figure in ours.items():
        assert figure >= 0.97 * REACHED[name], name
        assert figure > theirs[name], name


def test_dream4(benchmark, challenge):
    check_beside(benchmark, correlation_scores, challenge)
    assert benchmark.stats["min"] <= 700_000 * standard_unit()


def test_dream4_under_the_additive_cost(benchmark, challenge, long):
    """Of the large networks only the first, since choosing terms takes long."""

    def additive_scores(series):
        return ucurve_scores(series, cost="additive", top_k=1)

    suites = {**challenge, "DREAM4-100": challenge["DREAM4-100"][:1]}
    ours = benchmark.pedantic(measure, (additive_scores, suites), rounds=1)
    usual = measure(ucurve_scores, suites)
    assert all(ours[name] >= 0.95 * usual[name] for name in suites)


def test_simulated(benchmark, simulated):
    check_beside(benchmark, correlation_scores, simulated)


@pytest.mark.parametrize("suites", ["challenge", "simulated"])
def test_beside_a_forest(benchmark, request, long, suites):
    check_beside(benchmark, forest_scores, request.getfixturevalue(suites))
