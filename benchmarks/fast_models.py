"""Five-fold errors of two classifiers in NumPy, far faster than scikit-learn's."""

import numpy as np


def folds(y):
    """The fold of each row. Each class is dealt out evenly."""
    order = np.random.default_rng(0).permutation(len(y))
    order = order[np.argsort(y[order], kind="stable")]
    return order.argsort() % 5


def standardized(X):
    spread = X.std(axis=0)
    return (X - X.mean(axis=0)) / np.where(spread > 0, spread, 1)


def guessing(y):
    return 1 - np.bincount(y).max() / len(y)


def naive_bayes(X, y):
    """Gaussian naive Bayes. Each column's term for each held-out row is made once."""
    X, fold, classes = standardized(X), folds(y), y.max() + 1
    terms = np.empty((X.shape[1], classes, len(y)), np.float32)
    priors = np.empty((classes, len(y)), np.float32)
    for k in range(5):
        test = fold == k
        for label in range(classes):
            rows = X[~test & (y == label)]
            variance = rows.var(axis=0) + 0.01
            misfit = (X[test] - rows.mean(axis=0)) ** 2 / variance + np.log(variance)
            terms[:, label, test] = -misfit.T / 2
            priors[label, test] = np.log(len(rows))

    def error(features):
        guesses = (priors + terms[list(features)].sum(axis=0)).argmax(axis=0)
        return np.count_nonzero(guesses != y) / len(y)

    return error


def nearest_neighbour(X, y):
    """One nearest neighbour on standardized columns, among the other folds' rows."""
    columns, fold = np.ascontiguousarray(standardized(X).T, np.float32), folds(y)
    barred = np.where(fold[:, None] == fold, -np.inf, 0).astype(np.float32)

    def error(features):
        if not features:
            return guessing(y)
        chosen = columns[list(features)]
        closeness = chosen.T.copy() @ chosen
        closeness += barred
        closeness -= (chosen * chosen).sum(axis=0) / 2
        return np.count_nonzero(y[closeness.argmax(axis=1)] != y) / len(y)

    return error


MODELS = {"naive Bayes": naive_bayes, "nearest neighbour": nearest_neighbour}
