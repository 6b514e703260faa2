"""`minimize` notices a cost that is not U-shaped, and then searches without pruning."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import fitting
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shaped_costs import Recorded, u_shaped

import ucurve
from ucurve import minimize
from ucurve._methods.humps import find_hump, likely_hump
from ucurve._run.ledger import Entry

SEEDS = st.integers(0, 2**32)
FAMILIES = ["subset sum", "size", "one target", "strict", "plateaus", "capped"]


def aicc(seed, n=12, rows=40):
    rng = np.random.default_rng(seed)
    X = fitting.correlated(rng, rows, n, 0.7)
    y = X @ (rng.normal(size=n) * (rng.random(n) < 0.5)) + rng.normal(size=rows)

    def cost(features):
        design, k = np.column_stack([np.ones(rows), X[:, features]]), len(features) + 2
        squares = np.linalg.lstsq(design, y, rcond=None)[1][0]
        return rows * math.log(squares) + 2 * k * rows / (rows - k - 1)

    return cost


def is_hump(costs, low, middle, high):
    nested = low & middle == low and middle & high == middle
    return nested and costs[middle] > max(costs[low], costs[high])


@settings(max_examples=60)
@given(SEEDS, st.sampled_from([5, 63, 64, 130]))
def test_a_hump_is_found_exactly_if_there_is_one(seed, atoms):
    rng = np.random.default_rng(seed)
    places = [1 << int(j) for j in rng.choice(atoms, 5, replace=False)]
    values = u_shaped(rng.choice(FAMILIES), rng, 5).astype(float)
    values[rng.integers(32, size=rng.integers(3))] = rng.choice([-np.inf, 1, 9, np.inf])
    costs = {
        sum(bit for j, bit in enumerate(places) if mask >> j & 1): values[mask]
        for mask in rng.permutation(32)[: rng.integers(1, 33)].tolist()
    }
    hump = find_hump(costs, atoms, 100)
    exists = any(is_hump(costs, a, b, c) for a in costs for b in costs for c in costs)
    assert is_hump(costs, *hump) if exists else hump is None


@settings(max_examples=20)
@given(SEEDS)
def test_among_many_subsets_the_ends_of_a_hump_are_among_the_cheapest(seed):
    rng = np.random.default_rng(seed)
    subsets = rng.permutation(1 << 11)[:700]
    values = u_shaped("subset sum", rng, 11)[subsets] + rng.random(700) / 1000
    values[rng.integers(700, size=2)] = rng.choice(values, 2) + 1e-4
    costs = dict(zip(subsets.tolist(), values.tolist(), strict=True))
    ends = values.argsort()[:512]
    is_cheaper = values[ends, None] < values - 1e-9 * abs(values)
    shared = subsets[ends, None] & subsets
    has_low = (is_cheaper & (shared == subsets[ends, None])).any(axis=0)
    has_high = (is_cheaper & (shared == subsets)).any(axis=0)
    hump = find_hump(costs, 11, 700)
    assert is_hump(costs, *hump) if (has_low & has_high).any() else hump is None


@pytest.mark.parametrize("shape", ["rising", "falling", "level", "odd"])
def test_a_hump_is_found_among_many_costs_that_are_in_order_or_equal(shape):
    ramp = np.arange(1.0, 100_001)
    values = {"rising": ramp, "falling": ramp[::-1], "level": ramp * 0, "odd": ramp % 2}
    costs = dict(enumerate(values[shape].tolist()))
    assert find_hump(costs, 17, len(costs)) is None
    costs[1], costs[65_535] = -1.0, -1.0
    assert is_hump(costs, *find_hump(costs, 17, len(costs)))


def plain_swaps(costs, best, atoms):
    def effect(atom):
        is_member, other = best >> atom & 1, costs.get(best ^ 1 << atom, costs[best])
        change = 0 if other == costs[best] else other - costs[best]
        return -change if is_member else change, -is_member

    bits = [1 << atom for atom in sorted(range(atoms), key=effect)]
    for distance in range(min(atoms - 1, 24)):
        for place in range(distance + 1):
            helpful, harmful = bits[place], bits[place - distance - 1]
            low = best & ~helpful & ~harmful
            yield low, low | harmful, low | harmful | helpful


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([0, 1, 2, 6, 70]))
def test_the_likely_hump_is_the_first_allowed_swap_that_was_not_tried(seed, atoms):
    rng = np.random.default_rng(seed)
    best = sum(1 << atom for atom in range(atoms) if rng.random() < 0.5)
    flips = [best ^ 1 << atom for atom in range(atoms) if rng.random() < 0.8]
    costs = {each: float(rng.choice([1, 2, 3, np.inf])) for each in flips}
    costs[best] = min(costs.values(), default=0.0)
    swaps = list(plain_swaps(costs, best, atoms))
    tried = {middle for _, middle, _ in swaps if rng.random() < 0.9}

    def allows(subset):
        return subset.bit_count() <= best.bit_count() + seed % 2

    left = (h for h in swaps if h[1] not in tried and allows(h[0]) and allows(h[2]))
    entry = Entry(costs[best], 0, [], best)
    assert likely_hump(costs, entry, atoms, tried, allows) == next(left, None)


def test_rounding_makes_no_hump():
    assert find_hump({0: 0.3, 1: 0.1 + 0.2, 3: 0.3}, 2, 3) is None


@pytest.mark.parametrize("method", ["auto", "ucurve"])
def test_the_note_names_three_subsets_and_their_costs(method):
    cost, names = aicc(0), [*"abcdefghijkl"]
    result = minimize(cost, 12, names=names, method=method)
    (note,) = result.notes
    assert result.status == "optimal-if-u-shaped" and "promises nothing" in note
    found = re.findall(r"\{(.*?)\} at ([-\d.]*\d)", note)
    middle, low, high = ({*re.findall(r"\w", text)} for text, _ in found)
    assert low < middle < high
    costs = [cost(sorted(map(names.index, each))) for each in (middle, low, high)]
    assert costs == pytest.approx([float(value) for _, value in found])
    assert costs[0] > max(costs[1:])


@settings(max_examples=15)
@given(SEEDS)
def test_the_default_is_never_behind_sffs_with_twice_its_evaluations(seed):
    cost = aicc(seed, n=int(8 + seed % 12))
    sffs = minimize(cost, 8 + seed % 12, method="sffs")
    result = minimize(
        cost, 8 + seed % 12, max_evaluations=2 * sffs.evaluations, random_state=seed
    )
    assert result.cost <= sffs.cost


def test_the_default_finds_minima_that_pruning_loses():
    missed = {"auto": 0, "ucurve": 0}
    for seed in range(10):
        cost = aicc(seed, n=10)
        least = minimize(cost, 10, method="exhaustive").cost
        for method in missed:
            missed[method] += minimize(cost, 10, method=method).cost > least
    assert missed["auto"] <= 1 and missed["ucurve"] >= 3


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(FAMILIES))
def test_a_u_shaped_cost_gets_its_minima_and_no_note(seed, family):
    values = u_shaped(family, np.random.default_rng(seed), 8)
    result = minimize(Recorded(values), 8, top_k="ties", random_state=seed)
    assert (result.cost, result.notes) == (values.min(), ())
    assert len(result.solutions) == np.count_nonzero(values == values.min())


@settings(max_examples=40)
@given(SEEDS)
def test_any_cost_is_called_once_and_only_on_allowed_subsets(seed):
    rng = np.random.default_rng(seed)
    cost = Recorded(np.where(rng.random(512) < 0.1, np.inf, rng.random(512)))
    least, most = sorted(rng.integers(1, 10, 2).tolist())
    options = {"groups": [[0, 1]], "required": [8]} if least < most else {}
    result = minimize(cost, 9, min_features=least, max_features=most, **options)
    assert len({*cost.calls}) == len(cost.calls) == result.evaluations
    assert all(least <= len(each) <= most for each in cost.calls)
    assert result.cost == min(map(cost.value, cost.calls))


def test_workers_change_nothing():
    alone = minimize(aicc(1), 12)
    with ThreadPoolExecutor(2) as pool:
        shared = minimize(aicc(1), 12, executor=pool)
    assert (shared.solutions, shared.evaluations) == (
        alone.solutions,
        alone.evaluations,
    )


def test_names_reach_the_result_and_the_constraints():
    options = {"required": ["c"], "groups": [["a", "b"]], "names": np.array([*"abc"])}
    assert minimize(lambda s: -(0 in s), 3, **options).names == ("a", "b", "c")
    entropy = ucurve.PenalizedEntropy([[0, 0, 0], [1, 0, 0]] * 9, [0, 1] * 9)
    assert minimize(entropy, 3, **options).names == ("a", "b", "c")
    with pytest.raises(ValueError, match="n_features is 3, but there are 2 names"):
        minimize(len, 3, names=["a", "b"])
    with pytest.raises(TypeError, match="names must be a list"):
        minimize(len, 3, names="abc")


def test_search_sends_a_function_to_minimize():
    with pytest.raises(TypeError, match=r"use ucurve\.minimize"):
        ucurve.search([[0], [1]], [0, 1], cost=len)
