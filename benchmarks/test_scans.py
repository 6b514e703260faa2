"""All pairs and triples of genotypes: speed, threads, memory, and hidden needles."""

import math
from functools import partial

import numpy as np
import pytest
from baseline import genotypes, once
from memory import peak_bytes
from side_by_side import HERE, speed_up

from ucurve import search
from ucurve._kernels.simd.loops import instruction_set

# For the rows, columns and size of a scan: the least gain from a second thread, and the
# most memory over the input's.
SHAPES = {
    (2048, 20_000, 2): (1.25, 2.2),
    (2048, 500, 3): (1.35, 8.5),
    (16_000, 250, 3): (1.2, 6.5),
}
# The split of the work depends on timing. A thread that is handed the triples of one
# column scans them as pairs, with 1.7 MB of buffers. This is the most memory if that
# happens to the caller and to both workers.
UNLUCKY = {(2048, 500, 3): 12.6}
# The gains that each shape must show beside earlier commits, by instruction set.
GAINS = {
    "43cd9b3": {"avx2": (1.8, 1.6, 1.1), "avx512": (3, 2.5, 1.6)},
    "e0c8fba": {"avx2": (1.15, 1.15, 1.6), "avx512": (1.2, 1.8, 3)},
}


@pytest.mark.parametrize(("rows", "features", "size"), SHAPES)
def test_beside_another_commit(benchmark, against, rows, features, size):
    theirs, ours = (
        partial(build.time, "search", *genotypes(rows, features), max_features=size)
        for build in (against, HERE)
    )
    label = f"{rows} x {features}, size {size}, {instruction_set()}"
    ratio = once(benchmark, lambda: speed_up(label, theirs, ours, 5))
    gains = GAINS.get(against.name, {}).get(instruction_set())
    assert ratio >= (gains[[*SHAPES].index((rows, features, size))] if gains else 0.95)


def correlated_signs(rows, features, classes):
    """The columns are the signs of numbers that are all correlated at 0.8."""
    rng = np.random.default_rng(0)
    Z = 0.8**0.5 * rng.normal(size=(rows, 1))
    Z = Z + 0.2**0.5 * rng.normal(size=(rows, features))
    signal = Z[:, :6] @ rng.normal(size=6) + rng.normal(size=rows)
    cuts = np.quantile(signal, np.arange(1, classes) / classes)
    return (Z > 0).astype(np.uint8), cuts.searchsorted(signal)


@pytest.mark.parametrize(
    ("shape", "method"), [((850, 18, 4), "exhaustive"), ((6400, 22, 6), "auto")]
)
def test_the_cube_beside_another_commit(benchmark, against, shape, method):
    theirs, ours = (
        partial(build.time, "search", *correlated_signs(*shape), method=method)
        for build in (against, HERE)
    )
    label = f"{shape}, {method}, {instruction_set()}"
    is_quicker = (against.name, instruction_set()) == ("e0c8fba", "avx512")
    ratio = once(benchmark, lambda: speed_up(label, theirs, ours, 3))
    assert ratio >= (1.1 if is_quicker else 0.93)


@pytest.mark.parametrize(("rows", "features", "size"), SHAPES)
def test_two_threads(benchmark, is_long, rows, features, size):
    scan = partial(HERE.time, "search", *genotypes(rows, features), max_features=size)
    label = f"{rows} x {features}, size {size}, one thread and two"
    two, pairs = partial(scan, n_jobs=2), 9 if is_long else 5
    least, _ = SHAPES[rows, features, size]
    assert once(benchmark, lambda: speed_up(label, scan, two, pairs)) >= least


@pytest.mark.parametrize(("rows", "features", "size"), SHAPES)
def test_memory(benchmark, rows, features, size):
    X, y = genotypes(rows, features)
    options = {"max_features": size, "n_jobs": 2, "time_limit": math.inf}
    search(X[:, :9], y, **options)  # what loads on first use is not counted

    def added():
        return peak_bytes(lambda: search(X, y, **options))[1] / (X.nbytes + y.nbytes)

    least, *_, worst = sorted(once(benchmark, lambda: [added() for _ in range(4)]))
    print(f"\n{rows} x {features}: adds {least:.2f} to {worst:.2f} times the input")
    _, most = SHAPES[rows, features, size]
    assert least <= most and worst <= UNLUCKY.get((rows, features, size), most)


def needle(features, size, seed):
    """The class follows a few columns, of which no fewer say anything about it."""
    rng = np.random.default_rng(seed)
    X = rng.binomial(2, 0.5, (2048, features)).astype(np.uint8)
    true = np.sort(rng.choice(features, size, replace=False))
    y = X[:, true].sum(axis=1) % 2 ^ (rng.random(len(X)) < 0.2)
    return X, y, set(true.tolist())


@pytest.mark.parametrize("cost", ["entropy", "bayes"])
@pytest.mark.parametrize(("features", "size"), [(20_000, 2), (400, 3)])
def test_needles_with_the_default_budget(benchmark, long, features, size, cost):
    def run(seed):
        X, y, true = needle(features, size, seed)
        result = search(X, y, cost=cost, random_state=seed)
        print(f"\n{cost}: {result.features} for {true}, {result.seconds:.1f} s", end="")
        found = set(result.features)
        return found == true if cost == "bayes" else found >= true

    assert once(benchmark, lambda: [run(seed) for seed in range(5)]) == [True] * 5
