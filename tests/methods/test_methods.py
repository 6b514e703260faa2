"""What every method promises under the constraints, against brute force."""

import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plain
import pytest
from shaped_costs import DIRECTIONS, Recorded, u_shaped

from ucurve import minimize, search
from ucurve._methods import METHODS
from ucurve._options import Options
from ucurve._proof.tabu import TabuSearch
from ucurve._run.lattice import Lattice
from ucurve._run.objective import FunctionObjective
from ucurve._run.run import Run

SEQUENTIAL = ("sfs", "sffs", "sbs", "sbfs")
COMPLETE = ("exhaustive", "guided")
LATER = ("guided", "best-first", "genetic")


def constrained(rng, n):
    """Constraints with a `min_features` that can be met, and what they allow."""
    constraints = plain.random_constraints(rng, n)
    constraints.pop("min_features", None)
    allowed = plain.subsets(n, **constraints)
    least = int(rng.integers(len(allowed[-1]) + 1))
    allowed = [subset for subset in allowed if len(subset) >= least]
    return {**constraints, "min_features": least}, allowed


def ranked(cost, subsets):
    return sorted(subsets, key=lambda s: (cost.value(s), len(s), s))


@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_the_best_allowed_subset_evaluated(method):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 8))
        constraints, allowed = constrained(rng, n)
        cost = Recorded(rng.choice([0, 1, 2, 3, 4, 5, np.inf], size=1 << n))
        budget = [None, None, 1, 7][seed % 4]
        result = minimize(
            cost, n, method=method, top_k=3, max_evaluations=budget, **constraints
        )
        assert len(set(cost.calls)) == len(cost.calls) == result.evaluations
        assert result.evaluations <= (budget or 1 << n)
        assert plain.found(result) == ranked(cost, set(cost.calls) & set(allowed))[:3]
        assert () in allowed or () not in cost.calls
        assert method in (*SEQUENTIAL, "best-first") or set(cost.calls) <= set(allowed)
        if result.status == "optimal" or (method in COMPLETE and not budget):
            assert (result.status, set(cost.calls)) == ("optimal", set(allowed))


@pytest.mark.parametrize("family", ["subset sum", "size", "strict", "plateaus"])
def test_the_cuts_keep_every_minimum_above_min_features(family):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 9))
        cost = Recorded(u_shaped(family, rng, n))
        constraints, allowed = constrained(rng, n)
        least = min(map(cost.value, allowed))
        result = minimize(
            cost, n, top_k="ties", direction=DIRECTIONS[seed % 4], **constraints
        )
        assert result.status == "optimal-if-u-shaped"
        assert plain.found(result) == [s for s in allowed if cost.value(s) == least]


@pytest.mark.parametrize("method", [*SEQUENTIAL, *LATER])
def test_a_heuristic_reaches_the_best_of_an_exact_size(method):
    weights = np.random.default_rng(0).random(12)
    result = minimize(
        lambda s: weights[list(s)].sum(),
        12,
        method=method,
        min_features=7,
        max_features=7,
    )
    assert set(result.features) == set(weights.argsort()[:7])


@pytest.mark.parametrize("method", [*SEQUENTIAL, *LATER, "ucurve"])
@pytest.mark.parametrize("empty", [100, math.inf])
def test_a_cost_that_needs_several_columns_is_reached(method, empty):
    def cost(features):
        return len(features) if len(features) >= 7 else math.inf if features else empty

    assert minimize(cost, 10, method=method).cost == 7


@pytest.mark.parametrize("method", ["exhaustive", "ucurve"])
def test_smaller_subsets_are_not_enumerated(method):
    result = minimize(sum, 60, method=method, min_features=59)
    assert result.features == tuple(range(59))


def test_tabu_search_finds_the_minimum_above_min_features():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        constraints, allowed = constrained(rng, 8)
        weights = rng.random(8) - 0.2
        options = Options(**constraints)
        lattice = Lattice(list("abcdefgh"), range(8), options)
        if not lattice.atoms:
            continue

        def cost(subset, weights=weights):
            return weights[list(subset)].sum()

        objective = FunctionObjective(cost, lattice, None)
        run = Run(objective, lattice, options, 0.0, budget_in_work=False)
        atoms = np.arange(len(lattice.atoms))
        tabu = TabuSearch(run, atoms, np.full(len(atoms), 2), rng)
        tabu.climb()
        list(itertools.islice(tabu.steps(), 100))
        assert run.ledger.result("heuristic").features == min(allowed, key=cost)


