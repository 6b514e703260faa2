"""Each family's derivatives against its own deviance, and that against plain twins."""

import cohorts
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ucurve._models.families import family_of
from ucurve._table.block import spans
from ucurve._table.target import Nuisance, Target

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDS = st.integers(0, 2**32)
ROWS = 24


def made(rng, kind, *, clusters=False):
    """A family with weights of all the kinds that it takes, and its rows in order."""
    weights = rng.integers(1, 4, ROWS) if rng.random() < 0.5 else None
    own, nuisance = rng.uniform(0.5, 2, ROWS), Nuisance(cluster_variance=0.7)
    if kind == "survival":
        times, events = cohorts.censored(rng, np.zeros(ROWS), rng.choice([0, 1, 8])).T
        target = Target(kind, times, events=events > 0)
    elif kind == "regression":
        target = Target(kind, rng.normal(size=ROWS), var_weights=own)
    elif kind.endswith("classes"):
        labels = tuple("abc"[: 2 + (kind == "three classes")])
        target = Target("classification", np.arange(ROWS) % len(labels), labels)
    else:
        y = np.append(rng.poisson(2, ROWS - 1), 3.0)
        target = Target("counts", y, exposure=own[::-1], var_weights=own)
        if kind == "overdispersed":
            nuisance = nuisance._replace(dispersion=1.5, quadratic_dispersion=0.4)
    codes = rng.integers(6, size=ROWS) if clusters else None
    family = family_of(target._replace(clusters=codes, nuisance=nuisance), weights)
    return family if family.order() is None else family.of_rows(family.order())


KINDS = ("regression", "two classes", "three classes", "counts", "overdispersed")
CASES = [("survival", False), *((k, c) for k in KINDS for c in (False, True))]


@pytest.mark.parametrize(("kind", "clusters"), CASES)
@settings(max_examples=8)
@given(SEEDS)
def test_the_score_and_the_information_are_the_derivatives(kind, clusters, seed):
    rng = np.random.default_rng(seed)
    family, matrix = made(rng, kind, clusters=clusters), rng.normal(size=(3, ROWS))
    b = rng.normal(0, 0.5, 3 * family.outcomes)

    def at(b):
        deviance, mean = family.evaluate(b.reshape(3, -1).T @ matrix)
        return deviance, (matrix @ family.score(mean).T).ravel(), mean

    steps = 1e-4 * np.eye(len(b))
    slopes = [(at(b - step)[0] - at(b + step)[0]) / 4e-4 for step in steps]
    assert at(b)[1] == pytest.approx(slopes, abs=1e-4)
    bends = np.array([(at(b - step)[1] - at(b + step)[1]) / 2e-4 for step in steps])
    for size in ROWS, int(rng.integers(1, 8)):
        ends = (slice(s.start, min(s.stop, ROWS)) for s in spans(ROWS, size))
        blocks = ((rows, matrix[:, rows]) for rows in ends)
        assert family.information(at(b)[2], blocks) == pytest.approx(bends, abs=1e-3)


@given(SEEDS, st.sampled_from([1, 1000]))
def test_the_partial_likelihood_is_efrons_even_for_far_hazards(seed, scale):
    rng = np.random.default_rng(seed)
    family, predictor = made(rng, "survival"), rng.normal(0, scale, ROWS)
    counts = family.weighted(np.ones(ROWS)).astype(int)
    predictor -= np.average(predictor, weights=counts)
    times, events, logs = (
        x.repeat(counts) for x in (family.y, family.target.events, predictor)
    )
    expected = 0
    for time in np.unique(times[events]):
        tied = events & (times == time)
        for gone in np.arange(tied.sum()) / tied.sum():
            at_risk = (logs + np.log1p(-gone * tied))[times >= time]
            expected += np.logaddexp.reduce(at_risk) - logs[tied].mean()
    assert family.evaluate(predictor[None])[0] == pytest.approx(2 * expected)


@given(SEEDS)
def test_the_concordance_counts_the_pairs(seed):
    rng = np.random.default_rng(seed)
    family = made(rng, "survival").of_rows(rng.permutation(ROWS))
    risks, counts = rng.integers(4, size=ROWS) * 1.0, family.weighted(np.ones(ROWS))
    t, events = family.y, family.target.events
    later = (t[:, None] < t) | ((t[:, None] == t) & ~events)
    pairs = np.outer(counts * events, counts) * later
    concordant = (pairs * (1 + np.sign(risks[:, None] - risks)) / 2).sum()
    assert np.ravel(family.gained(family, None, risks[None])).tolist() == [
        concordant,
        pairs.sum(),
    ]


@given(SEEDS)
def test_overdispersed_counts_have_the_negative_binomials_likelihood(seed):
    rng = np.random.default_rng(seed)
    family, size = made(rng, "overdispersed"), 1.5 / 0.4
    deviance, (mean,) = family.evaluate(rng.normal(size=(1, ROWS)))
    logs = stats.nbinom.logpmf(family.y, size, size / (size + mean))
    expected = -2 * family.precise(logs).sum() / 1.5
    assert deviance + family.saturated_fit() == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(SEEDS)
def test_the_intercepts_of_clusters_are_at_their_mode(kind, seed):
    rng = np.random.default_rng(seed)
    family = made(rng, kind, clusters=True)
    plain = family_of(family.target._replace(clusters=None), family.weights)
    predictor, outcomes = rng.normal(0, 2, (family.outcomes, ROWS)), family.outcomes
    precision = np.linalg.inv(0.7 * (np.eye(outcomes) + 1) / 2)

    def penalized(u):
        u = u.reshape(outcomes, 6)
        moved = predictor + u[:, family.target.clusters]
        return plain.evaluate(moved)[0] + np.vdot(u, precision @ u)

    least = optimize.minimize(penalized, np.zeros(6 * outcomes)).fun
    assert family.evaluate(predictor)[0] == pytest.approx(least, abs=1e-5)
