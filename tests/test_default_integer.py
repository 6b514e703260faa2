"""NumPy 1 on Windows makes integers of 32 bits, which no kernel may depend on."""

import sys
import types

import numpy as np
import pytest
from scipy import sparse

from ucurve import average, search
from ucurve._table import encode

MAKERS = ("array", "asarray", "arange", "full", "zeros", "ones", "empty", "fromiter")
MAKERS += ("cumsum", "sort", "where")


def narrow(make):
    def made(*arguments, **keywords):
        result = make(*arguments, **keywords)
        given = [*arguments, *keywords.values()]
        typed = any(
            each is np.int64 or each is np.intp or isinstance(each, str | np.dtype)
            for each in given
        )
        if make is not np.arange:  # the others keep the type of NumPy's own values
            inner = arguments[-1]
            while isinstance(inner, list | tuple) and inner:
                inner = inner[0]
            typed |= isinstance(inner, np.ndarray | np.generic)
        if make is np.where:
            typed |= isinstance(arguments[1], np.ndarray | np.generic)
        if typed or result.dtype != np.int64 or (abs(result) >= 2**31).any():
            return result
        return result.astype(np.int32)

    return made


RNG = np.random.default_rng(0)
X = np.column_stack([RNG.normal(size=(300, 4)), RNG.integers(0, 3, (300, 2))])
XOR = (X[:, 0] > 0) ^ (X[:, 1] > 0.3) ^ (X[:, 4] == 1)
TARGETS = {"xor": XOR, "three": np.digitize(X[:, 0] + X[:, 5], [0.5, 1.5])}


def as_on_windows(monkeypatch):
    windows = types.ModuleType("numpy")
    windows.__getattr__ = lambda name: getattr(np, name)
    vars(windows).update({name: narrow(getattr(np, name)) for name in MAKERS})
    for name, module in list(sys.modules.items()):
        if name.startswith("ucurve") and vars(module).get("np") is np:
            monkeypatch.setattr(module, "np", windows)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("cost", ["entropy", "bayes", "cfs", "bic", "additive"])
def test_results_do_not_depend_on_the_default_integer(monkeypatch, cost, target):
    options = {"cost": cost, "required": [2], "sample_weight": np.arange(300) % 3}
    expected = search(X, TARGETS[target], **options)
    as_on_windows(monkeypatch)
    found = search(X, TARGETS[target], **options)
    assert (found.features, found.cost) == (expected.features, expected.cost)


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_nor_do_probabilities(monkeypatch, cost):
    expected = average(X[:, 1:], X[:, 0] + X[:, 1], cost=cost)
    as_on_windows(monkeypatch)
    found = average(X[:, 1:], X[:, 0] + X[:, 1], cost=cost)
    assert found.probability == expected.probability


def test_nor_do_the_keys_by_which_sparse_rows_are_merged(monkeypatch):
    thin = np.random.default_rng(0).random((300, 200)) < 0.01
    codes = encode(sparse.csr_array(thin), thin[:, :3].any(axis=1)).codes

    def keys():
        return [key.tolist() for key, _ in codes.sort_keys(range(50))]

    expected = keys()
    as_on_windows(monkeypatch)
    assert keys() == expected
