"""Tall and wide tables, the default budget, and the import."""

import math
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from baseline import once, planted, standard_unit
from memory import peak_bytes

from ucurve import search


@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_ten_times_the_rows(benchmark, dtype):
    def best_of_three(X, y):
        results = [search(X, y, n_jobs=2, time_limit=math.inf) for _ in range(3)]
        assert {result.status for result in results} == {"optimal"}
        assert all({0, 1, 2} <= {*result.features} for result in results)
        return min(result.seconds for result in results)

    X, y = planted(1_000_000, 14)
    X = X.astype(dtype)
    short = best_of_three(X[:100_000], y[:100_000])
    tall = once(benchmark, lambda: best_of_three(X, y))
    # This sees the kernels' memory too, which NumPy owns.
    calls = (partial(search, X, y, n_jobs=n, time_limit=math.inf) for n in (1, 2))
    added = [peak_bytes(call)[1] / (X.nbytes + y.nbytes) for call in calls]
    print(
        f"\n{dtype}: {short:.2f} s, then {tall:.2f} s, {tall / short:.1f} times; "
        f"added memory {added[0]:.2f} times the input's; on two threads {added[1]:.2f}"
    )
    assert tall <= 7 * short
    # The peak of two threads depends on whether their own peaks coincide.
    assert np.less(added, [1.8, 2.3] if X.itemsize == 1 else 0.3).all()


@pytest.mark.parametrize(
    ("rows", "features", "levels", "classes"),
    [(300, 100, 2, 2), (300_000, 40, 2, 2), (200, 20_000, 2, 2), (5000, 60, 4, 5)],
)
def test_default_budget(benchmark, long, rows, features, levels, classes):
    X, y = planted(rows, features, levels, classes, noise=1)
    result = once(benchmark, lambda: search(X, y))
    print(f"\n{rows} x {features}, {levels} levels: {result.seconds:.0f} s")
    assert result.stop_reason == "budget"
    assert result.seconds <= 1_800_000 * standard_unit()


def test_import(benchmark, tmp_path, monkeypatch):
    """Both with their bytecode cached, as pip leaves them."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path))

    def seconds(module):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", f"import {module}"], check=True)
        return time.perf_counter() - start

    pairs = once(
        benchmark, lambda: [(seconds("numpy"), seconds("ucurve")) for _ in range(15)]
    )
    theirs, ours = map(min, zip(*pairs, strict=True))
    print(f"\nimport numpy {1e3 * theirs:.0f} ms, import ucurve {1e3 * ours:.0f} ms")
    assert ours <= 1.35 * theirs
