"""`diagnose`, its picture and its command."""

import json
import math
import pickle
from itertools import combinations

import numpy as np
import pytest

import ucurve
from ucurve.cli import main


@pytest.mark.parametrize(
    ("by_size", "share"),
    [
        ([3, 2, 1, 2, 3], 0),
        ([1, 1, 1, 1, 1], 0),
        ([3, 3, 1, 2, 2], 0),
        ([5, 4, 3, 2, 1], 0),
        ([math.inf, 0, 1, math.inf, math.inf], 0),
        ([3, 1, 2, 1, 3], 1),
        ([0, 2, 2, 2, 1], 1),  # a flat top is still a bump
        ([0, math.inf, 1, 2, 3], 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_chain_oscillates_if_it_rises_and_later_falls(by_size, share):
    found = ucurve.diagnose(lambda s: by_size[len(s)], 4, chains=5)
    assert found.oscillating == share
    assert found.curves.tolist() == [by_size] * 5
    assert found.plot().axes[share].get_title("left").endswith("(100.0%)")


def test_curves_follow_the_orders_and_each_subset_is_evaluated_once():
    values, calls = np.random.default_rng(0).integers(0, 4, 32), []

    def cost(features):
        calls.append(features)
        return values[sum(1 << f for f in features)]

    found = ucurve.diagnose(cost, 5, chains=200)
    assert len(calls) == len(set(calls))
    assert all(list(call) == sorted(call) for call in calls)
    for curve, order, oscillates in zip(
        found.curves, found.orders, found.oscillates, strict=True
    ):
        assert curve.tolist() == [cost(order[:k]) for k in range(6)]
        assert oscillates == any(b > max(a, c) for a, b, c in combinations(curve, 3))


def test_chains_are_uniform():
    # One chain in four starts with feature 0, and only that one has a bump.
    found = ucurve.diagnose(lambda s: s == (0,), 4, chains=4000)
    assert found.oscillating == pytest.approx(0.25, abs=0.025)


def test_the_seed_decides_the_chains():
    first = ucurve.diagnose(len, 6, chains=9)
    again = ucurve.diagnose(len, 6, chains=9, random_state=np.random.default_rng(0))
    other = ucurve.diagnose(len, 6, chains=9, random_state=1)
    assert (pickle.loads(pickle.dumps(first)).orders == again.orders).all()
    assert (first.orders != other.orders).any()
    assert "0.0% of 9 chains" in repr(first)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"cost": 3}, TypeError, "cost must be callable"),
        ({"n_features": 0}, ValueError, "n_features"),
        ({"chains": 0}, ValueError, "chains"),
        ({"chains": 10**9}, ValueError, "fewer chains"),
        ({"random_state": "a"}, TypeError, "random_state"),
        ({"cost": lambda s: math.nan}, ValueError, "NaN"),
        ({"cost": lambda s: "1"}, TypeError, "not a number"),
        ({"cost": lambda s: None}, TypeError, "not a number"),
        ({"cost": lambda s: [1, 2]}, TypeError, "not a number"),
    ],
)
def test_bad_input(arguments, error, cause):
    with pytest.raises(error, match=cause):
        ucurve.diagnose(**{"cost": len, "n_features": 3, **arguments})


def test_the_picture_marks_the_largest_fall():
    found = ucurve.diagnose(lambda s: [9, 2, 3, 2.5, 7, 1, 8][len(s)], 6, chains=2)
    marked = found.plot().axes[1].lines[-1]
    assert marked.get_markevery() == [4, 5]
    assert marked.get_label().endswith(": 6")


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 9, (60, 7))
    y = (X[:, 0] > 4) ^ (X[:, 1] > 4)
    path = tmp_path / "table.csv"
    np.savetxt(path, np.c_[y, X], "%d", ",", header="y,a,b,c,d,e,f,g", comments="")
    return str(path), X, y


def test_the_command_agrees_with_the_function(table, capsys):
    path, X, y = table
    flags = ["--target", "y", "--discretize", "mean", "--chains", "70", "--seed", "3"]
    cost = ucurve.PenalizedEntropy(X, y, discretize="mean")
    found = ucurve.diagnose(cost, 7, chains=70, random_state=3)
    assert 0 < found.oscillating < 1
    assert main(["diagnose", path, *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["oscillating"] == found.oscillating
    assert main(["diagnose", path, *flags]) == 0
    assert f"({found.oscillating:.1%})" in capsys.readouterr().out


def test_the_command_draws(table, tmp_path):
    picture = tmp_path / "chains.png"
    assert main(["diagnose", table[0], "--chains", "20", "--plot", str(picture)]) == 0
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flags", [["--chains", "0"], ["--plot", "chains.txt"]])
def test_the_command_names_a_bad_flag(table, capsys, flags):
    assert main(["diagnose", table[0], *flags]) == 2
    assert flags[0] in capsys.readouterr().err
