"""Bayesian model averaging over the sets of regulators of one target."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from .models import TargetModel

Regulators = tuple[int, ...]

_EXPECTED_REGULATORS = 2
_BEAM = 24  # the most probable sets of each size, which are extended to the next
_MOST_SEEDS = 24  # of each size


def inclusion(
    models: Sequence[TargetModel],
    candidates: int,
    largest: int,
    kept: Sequence[Regulators] = (),
    others: Iterable[tuple[Regulators, float]] = (),
) -> np.ndarray:
    """The posterior probability that each candidate is among the regulators.

    The sum runs over sets of up to `largest` candidates. They grow one at a time,
    from the most probable ones and from the parts of those in `kept`: regulators that
    act only jointly cannot be reached by the first route. `others` are further sets,
    each with its evidence under a model of its own.
    """
    prior = np.log(_EXPECTED_REGULATORS / (candidates + 1))  # odds, per regulator
    terms = [(np.empty((1, 0), np.intp), np.array([model.alone])) for model in models]
    last = dict(enumerate(terms))
    for size in range(min(largest, candidates)):
        seeds = _parts(kept, size)
        last = {
            i: _extend(models[i], bases)
            for i, best in _most_probable(last, len(models), size).items()
            if len(bases := _distinct(np.vstack([best, seeds])))
        }
        terms += last.values()
    terms += [(np.array([s], np.intp), np.array([value])) for s, value in others]

    logs = [evidence + prior * sets.shape[1] for sets, evidence in terms]
    peak = max(each.max() for each in logs)
    mass, total = np.zeros(candidates), 0.0
    for (sets, _), each in zip(terms, logs, strict=True):
        weights = np.exp(each - peak)
        mass += np.bincount(sets.ravel(), weights.repeat(sets.shape[1]), candidates)
        total += weights.sum()
    return np.minimum(mass / total, 1)


def _most_probable(
    terms: dict[int, tuple[np.ndarray, np.ndarray]], models: int, size: int
) -> dict[int, np.ndarray]:
    """Each model's share of the beam."""
    evidence = np.concatenate([values for _, values in terms.values()])
    chosen = np.zeros(len(evidence), bool)
    chosen[np.argsort(-evidence, kind="stable")[:_BEAM]] = True
    best = dict.fromkeys(range(models), np.empty((0, size), np.intp))
    for i, (sets, _) in terms.items():
        best[i], chosen = sets[chosen[: len(sets)]], chosen[len(sets) :]
    return best


def _parts(kept: Sequence[Regulators], size: int) -> np.ndarray:
    parts = (part for each in kept for part in itertools.combinations(each, size))
    first = list(itertools.islice(parts, _MOST_SEEDS))
    return np.array(first, np.intp).reshape(len(first), size)


def _distinct(bases: np.ndarray) -> np.ndarray:
    rows = sorted(set(map(tuple, bases.tolist())))
    return np.array(rows, np.intp).reshape(len(rows), bases.shape[1])


def _extend(model: TargetModel, bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct sets that have one candidate more than a base, with evidence."""
    evidence = model.extended(bases)
    member = np.zeros(evidence.shape, bool)
    np.put_along_axis(member, bases, True, axis=1)
    # Two bases that differ in one candidate both reach their union: the first keeps it.
    shared = member[:, bases].sum(axis=2)
    first, second = np.triu(shared == bases.shape[1] - 1, 1).nonzero()
    member[second[:, None], bases[first]] = True
    base, added = np.nonzero(~member)
    return np.sort(np.column_stack([bases[base], added])), evidence[base, added]
