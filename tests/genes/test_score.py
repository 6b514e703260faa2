"""Quantization and the edge score, against their definitions."""

import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve._genes.averaging import inclusion
from ucurve._genes.models import Baseline, LevelModel, ValueModel, response_terms
from ucurve._genes.pairs import paired
from ucurve.genes import infer_network

SEEDS = st.integers(0, 10_000)


@given(
    st.lists(st.integers(-6, 6), min_size=4, max_size=12),
    st.sampled_from([2, 3]),
    st.sampled_from([0.1, 1e-200, 1e200]),
)
def test_levels_follow_the_definition_over_all_series(values, levels, scale):
    centred = [v - Fraction(sum(values), len(values)) for v in values]
    above, below = [c for c in centred if c > 0], [c for c in centred if c < 0]
    if levels == 2 or not above:
        expected = [int(c > 0) for c in centred]
    else:
        high, low = sum(above) / len(above), sum(below) / len(below)
        expected = [(c >= high) - (c <= low) for c in centred]
    table = np.column_stack([np.multiply(values, scale), np.full(len(values), 0.3)])
    pairs = paired([table[:2], table[2:]], ("a", "b"), levels, 1)
    assert pairs.levels.T.tolist() == [expected, [0] * len(values)]


def test_few_whole_numbers_are_kept():
    table = np.array([[0.0], [7], [9], [9], [np.nan], [0]])
    np.testing.assert_array_equal(paired([table], ("a",), 3, 1).levels, table)
    assert paired([table], ("a",), 2, 1).levels[:4, 0].tolist() == [0, 1, 1, 1]


def plain_inclusion(evidences, candidates, largest):
    mass, total = np.zeros(candidates), 0
    for evidence, size in itertools.product(evidences, range(largest + 1)):
        for chosen in map(list, itertools.combinations(range(candidates), size)):
            weight = np.exp(evidence(chosen)) * (2 / (candidates + 1)) ** size
            mass[chosen] += weight
            total += weight
    return mass / total


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 5), st.integers(0, 4), st.integers(2, 25))
def test_level_score_equals_sequential_prediction(seed, candidates, largest, rows):
    rng = np.random.default_rng(seed)
    codes = rng.integers(3, size=(candidates, rows))
    labels, past = rng.integers(3, size=(2, rows))

    def predicted(start):
        def evidence(chosen):
            seen, total = Counter(), 0
            for label, *cell in zip(labels, start, *codes[chosen], strict=True):
                cell = tuple(cell)
                chance = (seen[cell, label] + 0.5) / (
                    seen[cell] + (max(labels) + 1) / 2
                )
                total += np.log(chance)
                seen.update([cell, (cell, label)])
            return total

        return evidence

    starts = (past * 0, past)
    models = [LevelModel(codes, labels, start) for start in starts]
    expected = plain_inclusion(list(map(predicted, starts)), candidates, largest)
    assert inclusion(models, candidates, largest) == pytest.approx(expected)


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 5), st.integers(1, 25), st.sampled_from([0, 1]))
def test_value_score_equals_the_full_covariance(seed, candidates, rows, shift):
    rng = np.random.default_rng(seed)
    target, past = rng.normal(size=(2, rows))
    series = np.sort(rng.integers(4, size=rows))
    terms = response_terms(rng.normal(size=(candidates, rows)))
    own = np.eye(rows) + 1000 * (1 + np.outer(past, past))
    own += shift * (series[:, None] == series)

    def density(covariance):
        left = target @ np.linalg.solve(covariance, target)
        return -(np.linalg.slogdet(covariance)[1] + rows * np.log(left)) / 2

    def evidence(chosen):
        used = terms[:, chosen].reshape(-1, rows)
        return density(own + used.T @ used)

    baseline = Baseline(target, past, series, shift)
    scores = inclusion([ValueModel(baseline, terms)], candidates, 4)
    assert scores == pytest.approx(plain_inclusion([evidence], candidates, 4))
    cells = rng.integers(3, size=rows)
    expected = density(own + (cells[:, None] == cells))
    assert baseline.tabulated(cells) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("regulators", [2, 3])
def test_sums_modulo_three_rank_first_despite_noise(regulators):
    rng = np.random.default_rng(regulators)
    truth = np.zeros((16, 16), bool)
    for target in range(16):
        truth[(target + 1 + rng.choice(15, regulators, False)) % 16, target] = True
    states = [rng.integers(3, size=(10, 16))]
    for _ in range(10):
        errors = rng.choice(3, size=(10, 16), p=[0.9, 0.05, 0.05])
        states.append((states[-1] @ truth + errors) % 3)
    network = infer_network(np.stack(states, 1), names=range(16), max_features=3)
    hits = np.array([truth[int(a), int(b)] for a, b, _ in network.edges])
    assert (hits.cumsum() / np.arange(1, len(hits) + 1))[hits].mean() >= 0.9


def test_joint_regulation_shows_in_measured_values():
    rng = np.random.default_rng(0)
    course = rng.normal(size=(200, 12))
    course[1:, 0] = course[:-1, 3] * course[:-1, 7] + 0.3 * course[1:, 0]
    edges = infer_network([course], targets=[0], levels=2, max_features=2).edges
    assert {name for name, _, score in edges if score > 0.9} == {"x3", "x7"}


def test_a_regulator_outranks_a_gene_that_only_follows_it_too():
    rng = np.random.default_rng(0)
    course = rng.normal(size=(100, 3))
    for t in range(1, 100):
        course[t] = 0.3 * course[t] + 0.6 * course[t - 1]
        course[t, 1:] += course[t - 1, 0]
    edges = infer_network([course]).edges
    assert {edge[:2] for edge in edges[:2]} == {("x0", "x1"), ("x0", "x2")}
