import math
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ucurve
from ucurve import plot
from ucurve._display.figure import save_figure
from ucurve.plot import _cells
from ucurve.plot import _hasse as hasse
from ucurve.plot._cells import count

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


@pytest.fixture(scope="module")
def customers():
    age, plan = np.arange(120) % 60, [r"$\nope{$", None, None] * 40
    frame = pd.DataFrame({"age": age, "noise": age % 2, "plan": plan})
    y = np.where((age >= 20) & frame.plan.isna(), "_left", "stayed")
    return ucurve.search(frame, y, cost="bayes"), frame, y


def test_cells_show_the_levels_and_the_class_shares(customers):
    result, frame, y = customers
    figure = plot.cells(result, frame, y)
    (ax,) = figure.axes
    texts = [text.get_text() for text in ax.texts]
    assert texts[:6] == ["age", "plan", "≤ 19.5", "missing", "≤ 19.5", r"$\nope{$"]
    assert texts[-5:] == ["26", "14", "54", "26", "120"]
    assert [text.get_text() for text in ax.get_legend().texts] == ["_left", "stayed"]
    left, stayed = ([bar.get_width() for bar in bars] for bars in ax.containers)
    assert left == pytest.approx([0, 0, 1, 0, 54 / 120])
    assert np.add(left, stayed) == pytest.approx(1)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(6))
def test_cells_count_as_a_group_by_does(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(200, 3)), rng.normal(size=200)
    X[rng.random(X.shape) < 0.1] = np.nan
    weights = rng.integers(0, 4, 200)
    options = {"sample_weight": weights, "target_bins": 2}
    result = ucurve.search(X, y, required=[0, 2], max_features=2, **options)
    levels = [
        np.where(np.isnan(X[:, j]), -1, X[:, j] > result.cuts[f"x{j}"][0])
        for j in (0, 2)
    ]
    high = y > np.quantile(y.repeat(weights), 0.5, method="inverted_cdf")
    counts = pd.crosstab(levels, high, weights, aggfunc="sum").fillna(0).to_numpy()
    found = _cells.count(result, X, y, **options)
    assert found.counts.tolist() == counts[counts.any(axis=1)].tolist()


def test_many_cells_and_classes_are_cut_short():
    X, y = np.arange(400)[:, None] % 40, [f"kind {k % 10}" for k in range(400)]
    (ax,) = plot.cells(ucurve.search(X, y, discretize="none"), X, y).axes
    assert "24 most telling of 40" in ax.get_title(loc="left")
    assert ax.get_legend().texts[-1].get_text() == "others"


def test_cells_of_times_and_of_the_empty_subset():
    X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=60)})
    y = X.day.dt.month
    result = ucurve.search(X, y, cost="bayes")
    found = _cells.count(result, X, y, None, None)
    assert found.levels == [["to 2024-01-31"], ["to 2024-02-29"]]
    with pytest.warns(UserWarning, match="no feature"):
        result = ucurve.search(X, y, max_features=0)
    assert plot.cells(result, X, y).axes[0].texts[-1].get_text() == "60"


def test_cells_refuse_another_table(customers):
    result, frame, y = customers
    for other, cause in (
        (frame[["age", "plan"]], "has 2 columns"),
        (frame[["plan", "noise", "age"]], "is called 'plan', but .* 'age'"),
        (frame.astype({"age": str}), "'age' of X holds categories"),
    ):
        with pytest.raises(ValueError, match=cause):
            plot.cells(result, other, y)
    with pytest.raises(ValueError, match="does not say how"):
        plot.cells(ucurve.minimize(len, 3), frame, y)
    assert plot.cells(result, frame.to_numpy(), y).axes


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


def test_the_cells_of_a_very_sparse_table_are_those_of_a_dense_one():
    rng = np.random.default_rng(0)
    X = rng.random((2000, 30)) * (rng.random((2000, 30)) < 0.01)
    X[:3, 3] = np.nan
    y = X[:, 3] > 0.3
    result = ucurve.search(X, y, cost="bayes")
    dense, thin = (count(result, x, y, None, None) for x in (X, sparse.csr_array(X)))
    assert result.features == (3,) and thin.levels == dense.levels
    assert thin.counts.tolist() == dense.counts.tolist()


def test_the_telling_cells_come_first_and_thin_ones_look_thin():
    rng = np.random.default_rng(0)
    X = (rng.random((3000, 7)) < 0.25).astype(int)
    y = rng.normal(size=3000) + 9 * X[:, :3].all(axis=1)
    y = np.where(y > 5, 2.5, y > 2.2)
    result = ucurve.search(X, y, min_features=7, target_bins=2)
    (ax,) = plot.cells(result, X, y).axes
    assert [text.get_text() for text in ax.texts[7:10]] == ["1", "1", "1"]
    sizes = count(result, X, y, None, 2).counts.sum(axis=1)
    heights = np.array([bar.get_height() for bar in ax.containers[0]][:-1])
    assert heights[sizes.argmin()] < heights[sizes.argmax()] / 2


@pytest.mark.parametrize(("scoring", "name"), [(None, "R²"), ("r2", "r2")])
def test_a_models_score_is_shown_by_its_name(scoring, name):
    from sklearn.linear_model import Ridge

    selector = ucurve.UCurveSelector(Ridge(), scoring=scoring, cv=2, method="sfs")
    result = selector.fit(X, X[:, 0] * 1.5).result_
    figure = plot.by_size(result)
    assert figure.axes[0].get_ylabel() == name
    assert lines(figure)["best evaluated"][:, 1].max() == -result.cost > 0.9
