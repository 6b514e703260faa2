"""The operator's file."""

import json

import numpy as np
import pytest
from paths import SAMPLES

from ucurve.morphology import WOperator

# An erosion by the origin and its right-hand neighbour. Never rewrite this file.
SAMPLE = SAMPLES / "operator-v1.json"


def test_version_1_opens_whole_and_loses_nothing_when_saved_again(tmp_path):
    operator = WOperator.load(SAMPLE)
    assert np.argwhere(operator.window).tolist() == [[1, 1], [1, 2]]
    assert operator.apply([[1, 1, 1, 0, 1]]).tolist() == [[1, 1, 0, 0, 0]]
    assert (operator.result.status, operator.result.cost) == ("optimal", 0)
    assert operator.result.best_by_size[2].names == ("r1c1", "r1c2")
    operator.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_bytes())
    old = json.loads(SAMPLE.read_bytes())
    again["result"] = {key: again["result"][key] for key in old["result"]}
    assert again == old | {"version": 2, "result": old["result"] | {"version": 4}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, '"format"'),
        ({"version": 3}, "version 3, and this ucurve reads versions 1 to 2"),
        ({"version": True}, '"version"'),
        ({"shape": [3, 3.0]}, "width must be a whole number"),
        ({"shape": [10**9, 10**9]}, "the limit"),
        ({"shape": [3, 4]}, '"shape"'),
        ({"order": [4, 4]}, '"order"'),
        ({"order": [4, "5"]}, '"order"'),
        ({"rules": []}, '"rules"'),
        ({"rules": {"1": 1}}, "empty pattern"),
        ({"rules": {"": 0, "111": 1}}, "at most 2"),
        ({"rules": {"": 0, "1x": 1}}, "'1x'"),
        ({"rules": {"": 2}}, "0 or 1"),
        ({"result": None}, '"result"'),
        ({"result": {"version": 1}}, "result"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_bytes()) | change))
    with pytest.raises(ValueError, match=rf"bad\.json' as an operator: .*{message}"):
        WOperator.load(path)


@pytest.mark.parametrize(
    "data", [b"", b"\x89PNG", b'{"format": ', b"[" * 100_000], ids=len
)
def test_other_files_are_refused(tmp_path, data):
    (tmp_path / "bad.json").write_bytes(data)
    with pytest.raises(ValueError, match="not valid JSON"):
        WOperator.load(tmp_path / "bad.json")
