"""What each release offered, and what users stored with it, keeps working."""

import json
import pickle
import shutil

import numpy as np
import plain
import pytest
import released
from paths import SAMPLES

import ucurve
from ucurve.genes import Network, infer_network
from ucurve.morphology import WOperator, design_operator

FIRST, SECOND, THIRD = (SAMPLES / f"release-{number}" for number in (1, 2, 3))
X, y = released.arithmetic_table(60, 8, 2)
NUMBERS, CLASSES = released.blurred_numbers(200, 2, gaps=True)

each_release = pytest.mark.parametrize("release", [FIRST, SECOND, THIRD], ids="123")
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle")


def sample(release, name):
    """Loaded twice over, since an old object must also survive being saved again."""
    old = pickle.loads((release / f"{name}.pickle").read_bytes())
    return pickle.loads(pickle.dumps(old))


def check_explained_result(old, new):
    check_result(old, new)
    assert (old.cuts, old.cost_name) == (new.cuts, new.cost_name)
    assert old.evidence == pytest.approx(new.evidence, abs=1e-6)


def check_result(old, new):
    assert (old.solutions, old.status) == (new.solutions, new.status)
    assert old.support.tolist() == new.support.tolist()
    assert ucurve.Result.from_dict(json.loads(json.dumps(old.to_dict()))) == old
    assert str(old.features) in repr(old) and "<table>" in old._repr_html_()


@each_release
def test_every_released_name_parameter_and_flag_remains(release):
    # A parameter that had no default may gain one.
    now = {
        name: {*items, *(item.partition("=")[0] for item in items)}
        for name, items in released.interface().items()
    }
    then = json.loads((release / "interface.json").read_text())
    lost = {name: set(items) - set(now.get(name, ())) for name, items in then.items()}
    assert {name: items for name, items in lost.items() if items} == {}
    assert then.keys() <= now.keys()


@each_release
def test_a_result(release):
    check_result(sample(release, "result"), ucurve.search(X, y, top_k=3))


@each_release
def test_a_fitted_selector(release):
    from sklearn.base import clone

    old, new = (
        sample(release, "selector"),
        ucurve.UCurveSelector(max_features=4).fit(X, y),
    )
    assert old.get_params() == new.get_params() and repr(old) == repr(new)
    assert np.array_equal(old.transform(X), new.transform(X))
    check_result(old.result_, clone(old).fit(X, y).result_)


@each_release
def test_a_penalized_entropy(release):
    cost = sample(release, "entropy")
    assert cost((1, 4)) == pytest.approx(plain.cost(X, y, (1, 4)), abs=1e-10)
    assert (
        ucurve.minimize(cost, 8, method="exhaustive").cost
        == sample(release, "result").cost
    )


@each_release
def test_a_permutation_result_and_a_diagnosis(release):
    old, new = (
        sample(release, "permutation"),
        ucurve.permutation_test(X, y, permutations=9),
    )
    assert (old.p_value, old.null_costs) == (new.p_value, new.null_costs)
    check_result(old.result, new.result)
    diagnosis = ucurve.diagnose(ucurve.PenalizedEntropy(X, y), 8, chains=5)
    assert np.array_equal(sample(release, "diagnosis").curves, diagnosis.curves)


@each_release
def test_an_operator(release, tmp_path):
    inputs, outputs = released.image_pair()
    old, new = (
        sample(release, "operator"),
        design_operator(inputs, outputs, window=(3, 3)),
    )
    check_result(old.result, new.result)
    old.save(tmp_path / "operator.json")
    for operator in (old, type(old).load(tmp_path / "operator.json")):
        assert np.array_equal(operator.apply(inputs[0]), new.apply(inputs[0]))


@each_release
def test_a_network(release):
    old = sample(release, "network")
    new = infer_network(released.time_courses(), names=list("ABCD"), max_features=2)
    check_result(old.predictors["C"], new.predictors["C"])
    assert [edge[:2] for edge in old.edges[:2]] == [edge[:2] for edge in new.edges[:2]]
    assert old.to_dict().keys() == new.to_dict().keys()


