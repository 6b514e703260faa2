"""`ucurve search`, run inside the test's process."""

import csv
import gzip
import inspect
import io
import json
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from pacing import pace

import ucurve
from ucurve._utils.text import printable, safe_cell
from ucurve.cli import main

NAMES = ["côté", "noise", "b, cm", "extra"]
X = np.random.default_rng(0).integers(0, 2, (60, 4))
Y = X[:, 0] ^ X[:, 2]
ROWS = np.column_stack([X, Y]).tolist()


def table_text(rows=ROWS, header=(*NAMES, "kind"), delimiter=","):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([header, *rows] if header else rows)
    return text.getvalue()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_bytes(table_text().encode())


@pytest.fixture
def run(capsys):
    def run(*flags, file="t.csv"):
        return (main(["search", file, *flags]), *capsys.readouterr())

    return run


@pytest.fixture
def found(run):
    def found(*flags, **options):
        status, out, err = run("--json", *flags, **options)
        assert status == 0, err
        return json.loads(out)

    return found


def test_report_names_the_columns_the_costs_and_the_proof(run):
    status, out, err = run()
    empty = ucurve.PenalizedEntropy(X, Y)(())
    assert (status, err) == (0, "")
    assert out.splitlines()[7:] == [
        "",
        "The cost is entropy. Evidence is a log10 Bayes factor: 2 means 100 to 1.",
        "  côté     16.0",
        "  b, cm    15.9",
    ]
    assert out.splitlines()[:6] == [
        "Chose 2 of 4 features to predict 'kind', from 60 rows:",
        "  côté",
        "  b, cm",
        "",
        f"Cost 0, against {empty:.6g} with no features.",
        "Proved optimal: no allowed subset costs less.",
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method sffs", "Not proved: this search is a heuristic"),
        ("--method ucurve", "only if the cost is U-shaped"),
        ("--max-evaluations 1", "Not proved: the limit on evaluations"),
    ],
)
def test_no_proof_is_claimed_without_one(run, flags, words):
    status, out, _ = run(*flags.split())
    assert status == 0
    assert words in out
    assert "Proved" not in out


def test_json_is_the_result_of_search(found):
    expected = ucurve.search(X, Y, top_k=3)
    result = ucurve.Result.from_dict(found("--top-k", "3"))
    assert found().keys() == expected.to_dict().keys()
    assert [(s.features, s.cost) for s in result.solutions] == [
        (s.features, s.cost) for s in expected.solutions
    ]


def test_every_option_that_can_be_typed_reaches_search(found, monkeypatch):
    seen, result = {}, ucurve.search(X, Y)
    options = set(inspect.signature(ucurve.search).parameters)
    monkeypatch.setattr(ucurve, "search", lambda X, y, **o: seen.update(o) or result)
    found()
    assert seen == {"n_jobs": -1, "progress": False, "sample_weight": None}
    found("--progress")
    assert seen.pop("progress")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    found()
    assert seen["progress"]
    flags = (
        "--method auto --discretize quantile --bins 4 --min-nonzero 2 --max-features 3 "
        "--required noise --required 0 --groups 0 1 --groups extra name:2 --top-k ties "
        "--time-limit inf --max-evaluations 9 --stop-at 0.5 --direction 0.25 --delta 2 "
        "--max-failures 5 --jobs 2 --seed 7 --no-progress --checkpoint c "
        "--cost bayes --min-features 1 --target-bins 2 --task auto --penalty 2 "
        "--max-order 2 --exposure a --var-weights b --clusters c"
    )
    found(*flags.split())
    assert options - seen.keys() == {"X", "y", "callback", "executor"}
    assert seen["required"] == ["noise", 0]
    assert seen["groups"] == [[0, 1], ["extra", "2"]]
    assert (seen["top_k"], seen["time_limit"]) == ("ties", np.inf)
    assert (seen["n_jobs"], seen["random_state"], seen["progress"]) == (2, 7, False)


def test_every_reader_option_is_a_flag(run):
    _, out, _ = run("--help")
    for option in list(inspect.signature(ucurve.read_table).parameters)[1:]:
        assert f"--{option}" in out


def test_target_and_ignore(found):
    assert found("--target", "côté", "--ignore", "1")["names"] == ["b, cm", "kind"]


def test_a_number_that_is_also_a_name_is_pointed_out(run, found):
    Path("t.csv").write_text(table_text(header=["a", "b", "c", "1", "y"]))
    assert "name:1 is the column called 1" in run("--header", "--ignore", "1")[2]
    assert found("--header", "--required", "name:1")["names"] == ["a", "c", "1"]


