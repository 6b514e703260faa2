import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from executors import dask_client
from scipy import sparse

from ucurve import search, stability
from ucurve._search import resampling
from ucurve.cli import main

RNG = np.random.default_rng(0)
X = RNG.normal(size=(160, 6))
X[:, 1] = X[:, 0] + RNG.normal(0, 0.05, 160)
AMOUNT = 2 * X[:, 0] + 2 * X[:, 2] + RNG.normal(size=160)
Y = AMOUNT > 0


@pytest.mark.parametrize("cost", ["entropy", "bayes", "cfs", "bic", "aic", "additive"])
def test_a_lone_column_is_always_chosen_and_twins_share(cost):
    found = stability(X, Y, cost=cost, resamples=10)
    shares = found.frequency
    assert shares["x2"] >= 0.9 and shares["x0"] + shares["x1"] > 0.8
    assert [*shares.values()] == sorted(shares.values(), reverse=True)
    assert shares == {
        f"x{j}": np.mean([j in s for s in found.subsets]) for j in range(6)
    }
    assert found.result.solutions == search(X, Y, cost=cost).solutions
    assert pickle.loads(pickle.dumps(found)) == found
    assert "resamples=10" in repr(found)


@pytest.mark.parametrize("cost", ["bayes", "bic"])
def test_a_half_is_searched_as_its_rows_alone_would_be(cost, monkeypatch):
    halves, prepare = [], resampling.prepare_for

    def watched(X, y, options, encoding, **more):
        halves.append(encoding.sample_weight)
        return prepare(X, y, options, encoding, **more)

    monkeypatch.setattr(resampling, "prepare_for", watched)
    weights = np.arange(160) % 3
    found = stability(X, Y, cost=cost, resamples=4, sample_weight=weights)
    for half, subset in zip(halves[1:], found.subsets, strict=True):
        assert (half <= weights).all()
        assert (np.bincount(Y, half) == (np.bincount(Y, weights) + 1) // 2).all()
        assert search(X, Y, cost=cost, sample_weight=half).features == subset


@pytest.mark.parametrize("cost", ["bayes", "additive"])
def test_the_same_shares_on_threads_processes_and_dask(cost):
    def subsets(**options):
        return stability(X, Y, cost=cost, resamples=4, **options).subsets

    expected = subsets()
    assert subsets(n_jobs=2) == expected != subsets(random_state=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert subsets(executor=executor) == expected
    with dask_client() as client:
        assert subsets(executor=client) == expected


def test_constraints_hold_without_the_proof():
    options = {"cost": "additive", "resamples": 3}
    for own in stability(X, AMOUNT, required=[5], groups=[[2, 3]], **options).subsets:
        assert {2, 3, 5} <= {*own}
    found = stability(X, AMOUNT, min_features=4, max_features=4, **options)
    assert {*map(len, found.subsets)} == {4}


def test_a_quantity_stays_one_and_a_lone_class_stays_in():
    counts = np.arange(44) // 2
    found = stability(
        np.column_stack([counts + X[:44, 0], X[:44, 3]]), counts, cost="bic"
    )
    assert found.frequency["x0"] == 1
    lone = np.arange(160) == 7
    assert stability(sparse.csr_array(lone[:, None] * 1), lone).frequency == {"x0": 1}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"resamples": 0}, "resamples must be at least 1"),
        ({"checkpoint": "proof"}, "single search"),
        ({"permutations": 3}, "stability has no option 'permutations'"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        stability(X, Y, **options)


def test_the_picture_has_a_bar_for_each_frequent_column():
    pytest.importorskip("matplotlib")
    frame = pd.DataFrame(X, columns=[r"$\nope{$", *"bcdef"])
    found = stability(frame, AMOUNT, cost="bic", resamples=20)
    figure = found.plot()
    (ax,) = figure.axes
    names = [label.get_text() for label in ax.get_yticklabels()]
    drawn = {names[round(bar.get_center()[1])]: bar.get_width() for bar in ax.patches}
    assert drawn == {k: v for k, v in found.frequency.items() if v >= 0.1}
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_command_reports_shares_and_stand_ins(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    table = tmp_path / "table.csv"
    frame = pd.DataFrame(X[:, [0, 0, 2]], columns=["a", "copy", "c"])
    frame.assign(y=AMOUNT).to_csv(table, index=False)
    command = ["search", str(table), "--cost", "bic", "--resamples", "4"]
    outputs = ["--output", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.svg")]
    assert main([*command, *outputs]) == 0
    report = capsys.readouterr().out
    assert "  a  copy (0.0)\n" in report and "  100%  c\n" in report
    assert pd.read_csv(tmp_path / "a.csv").frequency.tolist() == [1, 1]
    assert "rows:\n  c\n  a\n" in report  # the larger effect comes first
    assert "each term adds to y," in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert main([*command, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["frequency"] == {"a": 1, "c": 1, "copy": 0}
    assert data["alternatives"] == {"a": [["copy", 0]], "c": []}
