"""A sparse table keeps sparse codes, and has the answers of its dense twin."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from memory import peak_bytes
from scipy import sparse
from sklearn.naive_bayes import BernoulliNB

import ucurve
from ucurve._costs.entropy import ENTROPY
from ucurve._table import encode
from ucurve._table.binning.discretize import MODES
from ucurve._table.block import code_type
from ucurve._table.codes import SparseCodes, row_keys
from ucurve._table.named_sparse import named_sparse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = [[1.0], [True], [1, 2, 3, -2], [0.5, -1.25, 7, np.nan, np.inf, 0], range(40)]


def thin_table(rng, values, rows=300, columns=200):
    """Most columns have a few values or none. One has many, and one has no zero."""
    shares = rng.choice([0, 0.002, 0.01], columns)
    shares[:4] = 0.05, 0.05, 0.2, 1
    X = rng.choice(values, (rows, columns))
    X[rng.random(X.shape) >= shares] = 0
    y = (X[:, 0] != 0) | (X[:, 2] != 0) ^ (rng.random(rows) < 0.05)
    return X[:, rng.permutation(columns)], y


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from(MODES), st.sampled_from(VALUES))
def test_codes_cuts_and_bitsets_equal_those_of_the_dense_table(seed, mode, values):
    rng = np.random.default_rng(seed)
    X, y = thin_table(rng, values)
    options = {
        "discretize": mode,
        "sample_weight": rng.integers(4, size=len(y)) if seed % 2 else None,
        "min_nonzero": seed % 3,
    }
    ours, dense = encode(sparse.csr_array(X), y, **options), encode(X, y, **options)
    assert isinstance(ours.codes, SparseCodes) == (ours.ranking is None)
    codes = np.asarray(ours.codes)
    assert np.array_equal(codes, dense.codes) and codes.dtype == dense.codes.dtype
    assert np.array_equal(ours.levels, dense.levels)
    assert np.array_equal(ours.columns, dense.columns)
    for position in ours.columns.tolist():
        assert ours.cuts[position] == pytest.approx(dense.cuts[position], abs=1e-14)

    # A checkpoint is known by the bitsets, and so by the order of their rows.
    some = rng.permutation(ours.columns)[: rng.choice([3, 200])].tolist()
    atoms, required = [some[1:3], *([j] for j in some[3:])], some[:1]
    first, second = (
        ENTROPY.pack(replace(table, ranking=None), atoms, required)
        for table in (ours, dense)
    )
    for name in ("planes", "labels", "weights"):
        assert np.array_equal(getattr(first, name), getattr(second, name))


def answer(result):
    return result.solutions, result.status, result.cuts, result.evidence


def resumed(X, y, path, **options):
    ucurve.search(X, y, checkpoint=path, max_evaluations=50, **options)
    return answer(ucurve.search(X, y, checkpoint=path, **options))


def every_door(X, y, path):
    for cost in ("entropy", "bayes"):
        options = {"cost": cost, "max_features": 2}
        yield resumed(X, y, path.with_suffix(f".{cost}"), **options)
        yield ucurve.UCurveSelector(**options).fit(X, y).scores_.tolist()
        yield ucurve.permutation_test(X, y, permutations=2, **options).null_costs
    figure = ucurve.plot.cells(ucurve.search(X, y, max_features=2), X, y)
    yield [text.get_text() for text in figure.findobj(Text)]
    yield answer(ucurve.search(X, y, cost="cfs", method="sfs"))
    yield pickle.loads(pickle.dumps(ucurve.PenalizedEntropy(X, y)))(range(0, 200, 3))
    selector = ucurve.UCurveSelector(BernoulliNB(), cv=2, max_evaluations=3)
    yield selector.set_params(discretize="mean").fit(X, y).result_.solutions


@pytest.mark.parametrize("values", [[1.0], range(40)])
def test_every_door_gives_the_answer_of_the_dense_table(tmp_path, values):
    X, y = thin_table(np.random.default_rng(0), values)
    ours = every_door(sparse.csc_array(X), y, tmp_path / "sparse")
    assert list(ours) == list(every_door(X, y, tmp_path / "dense"))


@pytest.mark.parametrize("cost", ["entropy", "bayes"])
def test_a_search_takes_far_less_than_a_byte_for_each_cell(cost):
    rng, shape = np.random.default_rng(0), (10_000, 3000)
    X = sparse.csr_array(
        (np.ones(9000, bool), rng.integers(shape, size=(9000, 2)).T), shape
    )
    y = rng.integers(2, size=shape[0])
    _, peak = peak_bytes(lambda: ucurve.search(X, y, cost=cost, max_evaluations=1))
    assert peak < np.prod(shape) / 3


def test_a_rare_class_may_be_sparse_too_and_a_table_may_be_empty():
    y = np.arange(300) == 7
    table = encode(sparse.csr_array((300, 5)), sparse.csr_array(y[:, None]))
    assert table.labels.tolist() == y.tolist()
    assert not np.asarray(table.codes).any()
    assert ucurve.search(sparse.csr_array((300, 5)), y).features == ()


def test_the_categories_of_a_sparse_file_are_not_cut():
    X, y = thin_table(np.random.default_rng(0), range(40))
    coded = np.arange(X.shape[1]) % 2 == 0
    named = named_sparse(sparse.csr_array(X), map(str, range(len(coded))), coded)
    codes = encode(named, y, discretize="mean").codes
    for kept, mode in (coded, "none"), (~coded, "mean"):
        assert np.array_equal(codes[kept], encode(X[:, kept], y, discretize=mode).codes)


@given(
    st.integers(0, 2**32),
    st.lists(st.sampled_from([1, 2, 2, 3, 15, 17, 128, 256, 70_000]), max_size=40),
)
def test_row_keys_sort_as_the_rows_do(seed, levels):
    rng = np.random.default_rng(seed)
    copies = rng.integers(30, size=40)
    labels, *codes = (
        rng.choice([0, n // 2, n - 1], 30)[copies].astype(code_type(n))
        for n in (2, *levels)
    )
    keys = row_keys(labels, 2, zip(codes, levels, strict=True))
    expected = np.unique(np.c_[labels, *codes], axis=0, return_inverse=True)[1]
    assert np.unique(keys, return_inverse=True)[1].tolist() == expected.ravel().tolist()
