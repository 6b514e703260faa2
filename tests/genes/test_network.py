"""The network's file."""

import json

import pytest
import released
from paths import SAMPLES

from ucurve.genes import Network, infer_network

SAVED = json.loads((SAMPLES / "network-v1.json").read_text())


def test_version_1_opens_whole():
    network = Network.load(SAMPLES / "network-v1.json")
    assert network == Network.from_dict(SAVED)
    again = network.to_dict()
    assert (again["names"], again["edges"]) == (SAVED["names"], SAVED["edges"])
    assert list(again["predictors"]) == ["a", "b"]
    for target, result in SAVED["predictors"].items():
        kept = {key: again["predictors"][target][key] for key in result}
        assert kept | {"version": 1} == result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_network_loads_equal(tmp_path, encoding):
    path = tmp_path / "network.JSON"
    network = infer_network(released.time_courses(), names=["α", "\n", "=", "a /// b"])
    network.save(path)
    path.write_text(path.read_text(), encoding)  # as some shells redirect --json
    assert Network.load(path) == network
    network.save(path, min_score=0.5)
    assert Network.load(path).edges == network.edges[:2]


def predictors(**change):
    return {"predictors": {"a": SAVED["predictors"]["a"] | change}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "version 99, and this ucurve reads"),
        ({"version": True}, '"version"'),
        ({"names": "ab"}, '"names"'),
        ({"names": ["a", 1]}, '"names"'),
        ({"names": ["a", "a"]}, "more than once"),
        ({"names": ["b", "a"]}, "do not match"),
        ({"names": ["a", "b", "c"]}, "do not match"),
        ({"predictors": []}, '"predictors"'),
        ({"predictors": {"z": {}}}, "of 'z': that gene is not"),
        ({"predictors": {"a": 3}}, "of 'a'"),
        (predictors(status=None), "of 'a'.*'status'"),
        (predictors(cost=10**400), "of 'a'"),
        (
            predictors(solutions=[{"features": [7], "names": ["b"], "cost": 0}]),
            "of 'a'",
        ),
        ({"edges": None}, '"edges"'),
        ({"edges": [["a", "b"]]}, "edge 1 is not"),
        ({"edges": [["a", "b", "1"]]}, "edge 1 is not"),
        ({"edges": [["a", "b", 1], ["a", "z", 1]]}, "edge 2 has a gene"),
        ({"edges": [["a", "b", 1], ["a", "b", 1]]}, "edge 2 repeats"),
        ({"edges": [["a", "b", float("nan")]]}, "between 0 and 1"),
        ({"edges": [["a", "b", 1.5]]}, "between 0 and 1"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(SAVED | change))
    with pytest.raises(ValueError, match=rf"bad\.json' as a network: .*{message}"):
        Network.load(tmp_path / "bad.json")


def test_other_files_are_refused(tmp_path, monkeypatch):
    whole = (SAMPLES / "network-v1.json").read_bytes()
    for data, message in (
        (b"", "not valid JSON"),
        (whole[:200], "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "not a JSON object"),
        ((SAMPLES / "result-v1.json").read_bytes(), "not a network"),
        ((SAMPLES / "release-1/network.pickle").read_bytes(), "not valid JSON"),
    ):
        (tmp_path / "bad.json").write_bytes(data)
        with pytest.raises(ValueError, match=message):
            Network.load(tmp_path / "bad.json")
    Network.from_dict(SAVED).save(tmp_path / "edges.csv")
    with pytest.raises(ValueError, match=r"save the network as \.json"):
        Network.load(tmp_path / "edges.csv")
    monkeypatch.setattr("ucurve._genes.network._MAX_FILE_BYTES", 100)
    with pytest.raises(ValueError, match="is over"):
        Network.load(SAMPLES / "network-v1.json")
