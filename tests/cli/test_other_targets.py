"""Censored times, counts and clusters on the command line."""

import io

import cohorts
import numpy as np
import pandas as pd
import pytest

from ucurve.cli import main


@pytest.fixture
def frame(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 2)).round(3), columns=["dose", "idle"])
    frame["site"] = [f"s{k % 30}" for k in range(300)]
    frame["years"] = rng.uniform(1, 3, 300).round(2)
    frame["claims"] = rng.poisson(frame.years * np.exp(0.5 * frame.dose))
    frame[["time", "died"]] = cohorts.censored(rng, frame.dose.to_numpy(), 2)
    frame.iloc[:, :5].to_csv(tmp_path / "counts.csv", index=False)
    frame[["dose", "idle", "time", "died"]].to_csv(tmp_path / "times.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return frame


def printed(capsys, words):
    assert main(words.split()) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["search", "average"])
def test_an_event_makes_the_target_a_time(frame, capsys, command):
    text = printed(
        capsys, f"{command} times.csv --event died --cost bic --output m.json"
    )
    assert "'time'" in text and "of 2 features" in text.replace("among", "of")
    assert "hazard ratio" in text
    scores = pd.read_csv(
        io.StringIO(printed(capsys, "predict m.json times.csv --times 1"))
    )
    assert scores.prediction.corr(frame.dose) > 0.99
    assert scores["survival at 1"].corr(frame.dose) < -0.9


def test_a_bad_event_names_its_line(frame, capsys):
    frame.loc[3, "died"] = 2
    frame.to_csv("bad.csv", index=False)
    assert main(["search", "bad.csv", "--event", "died", "--cost", "bic"]) != 0
    assert "'died' must be 0 or 1, but has '2' in line 5" in capsys.readouterr().err
    assert main(["search", "times.csv", "--event", "died"]) != 0
    assert "--cost additive" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["search --resamples 2", "average --folds 2"])
def test_counts_with_an_exposure_and_clusters(frame, capsys, command):
    flags = "--task counts --exposure years --clusters site --cost bic --output m.json"
    assert "rate ratio" in printed(capsys, f"{command} counts.csv {flags}")
    means, rates = (
        pd.read_csv(io.StringIO(printed(capsys, f"predict m.json counts.csv {more}")))
        for more in ("", "--exposure 1")
    )
    assert np.allclose(means.prediction, rates.prediction * frame.years)


def test_var_weights(frame, capsys):
    flags = "--target dose --ignore site --cost bic --var-weights"
    assert "claims" in printed(capsys, f"search counts.csv {flags} years")
    assert main(f"search counts.csv {flags} claims".split()) != 0
    assert "--var-weights, column 'claims' of X, must be" in capsys.readouterr().err
