"""Pairs and triples of columns that may matter together, though none does alone."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._kernels.partition import Partition
from .columns import CutRanks, RankedColumns
from .parities import Parities, words_for

# The most work for one scan, by the number of columns in an interaction.
_SCAN_WORK = {2: 600_000_000, 3: 200_000_000}
_PROPOSALS = 2  # for each size
_LEVELS_ASKED = 4  # of a column that stays whole
_TERM_WORK = 4  # for each group and cell


def proposals(
    columns: RankedColumns, partition: Partition, slots: np.ndarray, size: int
) -> Iterator[dict[int, CutRanks]]:
    """The sets of `size` columns whose parities divide the cells best, with cuts.

    Each column is asked all its questions, or else only the first, or else the table
    is too wide: the search that follows has the whole budget for that.
    """
    each = words_for(partition) + _TERM_WORK * (partition.n_groups + partition.n_cells)
    if not 0 < math.comb(len(slots), size) * each <= _SCAN_WORK[size]:
        return
    asked = [_questions(columns, slot) for slot in slots.tolist()]
    if math.comb(sum(map(len, asked)), size) * each > _SCAN_WORK[size]:
        asked = [own[:1] for own in asked]
    owners = np.repeat(slots, list(map(len, asked)))
    patterns, cuts = zip(*(question for own in asked for question in own), strict=True)
    parities = Parities(partition, columns.bins, owners, np.array(patterns, "u2"))
    best = parities.best_pair if size == 2 else parities.best_triple
    found = []
    for first in range(len(owners)):
        cost, *others = best(first)
        columns.spend(math.comb(len(owners) - first, size - 1) * each)
        if cost < partition.cost:
            found.append((cost, first, *others))
    for _, *questions in sorted(found)[:_PROPOSALS]:
        yield {int(owners[q]): cuts[q] for q in questions}


def _questions(columns: RankedColumns, slot: int) -> list[tuple[int, CutRanks]]:
    """Sets of bins, as bits, each with the cuts that can express it."""
    if columns.values[slot] == 0:
        levels = int(columns.table.levels[slot])
        count = 1 if levels == 2 else min(levels, _LEVELS_ASKED)
        return [(1 << level, None) for level in range(count)]
    low, middle, high = columns.quartiles[slot].tolist()
    ranks = columns.ranks[slot].tolist()
    questions: list[tuple[int, CutRanks]] = [((2 << middle) - 1, (ranks[middle],))]
    if low < high:  # the middle half, which a cut at the median would hide
        questions.append(((2 << high) - (2 << low), (ranks[low], ranks[high])))
    if columns.few[slot]:
        questions += [(1 << level, None) for level in range(_LEVELS_ASKED)]
    return questions
