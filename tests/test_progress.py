import io
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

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


def test_silent_when_piped(capsys):
    ucurve.search(X, Y, progress=True)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("stream", "term"), [(Terminal(), "dumb"), (None, "xterm")])
def test_silent_where_a_line_cannot_be_redrawn(monkeypatch, stream, term):
    monkeypatch.setenv("TERM", term)
    monkeypatch.setattr(sys, "stderr", stream)
    with live_display() as display:
        assert display is None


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
