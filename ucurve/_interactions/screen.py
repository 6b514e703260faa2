"""The screen: a scan of all pairs for what the main effects and covariates leave.

The residuals become classes with small whole weights, which are independent of a column
that the model has explained. The search of the cell costs then ranks the pairs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._display.progress import live_count
from .._models.distributions import log_tail
from .._options import Options
from .._result import Result
from .._search.dispatch import search_table
from .._table import Table
from .._table.block import spans
from .._table.codes import PackedCollector
from .likelihood import Models
from .study import Study

_CELLS_AT_ONCE = 1 << 18
_FALSE_EFFECTS = 0.1  # so many columns of noise are expected to pass for clear effects
_MOST_PARAMETERS = 300  # of the main effects that are fitted ...
_ROWS_A_PARAMETER = 10  # ... and no more than this allows
_TYPICAL_WEIGHT = 2
_LEAST_LEADERS, _MOST_LEADERS = 1_000, 5_000
_LEADERS_A_PAIR = 10


class Screened(NamedTuple):
    leaders: list[tuple[int, int]]  # by slots
    pairs: int  # how many were screened
    stop_reason: str | None
    notes: tuple[str, ...]


def screen(models: Models, top: int, options: Options, started: float) -> Screened:
    """`options` says how to run the scan."""
    study = models.study
    effects, notes = _clear_effects(models)
    fit = models.adjusted(np.vstack(effects)) if effects else models.null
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
    return Screened(leaders, max(count, len(leaders)), result.stop_reason, notes)


def _leader_count(levels: np.ndarray, top: int) -> int:
    """Chance favours the pairs of a column with unusually many levels, so they add."""
    usual = min(max(len(levels) // 5, _LEAST_LEADERS), _MOST_LEADERS)
    wide = int((levels > max(np.median(levels), 3)).sum())
    return max(usual, _LEADERS_A_PAIR * top) + min(wide * len(levels), _MOST_LEADERS)


def _filled(study: Study) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Slots and their codes, with each missing value replaced by that of a random row.

    Any fixed level would carry the pattern of the gaps, which may follow the target.
    """
    rng, slots = np.random.default_rng(0), np.arange(len(study.levels))
    for span in spans(len(slots), max(_CELLS_AT_ONCE // study.rows, 1)):
        codes = study.codes[span]
        flat, missing = codes.reshape(-1), study.levels[span].astype(np.uint8)
        gaps = np.flatnonzero(codes == missing[:, None])
        while len(gaps):
            columns = gaps // study.rows
            donors = columns * study.rows + rng.integers(study.rows, size=len(gaps))
            flat[gaps] = flat[donors]
            gaps = gaps[flat[gaps] == missing[columns]]
        yield slots[span], codes


def _clear_effects(models: Models) -> tuple[list[np.ndarray], tuple[str, ...]]:
    """Design columns for the main effects that would fill the list with their pairs."""
    study, residuals = models.study, models.residuals
    values, vectors = np.linalg.eigh(residuals @ residuals.T / study.rows)
    white = (vectors / np.sqrt(np.maximum(values, 1e-12))).T @ residuals
    bar = math.log(_FALSE_EFFECTS / len(study.levels))

    def log_p(score: float, slot: int) -> float:
        return log_tail(score, len(white) * (study.levels.item(slot) - 1))

    candidates = []
    for slots, codes in _filled(study):
        scores = _scores(codes, white)
        for i in np.flatnonzero(scores > -bar).tolist():
            if (own := log_p(scores[i], slots[i])) < bar:
                candidates.append((own, slots[i], codes[i].copy()))
    room = min(_MOST_PARAMETERS, study.rows // _ROWS_A_PARAMETER) // len(white)
    effects: list[np.ndarray] = []
    for _, slot, codes in sorted(candidates, key=lambda each: each[:2]):
        # A column that only follows a stronger one has nothing left by its turn.
        if log_p(_scores(codes[None], white)[0], slot) < bar:
            if (room := room - study.levels[slot] + 1) < 0:
                return effects, (
                    f"Only the {len(effects):,} strongest main effects were fitted for "
                    "the screen, so the others' pairs may have crowded it.",
                )
            effects.append(codes == np.arange(1, study.levels[slot])[:, None])
            for own in white:
                own -= (np.bincount(codes, own) / np.bincount(codes).clip(1))[codes]
    return effects, ()


def _scores(codes: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Each column's χ² against residuals of mean 0 and variance 1."""
    vectors = np.vstack([np.ones(white.shape[1]), white]).astype(np.float32).T
    levels = range(1, int(codes.max()) + 1)
    sums = np.array([(codes == k).astype(np.float32) @ vectors for k in levels])
    sums = np.concatenate([[vectors.sum(axis=0) - sums.sum(axis=0)], sums])
    return ((sums[..., 1:] ** 2).sum(axis=2) / sums[..., 0].clip(1)).sum(axis=0)


def _residual_table(study: Study, labels: np.ndarray, weights: np.ndarray) -> Table:
    if len(np.unique(labels[weights > 0])) < 2:  # the main effects left nothing
        labels, weights = np.arange(study.rows) % 2, np.ones(study.rows, np.int64)
    rows = np.flatnonzero(weights)
    classes, labels = np.unique(labels[rows], return_inverse=True)
    collector = PackedCollector(len(study.levels), study.rows)
    for slots, codes in _filled(study):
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
