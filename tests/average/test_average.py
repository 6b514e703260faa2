import json
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from executors import dask_client
from paths import SAMPLES
from scipy import sparse

from ucurve import Average, average, plot
from ucurve._average import chains
from ucurve._average.additive import units
from ucurve._utils.stopping import Stop

RNG = np.random.default_rng(5)
X = RNG.normal(size=(600, 12))
NOISE = RNG.normal(size=600)
Y = X[:, 0] + 0.8 * np.abs(X[:, 1]) + NOISE


def names(found, fdr=0.01):
    return sorted(each.names for each in found.findings(fdr))


def sure(found):
    return {name for name, p in found.probability.items() if p > 0.95}


@pytest.fixture(scope="module")
def found():
    return average(X, Y)


def test_it_finds_the_columns_and_says_how_sure_it_is(found):
    assert names(found) == [("x0",), ("x1",)]
    assert [*found.probability] == [f"x{j}" for j in range(12)]
    assert np.median([*found.probability.values()]) < 0.2
    assert (found.status, found.notes) == ("sampled", ()) and 0 < found.error < 0.03
    assert found.summary().startswith("2 findings among 12 features, from 600 rows.")


def test_it_predicts_and_its_bands_hold_the_curve(found):
    assert np.std(found.predict(X) - (Y - NOISE)) < 0.2
    (term,) = (each for each in found.terms if each.features == (1,))
    truth = 0.8 * (np.abs(term.axes[0]) - np.abs(X[:, 1]).mean())
    assert np.mean(np.abs(term.effects[0] - truth) < 2 * np.array(term.errors[0])) > 0.7
    assert found.intercept["y"] == pytest.approx(Y.mean())


@pytest.mark.parametrize("cuts", [[0.6], [0, 1.2]])
def test_classes(cuts):
    labels = np.array([*"abc"])[np.digitize(Y, cuts)]
    found = average(X, labels)
    assert sure(found) == {"x0", "x1"} and found.classes == tuple(np.unique(labels))
    shares = [np.mean(labels == each) for each in found.classes]
    assert found.predict_proba(X).mean(axis=0) == pytest.approx(shares, abs=0.02)


def test_many_columns_that_together_decide_a_class_are_not_dropped_together():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 300))
    odds = 2.7 * (np.exp(-(table[:, :12] ** 2)) - 0.577).sum(axis=1)
    found = average(table, odds + rng.logistic(size=500) > 0, max_order=1)
    assert min([*found.probability.values()][:12]) > 0.9


def test_separable_classes_and_an_exact_fit():
    found = average(X, X[:, 2] > 0)
    assert sure(found) == {"x2"} and np.mean(found.predict(X) == (X[:, 2] > 0)) > 0.99
    assert sure(average(X, X[:, 2] - 0.01 * X[:, 3])) == {"x2", "x3"}


def test_categories_gaps_dates_and_an_id():
    days = pd.Timestamp("2020") + pd.to_timedelta(np.arange(600) * 7919 % 600, "D")
    frame = pd.DataFrame(X[:, 4:], columns=[*"abcdefgh"]).assign(
        kind=np.array([*"pqrs"])[np.arange(600) % 4],
        gappy=np.where(X[:, 2] > 1, np.nan, X[:, 3]),
        when=days,
        same=1.0,
        id=[f"row {i}" for i in range(600)],
    )
    y = NOISE + (frame.kind == "q") + 1.5 * frame.gappy.isna() + (days.day_of_week > 4)
    found = average(frame, y)
    assert sure(found) == {"kind", "gappy", "when"}
    assert found.probability["same"] == found.probability["id"] == 0
    assert "'id'" in found.notes[0] and np.std(found.predict(frame) - y + NOISE) < 0.3


def test_an_interaction_that_no_column_shows():
    y = NOISE + 2 * ((X[:, 3] > 0) ^ (X[:, 7] > 0))
    assert sure(average(X, y)) == {"x3", "x7"}
    assert not sure(average(X, y, max_order=1))


def test_copies_and_near_copies_share_a_finding():
    wider = np.column_stack([X, 3 * X[:, 1], X[:, 0] + 0.01 * X[::-1, 5]])
    found = average(wider, Y)
    assert names(found) == [("x0", "x13"), ("x1", "x12")]
    assert found.probability["x1"] == found.probability["x12"] == 0.5


def test_a_strong_curve_is_not_credited_to_neighbours():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5000, 1))
    table = np.hstack([x, x + 0.5 * rng.normal(size=(5000, 5))])
    y = 3 * np.sin(2 * x[:, 0]) + x[:, 0] + rng.normal(size=5000)
    assert names(average(table, y), 0.1) == [("x0",)]


def test_covariates_groups_and_a_limit_on_the_size():
    proxy = np.column_stack([X, X[:, 0] + 0.3 * X[::-1, 5]])
    found = average(proxy, Y, required=[0], groups=[[1, 2]])
    assert names(found) == [("x1", "x2")] and found.probability["x0"] == 1
    assert found.probability["x12"] < 0.5
    limited = average(X, Y, max_features=1)
    assert sum(limited.probability.values()) == pytest.approx(1, abs=0.01)
    assert not average(X, Y, max_features=0).findings()
    assert average(X[:, :1], Y, required=[0]).predict(X[:1]).shape == (1,)


