"""Warnings of input that is valid, but makes the answer mislead."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.checks import warn
from . import given
from .block import spans
from .rows import KeptRows
from .vectors import Classes

_MANY_CLASSES = 20
_FEW_LONE_CLASSES = 2
_FEW_ROWS_A_CLASS = 5
_SMOOTH = 0.4  # mean squared step over variance; it is 2 for counts in a random order
_MANY_ROWS = 12  # share a factor by chance less than once in a hundred tables
_NEARLY_ALL = 0.9
_WEIGHTS_SEEN = 4096
_CLASSES_SEEN = 32
_ROWS_SEEN = 1 << 15  # in search of repeats
_COLUMNS_SEEN = 64, 512  # as many as these cells allow
_CELLS_SEEN = 1 << 17
_NEIGHBOURS_SEEN = 32
_MANY_REPEATS = 0.1  # of the rows
_MANY_IN_A_CLASS = 0.25
_LEAST_REPEATS, _FEWEST_REPEATS = 10, 8
_FEWEST_COLUMNS = 4
_BEYOND_CHANCE = 10
_LEVELS_SEEN = 24  # at each end of a column's texts in sorted order, and between them
_NUMBER = re.compile(
    r"\s*[<>≤≥]?[-+\u2212]?[$€£]?\s?(\d[\d,]*\.?|\d[\d.]*,|\.(?=\d))\d*([eE][-+]?\d+)?"
    r"(\s?[%$€£]|\s[a-zµ][a-zL/]{0,5})?\s*"  # perhaps with a unit
)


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


class Repeats:
    """Finds rows that were copied, as by oversampling, in a sample of the cells.

    Rows of few levels are often equal by chance. But then far more of them agree on
    only the left or the right half of the columns, and copies agree on both.
    """

    def __init__(self, columns: np.ndarray, rows: int) -> None:
        most = min(max(_CELLS_SEEN // rows, _COLUMNS_SEEN[0]), _COLUMNS_SEEN[1])
        self.watched = columns[:: max(len(columns) - 1, 0) // most + 1]
        self._count, self._rows = rows, np.arange(min(rows, _ROWS_SEEN))
        if rows > _ROWS_SEEN:
            drawn = np.random.default_rng(0).integers(rows, size=_ROWS_SEEN)
            self._rows = np.unique(drawn)
        # Of each watched cell. Those of a column that tells nothing stay 0.
        self._hashes = np.zeros((len(self.watched), len(self._rows)), np.uint32)

    def add(self, positions: np.ndarray, values: np.ndarray) -> None:
        """`values` has a row for each position."""
        slots = self.watched.searchsorted(positions)
        seen = np.flatnonzero(self.watched.take(slots, mode="clip") == positions)
        if values.dtype.kind == "O" or not len(seen):
            return
        is_whole = len(self._rows) == self._count  # whole rows are quicker to take
        own = values[seen] if is_whole else values[seen[:, None], self._rows]
        told = ~self._are_numberings(own)  # copies may have been numbered anew
        slots = slots[seen[told]]
        self._hashes[slots] = _hashes(own[told], slots[:, None] + 1)

    def _are_numberings(self, values: np.ndarray) -> np.ndarray:
        first = values[:, :_NEIGHBOURS_SEEN]
        if (first[:, 1:] == first[:, :-1]).any(axis=1).all():  # numbers do not repeat
            return np.zeros(len(values), bool)
        with np.errstate(over="ignore", invalid="ignore"):
            span = values.max(axis=1).astype(float) - values.min(axis=1)
        found = np.asarray((values[:, 1:] > values[:, :-1]).all(axis=1))
        for i in np.flatnonzero(
            (span >= values.shape[1] - 1) & (span < 2 * self._count)
        ):
            found[i] |= not (values[i] % 1).any() and not _ties(values[i])[1]
        return found

    def check(self, target: np.ndarray) -> None:
        seen, target = len(self._rows), target[self._rows]
        whole = self._hashes.sum(axis=0, dtype=np.uint64)
        labelled = whole + _hashes(target, np.array(0))
        distinct, pairs = _ties(labelled)
        if min(seen - distinct, distinct) < _FEWEST_REPEATS:
            return
        # A sample holds a row's copy only as often as it holds any row.
        scale = self._count / seen
        few = (seen - distinct) / seen * scale < _MANY_REPEATS
        if few and _repeats_in_a_class(labelled, target) * scale < _MANY_IN_A_CLASS:
            return
        half = self._hashes[: self._middle()].sum(axis=0, dtype=np.uint64)
        left, right, both = _equal_pairs(np.array([half, whole - half, whole])).tolist()
        # Few rows tell only if any that agree on half of their columns agree on all.
        is_few = min(seen - distinct, distinct / 2) < _LEAST_REPEATS
        if is_few and not (
            left == right == pairs and len(self.watched) >= _FEWEST_COLUMNS
        ):
            return
        by_chance = left * right / math.comb(seen, 2)
        if pairs > max(
            _BEYOND_CHANCE * by_chance, min(left, right) / 2, _NEARLY_ALL * both
        ):
            many = f"about {seen - distinct:,}" if seen == self._count else "many"
            warn(
                f"{many} of the {self._count:,} rows repeat another row, as after "
                "oversampling; each counts as a new observation, which makes noise "
                "look real, so drop the copies unless they were observed"
            )

    def _middle(self) -> int:
        """The columns are parted where both sides tell rows apart about as well."""
        rows = len(self._rows)
        parts = spans(len(self._hashes), _CELLS_SEEN // rows)
        ties = np.concatenate([_equal_pairs(self._hashes[part]) for part in parts])
        bits = np.log2(math.comb(rows, 2) / (ties + 1)).cumsum()
        return int(np.abs(bits - bits[-1] / 2).argmin()) + 1


def _repeats_in_a_class(hashes: np.ndarray, target: np.ndarray) -> float:
    """The largest share of copies: oversampling a rare class adds few rows in all."""
    _, labels, sizes = np.unique(target, return_inverse=True, return_counts=True)
    copies = sizes - np.bincount(labels[np.unique(hashes, return_index=True)[1]])
    return float((copies / sizes).max(initial=0, where=copies >= _LEAST_REPEATS))


def _hashes(values: np.ndarray, salts: np.ndarray) -> np.ndarray:
    bits = values.astype(np.float64).view(np.uint64)
    bits += salts.astype(np.uint64)
    for _ in range(2):
        bits ^= bits >> np.uint64(32)
        bits *= np.uint64(0x9E3779B97F4A7C15)
    return bits >> np.uint64(32)


def _run_lengths(values: np.ndarray) -> np.ndarray:
    """How often each distinct value occurs in its row, row after row."""
    ordered = np.sort(values).ravel()
    is_edge = np.empty(len(ordered) + 1, bool)
    is_edge[1:-1] = ordered[1:] != ordered[:-1]
    is_edge[:: values.shape[-1]] = True
    edges = is_edge.nonzero()[0]
    return edges[1:] - edges[:-1]


def _equal_pairs(values: np.ndarray) -> np.ndarray:
    """How many pairs are equal in each row."""
    counts = _run_lengths(values)
    rows = (counts.cumsum() - 1) // values.shape[1]
    return np.bincount(rows, counts * (counts - 1) // 2)


def _ties(values: np.ndarray) -> tuple[int, int]:
    """How many are distinct, and how many pairs are equal."""
    counts = _run_lengths(values)
    return len(counts), int(counts @ (counts - 1)) // 2


def text_numbers(
    X: Any, position: int, codes: np.ndarray, rows: KeptRows
) -> list[tuple[int, str]]:
    """If a category's texts are mostly numbers: its position, and a telling text.

    Digits alone may be meant as codes, as postcodes are.
    """

    def texts(places: np.ndarray) -> list[str]:
        cells = (given.cell(X, int(i), position) for i in rows.positions(places))
        return [cell for cell in cells if isinstance(cell, str)]

    if not any(
        map(_NUMBER.fullmatch, texts(np.linspace(0, len(codes) - 1, 8, dtype=int)))
    ):
        return []
    firsts = np.unique(codes, return_index=True)[1]
    between = firsts[:: len(firsts) // _LEVELS_SEEN + 1]
    ends = firsts[:_LEVELS_SEEN], firsts[-_LEVELS_SEEN:]
    seen = texts(np.unique(np.concatenate([between, *ends])))
    strays = [text for text in seen if not _NUMBER.fullmatch(text)]
    if len(strays) > len(seen) / 3:
        return []
    telling = strays or [text for text in seen if not text.isdigit()]
    return [(position, text) for text in telling[:1]]


def warn_of_text_numbers(found: list[tuple[int, str]], names: Sequence[str]) -> None:
    if found:
        own = [names[position] for position, _ in sorted(found)]
        warn(
            f"column {own[0]!r}{_others(own)} holds numbers as text, beside or such as "
            f"{min(found)[1]!r:.40}, so each value is a category of its own; convert "
            "it to numbers, as pandas.to_numeric does"
        )


def _others(names: list[str]) -> str:
    return f" (and {len(names) - 1:,} more)" if len(names) > 1 else ""
