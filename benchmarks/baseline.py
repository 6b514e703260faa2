"""What speed is measured against: the cost in plain NumPy, and the paper's data."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

# The least cost known for each of the paper's UCI sets, with discretize="mean".
BEST_KNOWN = {
    "pendigits": 0.088821964592,
    "votes": 0.107729127758,
    "ionosphere": 0.317234028722,
    "dorothea_filtered": 0.348791590938,
    "dexter_filtered": 0.354298402284,
    "spambase": 0.266213133234,
    "sonar": 0.284304941874,
    "madelon": 0.336341005525,
}
BEST_KNOWN_BAYES = {
    "pendigits": 0.193807385317,
    "votes": 0.232856598756,
    "ionosphere": 0.5985767503,
    "dorothea_filtered": 0.457541931046,
    "dexter_filtered": 0.666769230326,
    "spambase": 0.382125499174,
    "sonar": 0.773599083512,
    "madelon": 0.626128962818,
}


@cache
def uci(data, name):
    """Codes as in the paper: numbers are split at their mean, text stays as it is."""
    frame = pd.read_csv(data / "uci" / f"{name}.csv")
    y = np.unique(frame.pop(frame.columns[-1]), return_inverse=True)[1]
    columns = [
        column > statistics.mean(column.tolist())
        if pd.api.types.is_numeric_dtype(column)
        else np.unique(column, return_inverse=True)[1]
        for _, column in frame.items()
    ]
    return np.column_stack(columns).astype(np.int64), y


def shuffled(X, y, seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(len(y)), rng.permutation(X.shape[1])
    return X[rows][:, columns], y[rows]


def planted(rows, features, levels=2, classes=2, noise=0.3):
    """Uniform columns; the class is a sum of the first three, or else random."""
    rng = np.random.default_rng(0)
    X = rng.integers(levels, size=(rows, features), dtype=np.uint8)
    y = (X[:, :3].sum(axis=1) % classes).astype(np.uint8)
    replaced = rng.random(rows) < noise
    y[replaced] = rng.integers(classes, size=replaced.sum())
    return X, y


def genotypes(rows, features):
    """Counts of an allele whose frequency lies between 0.1 and 0.5; random classes."""
    rng = np.random.default_rng(0)
    X = rng.binomial(2, rng.uniform(0.1, 0.5, features), (rows, features))
    return X.astype(np.uint8), rng.integers(2, size=rows, dtype=np.uint8)


def weak_signs(rows, features, classes):
    """Each class has a pattern of bits, and a third of each row's bits are flipped."""
    rng = np.random.default_rng(0)
    halves = np.tile(np.arange(classes)[:, None] % 2, features)
    y = rng.integers(classes, size=rows, dtype=np.uint8)
    X = rng.permuted(halves, axis=0)[y] ^ (rng.random((rows, features)) < 1 / 3)
    return X.astype(np.uint8), y


def correlated(seed, factors, noise, spread, rows=6000, features=20, classes=6):
    """Bits that follow a few hidden factors, in which the classes differ."""
    rng = np.random.default_rng(seed)
    y = rng.integers(classes, size=rows, dtype=np.uint8)
    hidden = rng.normal(rng.normal(0, spread, (classes, factors))[y])
    loadings = rng.normal(0, factors**-0.5, (factors, features))
    X = hidden @ loadings + rng.normal(0, noise, (rows, features)) > 0
    return X.astype(np.uint8), y


def numpy_cost(X, y):
    """The penalized entropy by mixed-radix cell numbers and `np.bincount`."""
    X, y = np.asfortranarray(X, np.int64), y.astype(np.int64)
    radix, classes = (X.max(axis=0) + 1).tolist(), int(y.max()) + 1
    counts = np.arange(len(y) + 1)
    table = counts * np.log(counts.clip(1)) / np.log(classes)

    def cost(features):
        numbers, span = np.zeros(len(y), np.int64), 1
        for j in features:
            numbers, span = numbers * radix[j] + X[:, j], span * radix[j]
            if span > 65536:
                distinct, numbers = np.unique(numbers, return_inverse=True)
                span = len(distinct)
        cells, joint = np.bincount(numbers), np.bincount(numbers * classes + y)
        alone = np.count_nonzero(cells == 1)
        return float(table[cells].sum() - table[joint].sum() + alone) / len(y)

    return cost


def eights(features):
    rng = np.random.default_rng(0)
    return [tuple(sorted(rng.permutation(features)[:8].tolist())) for _ in range(400)]


def per_call(cost, subsets):
    """Seconds, in the best of five passes."""

    def one_pass():
        start = time.perf_counter()
        for subset in subsets:
            cost(subset)
        return time.perf_counter() - start

    return min(one_pass() for _ in range(5)) / len(subsets)


def unit(X, y):
    """Seconds for one NumPy evaluation of eight random features."""
    return per_call(numpy_cost(X, y), eights(X.shape[1]))


def standard_unit():
    """The `unit` of a table of ionosphere's shape, for work that has none of its own.

    It is about 27 microseconds on the machine of the manual's figures.
    """
    return unit(*planted(351, 34))


@dataclass
class Timed:
    result: object
    seconds: float
    unit: float

    @property
    def units(self):
        return self.seconds / self.unit

    def __str__(self):
        result = self.result
        return (
            f"{result.status}, cost {result.cost:.6f}, bound {result.lower_bound:.4f}, "
            f"{result.evaluations:,} evaluations, {self.seconds:.3g} s, "
            f"{self.units:,.0f} units of {1e6 * self.unit:.0f} us"
        )


def timed(search, X, y, **options):
    """One search, with the unit timed before and after it."""
    before = unit(X, y)
    start = time.perf_counter()
    result = search(X, y, **options)
    seconds = time.perf_counter() - start
    return Timed(result, seconds, (before + unit(X, y)) / 2)


def once(benchmark, function):
    return benchmark.pedantic(function, rounds=1)


def two_processes():
    """For benchmarks of accuracy. Each process has a core, so BLAS gets no threads."""
    return ProcessPoolExecutor(2, initializer=partial(threadpool_limits, 1))
