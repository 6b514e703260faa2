"""Tables of counts, censored times and clustered rows, with 10 true columns of 60.

Each is X, y, the true columns and the options that go with it.
"""

from functools import partial

import numpy as np
from many_columns import normal_columns


def _predictor(rng, X, deviation, count=10):
    true = rng.choice(X.shape[1], count, replace=False)
    signal = X[:, true] @ (rng.choice([-1, 1], count) * rng.uniform(0.7, 1.3, count))
    return deviation * (signal - signal.mean()) / signal.std(), {*true.tolist()}


def survival(rng, rows=600, columns=60, count=10):
    """About a third are censored, and the times are rounded, so that many tie."""
    X = normal_columns(rng, 0.3, rows, columns)
    predictor, true = _predictor(rng, X, 0.75, count)
    times, ends = rng.exponential(np.exp(-predictor)), rng.exponential(2, rows)
    y = np.column_stack([np.minimum(times, ends).round(2), times <= ends])
    return X, y, true, {}


def _amounts(rng, means, kind):
    if kind == "negative binomial":
        return rng.poisson(rng.gamma(1.5, means / 1.5))
    counts = rng.poisson(means)
    return counts if kind == "Poisson" else rng.gamma(2 * counts, 500)


def counts(rng, kind="Poisson", rows=600, columns=60, count=10):
    X = normal_columns(rng, 0.3, rows, columns)
    (predictor, true), years = _predictor(rng, X, 0.6, count), rng.uniform(0.5, 3, rows)
    y = _amounts(rng, years * np.exp(predictor), kind)
    return X, y, true, {"task": "counts", "exposure": years}


def clustered(rng, kind, size, rows=1000, columns=60):
    """A third of the columns vary only between clusters, and a third in both ways."""
    labels = rng.permutation(rows) // size
    between = np.resize([0, 0.5, 1], columns)
    X = normal_columns(rng, 0.3, rows, columns) * (1 - between) ** 0.5
    X += rng.normal(size=(labels.max() + 1, columns))[labels] * between**0.5
    deviation = {"classes": 1.3, "three classes": 1.3, "quantity": 0.6}.get(kind, 0.5)
    predictor, true = _predictor(rng, X, deviation)
    predictor += deviation / 1.3 * rng.normal(size=labels.max() + 1)[labels]
    options = {"clusters": labels}
    if kind == "quantity":
        return X, predictor + rng.normal(size=rows), true, options
    if "classes" in kind:
        cuts = [0] if kind == "classes" else [-1, 1]
        return X, np.digitize(predictor + rng.logistic(size=rows), cuts), true, options
    y = _amounts(rng, 2 * np.exp(predictor), kind)
    return X, y, true, {**options, "task": "counts"}


KINDS = {
    "survival": survival,
    **{
        kind: partial(counts, kind=kind)
        for kind in ("Poisson", "negative binomial", "sums of losses")
    },
    **{
        f"{kind} in clusters of {size}": partial(clustered, kind=kind, size=size)
        for kind in ("quantity", "classes", "Poisson", "negative binomial")
        for size in (2, 25, 50)
    },
    "three classes in clusters of 10": partial(
        clustered, kind="three classes", size=10
    ),
}


def table(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))
