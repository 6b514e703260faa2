"""Tables with 8 to 30 true columns. Each function returns X, y and those columns."""

import numpy as np
import pandas as pd

ROWS, COLUMNS = 3000, 100
CURVES = (
    lambda x: x,
    lambda x: 1.4 * np.sin(2 * x),
    lambda x: 2.0 * (x > 0.4),
    lambda x: 0.7 * x**2,
    lambda x: 1.6 * np.abs(x),
    lambda x: -1.5 * np.tanh(1.5 * x),
    lambda x: 1.7 * np.maximum(x, 0),
)


def _sum(rng, X, true):
    return X[:, true] @ (
        rng.choice([-1, 1], len(true)) * rng.uniform(0.7, 1.3, len(true))
    )


def _curves(rng, X, true):
    first = rng.integers(len(CURVES))
    return sum(CURVES[(first + i) % len(CURVES)](X[:, j]) for i, j in enumerate(true))


def _interactions(rng, X, true):
    """Among main effects: a product, a parity and a gate, which no column shows."""
    a, b, c, d, e, *mains = true
    pure = 1.2 * X[:, a] * X[:, b] + 2.4 * ((X[:, c] > 0) ^ (X[:, d] > 0))
    return pure + 1.2 * X[:, e] * np.sign(X[:, mains[0]]) + _sum(rng, X, mains)


def _target(rng, signal, kind):
    signal = (signal - signal.mean()) / signal.std()
    if kind == "classes":
        return (3 * signal + rng.logistic(size=len(signal)) > 0).astype(int)
    y = signal + 0.6 * rng.normal(size=len(signal))
    if kind == "three classes":
        return np.digitize(y, [-0.5, 0.7])
    return np.exp(y) if kind == "skewed" else y


def normal_columns(rng, correlation, rows=ROWS, columns=COLUMNS):
    X = rng.normal(size=(rows, columns))
    for j in range(1, columns):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X


def generated(rule, kind, count, seed, correlation=0.0, rows=ROWS, columns=COLUMNS):
    rng = np.random.default_rng([seed, count, *rule.encode(), *kind.encode()])
    X = normal_columns(rng, correlation, rows, columns)
    true = rng.choice(columns, count, replace=False)
    signal = {"sum": _sum, "curves": _curves, "interactions": _interactions}[rule]
    return X, _target(rng, signal(rng, X, true), kind), set(true.tolist())


def mixed(kind, count, seed):
    """Categories, bits, counts, skewed numbers and missing values, in turn."""
    rng = np.random.default_rng([seed, count, *kind.encode()])
    frame, effects = {}, []
    for j, x in enumerate(normal_columns(rng, 0, columns=60).T):
        effect = x
        if j % 5 == 0:
            codes = rng.integers(rng.choice([4, 12, 30]), size=ROWS)
            x, effect = pd.Categorical(codes), rng.permutation(codes.max() + 1)[codes]
        elif j % 5 == 1:
            x = effect = (x > 0.5).astype(int)
        elif j % 5 == 2:
            x = effect = rng.poisson(2, ROWS)
        elif j % 5 == 3:
            x = np.exp(1.5 * x)
        else:
            x = np.where(rng.random(ROWS) < 0.15, np.nan, x)
        frame[f"x{j}"] = x
        effects.append(effect / effect.std())
    true = rng.choice(len(effects), count, replace=False)
    signal = _sum(rng, np.array(effects).T, true)
    return pd.DataFrame(frame), _target(rng, signal, kind), set(true.tolist())


def real_columns(X, kind, count, seed):
    """A target planted on the normal scores of some of a real table's columns."""
    from scipy import stats

    rng = np.random.default_rng([seed, count, *kind.encode()])
    scores = stats.zscore(stats.norm.ppf(stats.rankdata(X, axis=0) / (len(X) + 1)))
    varied = np.flatnonzero((np.median(X, axis=0) != X).mean(axis=0) > 0.2)
    true = rng.choice(varied, count, replace=False)
    return X, _target(rng, _sum(rng, scores, true), kind), set(true.tolist())


def ring_xor_sum(columns, seed, rows=833):
    """The rules of Passemiers et al. (2023), joined by "or"."""
    rng = np.random.default_rng([seed, columns])
    X = rng.random((rows, columns))
    true = rng.choice(columns, 6, replace=False)
    a, b, c, d, e, f = X[:, true].T
    ring = np.abs(np.hypot(a - 0.5, b - 0.5) - 0.35) <= 0.0479
    xor = (c - 0.5) * (0.5 - d) >= 0.0598
    total = e + f + rng.normal(0, 0.2, rows) >= 1.4074
    return X, (ring | xor | total).astype(int), set(true.tolist())


def parity(seed, size=5, columns=20, rows=2000):
    rng = np.random.default_rng([seed, size])
    X = rng.integers(0, 2, (rows, columns))
    true = rng.choice(columns, size, replace=False)
    return (
        X,
        (X[:, true].sum(axis=1) + (rng.random(rows) < 0.1)) % 2,
        set(true.tolist()),
    )


def multiplexer(seed, address=4, rows=2000):
    """The first bits say which of the others is the class."""
    rng = np.random.default_rng([seed, address])
    X = rng.integers(0, 2, (rows, address + 2**address))
    y = X[np.arange(rows), address + X[:, :address] @ 2 ** np.arange(address)]
    return X[:, rng.permutation(X.shape[1])], y, set(range(X.shape[1]))


def numeric_noise(shape, with_id, seed, rows=500, columns=30):
    rng = np.random.default_rng([seed, with_id, *shape.encode()])
    y = {
        "normal": lambda: rng.normal(size=rows),
        "skewed": lambda: rng.lognormal(0, 1.5, rows),
        "heavy tails": lambda: rng.standard_t(3, rows),
        "mostly zero": lambda: rng.exponential(size=rows) * (rng.random(rows) < 0.2),
    }[shape]()
    frame = pd.DataFrame(
        np.exp(rng.normal(size=(rows, columns)) * rng.uniform(0.1, 2, columns))
    )
    frame[0], frame[1] = (
        rng.random(rows) < 0.02,
        pd.Categorical(rng.zipf(1.6, rows) % 40),
    )
    if with_id:
        frame[2], frame[3] = rng.permutation(rows).astype(str), np.arange(rows)
    return frame, y, set()


def ordinary(seed):
    """The arguments of a search of a small table, under each cost that fits a model."""
    rng = np.random.default_rng(seed)
    rows, count = int(rng.choice([150, 400, 1000, 3000])), int(rng.integers(6, 17))
    X = normal_columns(rng, rng.choice([0, 0.5, 0.8]), rows, count)
    signal = X[:, 0] - 0.5 * X[:, 2] + np.abs(X[:, 3]) + 0.3 * X[:, 4] * X[:, 5]
    y = signal + (X[:, 1] > 0) + rng.normal(size=rows)
    y = [y, np.exp(y / 2), y > 1, np.digitize(y, [0, 2])][seed // 3 % 4]
    frame = pd.DataFrame(np.where(rng.random(X.shape) < 0.03 * (seed % 2), np.nan, X))
    frame[1] = pd.cut(X[:, 1], [-9, -1, 0, 1, 9], labels=list("abcd"), ordered=False)
    return {"X": frame, "y": y, "cost": ("bic", "aic", "additive")[seed % 3]}
