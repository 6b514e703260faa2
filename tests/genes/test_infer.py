"""`infer_network`: its input, its searches and its options."""

import _thread
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from paths import SAMPLES

import ucurve
from ucurve.genes import infer_network

RNG = np.random.default_rng(0)
LEVELS = [RNG.integers(3, size=(length, 5)) for length in (9, 14, 2)]
VALUES = [RNG.normal(size=(length, 4)) for length in (20, 12)]
NAMES = list("abcd")


def outcome(network):
    return network.edges, {k: r.solutions for k, r in network.predictors.items()}


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_features": 2},
        {"required": ["x1"], "groups": [[2, 3]]},
        {"min_features": 3},
        {"cost": "bayes"},
        {"cost": "information", "min_features": 2, "max_features": 2},
    ],
)
@pytest.mark.filterwarnings("ignore:no feature helps")
def test_predictors_are_those_of_search_on_pairs_inside_each_series(lag, options):
    series = [s for s in LEVELS if len(s) > lag]
    X, Y = np.vstack([s[:-lag] for s in series]), np.vstack([s[lag:] for s in series])
    network = infer_network(series, lag=lag, **options)
    for j, result in enumerate(network.predictors.values()):
        expected = ucurve.search(X, Y[:, j], discretize="none", top_k="ties", **options)
        assert (result.status, result.solutions) == ("optimal", expected.solutions)
        assert result.cost_name == options.get("cost", "entropy")
        assert result.evidence == pytest.approx(expected.evidence)


def test_the_bayes_cost_leaves_out_genes_that_fit_only_noise():
    rng = np.random.default_rng(3)
    course = rng.integers(2, size=(600, 8))
    course[1:, 7] = course[:-1, 0] ^ (rng.random(599) < 0.1)
    paper, bayes = (
        infer_network(course, targets=[7], cost=cost) for cost in ("entropy", "bayes")
    )
    assert len(paper.predictors["x7"].names) > 1
    assert "no evidence" in paper.predictors["x7"].notes[0]
    assert bayes.predictors["x7"].names == ("x0",)
    assert bayes.edges[0] == ("x0", "x7", pytest.approx(1))


@pytest.mark.filterwarnings("ignore:targets that stay")
def test_a_constant_target_heeds_the_options_too():
    course = VALUES[0] * [1, 0, 1, 1]
    options = {"required": [3], "groups": [[0, 1]], "min_features": 2, "cost": "bayes"}
    result = infer_network(course, targets=[1], **options).predictors["x1"]
    assert (result.features, result.cost_name) == ((2, 3), "bayes")
    with pytest.raises(ValueError, match="cost must be one of"):
        infer_network(course, targets=[1], cost="baeys")


def test_ties_are_reported_and_share_the_score():
    a = np.random.default_rng(1).integers(3, size=40)
    course = np.column_stack([a, a, np.roll(a, 1)])
    network = infer_network([course], names=["a", "twin", "c"], max_features=1)
    assert [s.names for s in network.predictors["c"].solutions] == [("a",), ("twin",)]
    half = pytest.approx(0.5)
    assert network.edges[:2] == [("a", "c", half), ("twin", "c", half)]
    assert repr(network).startswith("Network(3 genes, 3 targets, ")


def test_every_edge_is_ranked_and_targets_do_not_affect_each_other():
    edges = infer_network(VALUES, names=NAMES).edges
    assert sorted(e[:2] for e in edges) == [
        (a, b) for a in NAMES for b in NAMES if a != b
    ]
    assert edges == sorted(edges, key=lambda edge: -edge[2])
    part = infer_network(VALUES, names=NAMES, targets=["c", 0, 2])
    assert list(part.predictors) == ["c", "a"]
    assert part.edges == [edge for edge in edges if edge[1] in "ac"]


def test_any_form_of_the_same_data_gives_the_same_network():
    first, second = (pd.DataFrame(course, columns=NAMES) for course in VALUES)
    long = pd.concat(
        [f.assign(Series=k, time=f.index) for k, f in (("p", first), ("q", second))]
    )
    expected = outcome(infer_network(VALUES, names=NAMES))
    for series in (
        [first, second[NAMES[::-1]]],
        [pl.DataFrame(first.to_dict("list")), second.astype("Float64")],
        [first, VALUES[1].tolist()],
        long.sort_values(["Series", "time"], ascending=[True, False]),
    ):
        assert outcome(infer_network(series)) == expected
    assert outcome(infer_network([first[NAMES[::-1]], second], names=NAMES)) == expected
    alone = outcome(infer_network(VALUES[:1]))
    for series in (VALUES[0], VALUES[0].tolist(), VALUES[0][None]):
        assert outcome(infer_network(series)) == alone


