"""Tables on which no single subset stands out. Each is X, y and the true columns."""

from pathlib import Path

import numpy as np
from many_columns import CURVES, generated, mixed, normal_columns
from scipy import stats
from sklearn.datasets import load_breast_cancer

import ucurve


def _planted(rng, X, sizes, *, curved=False, noise="normal"):
    """Each true column adds an effect whose standard deviation is one of `sizes`."""
    true = rng.choice(X.shape[1], len(sizes), replace=False)
    shapes = rng.integers(len(CURVES), size=len(true)) * curved
    effects = [CURVES[shape](X[:, j]) for shape, j in zip(shapes, true, strict=True)]
    signs = rng.choice([-1, 1], len(true))
    signal = stats.zscore(np.array(effects).T) @ (signs * sizes)
    if noise == "classes":
        return X, (signal + rng.logistic(size=len(X)) > 0).astype(int), {*true.tolist()}
    errors = rng.standard_t(3, len(X)) if noise == "heavy" else rng.normal(size=len(X))
    return X, signal + errors, {*true.tolist()}


def _weak(rng, low, high, correlation=0.3, **more):
    X = normal_columns(rng, correlation, 600, 60)
    return _planted(rng, X, rng.uniform(low, high, 12), **more)


def _blocks(rng):
    """Twelve blocks of five columns, correlated at 0.9 within each."""
    shared = rng.normal(size=(600, 12)).repeat(5, axis=1)
    X = 0.9**0.5 * shared + 0.1**0.5 * rng.normal(size=shared.shape)
    return _planted(rng, X, rng.uniform(0.2, 0.5, 6))


def _real(rng):
    X = load_breast_cancer().data
    scores = stats.norm.ppf(stats.rankdata(X, axis=0) / (len(X) + 1))
    return X, *_planted(rng, scores, rng.uniform(0.3, 0.7, 5))[1:]


def _strong_curves(rng):
    X = normal_columns(rng, 0.85, 20_000, 30)
    return _planted(rng, X, rng.uniform(0.5, 1.5, 7), curved=True)


def bumps(rng, rows=250, *, classes=False):
    """The design of Melikechi, Dunson and Miller (2025)."""
    X = normal_columns(rng, 0.5, rows, 500)
    true = rng.choice(500, rng.integers(5, 16), replace=False)
    signal = np.exp(-(X[:, true] ** 2)).sum(axis=1)
    if classes:
        odds = rng.uniform(1, 3) * (signal - signal.mean())
        return X, (odds + rng.logistic(size=rows) > 0).astype(int), {*true.tolist()}
    deviation = signal.std() / rng.uniform(0.5, 2) ** 0.5
    return X, signal + deviation * rng.normal(size=rows), {*true.tolist()}


def _seed(rng):
    return int(rng.integers(1 << 30))


KINDS = {
    "weak slopes": lambda rng: _weak(rng, 0.1, 0.22),
    "weak curves": lambda rng: _weak(rng, 0.12, 0.26, curved=True),
    "weak, classes": lambda rng: _weak(rng, 0.25, 0.55, noise="classes"),
    "weak, heavy tails": lambda rng: _weak(rng, 0.15, 0.35, noise="heavy"),
    "bumps among 500": bumps,
    "unequal sizes": lambda rng: _planted(
        rng, normal_columns(rng, 0.5, 600, 60), np.geomspace(0.1, 5, 12)
    ),
    "blocks": _blocks,
    "real columns": _real,
    "interactions": lambda rng: generated(
        "interactions", "quantity", 12, _seed(rng), 0.5, 1000, 40
    ),
    "three classes": lambda rng: generated(
        "curves", "three classes", 10, _seed(rng), 0.5, 600, 40
    ),
    "mixed types": lambda rng: mixed("quantity", 15, _seed(rng)),
    "strong curves": _strong_curves,
}
WEAK = [*KINDS][:5]


def table(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


def marks(sets, true):
    """The power, in which a set of m columns counts 1 / m, and the false share."""
    right = [each for each in sets if true & {*each}]
    power = sum(1 / len(each) for each in right) / len(true)
    return power, 1 - len(right) / len(sets) if sets else 0


def peak_memory(function, shape):
    """In megabytes, of a new process that makes a table and calls this on it."""
    X, y, _ = generated("curves", "quantity", 10, 1001, 0.5, *shape)
    getattr(ucurve, function)(X, y, cost="additive")
    return (
        int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
    )
