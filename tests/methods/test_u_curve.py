"""The U-curve methods, on costs that are U-shaped and on some that are not."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plain
import pytest
from shaped_costs import DIRECTIONS, Recorded, u_shaped

from ucurve import minimize, search


@pytest.mark.parametrize(
    "family", ["subset sum", "size", "one target", "strict", "plateaus", "capped"]
)
def test_every_minimum_is_found_and_the_lattice_is_pruned(family):
    calls = lattice = 0
    for seed in range(180):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 9))
        values = u_shaped(family, rng, n)
        constraints = plain.random_constraints(rng, n) if seed % 3 == 0 else {}
        allowed = plain.subsets(n, **constraints)
        least = min(map(Recorded(values), allowed))
        minima = [s for s in allowed if Recorded(values)(s) == least]
        for direction in DIRECTIONS:
            cost = Recorded(values)
            result = minimize(
                cost,
                n,
                top_k="ties",
                direction=direction,
                random_state=seed,
                **constraints,
            )
            assert plain.found(result) == minima
            assert (result.status, result.cost) == ("optimal-if-u-shaped", least)
            assert result.lower_bound == -np.inf
            assert len(set(cost.calls)) == len(cost.calls) == result.evaluations
            assert set(cost.calls) <= set(allowed)
            calls += len(cost.calls)
            lattice += len(allowed)
    # A capped cost is a needle in a plateau, where little can be pruned soundly.
    assert calls < (1 if family == "capped" else 0.8) * lattice


def test_subset_sums_take_few_evaluations():
    """Chains of random steps, pruned only where they turn, take 12,205."""
    evaluations = 0
    for seed in range(8):
        weights = np.random.default_rng(seed).random(12).tolist()

        def cost(features, weights=weights):
            return abs(sum(weights[j] for j in features) - sum(weights) / 2)

        evaluations += minimize(cost, 12, random_state=seed).evaluations
    assert evaluations < 10_500


def test_infinite_costs_are_a_plateau_like_another():
    def cost(features):
        return abs(sum(features) - 17) if 2 <= len(features) <= 5 else np.inf

    result = minimize(cost, 9, top_k="ties")
    assert plain.found(result) == [s for s in plain.subsets(9) if cost(s) == 0]


def test_published_pruning_loses_the_counterexample():
    costs = {"000": 2, "001": 0, "100": 2}

    def cost(features):
        return costs.get("".join(str(int(j in features)) for j in range(3)), 1)

    def runs(method):
        return [minimize(cost, 3, method=method, random_state=s) for s in range(40)]

    assert {(r.features, r.cost) for r in runs("ucurve")} == {((2,), 0)}
    published = runs("ucurve-original")
    assert {r.cost for r in published} == {0, 1}
    assert {r.status for r in published} == {"heuristic"}


@pytest.mark.parametrize("method", ["ucurve", "ucurve-original"])
@pytest.mark.parametrize("max_failures", [None, 1, 3])
def test_any_cost_ends_with_the_best_of_those_evaluated(method, max_failures):
    for seed in range(40):
        cost = Recorded(np.random.default_rng(seed).integers(9, size=128))
        result = minimize(
            cost,
            7,
            method=method,
            top_k=4,
            max_failures=max_failures,
            random_state=seed,
        )
        assert len(set(cost.calls)) == len(cost.calls)
        ranked = sorted(cost.calls, key=lambda s: (cost.value(s), len(s), s))
        assert plain.found(result) == ranked[:4]
        assert result.stop_reason is None
        assert max_failures is None or result.status == "heuristic"


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_wide_plateau_is_pruned_not_walked(direction):
    def cost(features):
        return {0: 1.0, 1: 0.6, 2: 0.3}.get(len(features), 1.0)

    result = minimize(cost, 22, direction=direction, top_k="ties")
    assert (result.status, len(result.solutions)) == ("optimal-if-u-shaped", 231)
    assert result.evaluations < 20_000


def test_up_down_crosses_the_entropy_plateau_of_a_wide_table():
    X = np.random.default_rng(0).integers(2, size=(60, 1500))
    result = search(X, X[:, 7], method="ucurve", direction=0, max_evaluations=400)
    assert result.cost < 0.8


def test_neighbours_side_by_side_give_the_same_search():
    values = u_shaped("strict", np.random.default_rng(3), 9)
    threads = set()

    def cost(features):
        threads.add(threading.get_ident())
        return Recorded(values)(features)

    def summary(method, **options):
        result = minimize(cost, 9, method=method, top_k=5, **options)
        return result.solutions, result.evaluations, result.best_by_size

    for method in ("ucurve", "sffs", "exhaustive"):
        with ThreadPoolExecutor(3) as executor:
            assert summary(method, executor=executor) == summary(method)
        assert summary(method, n_jobs=2) == summary(method)
    assert len(threads) > 1
