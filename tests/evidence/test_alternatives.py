"""What could stand in for a chosen column."""

import math

import numpy as np
import pandas as pd
import pytest

from ucurve import search

COSTS = ("bic", "aic", "additive")


def target(rng, signal, classes):
    if not classes:
        return signal + rng.normal(size=len(signal))
    odds = np.outer(signal, np.linspace(0, 1.5, classes))
    return (odds + rng.gumbel(size=odds.shape)).argmax(axis=1)


def blocks(rng, rows):
    """Three blocks of four columns correlated at 0.95, and six lone columns."""
    X = rng.normal(size=(rows, 18))
    shared = rng.normal(size=(rows, 3)).repeat(4, axis=1)
    X[:, :12] = math.sqrt(0.95) * shared + math.sqrt(0.05) * X[:, :12]
    return X


@pytest.mark.parametrize("classes", [0, 2, 3])
@pytest.mark.parametrize("seed", range(2))
def test_losses_are_those_of_every_swap_fitted_in_turn(seed, classes):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(blocks(rng, 150)[:, 2:15]).add_prefix("x")
    X["kind"] = np.array([*"abc"])[np.digitize(X.x0, [-0.5, 0.5])]
    y = target(rng, (0.7 * X.x0 + X.x3 + 0.35 * X.x12).to_numpy(), classes)
    X.loc[:5, "x4"] = np.nan
    options = {
        "cost": "bic",
        "sample_weight": rng.integers(0, 3, 150) if seed else None,
    }
    result = search(X, y, max_features=3, **options)
    for name in result.names:
        losses = {}
        for other in X.columns.difference(result.names):
            own = [*{*result.names, other} - {name}]
            cost = search(X[own], y, required=own, **options).cost
            losses[other] = (cost - result.cost) / (2 * math.log(10))
        close = {other: loss for other, loss in losses.items() if loss <= 2}
        assert dict(result.alternatives[name]) == pytest.approx(close, abs=1e-5)
        assert [each for each, _ in result.alternatives[name]] == sorted(
            close, key=close.get
        )
    assert result.names and (seed == 1 or any(result.alternatives.values()))


@pytest.mark.parametrize("classes", [0, 2])
@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_the_true_column_of_a_block_is_chosen_or_named(cost, classes):
    found = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = blocks(rng, 400)
        y = target(rng, 0.7 * X[:, [1, 6, 8]].sum(axis=1) + X[:, 15], classes)
        result = search(X, y, cost=cost, max_evaluations=300)
        named = {name for own in result.alternatives.values() for name, _ in own}
        found += len({"x1", "x6", "x8"} & {*result.names, *named})
        assert result.alternatives["x15"] == ()
    assert found >= 11  # by chance, the data are at times 100 to 1 against the truth


@pytest.mark.parametrize("classes", [0, 2, 3])
@pytest.mark.parametrize("cost", COSTS)
def test_a_copy_loses_nothing(cost, classes):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=400), "kind": rng.choice([*"pqrs"], 400)})
    y = target(rng, (np.exp(X.a.clip(-2, 1)) + 2 * X.kind.isin([*"pq"]) - 2), classes)
    result = search(pd.concat([X, X.add_suffix("2")], axis=1), y, cost=cost)
    assert len(result.names) == 2
    for name, ((other, loss),) in result.alternatives.items():
        assert {name, other} in ({"a", "a2"}, {"kind", "kind2"}) and loss == 0
        assert type(loss) is float


@pytest.fixture(scope="module")
def bent():
    """A step and a product, and a reversed copy of one column of each."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 6))
    y = 3 * (X[:, 0] > 0.7) + 2 * X[:, 1] * X[:, 2] + rng.normal(size=600)
    return np.column_stack([X, -X[:, :2]]), y


def test_a_stand_in_gets_its_own_steps_and_the_interactions(bent):
    result = search(*bent, cost="additive")
    pairs = {
        frozenset([name, other]): loss
        for name, own in result.alternatives.items()
        for other, loss in own
    }
    assert pairs.keys() == {frozenset(["x0", "x6"]), frozenset(["x1", "x7"])}
    assert max(map(abs, pairs.values())) < 0.5


def test_a_stand_in_takes_over_the_cells_of_a_rule():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 5))
    y = (X[:, :3] > 0).all(axis=1) ^ (rng.random(1000) < 0.05)
    result = search(np.column_stack([X, -X[:, 0]]), y, cost="additive")
    ((name, ((other, loss),)),) = (p for p in result.alternatives.items() if p[1])
    assert {name, other} == {"x0", "x5"} and abs(loss) < 1


def test_a_resumed_search_has_the_same_alternatives(bent, tmp_path):
    options = {"cost": "additive", "checkpoint": tmp_path / "proof"}
    search(*bent, max_evaluations=2, **options)
    expected = search(*bent, cost="additive").alternatives
    assert search(*bent, **options).alternatives == expected


@pytest.mark.parametrize("cost", COSTS)
def test_required_columns_stay_and_groups_swap_whole(cost):
    rng = np.random.default_rng(0)
    X = np.tile(rng.normal(size=(200, 3)), 2)
    y = X[:, :3].sum(axis=1) + rng.normal(size=200)
    result = search(X, y, cost=cost, required=[0], groups=[[1, 2], [4, 5]])
    first, second = result.names[1:]
    others = tuple(
        (name, 0) for name in sorted({"x1", "x2", "x4", "x5"} - {first, second})
    )
    assert result.alternatives == {"x0": (), first: others, second: others}
    # The group would do as well as the one column, but there is no room for it.
    small = search(
        X[:, [0, 3, 1]], X[:, 0] + y / 9, cost=cost, groups=[[1, 2]], max_features=1
    )
    assert small.alternatives == {"x0": ()}


def test_the_evidence_outlives_an_interrupted_comparison(bent, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("ucurve._evidence.swaps.Swaps.losses", interrupt)
    with pytest.warns(UserWarning, match="interrupted"):
        result = search(*bent, cost="bic")
    assert result.terms and not result.alternatives
    assert "columns left out was not computed" in result.notes[-1]
