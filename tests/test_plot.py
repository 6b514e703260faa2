import math
import sys
from dataclasses import replace

import numpy as np
import pytest

import ucurve
from ucurve import plot
from ucurve._display.figure import save_figure
from ucurve.plot import _hasse as hasse

Figure = pytest.importorskip("matplotlib.figure").Figure

X = np.random.default_rng(0).integers(0, 2, (60, 5))
RESULT = ucurve.search(X, X[:, 0] ^ X[:, 2])


def u_shaped(features):
    return (sum((3, 1, 4, 2, 5)[i] for i in features) - 7.2) ** 2


def lines(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def test_history_ends_where_cost_and_bound_meet():
    drawn = lines(plot.history(RESULT))
    assert drawn["best cost"][0, 1] == RESULT.history[0].cost
    assert drawn["best cost"][-1].tolist() == [RESULT.seconds, RESULT.cost]
    assert drawn["lower bound"][-1].tolist() == [RESULT.seconds, RESULT.cost]


def test_by_size_marks_the_minimum():
    drawn = lines(plot.by_size(RESULT))
    costs = {size: each.cost for size, each in RESULT.best_by_size.items()}
    assert dict(drawn["best evaluated"].tolist()) == costs
    assert drawn["proved minimum: 2 features"].tolist() == [[2, 0]]


def test_nothing_unproved_is_drawn_as_proved():
    result = ucurve.minimize(lambda s: len(s) or math.inf, 3, method="sfs")
    assert list(lines(plot.history(result))) == ["best cost"]
    assert "best found: 1 feature" in lines(plot.by_size(result))
    assert "Not proved" in plot.overview(result).get_suptitle()


def test_drawing_on_given_axes():
    figure = Figure()
    ax = figure.subfigures(1, 2)[0].subplots()
    assert plot.by_size(RESULT, ax=ax) is figure
    assert len(ax.lines) == 2


def test_names_are_not_math_even_when_a_notebook_draws_them():
    figure = plot.overview(replace(RESULT, names=(r"$\nope{$", "a\nb")))
    assert r"$\nope{$, a\nb" in figure.get_suptitle()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_saving_warns_once_of_missing_characters(tmp_path):
    figure = plot.overview(replace(RESULT, names=("気温", "湿度")))
    with pytest.warns(UserWarning, match="font lacks") as caught:
        save_figure(figure, tmp_path / "a.SVG")
    assert len(caught) == 1
    assert b"<svg" in (tmp_path / "a.SVG").read_bytes()


def test_lattice_shows_every_subset_and_the_costs_evaluated():
    (ax,) = plot.lattice(u_shaped, 5).axes
    labels = [text.get_text() for text in ax.texts]
    assert len(labels) == 32
    evaluations = ucurve.minimize(u_shaped, 5).evaluations
    assert sum("\n" in label for label in labels) == evaluations < 32


@pytest.mark.parametrize("seed", range(5))
def test_a_rise_accounts_for_every_sound_cut(seed):
    trace = hasse.trace(u_shaped, 5, method="ucurve", random_state=seed)
    assert set(range(32)) - trace.costs.keys() <= trace.upper | trace.lower
    assert trace.best not in trace.upper | trace.lower


def test_bad_arguments():
    with pytest.raises(ValueError, match="at most 6"):
        plot.lattice(len, 7)
    with pytest.raises(ValueError, match="method"):
        plot.lattice(len, 3, method="sffs")
    with pytest.raises(TypeError, match="Result"):
        plot.history(RESULT.to_dict())


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        plot.overview(RESULT)