def test_weights_count_as_copies_and_sparse_input_as_dense():
    weights = np.arange(600) % 3
    weighted = average(X[:, :4], Y, sample_weight=weights)
    with pytest.warns(UserWarning, match="repeat another row"):
        copied = average(X[:, :4].repeat(weights, axis=0), Y.repeat(weights))
    assert weighted.probability == pytest.approx(dict(copied.probability), abs=0.1)
    thin = np.where(X > 0.5, X, 0)
    assert (
        average(sparse.csr_array(thin), Y).probability == average(thin, Y).probability
    )


def test_forms_without_room_get_their_probability_from_scores(monkeypatch):
    wide = np.column_stack([X, np.random.default_rng(1).normal(size=(600, 60))])
    whole = average(wide, Y)
    monkeypatch.setattr(units, "_MOST_ROOM", 60)
    monkeypatch.setattr(units, "_LEAST_ROOM", 60)
    part = average(wide, Y)
    assert part.probability == pytest.approx(dict(whole.probability), abs=0.15)
    assert min(part.probability.values()) > 0 and sure(part) == {"x0", "x1"}


def test_more_columns_than_rows():
    wide = np.random.default_rng(2).normal(size=(100, 400))
    assert sure(average(wide, 2 * wide[:, 7] + NOISE[:100], max_order=1)) == {"x7"}


def test_the_answer_depends_on_the_seed_and_not_on_the_workers(found):
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for options in ({"n_jobs": 3}, {"executor": processes}):
            again = average(X, Y, **options)
            assert (again.probability, again.terms) == (found.probability, found.terms)
    assert average(X, Y, random_state=1).probability != found.probability


@pytest.mark.parametrize("cost", ["additive", "bic"])
def test_chains_and_folds_run_on_dask(cost):
    with dask_client() as client:
        there = average(X, Y, cost=cost, folds=2, executor=client)
    here = average(X, Y, cost=cost, folds=2)
    assert (there.probability, there.validation) == (here.probability, here.validation)


def test_without_time_it_claims_nothing():
    found = average(X, Y, time_limit=0)
    assert (found.status, found.error, found.findings()) == ("stopped", math.inf, ())
    assert all(map(math.isnan, found.probability.values()))
    again = Average.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False)))
    assert "nothing is known" in again.summary()
    with pytest.raises(ValueError, match="more time"):
        found.predict(X)


def stop_at_turn(monkeypatch, last, error):
    calls = iter(range(last))

    def check():
        if next(calls, None) is None:
            raise error

    monkeypatch.setattr(chains, "check_limits", check)
    monkeypatch.setattr(chains.Pool, "result", lambda _, future, __: future.result())


def test_a_stop_keeps_what_was_sampled(monkeypatch):
    stop_at_turn(monkeypatch, 2, Stop("time_limit"))
    found = average(X, Y)
    assert (found.status, found.error) == ("stopped", math.inf)
    assert sure(found) == {"x0", "x1"} and "one short chain" in found.notes[0]
    stop_at_turn(monkeypatch, 10, KeyboardInterrupt())
    with pytest.warns(UserWarning, match="interrupted"):
        assert average(X, Y).error < 0.1


def test_chains_that_disagree_get_a_note():
    """Any two of each three columns fit, and a chain seldom crosses to another two."""
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 5000, 3))
    y = 200 * (a - 2 * b).sum(axis=1) + rng.normal(size=5000)
    X = np.hstack([a + b, a, b])
    # A chain's path depends on the processor's rounding, and so does a single error.
    runs = [average(X, y, max_order=1, random_state=seed) for seed in range(5)]
    shares = [[found.probability[f"x{j}"] for j in range(9)] for found in runs]
    errors = [found.error for found in runs]
    assert max(errors) > 0.05 and np.mean(errors) > np.std(shares, axis=0).max() / 2
    for found in runs:
        assert ("The chains disagree" in "".join(found.notes)) == (found.error > 0.05)


def test_json_and_pickles_keep_findings_and_predictions(found):
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    for copy in Average.from_dict(data), pickle.loads(pickle.dumps(found)):
        assert copy == found and copy.findings() == found.findings()
        assert np.array_equal(copy.predict(X), found.predict(X))
    for key in data:
        with pytest.raises(ValueError, match=f"{key}|not a saved"):
            Average.from_dict({**data, key: [[]]})


def test_version_1_opens_whole():
    """Its target is twice the first column, with a little noise."""
    data = json.loads((SAMPLES / "average-v1.json").read_text())
    found = Average.from_dict(data)
    assert found.to_dict() == data and names(found) == [("x0",)]
    pickled = pickle.loads((SAMPLES / "average-v1.pickle").read_bytes())
    assert pickled == found and found.validation[1] > 0.9
    for model in found, found.shortlist(), pickled:
        assert model.predict([[1, 0]]) == pytest.approx([2], abs=0.2)


def test_the_pictures(found):
    ax, sizes = found.plot(0.01).axes
    assert sizes.lines[0].get_ydata()[-1] >= 0.99
    assert [each.get_text() for each in ax.get_yticklabels()][:2] == ["x0", "x1"]
    assert [bar.get_width() for bar in ax.patches][:2] == [1, 1]
    assert len(plot.effects(found).axes) == len(found.terms)


def test_names_stay_text_and_bad_arguments_are_named(found):
    assert "\\x1b" in replace(found, notes=("\x1b",)).summary()
    with pytest.raises(ValueError, match="fdr"):
        found.findings(10)
    with pytest.raises(ValueError, match="time_limit"):
        average(X, Y, time_limit=-1)
