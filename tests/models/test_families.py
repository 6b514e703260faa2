"""Each family against its own derivatives, and a new one through every door."""

import ast
import math
import re
from itertools import combinations
from pathlib import Path

import fitting
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from toy_family import Exponential

import ucurve
from ucurve._models.additive.binned import BinnedColumns
from ucurve._models.additive.dictionary import SLOPE, Dictionary
from ucurve._models.additive.laplace import Laplace, precision_charge, precisions
from ucurve._models.additive.response import Response
from ucurve._models.families import FAMILIES, family_of
from ucurve._models.families.gaussian import Gaussian
from ucurve._models.newton import blocks
from ucurve._table.raw import RawColumn, RawTable
from ucurve._table.target import Target

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDS = st.integers(0, 2**32)
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 400, 7, 0.5)
WAITS = RNG.exponential(np.exp(3 + 0.7 * X[:, 1] - 0.5 * X[:, 4]))


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setitem(FAMILIES, "waits", Exponential)
    return {"task": "waits"}


def some_family(rng, kind, rows):
    weights = rng.integers(1, 4, rows) if rng.random() < 0.5 else None
    if kind == "waits":
        return Exponential(Target(kind, rng.exponential(size=rows)), weights)
    if kind == "quantity":
        return family_of(Target("regression", rng.normal(size=rows)), weights)
    labels = tuple("abc"[: fitting.KINDS.index(kind) + 1])
    codes = rng.permutation(rows) % len(labels)
    return family_of(Target("classification", codes, labels), weights)


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([*fitting.KINDS, "waits"]))
def test_the_score_and_the_information_are_the_derivatives_of_the_deviance(seed, kind):
    rng = np.random.default_rng(seed)
    family, matrix = some_family(rng, kind, 30), rng.normal(size=(3, 30))
    b = rng.normal(0, 0.5, (3, family.outcomes))

    def at(b):
        deviance, mean = family.evaluate(b.T @ matrix)
        return np.append(-deviance / 2, matrix @ family.score(mean).T)

    nudges = 1e-5 * np.eye(b.size).reshape(-1, *b.shape)
    slopes = np.array([at(b + each) - at(b - each) for each in nudges]) / 2e-5
    mean = family.evaluate(b.T @ matrix)[1]
    information = family.information(mean, blocks(matrix, family.outcomes))
    assert slopes[:, 0] == pytest.approx(at(b)[1:], rel=1e-5, abs=1e-5)
    assert -slopes[:, 1:] == pytest.approx(information, rel=1e-5, abs=1e-5)
    diagonal = (matrix**2 @ family.working_weights(mean).T).ravel()
    assert diagonal == pytest.approx(information.diagonal())
    start = family.evaluate(family.start()[:, None].repeat(30, 1))[1]
    assert family.score(start).sum(axis=1) == pytest.approx(0, abs=1e-9)


class PlainGaussian(Gaussian):
    """The fast paths do not know it, so it goes through Newton's method."""

    def standardized(self):
        standard = super().standardized()
        return PlainGaussian(standard.target, self.weights)


