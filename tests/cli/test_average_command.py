"""`ucurve average`, and `ucurve predict` with what it saves."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ucurve import Average
from ucurve.cli import main

HOSTILE = "=1+<b>$x$"


@pytest.fixture
def frame(tmp_path, monkeypatch):
    X = np.random.default_rng(0).normal(size=(300, 6)).round(3)
    frame = pd.DataFrame(X[:, :5], columns=[HOSTILE, *"bcde"])
    frame["twin"], frame["y"] = 2 * frame.b, X[:, 0] - X[:, 1] + X[:, 5]
    frame.to_csv(tmp_path / "t.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return frame


def printed(capsys, words):
    assert main(words.split()) == 0
    return capsys.readouterr().out


def test_the_report_and_the_csv(frame, capsys):
    text = printed(capsys, "average t.csv --fdr 0.01 --output o.csv --plot p.svg")
    assert text.startswith(
        "2 findings for 'y' among 6 features, from 300 rows. At most 1%"
    )
    assert "one of b, twin" in text and "<svg" in Path("p.svg").read_text()
    saved = pd.read_csv("o.csv")
    assert saved.name[0] == f"'{HOSTILE}"
    assert saved.finding.fillna(0).tolist() == [1, 2, 0, 0, 0, 2]
    assert saved.probability[[0, 1, 5]].tolist() == [1, 0.5, 0.5]


def test_what_is_saved_predicts(frame, capsys):
    shown = json.loads(printed(capsys, "average t.csv --json --output m.json"))
    assert shown == json.loads(Path("m.json").read_text())
    scores = pd.read_csv(io.StringIO(printed(capsys, "predict m.json t.csv")))
    expected = Average.from_dict(shown).predict(frame)
    assert scores.prediction.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(("flags", "images"), [("", 2), ("--time-limit 0", 1)])
def test_the_page_keeps_names_as_text(frame, capsys, flags, images):
    printed(capsys, f"average t.csv --output r.html {flags}")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<b>$x" not in page and page.count("<img") == images
    assert ("=1+&lt;b&gt;$x$" in page) == (not flags)


def test_it_does_not_overwrite_its_input(frame, capsys):
    assert main(["average", "t.csv", "--output", "t.csv"]) != 0
    assert "--output" in capsys.readouterr().err


def test_a_criterion_with_folds(frame, capsys):
    frame.rename(columns={"y": "<i>"}).to_csv("t.csv", index=False)
    text = printed(capsys, "average t.csv --cost aicc --folds 3 --output o.html")
    assert "Exact after" in text and "held-out R²" in text and "(intercept)" in text
    page = Path("o.html").read_text(encoding="utf-8")
    assert "(intercept)" in page and "<i>" not in page and "<b>$" not in page
