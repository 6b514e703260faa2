"""Simulated genetic studies: linkage, main effects, two populations, missing calls."""

from typing import NamedTuple

import numpy as np
from bed_reader import to_bed

BLOCK = 10  # neighbouring variants in linkage


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    covariates: np.ndarray  # the population, and an age
    pair: tuple[int, int]


def study(
    seed,
    rows,
    columns,
    *,
    quantity=False,
    effect=0.0,
    rare=False,
    linkage=0.8,
    gaps=0.02,
):
    """The pair's `effect` leaves no trace in either of its variants alone."""
    rng = np.random.default_rng(seed)
    population, age = rng.integers(2, size=rows), rng.normal(size=rows)
    ends = np.log([0.005 if rare else 0.1, 0.5])
    shares = np.exp(rng.uniform(*ends, columns) + rng.normal(0, 0.2, (2, columns)))
    blocks = rng.choice(columns // BLOCK, 5, replace=False) * BLOCK
    *mains, first, second = blocks + rng.integers(BLOCK, size=5)
    shares[:, [first, second]] = 0.5
    draws = rng.random((columns, 2, rows), np.float32)
    for j in np.flatnonzero(np.arange(columns) % BLOCK):
        np.copyto(draws[j], draws[j - 1], where=rng.random((2, rows)) < linkage)
    X = (draws < shares[population].T[:, None]).sum(axis=1).T.astype(np.float32)
    signal = 0.8 * population + 0.4 * age + X[:, mains] @ [0.8, 0.6, 0.4]
    signal += effect * ((X[:, first] + X[:, second]) % 2)
    noise = rng.normal(size=rows) if quantity else rng.logistic(size=rows)
    y = signal - signal.mean() + noise
    X[rng.random(X.shape, np.float32) < gaps] = np.nan
    pair = tuple(sorted((int(first), int(second))))
    return Study(X, y if quantity else y > 0, np.column_stack([population, age]), pair)


def write_bed(path, X, y, **properties):
    """Variants are called rs0, rs1 and so on, and lie 100 bases apart."""
    count = X.shape[1]
    own = {
        "pheno": y + 1 if y.dtype == bool else y,
        "sex": np.ones(len(y), int),
        "sid": [f"rs{j}" for j in range(count)],
        "chromosome": ["7"] * count,
        "bp_position": np.arange(1, count + 1) * 100,
    }
    to_bed(path, X, {**own, **properties})
