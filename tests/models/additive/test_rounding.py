"""The choice of terms does not turn on rounding."""

import json
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve import search
from ucurve._models.copies import copies
from ucurve._table.raw import RawColumn, RawTable
from ucurve._table.target import Target

SEEDS = st.integers(0, 2**32)
UNITS = {
    "Fahrenheit": lambda x: 1.8 * x + 32,
    "single precision": lambda x: (1.8 * x + 32).astype(np.float32),
    "reversed": lambda x: 100 - x,
}
FLUSHED = """
import ctypes, json, sys
import numpy as np
import ucurve

if sys.argv[1] == "flush":  # set the two bits of MXCSR that -ffast-math sets
    libm, state = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(state)
    state[7] |= 0x8040
    libm.fesetenv(state)
    assert sys.float_info.min / len(sys.argv) == 0
rng = np.random.default_rng(0)
X = rng.poisson([0.7, 0.7, 3, 0.5], (300, 4)).clip(0, [1, 1, 50, 50])
y = X[:, 0] + 2 * (X[:, 3] > 0) + rng.normal(size=300)
result = ucurve.search(X, y, cost="additive", checkpoint=sys.argv[2]).to_dict()
print(json.dumps([result[key] for key in ("features", "cost", "terms")]))
"""


@pytest.mark.parametrize("cost", ["additive", "bic"])
@pytest.mark.parametrize("unit", UNITS)
@settings(max_examples=4)
@given(SEEDS)
def test_of_one_column_in_two_units_the_first_is_chosen(cost, unit, seed):
    rng = np.random.default_rng(seed)
    celsius, other = rng.normal(15, 8, 300).round(1), rng.normal(size=300)
    y = celsius / 8 + np.abs(celsius - 15) / 8 + other + rng.normal(size=300)
    converted = UNITS[unit](celsius)
    if cost == "bic" and unit == "single precision":
        converted = converted.astype(float).round(2)  # or one is truly a little better
    for pair in (celsius, converted), (converted, celsius):
        result = search(
            np.column_stack([other, *pair]), y > 2.5 if seed % 2 else y, cost=cost
        )
        assert result.features == (0, 1) and result.alternatives["x1"][0][0] == "x2"


@settings(max_examples=30)
@given(SEEDS)
def test_copies_are_the_columns_that_correlate_fully_with_an_earlier_one(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(rng.integers(2, 5), size=(int(rng.integers(4, 30)), 4))
    X = X[:, rng.integers(4, size=8)] * rng.normal(size=8) + rng.normal(size=8)
    X[0, rng.random(8) < 0.2] = np.nan
    gaps, varied = np.isnan(X[0]), np.nanmax(X, axis=0) > np.nanmin(X, axis=0)
    expected = {
        j
        for j in np.flatnonzero(varied)
        for i in np.flatnonzero(varied[:j])
        if gaps[i] == gaps[j]
        and abs(np.corrcoef(X[int(gaps[j]) :, [i, j]].T)[0, 1]) > 1 - 1e-12
    }
    target = Target("regression", X[:, 0])
    table = RawTable(dict(enumerate(map(RawColumn, X.T))), target, None, ())
    assert copies(table, range(8)).keys() == expected


@pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"),
    reason="it sets a register of x86-64 through glibc",
)
def test_a_processor_that_flushes_denormals_gives_the_same_answer(tmp_path):
    def answer(mode, checkpoint):
        command = [sys.executable, "-c", FLUSHED, mode, tmp_path / checkpoint]
        return json.loads(subprocess.check_output(command))

    usual = answer("keep", "first")
    assert usual[0] == [0, 3]
    assert answer("flush", "second") == usual == answer("flush", "first")
