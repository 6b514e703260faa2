"""Genotypes that stay packed give what the same table gives as an array."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from bed_reader import open_bed, to_bed
from memory import peak_bytes

from ucurve import permutation_test, read_table, search
from ucurve._io import limits
from ucurve._io.options import ReadOptions
from ucurve._io.read import load_table
from ucurve._kernels.packing import pack_table
from ucurve._table import encode
from ucurve._table.binning.discretize import MODES
from ucurve._table.codes import PackedCodes
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(rows=83, columns=14, seed=0, **more):
    """With rare alleles, a constant variant and one that was never called."""
    rng = np.random.default_rng(seed)
    X = rng.binomial(2, rng.random(columns), (rows, columns)).astype(np.float32)
    y = (X[:, 3] + X[:, 7] + rng.normal(0, 0.5, rows) > X[:, [3, 7]].sum(1).mean()) + 1
    X[rng.random(X.shape) < rng.choice([0, 0.1], columns)] = np.nan
    X[:, 0], X[:, 1], X[:, 2] = 2, np.nan, np.where(X[:, 2] == 1, 0, X[:, 2])
    to_bed("s.bed", X, {"pheno": y}, **more)
    return X, y


def assert_same(packed, dense):
    assert isinstance(packed.codes, PackedCodes)
    assert np.array_equal(packed.codes, dense.codes)
    assert np.array_equal(packed.codes[-1], dense.codes[-1])
    assert np.array_equal(packed.levels, dense.levels)
    assert [packed.cuts[j] for j in packed.columns] == [
        dense.cuts[j] for j in dense.columns
    ]
    first, *rest = dense.columns.tolist()
    atoms = [rest[-2:], *([j] for j in rest[:-2])]
    one, other = (pack_table(each, atoms, [first], 1, None) for each in (packed, dense))
    assert np.array_equal(one.planes, other.planes)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
def test_the_codes_and_planes_are_those_of_the_array(mode, seed, monkeypatch):
    monkeypatch.setattr("ucurve._table.genotypes._READ_CELLS", 600)
    monkeypatch.setattr("ucurve._table.genotypes._CALL_CELLS", 250)
    X, y = study(seed=seed, major="individual" if seed == 3 else "SNP")
    options = {"discretize": mode, "min_nonzero": 30 * (seed == 1)}
    if seed == 2:
        options["sample_weight"] = np.arange(len(y)) % 3
    for table in (open_bed("s.bed"), load_table("s.bed", ReadOptions(), packed=True).X):
        assert_same(encode(table, y, **options), encode(X, y, **options))


@pytest.mark.parametrize("cost", ["entropy", "bayes", "cfs", "bic", "additive"])
def test_search_takes_an_open_bed(cost):
    X, y = study()
    tables = open_bed("s.bed"), X
    found, plain = (search(each, y, cost=cost, max_features=2) for each in tables)
    assert (found.features, found.cost) == (plain.features, plain.cost)
    assert found.evidence == plain.evidence
    assert found.names == tuple(f"sid{j + 1}" for j in found.features) != ()


def test_shuffles_take_an_open_bed():
    X, y = study()
    tests = [permutation_test(t, y, permutations=3) for t in (open_bed("s.bed"), X)]
    assert list(tests[0].null_costs) == list(tests[1].null_costs)


def joined_study():
    study()
    lines = [f"iid{i},{i * 7 % 13 + 0.5},s{i % 6}" for i in range(80, 5, -1)]
    Path("more.csv").write_text("\n".join(["IID,age,site", *lines]))


def test_joined_ignored_and_text_columns():
    joined_study()
    options = ReadOptions(ignore=["sid5"], text=["sid7"])
    packed, dense = (
        load_table("s.bed", options, join="more.csv", packed=p) for p in (True, False)
    )
    assert packed.names == dense.names and packed.X.shape == (75, 15)
    for mode in ("auto", "none"):
        assert_same(*(encode(t.X, t.y, discretize=mode) for t in (packed, dense)))


@pytest.mark.parametrize("cost", ["entropy", "bayes", "bic"])
def test_the_command_finds_what_the_array_gives(cost, capsys):
    joined_study()
    Path("s.bed.gz").write_bytes(gzip.compress(Path("s.bed").read_bytes()))
    flags = f"--join more.csv --cost {cost} --required site age --json"
    assert main(["search", "s.bed.gz", *flags.split()]) == 0
    table = read_table("s.bed", join="more.csv")
    plain = search(table.X, table.y, cost=cost, required=["site", "age"])
    found = json.loads(capsys.readouterr().out)
    assert (found["names"], found["cost"]) == (list(plain.names), plain.cost)


@pytest.mark.parametrize("command", ["diagnose", "search --permutations 2"])
def test_the_other_commands_take_packed_genotypes(command, capsys):
    study()
    assert main([*command.split(), "s.bed", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)


def test_a_file_that_shrinks_is_refused():
    _, y = study()
    table = load_table("s.bed", ReadOptions(), packed=True)
    Path("s.bed").write_bytes(Path("s.bed").read_bytes()[:-1])
    with pytest.raises(ValueError, match="became shorter"):
        search(table.X, y)


def test_the_command_is_not_held_to_the_limit_on_cells(monkeypatch):
    study()
    monkeypatch.setattr(limits, "MAX_FILE_CELLS", 100)
    assert main(["search", "s.bed", "--max-features", "1"]) == 0
    with pytest.raises(ValueError, match="cells"):
        read_table("s.bed")


def test_no_byte_is_spent_on_each_genotype(monkeypatch):
    monkeypatch.setattr("ucurve._table.genotypes._READ_CELLS", 1 << 19)
    X, y = study(8000, 2000)
    search(X[:, :9], y)  # what loads on first use is not counted
    _, peak = peak_bytes(lambda: search(open_bed("s.bed"), y, max_features=1))
    assert peak < X.size
