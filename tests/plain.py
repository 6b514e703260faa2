"""Plain twins of the fast paths, and generated problems to compare them on."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np

from ucurve._kernels.simd.loops import instruction_sets

INSTRUCTION_SETS = instruction_sets()
SEED_SHARE = 1.0  # an emulated processor lowers it


def seeds(*limits):
    """The seeds of a `range`, or its first few."""
    every = range(*limits)
    return every[: max(2, round(SEED_SHARE * len(every)))]


def cells(X, y, weights, features):
    """For each cell, the weight of each class in it."""
    counts = {}
    weights = [1] * len(y) if weights is None else list(map(int, weights))
    keys = np.asarray(X)[:, list(features)].tolist()
    for key, label, weight in zip(keys, np.asarray(y).tolist(), weights, strict=True):
        if weight:
            counts.setdefault(tuple(key), Counter())[label] += weight
    return [list(cell.values()) for cell in counts.values()]


def cost(X, y, features, weights=None):
    """Equation 5 of the paper."""
    (classes,) = cells(X, y, weights, ())
    total = math.fsum(
        1 if cell == [1] else n * math.log(sum(cell) / n, len(classes))
        for cell in cells(X, y, weights, features)
        for n in cell
    )
    return total / sum(classes)


@cache
def _power(n):
    return n**n


def exact_cost(X, y, features, weights, classes):
    """K ** (observations * cost): a fraction that orders subsets without rounding."""
    above = below = 1
    for cell in cells(X, y, weights, features):
        above *= classes if cell == [1] else _power(sum(cell))
        below *= math.prod(map(_power, cell))
    return Fraction(above, below)


def subsets(n, *, min_features=0, max_features=None, required=(), groups=None):
    """The allowed subsets, by size and then by positions."""
    return [
        subset
        for size in range(
            min_features, min(n, n if max_features is None else max_features) + 1
        )
        for subset in combinations(range(n), size)
        if set(required) <= set(subset)
        and all(len({c in subset for c in group}) <= 1 for group in groups or ())
    ]


def ranking(X, y, weights=None, exact=exact_cost, **constraints):
    """Brute force: (exact cost, subset) of every allowed subset, best first."""
    classes = len(cells(X, y, weights, ())[0])
    costs = [
        (exact(X, y, subset, weights, classes), subset)
        for subset in subsets(X.shape[1], **constraints)
    ]
    return sorted(costs, key=lambda pair: pair[0])


def best(ranked, top_k):
    if top_k == "ties":
        return [subset for value, subset in ranked if value == ranked[0][0]]
    return [subset for _, subset in ranked[:top_k]]


def random_table(rng, *, most_features=7, binary=False, rows=None):
    """A small table with signal, noise, and the columns that trip searches."""
    rows = rows or rng.choice([2, 3, 9, 20, 40, 63, 64, 65, 130])
    n = rng.integers(1, most_features + 1)
    X = np.zeros((rows, n), int)
    for j in range(n):
        kind = rng.integers(10)
        levels = 2 if binary else rng.choice([2, 2, 2, 3, 3, 5, 12, 40])
        if kind == 1 and j:
            X[:, j] = X[:, rng.integers(j)]
        elif kind == 2 and j:
            X[:, j] = X[:, j - 1].max() - X[:, j - 1]
        elif kind in (3, 4):
            X[:, j] = rng.integers(levels, size=rows) * (rng.random(rows) < 0.15)
        elif kind:
            X[:, j] = rng.integers(levels, size=rows)
    classes = 2 if binary else rng.choice([2, 2, 3, 4, 7])
    y = X[:, rng.integers(n, size=rng.integers(1, 4))].sum(axis=1) % classes
    noisy = rng.random(rows) < rng.choice([0, 0.1, 0.3, 1])
    y[noisy] = rng.integers(classes, size=noisy.sum())
    y[1] = (y[0] + 1) % classes if len(set(y)) == 1 else y[1]
    weights = None
    if rng.random() < 0.35:
        weights = rng.choice([0, 1, 1, 1, 2, 3, 11], size=rows)
        weights[np.unique(y, return_index=True)[1]] += 1
    return X, y, weights


def random_constraints(rng, n):
    constraints = {}
    if rng.random() < 0.3:
        constraints["groups"] = [
            rng.permutation(n)[: rng.integers(1, 4)].tolist()
            for _ in range(rng.integers(1, 3))
        ]
    if rng.random() < 0.3:
        constraints["required"] = rng.permutation(n)[: rng.integers(1, 3)].tolist()
    if rng.random() < 0.4:
        least = len(subsets(n, **constraints)[0])
        constraints["max_features"] = least + int(rng.integers(4))
    return constraints


def noisy_table(rows, features, seed=0):
    """Binary columns with a weak signal: a proof takes real work."""
    rng = np.random.default_rng(seed)
    X = rng.integers(2, size=(rows, features))
    y = (X[:, 1] ^ X[:, 4] ^ X[:, 6] & X[:, 7]) ^ (rng.random(rows) < 0.25)
    return X, y


def found(result):
    return [solution.features for solution in result.solutions]


@cache
def _rising(n, parts):
    """a(a + 1)...(a + n - 1) for a = 1 / parts."""
    return Fraction(math.prod(1 + parts * j for j in range(n)), parts**n)


def exact_information(X, y, features, weights, classes):
    """K ** (observations * cost), as `exact_cost`, for the cost without a penalty."""
    found = cells(X, y, weights, features)
    return Fraction(
        math.prod(_power(sum(cell)) for cell in found),
        math.prod(_power(n) for cell in found for n in cell),
    )


def exact_bayes(X, y, features, weights, classes, choices=None):
    """The same for the Bayes cost; `choices` are the ways to cut each column."""
    if not features:
        return exact_information(X, y, (), weights, classes)
    value = Fraction(X.shape[1] ** len(features), math.factorial(len(features)))
    value *= math.prod(choices[j] for j in features) if choices else 1
    for cell in cells(X, y, weights, features):
        value *= math.factorial(sum(cell))
        value /= math.prod(_rising(n, classes) for n in cell)
    return value


def bayes(X, y, features, weights=None):
    """The Bayes cost in floating point, through the gamma function."""
    (classes,) = cells(X, y, weights, ())
    if not features:
        return cost(X, y, (), weights)
    share = 1 / len(classes)
    terms = [math.log(X.shape[1] / (j + 1)) for j in range(len(features))]
    for cell in cells(X, y, weights, features):
        terms.append(math.lgamma(sum(cell) + 1))
        terms += [math.lgamma(share) - math.lgamma(n + share) for n in cell]
    return math.fsum(terms) / math.log(len(classes)) / sum(classes)


EXACT = {"entropy": exact_cost, "information": exact_information, "bayes": exact_bayes}
