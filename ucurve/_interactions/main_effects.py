"""The columns that have a clear effect of their own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._models.distributions import log_tail
from .._table.block import spans
from .likelihood import Models
from .study import Study

_CELLS_AT_ONCE = 1 << 18
_FALSE_EFFECTS = 0.1  # so many columns of noise are expected to pass for clear effects
_MOST_PARAMETERS = 300  # of the main effects that are fitted ...
_ROWS_A_PARAMETER = 10  # ... and no more than this allows


class MainEffects(NamedTuple):
    # The design columns of those that would fill the screen's list with their pairs.
    design: list[np.ndarray]
    # The slots of these, and then of the columns that only follow them. Among each,
    # the strongest comes first.
    strong: list[int]
    notes: tuple[str, ...]


def main_effects(models: Models) -> MainEffects:
    study, white = models.study, whitened(models.residuals)
    bar = math.log(_FALSE_EFFECTS / len(study.levels))

    def log_p(score: float, slot: int) -> float:
        return log_tail(score, len(white) * (study.levels.item(slot) - 1))

    candidates = []
    for slots, codes in filled(study):
        scores = _scores(codes, white)
        for i in np.flatnonzero(scores > -bar).tolist():
            if (own := log_p(scores[i], slots[i])) < bar:
                candidates.append((own, slots.item(i), codes[i].copy()))
    candidates.sort(key=lambda each: each[:2])
    room = min(_MOST_PARAMETERS, study.rows // _ROWS_A_PARAMETER) // len(white)
    design, notes = dict[int, np.ndarray](), list[str]()
    for _, slot, codes in candidates:
        # A column that only follows a stronger one has nothing left by its turn.
        if log_p(_scores(codes[None], white)[0], slot) < bar:
            if (room := room - study.levels[slot] + 1) < 0:
                notes.append(
                    f"Only the {len(design):,} strongest main effects were fitted for "
                    "the screen, so the others' pairs may have crowded it."
                )
                break
            design[slot] = codes == np.arange(1, study.levels[slot])[:, None]
            for own in white:
                own -= (np.bincount(codes, own) / np.bincount(codes).clip(1))[codes]
    followers = [slot for _, slot, _ in candidates if slot not in design]
    return MainEffects([*design.values()], [*design, *followers], tuple(notes))


def whitened(residuals: np.ndarray) -> np.ndarray:
    """Uncorrelated rows of variance 1, with the span of these."""
    values, vectors = np.linalg.eigh(residuals @ residuals.T / residuals.shape[1])
    return (vectors / np.sqrt(np.maximum(values, 1e-12))).T @ residuals


def filled(study: Study) -> Iterator[tuple[np.ndarray, np.ndarray]]:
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


def _scores(codes: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Each column's χ² against residuals of mean 0 and variance 1."""
    vectors = np.vstack([np.ones(white.shape[1]), white]).astype(np.float32).T
    levels = range(1, int(codes.max()) + 1)
    sums = np.array([(codes == k).astype(np.float32) @ vectors for k in levels])
    sums = np.concatenate([[vectors.sum(axis=0) - sums.sum(axis=0)], sums])
    return ((sums[..., 1:] ** 2).sum(axis=2) / sums[..., 0].clip(1)).sum(axis=0)