@each_release
def test_a_table_read_from_a_file(release):
    data = sample(release, "dataset")
    assert (data.names, data.target) == (("size", "colour"), "kind")
    assert ucurve.search(data.X, data.y, max_features=1).names == ("colour",)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(("path", "classes"), [("two-class", 2), ("general", 3)])
def test_an_unfinished_checkpoint_of_each_path(tmp_path, path, classes, n_jobs):
    table = released.arithmetic_table(150, 16, classes)
    saved = shutil.copy(FIRST / f"checkpoint-{path}.json", tmp_path)
    loaded = ucurve.search(*table, top_k=3, checkpoint=saved, time_limit=0)
    assert loaded.status == "stopped" and loaded.evaluations > 900
    result = ucurve.search(*table, top_k=3, checkpoint=saved, n_jobs=n_jobs)
    whole = ucurve.search(*table, top_k=3, method="exhaustive")
    assert (result.solutions, result.status) == (whole.solutions, "optimal")


@pytest.mark.parametrize("name", released.BAYES_PROBLEMS)
def test_an_unfinished_checkpoint_on_raw_numbers(tmp_path, name):
    problem = released.bayes_problem(name)
    then = json.loads((SECOND / "checkpoint-answers.json").read_text())[name]
    stored = SECOND / f"checkpoint-{name}.json"
    loaded = ucurve.search(
        **problem, checkpoint=shutil.copy(stored, tmp_path), time_limit=0
    )
    assert loaded.status == "stopped" and loaded.evaluations >= then["evaluations"]
    result = ucurve.search(**problem, checkpoint=shutil.copy(stored, tmp_path))
    whole = ucurve.search(**problem, method="exhaustive")
    assert (result.solutions, result.status) == (whole.solutions, "optimal")
    released.check_holds(
        result.to_dict(), {key: then[key] for key in ("solutions", "cuts")}
    )
    assert result.evidence == pytest.approx(then["evidence"], abs=1e-6)


@pytest.mark.parametrize(
    "name", [*released.pickled_problems(), "result-stopped", "result-minimize"]
)
def test_every_field_of_a_result_pickled_and_as_json(name):
    stored = json.loads((SECOND / f"{name}.json").read_text())
    old = sample(SECOND, name)
    released.check_holds(old.to_dict(), stored)
    assert ucurve.Result.from_dict(stored) == old
    check_result(old, old)
    if problem := released.pickled_problems().get(name):
        check_explained_result(old, ucurve.search(**problem))


def test_a_selector_and_a_permutation_test_with_supervised_cuts():
    old = sample(SECOND, "selector-bayes")
    new = ucurve.UCurveSelector(cost="bayes").fit(NUMBERS, CLASSES)
    assert old.get_params() == new.get_params()
    np.testing.assert_array_equal(old.transform(NUMBERS), new.transform(NUMBERS))
    check_explained_result(old.result_, new.result_)
    old = sample(SECOND, "permutation-bayes")
    new = ucurve.permutation_test(NUMBERS, CLASSES, cost="bayes", permutations=3)
    assert (old.p_value, old.null_costs) == (new.p_value, new.null_costs)
    check_explained_result(old.result, new.result)


@pytest.mark.parametrize(
    ("name", "discretize", "weights"),
    [
        ("entropy-numbers", "quantile", 1 + released.scrambled((200,), 3)),
        ("entropy-supervised", "supervised", None),
    ],
)
def test_a_penalized_entropy_of_cut_numbers(name, discretize, weights):
    old = sample(SECOND, name)
    new = ucurve.PenalizedEntropy(
        NUMBERS, CLASSES, discretize=discretize, sample_weight=weights
    )
    subsets = plain.subsets(12, max_features=2)
    assert list(map(old, subsets)) == list(map(new, subsets))


def test_a_sparse_table_read_from_a_file():
    data = sample(SECOND, "dataset-sparse")
    assert data.X.toarray().tolist() == [[2.5, 0, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0]]
    assert data.X.names == data.names == ("x0", "x1", "x2")
    assert ucurve.search(data.X, data.y).names == ("x2",)


