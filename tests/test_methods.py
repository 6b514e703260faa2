"""What every method promises under the constraints, against brute force."""

import itertools

import numpy as np
import plain
import pytest
from test_chains import DIRECTIONS, Recorded, u_shaped

from ucurve import minimize
from ucurve._methods import METHODS
from ucurve._methods.tabu import TabuSearch
from ucurve._options import Options
from ucurve._run.lattice import Lattice
from ucurve._run.objective import FunctionObjective
from ucurve._run.run import Run

SEQUENTIAL = ("sfs", "sffs", "sbs", "sbfs")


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
        assert method in SEQUENTIAL or set(cost.calls) <= set(allowed)
        if result.status == "optimal" or (method == "exhaustive" and not budget):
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


@pytest.mark.parametrize("method", SEQUENTIAL)
def test_sequential_search_reaches_the_best_of_an_exact_size(method):
    weights = np.random.default_rng(0).random(12)
    result = minimize(
        lambda s: weights[list(s)].sum(),
        12,
        method=method,
        min_features=7,
        max_features=7,
    )
    assert set(result.features) == set(weights.argsort()[:7])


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
