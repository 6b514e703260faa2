"""`ucurve interactions`, from the file to the table, the CSV and the JSON."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import sexed, study, write_bed

from ucurve import Interactions, interactions
from ucurve.cli import main

X, Y, COVARIATES, TRUE = study(0, 500, 50, effect=2.5, linkage=0.95)
SEX = np.append([0] * 5, COVARIATES[5:, 0] + 1).astype(int)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bed("s.bed", X, Y, sex=SEX, pheno=np.append(Y[:-1] + 1, -9))
    lines = [f"0 iid{i + 1} {COVARIATES[i, 1]}" for i in range(499, 9, -1)]
    lines += [f"0 iid{i + 1} {COVARIATES[i, 1]}" for i in range(8)]
    Path("age.txt").write_text("\n".join(["FID IID age", *lines]))


def run(words):
    return main(["interactions", *words.split(), "--top", "2", "--jobs", "1"])


def test_covariates_from_the_fam_and_a_joined_file(capsys):
    flags = "--join age.txt --covariates SEX age --drop-unlabelled"
    assert run(f"s.bed {flags} --json --output pairs.json") == 0
    found = Interactions.from_dict(json.loads(capsys.readouterr().out))
    assert found == Interactions.from_dict(json.loads(Path("pairs.json").read_text()))
    rows = np.r_[5:8, 10:499]
    plain = interactions(X[rows], Y[rows], covariates=COVARIATES[rows], top=2)
    assert (found.rows, found.tested) == (492, 1225)
    for ours, theirs in zip(found.pairs, plain.pairs, strict=True):
        assert ours.features == theirs.features
        assert ours.statistic == pytest.approx(theirs.statistic)


def test_the_table_and_the_csv_have_loci_and_fold_echoes(capsys):
    assert run("s.bed --join age.txt --drop-unlabelled --output pairs.csv") == 0
    lines, saved = capsys.readouterr().out.splitlines(), pd.read_csv("pairs.csv")
    assert lines[0].startswith("Screened 1,275 pairs on 497 rows")
    loci = [word for j in TRUE for word in (f"rs{j}", f"(7:{100 * j + 100})")]
    echoes = saved[(saved["rank"] == 1) & (saved.echo == 1)]
    assert lines[3].split()[:4] == loci and lines[3].split()[8] == str(len(echoes))
    assert saved.loc[0, ["name_2", "chromosome_2", "position_2"]].tolist() == [
        f"rs{TRUE[1]}",
        7,
        100 * TRUE[1] + 100,
    ]
    assert (saved.echo == 0).sum() == 2 and "'age'" in lines[5]


def test_sex_chromosomes_and_remarks(capsys):
    sexed("x.bed", 0, quantity=True)
    assert run("x.bed") == 0
    assert "(--include-x takes in X" in capsys.readouterr().out
    assert main(["interactions", "x.bed", "--include-x", "--output", "x.csv"]) == 0
    assert "adjusted for effects by sex" in capsys.readouterr().out
    saved = pd.read_csv("x.csv", keep_default_na=False)
    is_on_x = saved.chromosome_2.astype(str) == "X"
    assert saved.adjusted_for.str.startswith("effects by sex").equals(is_on_x)
    assert saved.tested[0] == 1225 and saved.adjusted_p.min() > 0.05
    for command in ("search x.bed --cost additive", "average x.bed"):
        assert main(command.split()) == 0
        assert "may only mark sex" in " ".join(capsys.readouterr().out.split())


def test_a_quantity_in_a_csv_whose_names_stay_text(capsys):
    frame = pd.DataFrame(X[:, TRUE], columns=["=a", "b\x1b"])
    frame.assign(y=Y + COVARIATES[:, 1] / 9, age=SEX).to_csv("t.csv", index=False)
    assert run("t.csv --covariates age --output pairs.csv") == 0
    assert "b\\x1b" in capsys.readouterr().out
    assert "0,'=a,,,1,b\\x1b,,," in Path("pairs.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariates height", "--covariates: no column is called 'height'"),
        ("--covariates PHENOTYPE", "is the target"),
        ("--covariates rs1 --ignore rs1", "is ignored"),
        ("--bins 20", "--bins must be at most 16"),
        ("--output pairs.txt", "must end in .json or .csv"),
        ("--checkpoint s.bed", "would overwrite the input"),
    ],
)
def test_bad_flags(flags, message, capsys):
    assert run(f"s.bed --drop-unlabelled {flags}") == 2
    assert message in capsys.readouterr().err
