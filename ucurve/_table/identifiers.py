"""Whether a column names rows or subjects, in place of describing them."""

from __future__ import annotations

import math
import re

import numpy as np

from .block import Block
from .target import Target

_LEAST_ROWS = 12
LEAST_SUBJECTS = 6
_UNNAMED_SUBJECTS = 10  # the least, if the column's name does not tell
_MOST_ROWS_A_SUBJECT = 200
_NEARLY_DISTINCT = 0.9
_EVEN = 2.6  # standard errors by which the gaps vary less than those of measurements
_UNLIKELY = 4  # so many ties would be expected, were the numbers measurements
_NEARLY_FIXED = 0.9  # of the target's variance lies between the levels
_MOSTLY_FIXED = 0.5
_ROUGH = 0.5  # the mean squared step between neighbouring levels is 2 for random ones
_CLASSES_SEEN = 16
_NAME = re.compile(
    r"(?i:(^|[^a-z])(id|subj|subject|patient|participant|donor|sample|record|accession)"
    r"[ _.]?(id|no|nr|num|number)?$|^id[ _.]|^(index|rownames?|unnamed: 0)$)"
    r"|[a-z]I[Dd]$"
)


def identified(name: str, block: Block, target: Target) -> str | None:
    """What the block's one column seems to number: "row", "subject" or neither."""
    present = slice(None) if block.missing is None else ~block.missing[0]
    values, named = block.values[0][present], _NAME.search(name) is not None
    if len(values) < _LEAST_ROWS or values.dtype.kind == "O":
        return None
    if values.dtype.kind == "f":
        for part in (values[:_LEAST_ROWS], values):
            if not (np.isfinite(part) & (part == np.rint(part))).all():
                return None
    if float(values.max()) - float(values.min()) < LEAST_SUBJECTS - 1:
        return None
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) >= _NEARLY_DISTINCT * len(values):
        return "row" if named or block.categorical or _runs(values, levels) else None
    size = len(values) / len(levels)
    plausible = len(levels) >= _UNNAMED_SUBJECTS and 1.5 <= size <= _MOST_ROWS_A_SUBJECT
    if not (plausible or (named and len(levels) >= LEAST_SUBJECTS)):
        return None
    y = target.values[present]
    between, roughness = _dependence(levels.searchsorted(values), counts, y, target)
    balanced = counts.min() == counts.max()
    if named or (balanced and block.categorical):
        found = between >= _MOSTLY_FIXED
    else:
        unordered = block.categorical or roughness > _ROUGH
        grouped = int(np.count_nonzero(values[1:] != values[:-1])) < len(levels)
        found = between >= _NEARLY_FIXED and (
            unordered or ((balanced or grouped) and target.classes > 0)
        )
    return "subject" if found and len(levels) >= 2 * target.classes else None


def _runs(values: np.ndarray, levels: np.ndarray) -> bool:
    """Whether whole numbers follow the rows, or lie too close or too evenly for luck.

    The gaps between measurements are at best exponential, with a variance of their mean
    squared (Greenwood's test).
    """
    gaps = np.diff(levels.astype(np.float64)).clip(1, 2**53).astype(np.int64)
    ties = len(values) * math.log(2) / 2 * np.gcd.reduce(gaps) / np.median(gaps)
    evenness = (1 - gaps.var() / gaps.mean() ** 2) * math.sqrt(len(gaps)) / 2
    return bool(
        ties > _UNLIKELY + 3 * (len(values) - len(levels))
        or (evenness > _EVEN and len(values) == len(levels))
        or np.array_equal(values, levels)
        or np.array_equal(values, levels[::-1])
    )


def _dependence(
    codes: np.ndarray, counts: np.ndarray, y: np.ndarray, target: Target
) -> tuple[float, float]:
    """The share of the variance between levels, and how much their means jump."""
    classes = range(min(target.classes, _CLASSES_SEEN))
    within = total = steps = 0.0
    for own in (y == k for k in classes) if classes else [y / (np.abs(y).max() or 1)]:
        means = np.bincount(codes, own) / counts
        within += np.sum((own - means[codes]) ** 2) / (len(y) - len(counts))
        total += own.var()
        steps += np.mean(np.diff(means) ** 2)
    return (1 - within / total, steps / total) if total else (0, 0)