@settings(max_examples=8)
@given(SEEDS, st.sampled_from(["bic", "additive"]))
def test_least_squares_equal_the_general_solver(seed, cost):
    frame, y = fitting.mixed_table(np.random.default_rng(seed), "quantity", 4)
    y = stats.norm.ppf(stats.rankdata(y) / (len(y) + 1))  # so that it is not skewed
    options = {"cost": cost, "top_k": 3, "min_features": 1}
    fast = ucurve.search(frame, y, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(FAMILIES, "regression", PlainGaussian)
        plain = ucurve.search(frame, y, **options)
    assert plain.features == fast.features
    near = 1e-5 if cost == "bic" else 0.1  # the terms are chosen from rough fits
    assert plain.cost == pytest.approx(fast.cost, abs=near)
    if cost == "bic":
        for ours, theirs in zip(fast.terms, plain.terms, strict=True):
            assert np.allclose(ours.errors, theirs.errors, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("kind", ["quantity", "two classes", "waits"])
def test_the_marginal_likelihood_equals_its_integral(kind):
    rng = np.random.default_rng(1)
    x = rng.normal(size=150)
    if kind == "waits":
        family = Exponential(Target(kind, rng.exponential(np.exp(0.5 * x))))
    elif kind == "quantity":
        y = stats.zscore(0.5 * x + rng.normal(size=150))
        family = family_of(Target("regression", y))
    else:
        y = (x + rng.logistic(size=150) > 0).astype(int)
        family = family_of(Target("classification", y, ("no", "yes")))
    response = Response(
        RawTable({0: RawColumn(x)}, family.target, None, ("x",)), family
    )
    fit = Laplace(response).fit(Dictionary(BinnedColumns(response)).single(0, SLOPE))
    (term,), y = fit.terms, family.y
    steps = np.linspace(-1.2, 1.2, 161)
    a, b = np.meshgrid(*(centre + steps for centre in fit.coefficients[:, 0]))
    eta = a[..., None] + b[..., None] * term.form.at([x])[0]
    # The code leaves out what the rows cost under any model.
    logs = {
        "quantity": lambda: (
            stats.norm.logpdf(y, eta, fit.dispersion**0.5) + math.log(2 * math.pi) / 2
        ),
        "two classes": lambda: stats.bernoulli.logpmf(y, special.expit(eta)),
        "waits": lambda: stats.expon.logpdf(y, scale=np.exp(eta)) + 1 + np.log(y),
    }[kind]().sum(axis=2)
    for values, precision in zip((a, b), precisions(fit.terms, 1), strict=True):
        logs += stats.norm.logpdf(values, 0, precision**-0.5)
    mass = integrate.trapezoid(integrate.trapezoid(np.exp(logs), steps), steps)
    expected = precision_charge(term) - math.log(mass)
    assert fit.length == pytest.approx(
        expected, abs=1e-5 if kind == "quantity" else 0.03
    )


@pytest.mark.parametrize("method", ["auto", "exhaustive"])
def test_a_toy_family_has_the_bic_of_statsmodels(toy, method):
    def bic(subset):
        design = np.column_stack([np.ones(400), X[:, subset]])
        link = sm.families.Gamma(sm.families.links.Log())
        mean = sm.GLM(WAITS, design, link).fit(tol=1e-12).mu
        twice = -2 * stats.expon.logpdf(WAITS, scale=mean).sum()
        return twice + math.log(400) * design.shape[1]

    costs = {s: bic(s) for k in range(8) for s in combinations(range(7), k)}
    result = ucurve.search(X, WAITS, cost="bic", top_k=5, method=method, **toy)
    assert [s.features for s in result.solutions] == sorted(costs, key=costs.get)[:5]
    assert (result.features, result.status) == ((1, 4), "optimal")
    assert result.cost == pytest.approx(costs[1, 4], abs=1e-6)
    assert method == "exhaustive" or result.evaluations < 2**7
    assert result.intercept == pytest.approx({"log mean of y": 3}, abs=0.15)
    heading = ucurve.plot.effects(result).get_suptitle()
    assert "adds to the log mean of the target" in heading


def test_a_toy_family_gets_curves_and_stand_ins(toy):
    y = np.random.default_rng(1).exponential(np.exp(X[:, 1] ** 2 / 2 + X[:, 4]))
    table = np.column_stack([X, X[:, 4] + 0.01 * X[:, 0]])
    result = ucurve.search(table, y, cost="additive", time_limit=np.inf, **toy)
    assert result.features in ((1, 4), (1, 7)) and result.status == "optimal"
    assert result.alternatives[result.names[1]][0][0] in ("x4", "x7")


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_a_toy_family_resumes_and_is_resampled(toy, tmp_path, cost):
    options, path = {"cost": cost, "top_k": 4, **toy}, tmp_path / "proof"
    first = ucurve.search(X, WAITS, checkpoint=path, max_evaluations=5, **options)
    assert first.status == "stopped"
    with pytest.raises(ValueError, match="is from another problem"):
        ucurve.search(X, WAITS, checkpoint=path, **options | {"task": "regression"})
    resumed = ucurve.search(X, WAITS, checkpoint=path, **options)
    assert resumed.solutions == ucurve.search(X, WAITS, **options).solutions
    found = ucurve.stability(X, WAITS, resamples=6, cost=cost, **toy)
    assert found.frequency["x1"] == 1 and found.frequency["x6"] < 0.5
    test = ucurve.permutation_test(
        X, WAITS, permutations=4, cost=cost, required=[1], **toy
    )
    assert test.p_value == 0.2


def test_a_toy_family_finds_a_pair(toy):
    rng = np.random.default_rng(2)
    table = rng.binomial(2, 0.5, (800, 12))
    y = rng.exponential(np.exp((table[:, 3] + table[:, 8]) % 2))
    found = ucurve.interactions(table, y, top=2, **toy)
    assert (found.pairs[0].features, found.pairs[0].df) == ((3, 8), 4)
    assert found.pairs[0].adjusted_p < 1e-9 < found.pairs[1].adjusted_p


def test_only_the_fast_paths_know_which_family_they_have():
    root, names = Path(ucurve.__file__).parent, {f.__name__ for f in FAMILIES.values()}
    knowing = {
        path.relative_to(root).as_posix()
        for path in root.rglob("*.py")
        if path.parent.name != "families"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if (isinstance(node, ast.Name) and node.id in names)
        or (
            isinstance(node, ast.If)
            and re.search(r"target\.(classes|task)", ast.unparse(node.test))
        )
    }
    assert knowing == {
        "_interactions/likelihood.py",
        "_models/additive/laplace.py",
        "_models/table.py",
        "_table/raw.py",  # for the identity of released checkpoints
    }
