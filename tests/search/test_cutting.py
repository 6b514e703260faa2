"""Cuts that a checkpoint stores, and limits that end while a table is prepared."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import released
from checkpoints import rewrite, saved
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SAMPLES
from scipy import sparse

from ucurve import search
from ucurve._cuts import finished, freeze
from ucurve._table import Encoding, prepare
from ucurve._table.binning.cuts import Cuts

pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")

PROBLEM = released.bayes_problem("traded-gaps")
X, Y = PROBLEM.pop("X"), PROBLEM.pop("y")


@pytest.fixture
def choices(monkeypatch):
    """Gets an entry whenever cuts are chosen."""
    made, original = [], freeze.RankedColumns
    monkeypatch.setattr(
        freeze, "RankedColumns", lambda *given: made.append(1) or original(*given)
    )
    return made


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.ckpt"


def answer(result):
    return result.status, result.solutions, result.cuts, result.evidence


def begin(path, X=X, y=Y):
    first = search(X, y, checkpoint=path, max_evaluations=40, **PROBLEM)
    assert first.status == "stopped"
    return first


def mixed_frame(rng):
    x = rng.normal(size=(120, 4))
    y = (x[:, 0] > 0.3) + 1 * (x[:, 1] + x[:, 2] > 0)
    frame = pd.DataFrame(
        {
            "gaps": np.where(rng.random(120) < 0.1, np.nan, x[:, 0]),
            "single": x[:, 1].astype(np.float32),
            "huge": 2**60 + (x[:, 2] * 9).astype(np.int64),
            "far": np.where(y == 0, -np.inf, x[:, 3]),
            "day": pd.Timestamp(2020, 1, 1) + pd.to_timedelta(x[:, 1].round(1), "D"),
            "few": rng.integers(0, 6, 120),
            "bit": rng.integers(0, 2, 120),
            "word": rng.choice(["a", "b", None], 120),
            "empty": np.nan,
        }
    )
    return frame, y


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from(["supervised", "mean", "quantile"]))
def test_stored_cuts_give_the_levels_that_they_were_made_with(seed, mode):
    frame, y = mixed_frame(np.random.default_rng(seed))
    encoding = Encoding(discretize=mode)
    made = finished(prepare(frame, y, encoding, warn=False))
    cuts = Cuts.from_json(json.loads(json.dumps(made.cuts.to_json(), allow_nan=False)))
    again = prepare(frame, y, encoding, warn=False, cuts=cuts)
    assert again.ranking is None and again.codes.dtype == made.codes.dtype
    assert np.array_equal(again.codes, made.codes)
    assert np.array_equal(again.cut_choices, made.cut_choices)
    assert [cuts[j] for j in range(9)] == [made.cuts[j] for j in range(9)]


def thinned(X):
    return sparse.csr_array(np.where(X > 9, X, 0))


@pytest.mark.parametrize(
    "form", [np.asarray, pd.DataFrame, lambda X: X.astype(object), thinned]
)
def test_a_resumed_proof_does_not_cut_again(path, choices, form):
    first = begin(path, form(X))
    resumed = search(form(X), Y, checkpoint=path, **PROBLEM)
    assert len(choices) == 1 and resumed.evaluations > first.evaluations
    assert answer(resumed) == answer(search(form(X), Y, **PROBLEM))


@pytest.mark.parametrize(
    "table", [(X[::-1], Y[::-1]), (X * 3 + 1, Y), (X.astype(np.float32), Y)]
)
def test_another_form_of_the_table_is_cut_again_and_once_only(path, choices, table):
    first = begin(path)
    assert begin(path, *table).evaluations > first.evaluations
    resumed = search(*table, checkpoint=path, **PROBLEM)
    assert len(choices) == 2
    assert answer(resumed) == answer(search(*table, **PROBLEM))


@pytest.mark.parametrize(
    "table", [(X, np.roll(Y, 1)), (X[:, :5], Y), (X[:, ::-1], Y), (X > 8, Y)]
)
def test_another_table_is_refused(path, table):
    begin(path)
    with pytest.raises(ValueError, match=r"another problem.*table"):
        search(*table, checkpoint=path, **PROBLEM)


def test_numbers_that_no_float_parts_are_cut_again(path):
    close = 1 + X.astype(np.longdouble) * 1024 * np.finfo(np.longdouble).eps
    begin(path, close)
    resumed = search(close, Y, checkpoint=path, **PROBLEM)
    assert answer(resumed) == answer(search(close, Y, **PROBLEM))


@pytest.mark.parametrize(
    "change",
    [
        {"columns": [0]},
        {"columns": [-1], "thresholds": [1]},
        {"columns": [12], "thresholds": [1]},
        {"columns": [0.0], "thresholds": [1]},
        {"columns": [0], "thresholds": ["1"]},
        {"columns": [0], "thresholds": [np.nan]},
        {"columns": [0, 0], "thresholds": [2, 1]},
        {"choices": [0] * 12},
        {"choices": [2**63] * 12},
        {"choices": 1},
    ],
    ids=str,
)
def test_invalid_cuts_are_refused(path, change):
    begin(path)
    state = saved(path)
    state["frozen"]["cuts"] |= change
    rewrite(path, state)
    with pytest.raises(ValueError, match=r"is damaged$"):
        search(X, Y, checkpoint=path, **PROBLEM)


def test_valid_cuts_that_were_not_the_chosen_ones_are_not_used(path):
    begin(path)
    state = saved(path)
    state["frozen"]["cuts"]["thresholds"][0] -= 1e-9
    rewrite(path, state)
    resumed = search(X, Y, checkpoint=path, **PROBLEM)
    assert answer(resumed) == answer(search(X, Y, **PROBLEM))


def test_the_version_3_sample_resumes(path, choices):
    shutil.copy(SAMPLES / "checkpoint-v3.json", path)
    loaded = search(X, Y, checkpoint=path, time_limit=0, **PROBLEM)
    assert (loaded.status, loaded.evaluations) == (
        "stopped",
        saved(path)["evaluations"],
    )
    # The identity is of the table's bytes, which are others on other processors.
    assert not choices or sys.byteorder == "big" or sys.maxsize < 2**32
    resumed = search(X, Y, checkpoint=path, **PROBLEM)
    assert answer(resumed) == answer(search(X, Y, **PROBLEM))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_every_call_advances_though_preparing_takes_all_its_time(path, n_jobs):
    options = {"checkpoint": path, "time_limit": 1e-9, "n_jobs": n_jobs, **PROBLEM}
    search(X, Y, **options)
    assert saved(path)["proof_work"] > 0
    work = []
    while (result := search(X, Y, **options)).status != "optimal":
        state = saved(path)
        work.append(state["proof_work"] + state["floor_work"] + state["scan"]["work"])
        assert work == sorted({*work}) and work[0] > 0
    assert work and answer(result) == answer(search(X, Y, **PROBLEM))


@pytest.mark.parametrize("method", ["auto", "exhaustive", "sbs", "ucurve"])
@pytest.mark.parametrize("cost", ["entropy", "bayes", "cfs"])
def test_a_note_says_that_preparing_took_the_time(cost, method):
    options = {"cost": cost, "method": method}
    late = search(X, Y, time_limit=1e-9, **options)
    assert (late.features, late.stop_reason) == ((), "time_limit")
    assert "while the table was being prepared" in late.notes[0]
    assert search(X, Y, max_evaluations=1, max_features=0, **options).notes == ()
