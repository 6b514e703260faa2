"""`ucurve predict`, and the report as one HTML file."""

import csv
import io
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from ucurve import Result
from ucurve._utils.files import read_json
from ucurve.cli import main

HOSTILE = "<script>=1+1</script>"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({
        "id": [f"{i:04}" for i in range(400)],
        "when": np.datetime64("2021-01-01") + rng.integers(700, size=400),
        HOSTILE: rng.choice(["07", "=b", "c"], 400),
        "dose": rng.normal(size=400).round(3),
    })  # fmt: skip
    odds = 2 * frame.dose + 3 * (frame[HOSTILE] == "07") + 3 * (frame.when > "2022")
    frame["kind"] = np.where(odds + rng.logistic(size=400) > 2.5, "=yes", "no")
    frame.to_csv(tmp_path / "train.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return frame


def trained(capsys, *flags, output="model.json"):
    command = ["search", "train.csv", "--ignore", "id", "--output", output]
    assert main([*command, *flags]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("cost", ["bic", "additive"])
@pytest.mark.parametrize("rows", [slice(None), slice(1), "07"])
def test_each_row_gets_the_prediction_of_the_library(folder, capsys, cost, rows):
    trained(capsys, "--cost", cost)
    new = folder[folder[HOSTILE] == rows] if rows == "07" else folder[rows]
    new.drop(columns="kind").iloc[:, [3, 2, 0, 1]].to_csv("new.csv", index=False)
    assert main(["predict", "model.json", "new.csv", "--keep", "id"]) == 0
    printed = capsys.readouterr().out
    header, *lines = csv.reader(io.StringIO(printed))
    ids, labels, yes, _ = zip(*lines, strict=True)
    assert header == ["id", "prediction", "probability of =yes", "probability of no"]
    assert [*ids] == new.id.tolist() and {*labels} <= {"'=yes", "no"}
    result = Result.from_dict(read_json("model.json", 1 << 20))
    assert np.array(yes, float) == pytest.approx(result.predict_proba(new)[:, 0])
    assert (
        main(
            ["predict", "model.json", "new.csv", "--keep", "id", "--output", "out.csv"]
        )
        == 0
    )
    with open("out.csv") as saved:
        assert saved.read() == printed


def test_rows_without_a_target_or_with_unseen_levels_are_kept(folder, capsys):
    trained(capsys, "--cost", "bic")
    folder.loc[:9, "kind"], folder.loc[3, HOSTILE], folder.loc[4, "dose"] = (
        None,
        "d",
        None,
    )
    folder.to_csv("new.csv", index=False)
    assert main(["predict", "model.json", "new.csv"]) == 0
    printed = capsys.readouterr()
    assert (
        len(printed.out.splitlines()) == 401 and "has not seen, in 1 row" in printed.err
    )


@pytest.mark.parametrize(
    ("cost", "words", "message"),
    [
        ("bic", ["model.json", "short.csv"], "lacks 'dose'"),
        (
            "bic",
            ["model.json", "train.csv", "--keep", "name"],
            "--keep: no column is called 'name'",
        ),
        ("bic", ["train.csv", "train.csv"], "train.csv: it is not valid JSON"),
        ("bic", ["model.json", "train.csv", "--output", "train.csv"], "overwrite"),
        ("bayes", ["model.json", "train.csv"], "search with --cost additive"),
    ],
)
def test_bad_input_names_its_cause(folder, capsys, cost, words, message):
    trained(capsys, "--cost", cost)
    folder.drop(columns="dose").to_csv("short.csv", index=False)
    assert main(["predict", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("cost", ["bic", "additive", "entropy"])
def test_the_report_is_one_file_in_which_names_stay_text(folder, capsys, cost):
    printed = trained(capsys, "--cost", cost, "--resamples", "2", output="report.html")
    tags, sources, texts = [], [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            sources.extend(v for k, v in attributes if k in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    with open("report.html", encoding="utf-8") as page:
        Page().feed(page.read())
    assert "script" not in tags and HOSTILE in texts
    assert len(sources) == 2 and all(s.startswith("data:image/png") for s in sources)
    assert printed.splitlines()[0].rstrip(":") in texts
    assert ("odds ratio" in texts) == ("odds ratio" in printed) == (cost == "bic")
