"""The least cross-validated error that each method finds within a budget.

Tall sets are cut to 210 random rows, so that an evaluation takes about 0.1 ms. Iris is
left out, since every method evaluates nearly all of its 16 subsets. No method's path
depends on its budget, so one run gives them all. The constants of "guided" were tuned
on generated tables and gene time courses, not on these sets.
"""

import itertools
from functools import partial

import numpy as np
from baseline import once
from fast_models import MODELS
from real_sets import SETS, load, on_two_cores, print_table
from sklearn.utils import resample

from ucurve import minimize

NAMES = [name for name in SETS if name != "iris"]
METHODS = ("guided", "ucurve", "sffs", "genetic", "plain genetic")
# For each budget, the mean error in percent that "guided" has reached.
REACHED = {200: 8.75, 1000: 6.71, 5000: 5.94}
SEEDS = range(5)
MOST_ROWS = 210


def plain_genetic(cost, n, seed, budget):
    """The cost of each evaluation of a steady-state search that shares no code.

    It has 20 members, tournaments of two, uniform crossover and one flip on average,
    and it evaluates no subset twice.
    """
    rng, seen = np.random.default_rng(seed), {}

    def evaluate(mask):
        while mask.tobytes() in seen:
            mask[rng.integers(n)] ^= True
        seen[mask.tobytes()] = cost(tuple(np.flatnonzero(mask).tolist()))
        return seen[mask.tobytes()]

    members = rng.random((20, n)) < rng.uniform(0.05, 0.6, (20, 1))
    costs = np.array([evaluate(mask) for mask in members])
    while len(seen) < budget:
        a, b = (pair[costs[pair].argmin()] for pair in rng.integers(20, size=(2, 2)))
        child = np.where(rng.random(n) < 0.5, members[a], members[b])
        child ^= rng.random(n) < 1 / n
        if (child_cost := evaluate(child)) <= costs.max():
            worst = costs.argmax()
            members[worst], costs[worst] = child, child_cost
    return list(seen.values())


def least_errors(budgets, cost, n, method, seed):
    """In percent, at each budget."""
    if method == "plain genetic":
        costs = plain_genetic(cost, n, seed, budgets[-1])
    else:
        costs = []

        def recorded(features):
            costs.append(cost(features))
            return costs[-1]

        minimize(
            recorded, n, method=method, max_evaluations=budgets[-1], random_state=seed
        )
    return [100 * min(costs[:budget]) for budget in budgets]


def compare(data, budgets, name, model):
    """Errors by method and budget, averaged over the seeds."""
    X, y = load(data, name)
    if len(y) > MOST_ROWS:
        X, y = resample(
            X, y, replace=False, n_samples=MOST_ROWS, stratify=y, random_state=0
        )
    run = partial(least_errors, budgets, MODELS[model](X, y), X.shape[1])
    return [
        np.mean([run(method, s) for s in ([0] if method == "sffs" else SEEDS)], axis=0)
        for method in METHODS
    ]


def test_error_within_a_budget(benchmark, data, is_long):
    budgets = list(REACHED)[: None if is_long else -1]
    jobs = itertools.product(NAMES, MODELS)
    found = once(benchmark, lambda: on_two_cores(partial(compare, data, budgets), jobs))
    means = np.mean(list(found.values()), axis=0)
    for place, budget in enumerate(budgets):
        rows = [
            [*job, *(f"{errors[place]:.2f}" for errors in by_method)]
            for job, by_method in {**found, ("mean", ""): means}.items()
        ]
        title = f"Error in percent after {budget:,} evaluations"
        print_table(title, ["set", "model", *METHODS], rows)
    mean = dict(zip(METHODS, means, strict=True))
    assert (mean["guided"] <= [1.03 * REACHED[budget] for budget in budgets]).all()
    assert (mean["guided"] < 0.9 * np.minimum(mean["ucurve"], mean["sffs"])).all()
    assert (mean["guided"] <= np.minimum(mean["genetic"], mean["plain genetic"])).all()
