import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import ucurve
from ucurve import Result
from ucurve._display.wording import verdict

SAMPLE, SAMPLE_2, SAMPLE_3, SAMPLE_4 = (
    json.loads((Path(__file__).parent / f"samples/result-v{n}.json").read_text())
    for n in (1, 2, 3, 4)
)
X, Y = [[0, 1], [0, 0], [0, 1], [1, 1], [1, 0], [2, 0]], [0, 0, 1, 1, 1, 2]


SINCE_3 = {"version": 4, "intercept_errors": {}, "model": None}
SINCE_2 = {**SINCE_3, "terms": []}
SINCE_2.update(intercept={}, alternatives={}, cut_labels={}, settings={})


def test_version_1_opens_whole():
    result = Result.from_dict(SAMPLE)
    assert result.features == (0,)
    assert result.cost == pytest.approx(0.456356748810)
    assert result.best_by_size[0].cost == pytest.approx(0.920619835714)
    added = {"cost_name": None, "cuts": {}, "evidence": [], "notes": []}
    assert result.to_dict() == {**SAMPLE, **added, "complete_size": None, **SINCE_2}


def test_version_2_opens_whole():
    result = Result.from_dict(SAMPLE_2)
    assert result.cuts == {"x0": (-math.inf, 0.5)}
    assert (result.cost_name, result.evidence) == ("entropy", (-0.102,))
    assert result.to_dict() == {**SAMPLE_2, **SINCE_2}
    assert hash(result) == hash(pickle.loads(pickle.dumps(result)))


def test_version_3_opens_whole():
    result = Result.from_dict(SAMPLE_3)
    assert result.alternatives == {"x0": (("x1", 0),), "x2": ()}
    assert result.terms[0].coefficients["x0"] == pytest.approx(2, abs=0.1)
    assert (result.settings["time_limit"], result.settings["rows"]) == (math.inf, 8)
    terms = [{**t, "standard_errors": {}, "cuts": []} for t in SAMPLE_3["terms"]]
    assert result.to_dict() == {**SAMPLE_3, **SINCE_3, "terms": terms}
    assert hash(result) == hash(pickle.loads(pickle.dumps(result)))


def test_version_4_opens_whole_and_predicts():
    """Its target is the dose, plus 3 for the level "b", with a little noise."""
    result = Result.from_dict(SAMPLE_4)
    rows = [[1.0, "a"], [3.0, "b"]]
    assert result.predict(rows) == pytest.approx([1, 6], abs=0.1)
    assert result.to_dict() == SAMPLE_4
    assert hash(result) == hash(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize("key", ["alternatives", "cut_labels", "settings"])
@pytest.mark.parametrize("value", [{}, [["a", math.nan]], [[["a"]]]])
def test_a_damaged_mapping_is_named(key, value):
    with pytest.raises(ValueError, match=key):
        Result.from_dict({**SAMPLE_3, key: {"x0": value}})


def test_the_settings_repeat_the_search():
    options = {"penalty": 2, "groups": [[0, "x1"]], "bins": 4, "stop_at": -math.inf}
    result = ucurve.search(X, Y, sample_weight=[1, 2, 0, 1, 1, 1], **options)
    saved = Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    settings = {**saved.settings}
    facts = ("rows", "observations", "columns", "release", "sample_weight")
    assert [*map(settings.pop, facts)] == [5, 6, 2, ucurve.__version__, True]
    again = ucurve.search(X, Y, sample_weight=[1, 2, 0, 1, 1, 1], **settings)
    assert again.settings == result.settings and settings["bins"] == 4
    assert "cost" not in ucurve.minimize(len, 2).settings


def test_the_explanation_is_shown_and_stays_text():
    result = replace(Result.from_dict(SAMPLE_2), notes=("<b>\x1b",))
    assert "cost_name='entropy', evidence=(-0.1,), cuts={'x0': (-inf, 0.5)}" in repr(
        result
    )
    assert repr(result).endswith("\nNote: <b>\\x1b")
    for part in ("cost (entropy)", ">-0.1<", "-inf, 0.5", "&lt;b&gt;\\x1b", "was cut"):
        assert part in result._repr_html_()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ucurve.search(X, Y, top_k=3),
        lambda: ucurve.search(X, Y, method="sffs"),
        lambda: ucurve.minimize(lambda s: len(s) or math.inf, 3, top_k="ties"),
        lambda: ucurve.minimize(lambda s: math.inf, 2, method="exhaustive"),
        lambda: ucurve.minimize(lambda s: -math.inf if s else math.inf, 2, top_k=4),
        lambda: ucurve.minimize(lambda s: -math.inf, 2, method="exhaustive"),
        lambda: ucurve.minimize(len, 9, max_evaluations=1),
    ],
)
def test_json_and_pickle_round_trips(make):
    result = make()
    text = json.dumps(result.to_dict(), allow_nan=False)
    for copy in Result.from_dict(json.loads(text)), pickle.loads(pickle.dumps(result)):
        assert copy == result
        assert copy.support.tolist() == result.support.tolist()
        assert not copy.support.flags.writeable


@pytest.mark.parametrize(
    ("sample", "key"),
    [(s, key) for s in (SAMPLE, SAMPLE_2, SAMPLE_3, SAMPLE_4) for key in s],
)
def test_a_missing_or_mistyped_field_is_named(sample, key):
    with pytest.raises(ValueError, match=key):
        Result.from_dict({k: v for k, v in sample.items() if k != key})
    with pytest.raises(ValueError, match=key):
        Result.from_dict({**sample, key: [[]]})


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf, 2**1024])
def test_what_opens_can_be_saved_and_opened_again(number):
    step = SAMPLE_2["history"][0]
    changes = [{key: number} for key in ("seconds", "cost", "lower_bound")]
    changes += [{"history": [{**step, "seconds": number}]}, {"cuts": {"a": [number]}}]
    changes += [{"evidence": [number] * len(SAMPLE_2["features"])}]
    refusals = []
    for change in changes:
        try:
            result = Result.from_dict({**SAMPLE_2, **change})
        except ValueError as error:
            refusals.append(str(error))
        else:
            text = json.dumps(result.to_dict(), allow_nan=False)
            assert Result.from_dict(json.loads(text)) == result
    assert refusals[0] == "the result's 'seconds' is not a finite number"


def test_a_later_version_is_refused_and_extra_keys_are_not():
    with pytest.raises(ValueError, match="version 5"):
        Result.from_dict({**SAMPLE, "version": 5})
    assert Result.from_dict({**SAMPLE, "p_value": 0.1}) == Result.from_dict(SAMPLE)


def test_html_escapes_names_and_stays_short():
    result = Result.from_dict(SAMPLE)
    solution = replace(result.solutions[0], names=("<script>&",))
    html = replace(result, solutions=(solution,) * 500)._repr_html_()
    assert "<script>" not in html
    assert html.count("&lt;script&gt;&amp;") == 10
    assert "490 more subsets" in html


def test_a_stopped_result_states_its_bound_rounded_down():
    result = replace(Result.from_dict(SAMPLE), status="stopped", stop_reason="budget")
    assert verdict(replace(result, lower_bound=0.1234569)) == [
        "Not proved: the default budget ran out.",
        "A cheaper subset may exist, but none costs less than 0.123456.",
    ]
    assert "ties and runners-up are not settled" in verdict(result)[1]
    partly = replace(result, lower_bound=0, complete_size=2)
    assert (
        verdict(partly)[2] == "Every allowed subset of up to 2 features was searched."
    )