@pytest.mark.parametrize("course", [LEVELS[1], VALUES[0]])
def test_a_constant_gene_has_no_predictors_and_no_edges(course):
    course = course.copy()
    course[:, 1] = 2
    with pytest.warns(UserWarning, match="stay at one level.*'x1'"):
        network = infer_network([course])
    result = network.predictors["x1"]
    assert (result.features, result.cost, result.status) == ((), 0, "optimal")
    assert {edge[2] for edge in network.edges if "x1" in edge} == {0}


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_missing_values_leave_the_other_pairs_in_place(jitter):
    rng = np.random.default_rng(2)
    course = rng.choice([-1.0, 0, 1], size=(90, 3))
    course[1:, 2] = course[:-1, 0]
    course += jitter * rng.normal(size=course.shape)
    missing = rng.random(course.shape) < 0.08
    network = infer_network([np.where(missing, np.nan, course)], max_features=1)
    assert network.predictors["x2"].names == ("x0",)
    assert network.edges[0] == ("x0", "x2", pytest.approx(1))
    for same in (np.ma.array(course, mask=missing), np.where(missing, None, course)):
        assert infer_network([same], max_features=1).edges == network.edges


def test_one_gene_and_two_pairs_are_enough():
    assert infer_network([[[0], [1], [0]]]).edges == []
    edges = infer_network([[[0.1, 0.5], [0.7, 0.2], [0.3, 0.9]]]).edges
    assert [0 < score < 1 for _, _, score in edges] == [True, True]


def frame(names):
    return pd.DataFrame(VALUES[0][:, : len(names)], columns=list(names))


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ([], {}, "no time course"),
        ("genes.csv", {}, "read_series"),
        ([VALUES[0], VALUES[1][:1]], {}, "time course 2 of 2 is too short"),
        (VALUES, {"lag": 12}, "lag 12 needs 13 time points, and it has 12"),
        ([VALUES[0][:2]], {}, "2 or more time points"),
        ([VALUES[0] * [1, np.nan, 1, 1]], {}, "have fewer: 'x1'"),
        ([VALUES[0] * [1, np.inf, 1, 1]], {}, "gene 1 has an infinite value"),
        ([VALUES[0], VALUES[1][:, :3]], {}, r"series\[1\] has 3 genes"),
        ([np.arange(5.0)], {}, "shape is"),
        ([frame("ab"), frame("ac")], {}, r"series\[1\] lacks.*'b'"),
        ([frame("ab"), frame("abc")], {}, "another lacks: 'c'"),
        ([frame("aba")], {}, "'a' 2 times"),
        ([frame("ab").assign(b="high")], {}, "gene 'b' has 'high'"),
        ([frame("ab").assign(time=5)], {}, "the time 5 more than once"),
        ([frame("ab").assign(series=None)], {}, "'series' has a missing"),
        (VALUES, {"names": list("abca")}, "'a' 2 times"),
        (VALUES, {"names": ["a"]}, "1 entries for 4 genes"),
        (VALUES, {"names": "abcd"}, "names must be a list"),
        (VALUES, {"targets": ["z"]}, "targets names 'z'"),
        (VALUES, {"targets": []}, "targets is empty"),
        (VALUES, {"levels": 4}, "levels must be 2 or 3"),
        (VALUES, {"lag": 0}, "lag must be at least 1"),
        (VALUES, {"bins": 4}, "no option 'bins'"),
        (VALUES, {"checkpoint": "file"}, "single search"),
    ],
)
def test_bad_input_is_named(series, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        infer_network(series, **options)


def test_limits_apply_to_each_target():
    results = infer_network(VALUES, max_evaluations=3).predictors.values()
    assert [(r.evaluations, r.stop_reason) for r in results] == [
        (3, "max_evaluations")
    ] * 4


def test_ctrl_c_raises():
    pressed = []

    def press_once(result):
        if not pressed:
            pressed.append(True)
            _thread.interrupt_main()

    def press_inside(result):
        if result.evaluations > 1:
            raise KeyboardInterrupt

    endless = np.random.default_rng(0).integers(2, size=(2000, 100))
    for callback in (press_once, press_inside):
        with pytest.raises(KeyboardInterrupt):
            infer_network([endless], callback=callback, time_limit=math.inf)


def test_threads_and_a_cluster_give_the_same_network():
    from distributed import Client, LocalCluster

    expected = outcome(infer_network(VALUES))
    assert outcome(infer_network(VALUES, n_jobs=3)) == expected
    with ThreadPoolExecutor(2) as executor:
        assert outcome(infer_network(VALUES, executor=executor)) == expected
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster,
        Client(cluster) as client,
    ):
        assert outcome(infer_network(VALUES, executor=client)) == expected


def test_progress_counts_targets_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    infer_network(VALUES, progress=True)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    infer_network(VALUES, progress=True)
    assert "4 of 4 targets" in capsys.readouterr().err


def test_the_json_keeps_the_form_of_its_sample():
    sample = json.loads((SAMPLES / "network-v1.json").read_text())
    course = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0], [1, 0], [1, 1]]
    network = pickle.loads(pickle.dumps(infer_network(course, names=["a", "b"])))
    written = json.loads(json.dumps(network.to_dict(), allow_nan=False))
    assert written.keys() == sample.keys()
    assert (written["version"], written["names"]) == (2, sample["names"])
    assert written["edges"] == [[a, b, pytest.approx(s)] for a, b, s in sample["edges"]]
    assert written["predictors"]["b"].keys() >= sample["predictors"]["b"].keys()
