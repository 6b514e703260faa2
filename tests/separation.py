"""Tables of classes that are hard to fit, and a fit that shares nothing with ours."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog


def hard_classes(rng):
    """Weights up to 10⁷ apart. The classes are separable, partly so, or not."""
    rows, count = int(rng.choice([8, 14, 30, 80])), int(rng.integers(2, 5))
    classes = int(rng.integers(2, 5))
    X = rng.normal(size=(rows, count))
    if rng.random() < 0.5:
        X = 0.1 * X + rng.normal(size=(rows, 1))
    if rng.random() < 0.3:
        X[:, -1] = X[:, -1] > np.quantile(X[:, -1], 0.8)
    X = X.round(4)
    signal = X[:, 0] - X[:, 1]
    signal += rng.choice([0, 0, 0.2, 1]) * signal.std() * rng.normal(size=rows)
    y = signal.argsort().argsort() * classes // rows
    heaviest = 10.0 ** rng.integers(1, 8)
    powers = rng.random(rows) if rng.random() < 0.4 else rng.integers(2, size=rows)
    return X, y, np.rint(heaviest**powers).astype(np.int64)


def every_aic(X, y, weights):
    subsets = (
        s for k in range(X.shape[1] + 1) for s in combinations(range(X.shape[1]), k)
    )
    return {
        s: least_deviance(X[:, s], y, weights) + 2 * y.max() * (len(s) + 1)
        for s in subsets
    }


def least_deviance(X, y, weights):
    """The infimum, for independent columns.

    A linear program finds the classes that a row can be strictly separated from.
    Without those the likelihood has a maximum, which is followed as the weights grow
    from 1.
    """
    basis = np.linalg.qr(np.column_stack([np.ones(len(y)), X]))[0] * len(y) ** 0.5
    classes = np.eye(y.max() + 1)[:, 1:]
    # By row and class, the gradient of that class's log odds against the row's own.
    rivals = np.einsum("ij,ikl->ikjl", basis, classes - classes[y, None])
    rivals = rivals.reshape(len(y), len(classes), -1)
    barred = np.where(_separable(rivals), -np.inf, 0)
    b = np.zeros(rivals.shape[2])
    for power in np.linspace(0, 1, 2 + 3 * int(np.log10(weights.max()))):
        b, deviance = _minimum(rivals, barred, weights**power, b)
    return deviance


def _separable(rivals):
    flat = rivals.reshape(-1, rivals.shape[2])
    pairs, width = flat.shape
    best = linprog(
        np.append(np.zeros(width), -np.ones(pairs)),
        np.hstack([flat, np.eye(pairs)]),
        np.zeros(pairs),
        bounds=[(None, None)] * width + [(0, 1)] * pairs,
    )
    return best.x[width:].reshape(rivals.shape[:2]) > 0.5


def _minimum(rivals, barred, weights, b):
    def deviance(b):
        return 2 * weights @ np.logaddexp.reduce(rivals @ b + barred, axis=1)

    for _ in range(500):
        odds = rivals @ b + barred
        shares = np.exp(odds - np.logaddexp.reduce(odds, axis=1, keepdims=True))
        means = np.einsum("ik,ikj->ij", shares, rivals)
        root = (rivals - means[:, None]) * np.sqrt(weights[:, None] * shares)[..., None]
        inverse = np.linalg.pinv(root.reshape(-1, len(b)), 1e-9)
        step, now = -inverse @ (inverse.T @ (weights @ means)), deviance(b)
        moves = (b + step / 2**k for k in range(60))
        if (moved := next((m for m in moves if deviance(m) < now), None)) is None:
            break
        b = moved
        if now - deviance(b) < 1e-12 * (1 + now) and -weights @ means @ step < 1e-9:
            break
    return b, deviance(b)
