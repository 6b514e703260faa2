"""The screen: a scan of all pairs for what the main effects and covariates leave.

The residuals become classes with small whole weights, which are independent of a column
that the model has explained. The search of the cell costs then ranks the pairs.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._display.progress import live_count
from .._options import Options
from .._result import Result
from .._search.dispatch import search_table
from .._table import Table
from .._table.codes import PackedCollector
from .likelihood import Models
from .main_effects import MainEffects, filled, main_effects
from .study import Study

_TYPICAL_WEIGHT = 2
_LEAST_LEADERS, _MOST_LEADERS = 1_000, 5_000
_LEADERS_A_PAIR = 10


class Screened(NamedTuple):
    leaders: list[tuple[int, int]]  # by slots
    pairs: int  # how many were screened
    stop_reason: str | None
    notes: tuple[str, ...]


def screen(
    models: Models, effects: MainEffects, top: int, options: Options, started: float
) -> Screened:
    """`options` says how to run the scan."""
    study = models.study
    fit = models.adjusted(np.vstack(effects.design)) if effects.design else models.null
    dither = np.random.default_rng(1).random(study.rows)
    classes = models.family.residual_classes(fit.mean, _TYPICAL_WEIGHT, dither)
    table = _residual_table(study, *classes)
    total = math.comb(len(study.levels), 2)

    def pairs(result: Result) -> int:
        """The scan evaluates a first pair and each single column beforehand."""
        return min(max(result.evaluations - len(study.levels) - 1, 1), total)

    with live_count(total, "pair", shown=options.progress) as advance:
        scan = replace(
            options,
            method="exhaustive",
            cost="information",
            task="auto",
            min_features=2,
            max_features=2,
            top_k=_leader_count(study.levels, top),
            progress=False,
            callback=(lambda now: advance(pairs(now))) if options.progress else None,
        )
        result = search_table(table, scan, started, explain=False)
        count = pairs(result) if result.stop_reason else total
        advance(count)
    slots = study.columns.searchsorted([each.features for each in result.solutions])
    leaders = [(first, second) for first, second in slots.tolist()]
    count = max(count, len(leaders))
    return Screened(leaders, count, result.stop_reason, effects.notes)


def screen_of_whole(
    whole: Study, study: Study, top: int, options: Options, started: float
) -> Screened:
    """Screen a study that has more columns, and keep the pairs that `study` has.

    Older checkpoints are of such screens, since those took in X, Y and MT.
    """
    models = Models(whole)
    found = screen(models, main_effects(models), top, options, started)
    slots = {column: slot for slot, column in enumerate(study.columns.tolist())}
    pairs = whole.columns[np.array(found.leaders)].tolist()
    leaders = [(slots[a], slots[b]) for a, b in pairs if a in slots and b in slots]
    count = found.pairs * math.comb(len(slots), 2) // math.comb(len(whole.columns), 2)
    note = (
        "The checkpoint's screen took in X, Y and MT. Their pairs were dropped "
        "afterwards, and may have crowded it."
    )
    count = max(count, len(leaders), 1)
    return Screened(leaders, count, found.stop_reason, (*found.notes, note))


def _leader_count(levels: np.ndarray, top: int) -> int:
    """Chance favours the pairs of a column with unusually many levels, so they add."""
    usual = min(max(len(levels) // 5, _LEAST_LEADERS), _MOST_LEADERS)
    wide = int((levels > max(np.median(levels), 3)).sum())
    return max(usual, _LEADERS_A_PAIR * top) + min(wide * len(levels), _MOST_LEADERS)


def _residual_table(study: Study, labels: np.ndarray, weights: np.ndarray) -> Table:
    if len(np.unique(labels[weights > 0])) < 2:  # the main effects left nothing
        labels, weights = np.arange(study.rows) % 2, np.ones(study.rows, np.int64)
    rows = np.flatnonzero(weights)
    classes, labels = np.unique(labels[rows], return_inverse=True)
    collector = PackedCollector(len(study.levels), study.rows)
    for slots, codes in filled(study):
        collector.add(slots, codes, None)
    return Table(
        collector.finished(np.arange(len(study.levels))).only_rows(rows),
        study.levels,
        labels.astype(np.uint8),
        len(classes),
        weights[rows] if weights.max() > 1 else None,
        study.columns,
        study.names,
    )
