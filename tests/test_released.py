"""What release 1 offered, and what users stored with it, keeps working."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import plain
import pytest
import released

import ucurve
from ucurve.genes import infer_network
from ucurve.morphology import design_operator

SAMPLES = Path(__file__).parent / "samples" / "release-1"
X, y = released.arithmetic_table(60, 8, 2)


def sample(name):
    """Loaded twice over, since an old object must also survive being saved again."""
    old = pickle.loads((SAMPLES / f"{name}.pickle").read_bytes())
    return pickle.loads(pickle.dumps(old))


def check_result(old, new):
    assert (old.solutions, old.status) == (new.solutions, new.status)
    assert old.support.tolist() == new.support.tolist()
    assert ucurve.Result.from_dict(json.loads(json.dumps(old.to_dict()))) == old
    assert str(old.features) in repr(old) and "<table>" in old._repr_html_()


def test_every_released_name_parameter_and_flag_remains():
    # A parameter that had no default may gain one.
    now = {
        name: {*items, *(item.partition("=")[0] for item in items)}
        for name, items in released.interface().items()
    }
    then = json.loads((SAMPLES / "interface.json").read_text())
    lost = {name: set(items) - set(now.get(name, ())) for name, items in then.items()}
    assert {name: items for name, items in lost.items() if items} == {}
    assert then.keys() <= now.keys()


def test_a_result():
    check_result(sample("result"), ucurve.search(X, y, top_k=3))


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_a_fitted_selector():
    from sklearn.base import clone

    old, new = sample("selector"), ucurve.UCurveSelector(max_features=4).fit(X, y)
    assert old.get_params() == new.get_params() and repr(old) == repr(new)
    assert np.array_equal(old.transform(X), new.transform(X))
    check_result(old.result_, clone(old).fit(X, y).result_)


def test_a_penalized_entropy():
    cost = sample("entropy")
    assert cost((1, 4)) == pytest.approx(plain.cost(X, y, (1, 4)), abs=1e-10)
    assert ucurve.minimize(cost, 8, method="exhaustive").cost == sample("result").cost


def test_a_permutation_result_and_a_diagnosis():
    old, new = sample("permutation"), ucurve.permutation_test(X, y, permutations=9)
    assert (old.p_value, old.null_costs) == (new.p_value, new.null_costs)
    check_result(old.result, new.result)
    diagnosis = ucurve.diagnose(ucurve.PenalizedEntropy(X, y), 8, chains=5)
    assert np.array_equal(sample("diagnosis").curves, diagnosis.curves)


def test_an_operator(tmp_path):
    inputs, outputs = released.image_pair()
    old, new = sample("operator"), design_operator(inputs, outputs, window=(3, 3))
    check_result(old.result, new.result)
    old.save(tmp_path / "operator.json")
    for operator in (old, type(old).load(tmp_path / "operator.json")):
        assert np.array_equal(operator.apply(inputs[0]), new.apply(inputs[0]))


def test_a_network():
    old = sample("network")
    new = infer_network(released.time_courses(), names=list("ABCD"), max_features=2)
    check_result(old.predictors["C"], new.predictors["C"])
    assert [edge[:2] for edge in old.edges[:2]] == [edge[:2] for edge in new.edges[:2]]
    assert old.to_dict().keys() == new.to_dict().keys()


def test_a_table_read_from_a_file():
    data = sample("dataset")
    assert (data.names, data.target) == (("size", "colour"), "kind")
    assert ucurve.search(data.X, data.y, max_features=1).names == ("colour",)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(("path", "classes"), [("two-class", 2), ("general", 3)])
def test_an_unfinished_checkpoint_of_each_path(tmp_path, path, classes, n_jobs):
    table = released.arithmetic_table(150, 16, classes)
    saved = shutil.copy(SAMPLES / f"checkpoint-{path}.json", tmp_path)
    loaded = ucurve.search(*table, top_k=3, checkpoint=saved, time_limit=0)
    assert loaded.status == "stopped" and loaded.evaluations > 900
    result = ucurve.search(*table, top_k=3, checkpoint=saved, n_jobs=n_jobs)
    whole = ucurve.search(*table, top_k=3, method="exhaustive")
    assert (result.solutions, result.status) == (whole.solutions, "optimal")
