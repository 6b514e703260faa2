"""Warnings of input that is valid, but makes the answer mislead."""

from __future__ import annotations

import math

import numpy as np

from .._utils.checks import warn
from .vectors import Classes

_MANY_CLASSES = 20
_FEW_LONE_CLASSES = 2
_FEW_ROWS_A_CLASS = 5
_SMOOTH = 0.4  # mean squared step over variance; it is 2 for counts in a random order
_MANY_ROWS = 12  # share a factor by chance less than once in a hundred tables
_NEARLY_ALL = 0.9
_WEIGHTS_SEEN = 4096
_CLASSES_SEEN = 32


def warn_of_identifiers(names: list[str]) -> None:
    warn(
        f"column {names[0]!r}{_others(names)} has another value in every row, like an "
        "ID; with weights of 2 or more it seems to predict y perfectly, so leave it out"
    )


def warn_of_far_values(names: list[str], value: float, *, at_mean: bool) -> None:
    what = "mean" if at_mean else "range"
    warn(
        f"the {what} of column {names[0]!r}{_others(names)} is moved by a few values, "
        f"such as {value:.10g}, so the column is cut in a poor place; mark them as "
        'missing, or use discretize="supervised" or discretize="quantile"'
    )


def check_labels_and_weights(classes: Classes, weights: np.ndarray | None) -> None:
    if classes.values is not None and classes.n_classes > _MANY_CLASSES // 2:
        _check_numeric_target(classes.values, np.bincount(classes.labels, weights))
    if weights is not None:
        check_weights(weights, classes.labels, classes.n_classes)


def _check_numeric_target(values: np.ndarray, counts: np.ndarray) -> None:
    """`values` are those of the classes, ascending, and `counts` their weights."""
    classes, total = len(counts), int(counts.sum())
    numbered = values[0] in (0, 1) and int(values[-1]) - int(values[0]) == classes - 1
    lone = np.count_nonzero(counts == 1)
    many = classes > _MANY_CLASSES and (
        lone > _FEW_LONE_CLASSES
        or not numbered
        or total < _FEW_ROWS_A_CLASS * classes
        or _is_a_curve(counts)
    )
    if many or 2 * lone > total:
        warn(
            f"y has {classes:,} different numbers in {total:,} rows, and each is taken "
            'for a class; if y is a quantity, use cost="additive", cost="bic" or '
            'cost="aic", or cut it into classes with target_bins=3'
        )


def _is_a_curve(counts: np.ndarray) -> bool:
    """Neighbouring values of a quantity are about equally common, unlike labels.

    Labels that were numbered by how common they are make a curve too, but a sorted one.
    """
    steps = np.diff(np.sqrt(counts))
    if (steps <= 0).all() or (steps >= 0).all():
        return False
    return bool(np.mean(steps**2) < _SMOOTH * np.sqrt(counts).var())


def check_weights(weights: np.ndarray, labels: np.ndarray, classes: int) -> None:
    """Scaled weights show as a common factor: of all rows, or of those of one class."""
    factor = _shared_factor(weights)
    for label in range(classes if classes <= _CLASSES_SEEN else 0):
        factor = factor or _shared_factor(weights[labels == label])
    if factor:
        warn(
            f"many values of sample_weight share the factor {factor}, but weights "
            f"count observations: {factor} says that a row was seen {factor} times, "
            "which makes noise look real; divide them by it unless they are counts"
        )


def _shared_factor(weights: np.ndarray) -> int | None:
    if len(weights) < _MANY_ROWS:
        return None
    seen = np.sort(weights[:: len(weights) // _WEIGHTS_SEEN + 1])
    # The weights without the factor, being few, can spoil only some of these.
    parts = np.array_split(seen, 4)
    guesses = {math.gcd(*part.tolist()) for part in parts}
    guesses |= {math.gcd(a, b) for a in guesses for b in guesses} | {2, 3, 5, 10}
    for factor in sorted(guesses - {1}, reverse=True):
        if np.mean(seen % factor == 0) >= _NEARLY_ALL:
            return factor
    return None


def _others(names: list[str]) -> str:
    return f" (and {len(names) - 1:,} more)" if len(names) > 1 else ""