ARFF = (
    "@relation t\n" + "".join(f"@attribute {c} {{0,1}}\n" for c in "abcdy") + "@data\n"
)
COMMAS = [[*(f"{value},5" for value in row[:-1]), row[-1]] for row in ROWS]
COUNTS = [[*row[:-1], 1 - row[-1], row[-1]] for row in ROWS]
LABELLED = [[i, *row] for i, row in enumerate(ROWS)]
FILES = {
    "bom": table_text().encode("utf-8-sig"),
    "utf-16": table_text(delimiter="\t").encode("utf-16"),
    "gzip": gzip.compress(table_text().encode()),
    "spreadsheet": f"Title;;;;\n;;;;\n{table_text(COMMAS, delimiter=';')}".encode(
        "cp1252"
    ),
    "headerless": table_text(header=None).encode(),
    "row labels": table_text(LABELLED, ["", *NAMES, "kind"]).encode(),
    "arff": (ARFF + table_text(header=None)).encode(),
    "counts": table_text(COUNTS, None, " ").encode(),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_people_save_them(found, kind):
    Path("t.dat").write_bytes(FILES[kind])
    result = found(*(["--classes", "2"] if kind == "counts" else []), file="t.dat")
    assert (result["features"], result["cost"]) == ([0, 2], 0)


def test_workbook(found):
    book = pytest.importorskip("openpyxl").Workbook()
    sheet = book.create_sheet("data")
    for row in [[*NAMES, "kind"], *ROWS]:
        sheet.append(row)
    book.save("t.xlsx")
    assert found("--sheet", "data", file="t.xlsx")["names"] == ["côté", "b, cm"]


@pytest.mark.filterwarnings("default")
def test_notes_and_warnings_are_single_lines_on_standard_error(run):
    Path("t.csv").write_text("1,0\n1,1\n" * 4)
    status, out, err = run()
    assert status == 0
    assert out.startswith("Chose none of 1 feature")
    note, warning = err.splitlines()
    assert note.startswith("ucurve: note: t.csv: line 1 is data")
    assert warning.startswith("ucurve: warning: no feature helps")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--target nope", "'nope'"),
        ("--required nope", "'nope'"),
        ("--top-k 0", "--top-k"),
        ("--time-limit nan", "--time-limit"),
        ("--direction 2", "from 0 to 1"),
        ("--jobs 0", "--jobs"),
        ("--method best", "--method"),
        ("--time 3", "unrecognized"),
        ("--output r.txt", ".json or .csv"),
        ("--output missing/r.json", "cannot write"),
        ("--output .", "folder"),
        ("--output ./t.csv", "overwrite the input"),
        ("--checkpoint t.csv", "overwrite the input"),
        ("--output r.json --checkpoint r.json", "overwrite the file of --output"),
        ("--plot r.doc", ".png"),
        ("--checkpoint c --method sffs", "--method auto"),
        ("--checkpoint c --permutations 9", "together"),
    ],
)
def test_bad_flags_get_one_line_and_change_nothing(run, flags, cause):
    status, out, err = run(*flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
    assert Path("t.csv").read_bytes() == table_text().encode()


def test_a_link_to_the_input_is_not_overwritten(run):
    Path("link.csv").hardlink_to("t.csv")
    assert "overwrite the input" in run("--output", "link.csv")[2]


def test_broken_and_missing_files(run):
    Path("t.csv").write_bytes(table_text([*ROWS[:11], [1, 0], *ROWS[11:]]).encode())
    status, _, err = run()
    assert status == 2
    assert "line 13" in err
    assert run(file="gone") == (
        2,
        "",
        "ucurve: error: gone: No such file or directory\n",
    )


@pytest.mark.parametrize(
    ("flag", "module", "extra"),
    [("--plot", "matplotlib", "plot"), ("--scheduler", "distributed", "dask")],
)
def test_a_missing_extra_is_one_line(run, monkeypatch, flag, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    status, out, err = run(flag, "r.png")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"[{extra}]" in err


def test_output_files(run, found):
    assert found("--output", "r.json") == json.loads(Path("r.json").read_text())
    assert "The 2 best subsets:" in run("--top-k", "2", "--output", "r.csv")[1]
    rows = list(csv.DictReader(Path("r.csv").read_text("utf-8").splitlines()))
    assert [row["name"] for row in rows if row["rank"] == "1"] == ["côté", "b, cm"]
    assert [row["size"] for row in rows] == ["2"] * 2 + ["3"] * 3


def test_names_stay_text(run):
    pytest.importorskip("matplotlib")
    header = ["=1+1", "n", "$\\nope{$\x1b[2J[red]", "e", "y"]
    Path("t.csv").write_text(table_text(header=header))
    status, out, _ = run("--output", "r.csv", "--plot", "r.png")
    assert status == 0
    assert "  $\\nope{$\\x1b[2J[red]\n" in out
    assert ",'=1+1," in Path("r.csv").read_text()
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_safe_text():
    assert printable("a\n\x9b\u202e\ud800") == r"a\n\x9b\u202e\ud800"
    assert printable("é\xa0気\u200c") == "é\xa0気\u200c"
    cells = ["=a", "+a", "-a", " @a", "a;=b", "\t=a", "a-b", -1.5]
    safe = ["'=a", "'+a", "'-a", "' @a", "a;'=b", r"\t=a", "a-b", -1.5]
    assert list(map(safe_cell, cells)) == safe


def test_checkpoint_resumes(run, found):
    assert "go on from c" in run("--checkpoint", "c", "--max-evaluations", "2")[1]
    result = found("--checkpoint", "c")
    assert (result["status"], result["features"]) == ("optimal", [0, 2])


def test_permutations(run, found):
    result = found("--permutations", "9")
    assert (result["p_value"], len(result["null_costs"])) == (0.1, 9)
    assert "p = 0.1: 0 of 9 shuffles" in run("--permutations", "9")[1]


def test_ctrl_c_during_the_shuffles_keeps_the_result(run, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(ucurve, "permutation_test", interrupt)
    status, out, err = run("--permutations", "9")
    assert status == 130
    assert "Proved optimal" in out
    assert "no p-value" in err


def test_scheduler(found):
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        assert found("--scheduler", cluster.scheduler_address)["features"] == [0, 2]


def test_a_scheduler_that_does_not_answer(run, monkeypatch):
    pytest.importorskip("distributed")
    pace(monkeypatch, connect_seconds=0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, err = run("--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert status == 2
    assert "no Dask scheduler answered" in err


def test_version_and_bare_command(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"ucurve {ucurve.__version__}\n"
    assert main([]) == 2
    assert "examples:" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--required 0 1 --max-features 1", "error: --max-features is 1, but"),
        ("--min-nonzero 999", "has --min-nonzero 999 non-zero"),
        ("--jobs 99999", "error: --jobs must be"),
        ("--bins 99999", "error: --bins must be"),
        ("--required top_k=1", "error: --required names 'top_k=1'"),
    ],
)
def test_errors_name_flags_and_not_python_options(run, flags, words):
    status, _, err = run(*flags.split())
    assert status == 2 and words in err


def test_a_stray_word_among_numbers_is_named_with_its_line(run):
    rows = [["oops" if i == 7 else i * 1.5, i % 2] for i in range(30)]
    Path("s.csv").write_text(table_text(rows, ("mass", "kind")))
    status, out, err = run(file="s.csv")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "'mass'" in err and "'oops' in line 9" in err and "--text" in err


@pytest.fixture
def measured():
    """A quantity that depends on whether a temperature is below -10."""
    cold, rng = np.arange(200) % 50 - 30, np.random.default_rng(0)
    rows = np.column_stack([cold, rng.random((200, 2)), 9 * (cold < -10) + 0.5])
    Path("m.csv").write_text(table_text(rows.tolist(), ("cold", "a", "b", "load")))
    return "m.csv"


def test_cuts_evidence_and_notes_reach_every_output(run, found, measured):
    flags = "--cost", "bayes", "--target-bins", "2", "--min-features", "2"
    data = ucurve.read_table(measured, target="load")
    result = ucurve.search(data.X, data.y, cost="bayes", target_bins=2, min_features=2)
    shown = ucurve.Result.from_dict(found(*flags, file=measured))
    for field in "cost", "cost_name", "cuts", "evidence", "notes":
        assert getattr(shown, field) == getattr(result, field)
    status, out, _ = run(*flags, "--output=o.csv", "--permutations=4", file=measured)
    assert status == 0 and "p = 0.2" in out and "The cost is bayes." in out
    assert f"{result.evidence[0]:.1f}  cut at -10.5\n" in out
    assert f"Note: {result.notes[0]}" in out and "adds no evidence" in out
    first, second = csv.DictReader(Path("o.csv").read_text("utf-8-sig").splitlines())
    assert (first["cost_name"], first["cuts"]) == ("bayes", "[-10.5]")
    assert (float(first["evidence"]), float(second["evidence"])) == result.evidence
    assert (first["notes"], second["notes"]) == (" ".join(result.notes), "")


@pytest.mark.parametrize("cost", ["entropy", "bayes", "information", "cfs"])
def test_every_cost_runs_and_advice_names_flags(run, measured, cost):
    status, _, err = run("--cost", cost, file=measured)
    assert status == 2 and "--target-bins 3" in err
    flags = "--target-bins=2", "--discretize=supervised", "--delta=1"
    status, out, _ = run("--cost", cost, *flags, file=measured)
    assert status == 0 and "Chose 1 of 3" in out and "cut at -10.5" in out
    assert "Note: --delta 1 has no effect under --method auto." in out


def test_diagnose_cuts_a_numeric_target(measured, capsys):
    flags = ["--target-bins=2", "--discretize=supervised", "--chains=5", "--json"]
    assert main(["diagnose", measured, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["n_features"] == 3
