"""Simulated genetic studies: linkage, main effects, two populations, missing calls."""

from functools import partial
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


def hazardous(cause, seed, *, quantity, effect=0.0, rows=3000, columns=40):
    """A study in which one hazard makes pairs seem to interact that do not.

    The last two columns are a true pair, if it has an `effect`.
    """
    rng = np.random.default_rng([seed, *cause.encode()])
    X = rng.binomial(2, rng.uniform(0.05, 0.5, columns), (rows, columns)) * 1.0
    X[:, -2:] = rng.binomial(2, 0.5, (rows, 2))
    signal, spread = CAUSES[cause](X, rng)
    signal = signal + effect * (X[:, -2:].sum(axis=1) % 2)
    noise = rng.normal(size=rows) if quantity else rng.logistic(size=rows) / 1.7
    y = signal - np.mean(signal) + spread * noise
    return X, y if quantity else y > 0


def _linked(X, rng):
    """The third variant is the haplotype that has the first two's alleles."""
    haplotypes = rng.choice(4, (2, len(X)), p=[0.3, 0.2, 0.2, 0.3])
    X[:, :3] = np.transpose([haplotypes % 2, haplotypes // 2, haplotypes == 3]).sum(1)
    return 0.8 * X[:, 2], 1


def _linked_with_gaps(X, rng):
    found = _linked(X, rng)
    X[:, :3][rng.random((len(X), 3)) < 0.15] = np.nan
    return found


def _numbers(X, rng, shape=lambda x: x, correlations=(0.05, 0.9)):
    r, (a, b) = rng.uniform(*correlations), rng.normal(size=(2, len(X)))
    X[:, 0], X[:, 1] = a, r * a + (1 - r**2) ** 0.5 * b
    return shape(X[:, 0]) + X[:, 1], 0.5


def _third_number(X, rng):
    _numbers(X, rng, correlations=(0, 0.3))
    X[:, 2] = X[:, 0] + X[:, 1] + 0.3 * rng.normal(size=len(X))
    return X[:, 2] + 0.3 * X[:, 2] ** 2, 1


def _rare_exposure(X, rng):
    X[:, 0] = rng.random(len(X)) < rng.uniform(0.005, 0.04)
    return 0, 1 + rng.uniform(0.3, 2) * X[:, 0]


def _widening_variant(X, rng):
    return 0, 1 + rng.uniform(0.1, 0.8) * X[:, 0]


CAUSES = {
    "none": lambda X, rng: (0.5 * X[:, 0] + 0.4 * X[:, 1], 1),
    "a linked cause": _linked,
    "a linked cause with gaps": _linked_with_gaps,
    "correlated numbers": _numbers,
    "independent numbers": partial(_numbers, correlations=(0, 0.05)),
    "a bent number": partial(_numbers, shape=lambda x: np.abs(x) + np.sin(2 * x)),
    "a third number": _third_number,
    "a rare exposure": _rare_exposure,
    "a widening variant": _widening_variant,
}


def sexed(path, seed, *, quantity, effect=0.0, rows=1500, codes=("X", "Y", "MT")):
    """A .bed whose trait follows sex: 30 autosomal variants, 20 on X, 2 on Y, 1 on MT.

    The first two are a true pair, if it has an `effect`. It returns the trait.
    """
    rng = np.random.default_rng(seed)
    is_male, shares = rng.random(rows) < 0.5, rng.uniform(0.15, 0.5, 53)
    shares[:2] = 0.5
    X = rng.binomial(2, shares, (rows, 53)) * 1.0
    haploid = 2.0 * (rng.random((rows, 53)) < shares)
    X[is_male, 30:], X[:, 52] = haploid[is_male, 30:], haploid[:, 52]
    X[~is_male, 50:52] = np.nan
    y = 1.5 * is_male + 0.3 * X[:, 30] / (1 + is_male) + effect * (X[:, :2].sum(1) % 2)
    y += rng.normal(size=rows) if quantity else rng.logistic(size=rows) / 1.7
    y = y if quantity else y > y.mean()
    chromosomes = ["1", "2", *["3"] * 28, *np.repeat(codes, [20, 2, 1])]
    places = np.arange(1, 54) * 2_000_000
    write_bed(path, X, y, sex=2 - is_male, chromosome=chromosomes, bp_position=places)
    return y