def test_the_lattice_lists_each_allowed_subset_once():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        constraints, allowed = constrained(rng, 7)
        lattice = Lattice(list("abcdefg"), range(7), Options(**constraints))
        assert sorted(map(lattice.columns, lattice.allowed())) == sorted(allowed)


def rugged(n, seed=0):
    """Distance from a planted subset, under noise as large as one column's share."""
    target = set(np.random.default_rng(seed).permutation(n)[:8].tolist())

    def cost(features):
        noise = hash((seed, *features)) % 1000 / 1000
        return 3 * len(target - set(features)) + len(set(features) - target) + noise

    return cost, tuple(sorted(target))


@pytest.mark.parametrize("method", LATER)
def test_a_planted_subset_is_found_through_noise(method):
    cost, target = rugged(60)
    assert minimize(cost, 60, method=method, max_evaluations=1500).features == target


def test_guided_needs_fewer_evaluations_than_blind_choices():
    def evaluations(method):
        costs = [rugged(200, seed)[0] for seed in range(3)]
        options = {"method": method, "stop_at": 1, "max_evaluations": 4000}
        return sum(minimize(cost, 200, **options).evaluations for cost in costs)

    assert evaluations("guided") < min(map(evaluations, ("ucurve", "genetic")))


@pytest.mark.parametrize(("budget", "status"), [(63, "stopped"), (64, "optimal")])
def test_guided_spends_its_budget_or_the_lattice(budget, status):
    result = minimize(len, 6, method="guided", max_evaluations=budget)
    assert (result.evaluations, result.status) == (budget, status)


def test_a_larger_budget_only_continues_the_search():
    short, long = Recorded(np.arange(4096) % 37), Recorded(np.arange(4096) % 37)
    minimize(short, 12, method="guided", max_evaluations=101)
    minimize(long, 12, method="guided", max_evaluations=300)
    assert short.calls == long.calls[:101]


@pytest.mark.parametrize("method", LATER)
def test_batches_run_side_by_side_and_give_the_same_search(method):
    cost, _ = rugged(30)
    meeting, calls = threading.Barrier(4, timeout=10), itertools.count()

    def waiting(features):
        if 1 <= next(calls) <= 4:
            meeting.wait()
        return cost(features)

    def summary(cost, **options):
        result = minimize(
            cost, 30, method=method, top_k=5, max_evaluations=203, **options
        )
        history = [(each.evaluations, each.cost) for each in result.history]
        return result.solutions, result.evaluations, result.best_by_size, history

    with ThreadPoolExecutor(4) as executor:
        assert summary(waiting, executor=executor) == summary(cost)
    assert summary(cost, n_jobs=2) == summary(cost)


@pytest.mark.parametrize("method", LATER)
@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"max_evaluations": 12}, "max_evaluations"),
        ({"stop_at": 0.999}, "stop_at"),
        ({"callback": lambda result: result.evaluations > 1}, "callback"),
    ],
)
def test_limits_on_a_table(method, limit, reason):
    X, _ = plain.noisy_table(200, 40)
    result = search(X, X[:, 3], method=method, min_features=1, **limit)
    assert (result.status, result.stop_reason) == ("stopped", reason)


def test_best_first_backtracks_until_it_has_failed_so_often():
    costs = {(): 9, (0,): 5, (1,): 6, (2,): 7, (2, 3): 1}

    def features(**options):
        result = minimize(lambda s: costs.get(s, 8), 5, method="best-first", **options)
        return result.features

    assert (features(max_failures=2), features(max_failures=3)) == ((0,), (2, 3))


def test_the_genetic_search_ends_by_itself():
    result = minimize(len, 40, method="genetic", time_limit=math.inf)
    assert (result.status, result.features) == ("heuristic", ())