def test_the_files_of_an_operator_and_a_network(tmp_path):
    image = released.scrambled((40, 40), 2)
    operator = WOperator.load(SAMPLES / "operator-v2.json")
    pickled = sample(SECOND, "operator")
    assert np.array_equal(operator.apply(image), pickled.apply(image))
    assert operator.result == pickled.result
    network = Network.load(SAMPLES / "network-v2.json")
    assert network == sample(SECOND, "network")
    stored = json.loads((SAMPLES / "network-v2.json").read_text())
    released.check_holds(json.loads(json.dumps(network.to_dict())), stored)


@pytest.mark.parametrize("name", released.MODEL_PROBLEMS)
def test_an_unfinished_checkpoint_of_a_model(tmp_path, name):
    then = json.loads((THIRD / "checkpoint-answers.json").read_text())[name]
    saved = shutil.copy(THIRD / f"checkpoint-{name}.json", tmp_path)
    problem = released.model_problem(name)
    result = ucurve.search(**problem, checkpoint=saved, time_limit=np.inf)
    assert result.status == "optimal" and result.evaluations >= then["evaluations"]
    for new, old in zip(result.solutions, then["solutions"], strict=True):
        assert list(new.features) == old["features"]
        assert new.cost == pytest.approx(old["cost"], abs=1e-6)
    assert result.evidence == pytest.approx(then["evidence"], abs=1e-6)


@pytest.mark.parametrize(
    "name", ["bic-quantity", "aic-three-classes", "additive-two-classes"]
)
def test_every_field_of_a_models_result(name):
    stored = json.loads((THIRD / f"result-{name}.json").read_text())
    old = sample(THIRD, f"result-{name}")
    released.check_holds(old.to_dict(), stored)
    assert ucurve.Result.from_dict(stored) == old
    check_result(old, old)
    assert len(ucurve.plot.effects(old).axes) >= len(old.terms) > 0


@pytest.mark.parametrize("name", released.GENETIC_PROBLEMS)
def test_pairs_and_their_unfinished_checkpoint(tmp_path, name):
    stored = json.loads((THIRD / f"{name}.json").read_text())
    old = sample(THIRD, name)
    released.check_holds(old.to_dict(), stored)
    assert ucurve.Interactions.from_dict(stored) == old
    saved = shutil.copy(THIRD / f"checkpoint-{name}.json", tmp_path)
    new = ucurve.interactions(**released.genetic_problem(name), checkpoint=saved)
    assert (new.status, new.tested) == ("complete", old.tested)
    for ours, theirs in zip(new.pairs, old.pairs, strict=True):
        assert ours.features == theirs.features
        assert ours.statistic == pytest.approx(theirs.statistic, abs=1e-4)


def test_an_unfinished_checkpoint_of_pairs_that_took_in_x(tmp_path):
    X, y = released.sex_linked_bed(tmp_path / "s.bed")
    saved = shutil.copy(THIRD / "checkpoint-pairs-x.json", tmp_path)
    new = ucurve.interactions(X, y, top=3, checkpoint=saved)
    fresh = ucurve.interactions(X, y, top=3)
    assert (new.status, new.tested) == ("complete", 880 * 879 // 2)
    assert new.pairs[0] == fresh.pairs[0] and new.pairs[0].features == (4, 700)
    assert max(pair.features[1] for pair in new.pairs) < 880
    assert "checkpoint's screen took in X" in new.notes[1]
    with pytest.raises(ValueError, match="another problem"):
        ucurve.interactions(X, y[::-1], top=3, checkpoint=saved)


def test_the_resamples_and_the_selector_of_a_model():
    problem = released.model_problem("bic-quantity")
    table, target = problem["X"], problem["y"]
    old = sample(THIRD, "stability")
    new = ucurve.stability(table, target, cost="bic", resamples=4)
    assert (old.frequency, old.subsets) == (new.frequency, new.subsets)
    old = sample(THIRD, "permutation-bic")
    new = ucurve.permutation_test(
        table, target, cost="bic", required=[0], permutations=3
    )
    assert old.null_costs == pytest.approx(new.null_costs)
    numbers = table[:, :8].astype(float)
    old = sample(THIRD, "selector-bic")
    new = ucurve.UCurveSelector(cost="bic").fit(numbers, target)
    assert old.get_params() == new.get_params()
    np.testing.assert_array_equal(old.transform(numbers), new.transform(numbers))
