"""The chain against a sum over every state of a small problem."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve._average.additive import prior
from ucurve._average.additive.problem import Problem, State

# A column with two kinds of form, a near copy, a wide form, and an interaction.
FORM_STARTS, UNIT_STARTS = np.intp([0, 1, 2, 3, 5, 6]), np.intp([0, 2, 3, 4, 5])
ATOMS = np.intp([[0, -1], [1, -1], [2, -1], [0, 2]])
KINDS, RIDGES = np.intp([0, 1, 0, -1, -1]), np.array([0.1, 0.02])


def small_problem(seed, estimated, capacity):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(30, 6))
    design[:, 2] = design[:, 0] + 0.3 * design[:, 2]
    design[:, 3:5] = np.linalg.qr(design[:, 3:5])[0]
    design /= np.linalg.norm(design, axis=0)
    y = design @ rng.normal(0, 2, 6) + rng.normal(size=30)
    weights = rng.uniform(0.3, 1, 5)
    occam = np.diff(FORM_STARTS)[:, None] * np.log1p(1 / RIDGES) / 2
    problem = Problem(
        hessian=design.T @ design,
        linear=design.T @ y,
        deviance=y @ y,
        observations=30 * estimated,
        least_dispersion=1e-9,
        ridges=RIDGES,
        variances=np.tile(1 / (1 + RIDGES), (6, 1)),
        offsets=np.log(weights)[:, None] - occam,
        form_starts=FORM_STARTS,
        unit_starts=UNIT_STARTS,
        kinds=KINDS,
        kind_prior=np.array([2, 0.5]),
        pairs=np.intp([[0, 1], [1, 3]]),
        atoms=ATOMS,
        leads=np.intp([0, 1, 2]),
        sizes=np.intp([1, 1, 2]),
        charges=rng.uniform(0, 1, 3),
        by_count=prior.by_count(5),
        capacity=capacity,
    )
    return problem, weights


def log_urn(draws, alphas):
    """The chance of these draws in their order, under Dirichlet shares."""
    counts, total = list(alphas), 0
    for each in draws:
        total += math.log(counts[each] / sum(counts))
        counts[each] += 1
    return total


def exact(problem, weights):
    """Each atom's probability, and the mean of the coefficients."""
    choices = [[None, *product(range(a, b), (0, 1))] for a, b in pairwise(UNIT_STARTS)]
    logs, values = [], []
    for state in product(*choices):
        atoms = {a for u, c in enumerate(state) if c for a in ATOMS[u] if a >= 0}
        if problem.sizes[[*atoms]].sum() > problem.capacity:
            continue
        forms, scales = np.array([c for c in state if c], int).reshape(-1, 2).T
        inside = [i for f in forms for i in range(*FORM_STARTS[f : f + 2])]
        ridge = RIDGES[scales].repeat(np.diff(FORM_STARTS)[forms])
        matrix = problem.hessian[np.ix_(inside, inside)] + np.diag(ridge)
        x = np.zeros(6)
        x[inside] = np.linalg.solve(matrix, problem.linear[inside])
        left = problem.deviance - x @ problem.linear
        fit = problem.observations * math.log(left) if problem.observations else left
        log = -(fit + np.linalg.slogdet(matrix)[1] - np.log(ridge).sum()) / 2
        log += np.log(weights[forms]).sum() + log_urn(scales, [0.5, 0.5])
        log += log_urn([k for k in KINDS[forms] if k >= 0], problem.kind_prior)
        logs.append(
            log + problem.by_count[len(atoms)] - problem.charges[[*atoms]].sum()
        )
        values.append([*(a in atoms for a in range(3)), *x])
    means = np.average(values, axis=0, weights=np.exp(logs - np.max(logs)))
    return means[:3], means[3:]


@settings(max_examples=12)
@given(st.integers(0, 1 << 30), st.booleans(), st.sampled_from([2, 4]))
def test_the_chain_has_the_exact_posterior(seed, estimated, capacity):
    problem, weights = small_problem(seed, estimated, capacity)
    probabilities, mean = exact(problem, weights)
    _, tally = problem.turn(State.at(problem, [-1] * 4), 60_000, seed)
    assert tally.inclusion / tally.sweeps == pytest.approx(probabilities, abs=0.025)
    assert tally.draws.mean(axis=0) == pytest.approx(probabilities, abs=0.025)
    assert tally.sums / tally.sweeps == pytest.approx(mean, abs=0.15)
    assert (tally.draws @ problem.sizes).max() <= capacity


def test_a_turn_leaves_the_state_that_it_was_given():
    problem, _ = small_problem(0, True, 4)
    state = State.at(problem, [1, -1, 0, -1])
    first, second = (problem.turn(state, 50, 7)[1] for _ in range(2))
    assert state.forms.tolist() == [1, -1, 3, -1]
    assert np.array_equal(first.sums, second.sums)


def test_the_prior_on_the_count_is_beta_binomial():
    from scipy import special, stats

    counts = np.arange(13)
    masses = np.exp(prior.by_count(12)) * special.comb(12, counts)
    assert masses / masses.sum() == pytest.approx(stats.betabinom(12, 1, 4).pmf(counts))
