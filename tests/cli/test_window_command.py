"""`ucurve window` and `ucurve apply`, and the picture that they draw."""

import json
from pathlib import Path

import numpy as np
import pytest
from paths import SAMPLES

from ucurve.cli import main
from ucurve.morphology import WOperator, read_image, write_image

SAMPLE = str(SAMPLES / "operator-v1.json")
IMAGE = np.random.default_rng(0).random((20, 30)) < 0.5
ERODED = IMAGE & np.pad(IMAGE[:, 1:], [(0, 0), (0, 1)])


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, image in {"in": IMAGE, "want": ERODED, "small": IMAGE[:5]}.items():
        write_image(f"{name}.png", image)


def ucurve(line):
    return main([SAMPLE if word == "SAMPLE" else word for word in line.split()])


def test_design_then_apply(capsys):
    assert ucurve("window in.png want.png --window 3x3 --output op.json --jobs 1") == 0
    assert "   .  .  .\n   . [#] #\n   .  .  .\n" in capsys.readouterr().out
    assert ucurve("apply op.json in.png --output out.png --wanted want.png") == 0
    assert "Wrong:   0 of 600 pixels" in capsys.readouterr().out
    assert np.array_equal(read_image("out.png"), ERODED)


def test_the_report_leads_from_the_entropy_to_the_bayes_cost(capsys):
    write_image("want.png", ERODED ^ (np.random.default_rng(1).random((20, 30)) < 0.1))
    line = "window in.png want.png --window 3x3 --jobs 1"
    assert ucurve(line) == 0
    assert "add no evidence" in capsys.readouterr().out
    assert ucurve(f"{line} --cost bayes") == 0
    out = capsys.readouterr().out
    assert "Window: 2 of 3x3" in out and "(bayes)" in out and "Note" not in out


def test_json_and_plot(capsys):
    line = "window in.png want.png --json --required r0c0 --plot op.svg --jobs 1"
    assert ucurve(line) == 0
    assert json.loads(capsys.readouterr().out)["names"] == ["r0c0", "r2c2", "r2c3"]
    assert "Errors: 0 of 600" in Path("op.svg").read_text()


def test_the_picture_shows_the_output_and_marks_the_errors():
    operator, wanted = WOperator.load(SAMPLE), ERODED.copy()
    wanted[3, 4] ^= True
    *_, output, errors = (
        a.images[0].get_array() for a in operator.plot(IMAGE, wanted).axes
    )
    assert np.array_equal(output[..., 0] > 0, ERODED)
    assert np.argwhere(errors[..., 0] != errors[..., 2]).tolist() == [[3, 4]]
    assert len(operator.plot("in.png").axes) == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("window in.png want.png small.png", "small.png is alone"),
        ("window in.png small.png", "'small.png' is 5 high"),
        ("window in.png gone.png", "gone.png: No such file"),
        ("window in.png want.png --window 3", "such as 3x5"),
        ("window in.png want.png --output in.png", "would overwrite"),
        ("apply SAMPLE in.png", "nothing to do"),
        ("apply SAMPLE in.png --output in.png", "would overwrite"),
        ("apply SAMPLE in.png --output out.jpg", "must end in"),
        ("apply SAMPLE in.png --wanted small.png", "'small.png' is 5 high"),
        ("apply in.png in.png --output out.png", "'in.png' as an operator"),
    ],
)
def test_bad_input(capsys, line, message):
    assert ucurve(line) == 2
    assert message in capsys.readouterr().err
    assert np.array_equal(read_image("in.png"), IMAGE)
