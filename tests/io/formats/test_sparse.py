"""libsvm, sparse ARFF and KEEL."""

import datetime
import json
import pickle

import numpy as np
import pytest
from reading import reader
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.tree import DecisionTreeClassifier

import ucurve
from ucurve._io import limits
from ucurve._io.errors import ReadError
from ucurve._io.formats import arff
from ucurve._table import encode
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
X = RNG.integers(1, 9, (60, 7)) / 4 * (RNG.random((60, 7)) < 0.4)
X[0] = 0
Y = np.where(X[:, 3] > X[:, 3].mean(), 1, -1)


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    "options",
    [{}, {"zero_based": False}, {"comment": "made here", "query_id": np.arange(60)}],
)
def test_libsvm_as_scikit_learn_writes_it(tmp_path, capsys, options):
    path = str(tmp_path / "t.svm")
    dump_svmlight_file(X, Y, path, **options)
    table = ucurve.read_table(path)
    assert sparse.issparse(table.X) and table.X.nnz == np.count_nonzero(X)
    assert (table.X.toarray() == X).all() and (table.y == Y).all()
    assert DecisionTreeClassifier().fit(table.X, table.y).score(table.X, Y) == 1
    assert main(["search", path, "--ignore", "0", "--json", "--permutations", "2"]) == 0
    assert json.loads(capsys.readouterr().out)["names"] == ["x3"]


def test_names_follow_sparse_columns(read):
    table = read("1 1:1 2:5 4:1\n0 3:2\n1 2:1\n", ignore=0)
    for same in (
        table.X[[2, 1, 0]],
        table.X.copy(),
        pickle.loads(pickle.dumps(table.X)),
    ):
        assert encode(same, table.y).names == ("x1", "x2", "x3")
    assert encode(table.X[:, [2, 0]], table.y).names == ("x3", "x1")
    assert table.X.T.shape == (3, 3) and getattr(table.X.T, "names", None) is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2:x", "line 2 has '2:x'"),
        ("1 2:1 2:3", "line 2.*twice"),
        ("1,2 2:1", "line 2 has several labels"),
        ("1 99999999999:1", "limit"),
    ],
)
def test_broken_libsvm(read, line, message):
    with pytest.raises(ReadError, match=message):
        read(f"0 1:1\n{line}\n")


@pytest.mark.parametrize("width", [2, 5])
def test_libsvm_with_padded_indices(read, width):
    table = read(f"1 {1:0{width}}:0.5 {3:0{width}}:2\n0 {2:0{width}}:7\n")
    assert table.X.toarray().tolist() == [[0.5, 0, 2], [0, 7, 0]]


def test_times_of_day_are_not_libsvm(read):
    assert read("1 12:30\n0 13:45\n1 12:30\n", target=0).X[0, 0] == "12:30"


LEVELS = ",".join(f"v{i}" for i in range(14))
ARFF = f"""@relation r
@attribute size real
@attribute kind {{{LEVELS}}}
@attribute who string
@attribute y {{no,yes}}
@data
{{0 ?, 2 'a b'}}
2.5,v1,c,yes
{{1 ?, 3 ?}}
""" + "".join(
    f"{{0 {i}.5, 1 v{i}, 3 {['no', 'yes'][i % 2]}}}, {{2}}\n" for i in range(14)
)


def keep_sparse(monkeypatch):
    """Only a large ARFF file stays sparse otherwise."""
    monkeypatch.setattr(arff, "_MOST_CELLS_MADE_DENSE", 10)


def test_sparse_arff_kept_sparse_is_the_same_table(read, monkeypatch):
    dense = read(ARFF, drop_unlabelled=True)
    keep_sparse(monkeypatch)
    kept = read(ARFF, drop_unlabelled=True)
    assert sparse.issparse(kept.X) and not sparse.issparse(dense.X)
    assert kept.y.tolist() == dense.y.tolist()
    assert kept.sample_weight.tolist() == dense.sample_weight.tolist()
    one, other = encode(dense.X, dense.y), encode(kept.X, kept.y)
    assert one.names == other.names and one.levels.tolist() == [3, 14, 3]
    for a, b in zip(one.codes, other.codes, strict=True):
        assert len(set(a)) == len(set(b)) == len(set(zip(a, b, strict=True)))
    with pytest.raises(ReadError, match="'kind' has 'w' in line 24"):
        read(ARFF + "{1 w}\n")


def test_a_wide_sparse_arff_stays_sparse(read):
    head = "".join(f"@attribute w{j} numeric\n" for j in range(3000))
    rows = "".join(f"{{{i} 1, 3000 {'ab'[i % 2]}}}\n" for i in range(2000))
    table = read(f"@relation r\n{head}@attribute y {{a,b}}\n@data\n{rows}")
    assert (table.X.shape, table.X.nnz) == ((2000, 3000), 2000)


@pytest.mark.parametrize("text", [ARFF, "1 1:1 2:1\n0 1:1 3:1\n" * 5])
def test_the_limit_on_stored_values(read, monkeypatch, text):
    keep_sparse(monkeypatch)
    monkeypatch.setattr(limits, "MAX_SPARSE_VALUES", 20)
    with pytest.raises(ReadError, match="limit of 20"):
        read(text)


KEEL = """@relation r
@attribute Id integer[1,9]
@attribute Class{a, b}
@attribute Size real [0.0, 9.0]
@inputs Size
@outputs Class
@data
1, a, 0.5
2, b, <null>
"""


@pytest.mark.parametrize("text", [KEEL, KEEL.replace("@outputs", "@OUTPUT")])
def test_keel(read, text):
    table = read(text)
    assert (table.names, table.target) == (("Size",), "Class")
    np.testing.assert_array_equal(table.X[:, 0], [0.5, np.nan])
    with pytest.raises(ReadError, match="'Kind', which is no @attribute"):
        read(text.replace("@inputs Size", "@inputs Kind"))


@pytest.mark.parametrize(
    ("pattern", "cell"),
    [
        ('"MM/dd/yyyy"', "02/01/2024"),
        ("yyyyMMdd", "20240201"),
        ("\"dd MMM yy 'at' HH:mm\"", "'01 Feb 24 at 00:00'"),
        ("", "2024-02-01T00:00:00"),
    ],
)
def test_a_declared_date(read, pattern, cell):
    head = f"@relation r\n@attribute d date {pattern}\n@attribute y {{a,b}}\n@data\n"
    table = read(f"{head}{cell},a\n?,b\n")
    assert (table.X[:, 0].tolist(), table.notes) == (
        [datetime.datetime(2024, 2, 1), None],
        (),
    )


def test_a_declared_pattern_that_does_not_fit(read):
    head = "@relation r\n@attribute d date HH:mm\n@attribute y {a,b}\n@data\n"
    assert "'noon' in line 5 does not fit" in read(head + "noon,a\n1:30,b\n").notes[0]
