import io
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pacing import pace

import ucurve
from ucurve._display.progress import live_display, progress_line

X, Y = [[0, 1], [0, 0], [1, 1], [1, 0]], [0, 0, 1, 1]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_line_has_time_cost_bound_and_rate():
    result = replace(
        ucurve.search(X, Y),
        status="running",
        cost=0.5,
        lower_bound=0.25,
        evaluations=150_000_000,
        seconds=75.0,
    )
    line = "1 min 15 s | best 0.5 (1 feature) | bound 0.25 | 2.0M evals/s"
    assert progress_line(result) == line
    assert "bound" not in progress_line(replace(result, lower_bound=-float("inf")))


def test_a_short_search_is_silent_when_piped(capsys):
    ucurve.search(X, Y, progress=True)
    assert capsys.readouterr() == ("", "")


def test_silent_without_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    with live_display() as display:
        assert display is None


@pytest.mark.parametrize(("kind", "term"), [(io.StringIO, "xterm"), (Terminal, "dumb")])
def test_a_log_gets_ever_fewer_plain_lines_and_the_last(monkeypatch, kind, term):
    log, result = kind(), ucurve.search(X, Y)
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setenv("TERM", term)
    monkeypatch.setattr(sys, "stderr", log)
    monkeypatch.setattr("ucurve._display.progress.time", clock)
    now, running = 0, [replace(result, status="running", seconds=s) for s in range(200)]
    with live_display() as display:
        for now in range(200):
            display(running[now])
        display(result)
    shown = [*(running[s] for s in (2, 4, 8, 16, 32, 64, 124, 184)), result]
    assert log.getvalue() == "".join(progress_line(each) + "\n" for each in shown)


def test_a_log_file_has_its_lines_while_the_search_runs(monkeypatch, tmp_path):
    path, seen = tmp_path / "log", []
    pace(monkeypatch, first_log_seconds=0)
    with path.open("w") as log:
        monkeypatch.setattr(sys, "stderr", log)
        ucurve.search(
            X, Y, progress=True, callback=lambda _: seen.append(path.read_text())
        )
        ucurve.permutation_test(X, Y, permutations=7, progress=True)
    assert "best" in seen[0]
    assert "| proved" in path.read_text()
    assert path.read_text().endswith("7 of 7 shuffles\n")


@pytest.mark.parametrize("error", [BrokenPipeError, ValueError])
def test_a_log_that_cannot_be_written_does_not_end_the_search(monkeypatch, error):
    class Failing(io.StringIO):
        def write(self, text):
            raise error

    pace(monkeypatch, first_log_seconds=0)
    monkeypatch.setattr(sys, "stderr", Failing())
    assert ucurve.search(X, Y, progress=True).status == "optimal"


def test_a_terminal_gets_the_line_and_piped_output_stays_piped(capsys, monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    ucurve.search(X, Y, progress=True, callback=lambda result: print("mine"))
    assert "best 0 (1 feature) | proved" in terminal.getvalue()
    assert "mine" in capsys.readouterr().out
    assert sys.stderr is terminal


def test_a_notebook_gets_one_output_that_is_updated(monkeypatch):
    outputs = []

    def display(data, *, raw, display_id):
        outputs.append(data)
        return SimpleNamespace(update=lambda new, raw: data.update(new))

    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell)
    )
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=display)
    )
    ucurve.search(X, Y, progress=True)
    (output,) = outputs
    assert "proved" in output["text/plain"]


def test_a_permutation_test_counts_its_shuffles(monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    ucurve.permutation_test(X, Y, permutations=7)
    assert terminal.getvalue() == ""
    ucurve.permutation_test(X, Y, permutations=7, progress=True)
    assert "0 of 7 shuffles" in terminal.getvalue()
    assert "7 of 7 shuffles" in terminal.getvalue()
    assert "best" not in terminal.getvalue()
