import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import ucurve
from ucurve import Result
from ucurve._display.wording import verdict

SAMPLE = json.loads((Path(__file__).parent / "samples/result-v1.json").read_text())
X, Y = [[0, 1], [0, 0], [0, 1], [1, 1], [1, 0], [2, 0]], [0, 0, 1, 1, 1, 2]


def test_version_1_opens_whole():
    result = Result.from_dict(SAMPLE)
    assert result.features == (0,)
    assert result.cost == pytest.approx(0.456356748810)
    assert result.best_by_size[0].cost == pytest.approx(0.920619835714)
    assert result.to_dict() == SAMPLE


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


@pytest.mark.parametrize("key", SAMPLE)
def test_a_missing_or_mistyped_field_is_named(key):
    with pytest.raises(ValueError, match=key):
        Result.from_dict({k: v for k, v in SAMPLE.items() if k != key})
    with pytest.raises(ValueError, match=key):
        Result.from_dict({**SAMPLE, key: [[]]})


def test_a_later_version_is_refused_and_extra_keys_are_not():
    with pytest.raises(ValueError, match="version 2"):
        Result.from_dict({**SAMPLE, "version": 2})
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
