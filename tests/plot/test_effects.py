import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ucurve
from ucurve import Result, plot

pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(500, 3)), columns=["a", "b", r"$\nope{$"])
    X["kind"] = rng.choice([*"pq", r"$\no{$"], 500)
    X["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        rng.integers(0, 300, 500), "D"
    )
    X.iloc[:20, 2] = 0
    y = (
        1.5 * X.a * X.b
        + 3 * X.iloc[:, 2]
        + 2 * (X.kind == "p")
        + X.day.dt.day_of_year / 150
    )
    X.iloc[:20, 2] = np.nan
    return X, y + rng.normal(size=500)


@pytest.fixture(scope="module")
def result(table):
    return ucurve.search(*table, cost="additive")


def test_a_panel_for_each_term_with_the_largest_first(result):
    figure = plot.effects(Result.from_dict(result.to_dict()))
    titles = [ax.get_title(loc="left").strip() for ax in figure.axes]
    assert len(titles) == len(result.terms)
    assert titles[:4] == [r"$\nope{$", "a × b", "kind", "day"]
    curve, heat, bars, dates = figure.axes[:4]
    terms = {" × ".join(term.names): term for term in result.terms}
    own = terms[titles[0]]
    points = np.column_stack([own.axes[0][:-1], own.effects[0][:-1]])
    assert curve.lines[0].get_xydata()[1:-1] == pytest.approx(points[1:-1])
    assert curve.get_xticklabels()[-1].get_text() == "missing"
    assert heat.images[0].get_array().T.ravel().tolist() == [*terms["a × b"].effects[0]]
    widths = [bar.get_width() for bar in bars.patches]
    assert widths == sorted(terms["kind"].effects[0], reverse=True)
    assert bars.get_yticklabels()[0].get_text() == "p"
    assert dates.get_xticklabels()[0].get_text() == "2024-02-01"
    assert curve.get_ylim() == dates.get_ylim() == bars.get_xlim()
    assert figure._repr_png_().startswith(b"\x89PNG")
    boxes = [ax.get_tightbbox() for ax in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_levels_keep_their_order_and_long_texts_stay_apart():
    levels = [f"a house of one story, {word} since the war" for word in "bca"]
    name = "the kind of a house as the county assessor has"
    y = np.resize([0, 2, 1], 90) + np.random.default_rng(0).normal(0, 0.1, 90)
    for ordered, expected in (False, "cab"), (True, "bca"):
        X = pd.DataFrame({name: pd.Categorical(levels * 30, levels, ordered)})
        result = Result.from_dict(ucurve.search(X, y, cost="bic").to_dict())
        (ax,) = plot.effects(result).axes
        texts = [label.get_text() for label in ax.get_yticklabels()]
        assert [text[:11] for text in texts] == [f"a house … {c}" for c in expected]
        assert ax.get_title(loc="left").split() == name.split()


def test_a_report_says_what_each_column_does():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(-2, 2, (600, 3)), columns=[*"abc"])
    X["kind"] = rng.choice([*"pqr"], 600)
    y = X.a - 2 * X.b + X.c**2 + X.kind.map({"p": 0, "q": 1, "r": -1})
    y, X["z"] = y + rng.normal(size=600), np.arange(600) % 2
    html = ucurve.search(X, y, cost="additive", required=["z"])._repr_html_()
    cells = re.findall("<td[^>]*>([^<]*)", html)
    assert cells[0] == "b"
    assert dict(zip(cells[:20:4], cells[2::4], strict=False)) == {
        "a": "rises",
        "b": "falls",
        "c": "falls, then rises",
        "kind": "highest for q, lowest for r",
        "z": "no clear effect of its own",
    }


def test_the_spread_is_the_deviation_of_what_a_term_adds(table):
    X, y = table[0][["a", "b"]] * [1, 50], table[0].a + table[1]
    for term in ucurve.search(X, y, cost="bic", min_features=2).terms:
        ((name, slope),) = term.coefficients.items()
        assert term.spread == pytest.approx(abs(slope) * X[name].std(ddof=0))


def test_each_class_gets_a_curve(table):
    result = ucurve.search(*table, cost="bic", target_bins=3)
    figure = plot.effects(result)
    assert [text.get_text() for text in figure.legends[0].texts] == [*result.intercept]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_shows_the_picture_if_it_can(result, monkeypatch):
    assert "data:image/png;base64," in result._repr_html_()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "<img" not in result._repr_html_()


def test_results_without_terms(result, table):
    assert "No feature" in plot.effects(replace(result, terms=())).get_suptitle()
    with pytest.raises(ValueError, match="has no terms"):
        plot.effects(ucurve.minimize(len, 2))
    with pytest.raises(ValueError, match=r"use plot\.effects"):
        plot.cells(result, *table)
