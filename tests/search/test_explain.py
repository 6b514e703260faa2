"""The evidence under a time limit and Ctrl-C. The clock here moves only when told."""

import math
import time
from types import SimpleNamespace

import numpy as np
import pytest

import ucurve
from ucurve import Result, search
from ucurve._search import cutting, explain
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = np.random.default_rng(0).normal(size=(200, 30))
Y = (X[:, 0] > 0) ^ (X[:, 1] > 0)
# Few columns are counted in an array, and many by their keys.
SUBSETS = pytest.mark.parametrize("size", [3, 30])


def delay(monkeypatch, seconds=0.0, *, interrupt=False):
    """The evidence takes so much longer, or meets Ctrl-C, at its first check."""
    passed, original = [], cutting.Evidence

    def evidence(table, slots, check):
        def delayed():
            if interrupt:
                raise KeyboardInterrupt
            passed[:] = [seconds]
            check()

        passed.clear()
        return original(table, slots, delayed)

    now = time.perf_counter() + 1000  # later than any short limit of these tests
    clock = SimpleNamespace(perf_counter=lambda: now + sum(passed))
    monkeypatch.setattr(explain, "time", clock)
    monkeypatch.setattr(cutting, "Evidence", evidence)


def exactly(size, **options):
    return search(X, Y, required=range(size), max_features=size, **options)


@SUBSETS
@pytest.mark.parametrize(
    ("seconds", "limit"), [(0.9, 100), (5000, 10_000), (1e6, None), (1e6, math.inf)]
)
def test_evidence_within_its_time_is_counted(monkeypatch, size, seconds, limit):
    whole = exactly(size)
    delay(monkeypatch, seconds)
    result = exactly(size, time_limit=limit)
    assert (result.evidence, result.notes) == (whole.evidence, whole.notes)
    assert result.seconds > seconds


@SUBSETS
@pytest.mark.parametrize("interrupt", [False, True])
def test_the_result_is_kept_without_evidence(monkeypatch, size, interrupt):
    whole = exactly(size)
    delay(monkeypatch, 1.1, interrupt=interrupt)
    result = exactly(size, time_limit=100)
    assert (result.solutions, result.cuts) == (whole.solutions, whole.cuts)
    assert (result.status, result.evidence) == ("optimal", ())
    assert result.stop_reason == ("interrupt" if interrupt else None)
    note = result.notes[-1]
    assert note.startswith("The evidence was not computed")
    assert note in repr(result) and "cut at" in result._repr_html_()
    assert Result.from_dict(result.to_dict()) == result


@pytest.mark.parametrize("reason", ["interrupt", "callback"])
@pytest.mark.parametrize(("seconds", "count"), [(0.9, 2), (1.1, 0)])
def test_after_a_stop_the_evidence_gets_a_second(monkeypatch, reason, seconds, count):
    def stop(result):
        if reason == "interrupt":
            raise KeyboardInterrupt
        return True

    delay(monkeypatch, seconds)
    result = search(X, Y, required=[0, 1], callback=stop)
    assert (result.stop_reason, len(result.evidence)) == (reason, count)


def test_a_selector_without_time_has_no_scores(monkeypatch):
    delay(monkeypatch, 1.1)
    selector = ucurve.UCurveSelector(max_features=2, time_limit=100).fit(X, Y)
    assert selector.result_.features == (0, 1) and np.isnan(selector.scores_).all()


def test_ctrl_c_during_the_evidence_still_ends_a_loop(monkeypatch):
    delay(monkeypatch, interrupt=True)
    with pytest.raises(KeyboardInterrupt) as raised:
        ucurve.UCurveSelector(max_features=2).fit(X, Y)
    assert raised.value.result.features == (0, 1)
    with pytest.raises(KeyboardInterrupt):
        ucurve.permutation_test(X, Y, permutations=2, max_features=2)


def test_the_command_reports_a_result_without_evidence(monkeypatch, tmp_path, capsys):
    table, output = tmp_path / "table.csv", tmp_path / "result.csv"
    np.savetxt(table, np.column_stack([X[:, :3], Y]), delimiter=",")
    delay(monkeypatch, 1.1)
    flags = ["--max-features", "2", "--time-limit", "100", "--output", str(output)]
    assert main(["search", str(table), *flags]) == 0
    report = capsys.readouterr().out
    assert "cut at" in report and "The evidence was not computed" in report
    assert "The evidence was not computed" in output.read_text()
