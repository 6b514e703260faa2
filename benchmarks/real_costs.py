"""Costs that researchers give to `minimize`. None of them is U-shaped."""

import numpy as np
import pandas as pd
from fast_models import MODELS, folds, standardized
from real_sets import load
from sklearn.utils import resample

from ucurve import PenalizedEntropy

MOST_ROWS = 210


def criterion(charge, X, y):
    """That of a linear model, from the Gram matrix."""
    X, y, n = standardized(X), y - y.mean(), len(y)
    gram, products = X.T @ X + 1e-9 * np.eye(X.shape[1]), X.T @ y

    def cost(features):
        s = list(features)
        squares = y @ y - products[s] @ np.linalg.solve(gram[np.ix_(s, s)], products[s])
        return n * np.log(squares / n) + charge(len(s) + 2, n)

    return cost


def aicc(X, y):
    return criterion(lambda k, n: 2 * k * n / (n - k - 1), X, y)


def bic(X, y):
    return criterion(lambda k, n: k * np.log(n), X, y)


def cross_validated(X, y):
    """The five-fold squared error of a linear model, over the target's variance."""
    X, y = np.column_stack([standardized(X), np.ones(len(y))]), y / y.std()
    tests = folds(0 * y) == np.arange(5)[:, None]
    grams = np.array([X[~t].T @ X[~t] for t in tests]) + 1e-6 * np.eye(X.shape[1])
    products = np.array([X[~t].T @ y[~t] for t in tests])

    def cost(features):
        s = [*features, -1]
        b = np.linalg.solve(grams[:, s][:, :, s], products[:, s, None])[..., 0]
        return np.mean((y - (b @ X[:, s].T * tests).sum(axis=0)) ** 2)

    return cost


KINDS = {
    "AICc": aicc,
    "BIC": bic,
    "linear error": cross_validated,
    "entropy": lambda X, y: PenalizedEntropy(X, y, discretize="mean"),
    **MODELS,
}


def real_cost(data, name, kind, columns=slice(None)):
    """The cost, and its number of features."""
    if (path := data / "models" / f"{name}.csv").exists():
        frame = pd.read_csv(path)
        y, X = frame.pop("y").to_numpy(float), frame.to_numpy(float)
    else:
        X, y = load(data, name)
    if kind in MODELS and len(y) > MOST_ROWS:
        X, y = resample(
            X, y, replace=False, n_samples=MOST_ROWS, stratify=y, random_state=0
        )
    return KINDS[kind](X[:, columns], y), X[:, columns].shape[1]
