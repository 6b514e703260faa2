"""What the average and each size of shortlist are worth on held-out rows."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._options import Options
from .._search.dispatch import raise_if_interrupted
from .._search.repeats import ORIGINAL, repeated, stream
from .._search.resampling import Resampler
from .._table import Encoding
from .._table.raw import RawTable
from .._utils.blas import one_blas_thread
from .averaging import averaged
from .shortlists import QUICK_BUDGET


class Folds:
    def __init__(
        self, X: Any, y: Any, count: int, options: Options, encoding: Encoding
    ) -> None:
        self._X, self._resampler = X, Resampler(X, y, options, encoding)
        self._held_out = self._resampler.folds(count, stream(options, ORIGINAL))
        self.score_name = self._resampler.family.score_name

    def scores(
        self, sizes: Sequence[int], options: Options
    ) -> dict[int | None, float] | None:
        """None if a fold had no time to make a model."""
        numbers = range(1, len(self._held_out) + 1)
        # The number of BLAS's threads changes its rounding, and with that the draws.
        with one_blas_thread():
            parts = repeated(_fold, (self, sizes), numbers, options, "fold")
        if len(made := [part for part in parts if part is not None]) < len(parts):
            return None
        gained, possible = np.sum(made, axis=0).swapaxes(0, 1)
        counted = possible[0] > 0
        scores = (gained[:, counted] / possible[:, counted]).mean(axis=1)
        return dict(zip([*sizes, None], scores.tolist(), strict=True))

    def of_fold(
        self, number: int, sizes: Sequence[int], options: Options
    ) -> np.ndarray | None:
        """For each size and then for the average: what `Family.gained` gives."""
        resampler, held_out = self._resampler, self._held_out[number - 1]
        options = replace(options, task=resampler.task)
        table = resampler.table(resampler.weights - held_out, options)
        assert isinstance(table, RawTable)
        found = averaged(table, options, time.perf_counter())
        raise_if_interrupted(found)
        if (model := found._model) is None:
            return None
        rows, shortlists = np.flatnonzero(held_out), found._shortlists()
        effects = model.effects(self._X, rows)
        subsets = (shortlists.best(size, QUICK_BUDGET).features for size in sizes)
        family = resampler.family_of(held_out)
        return np.array([
            family.gained(
                resampler.family,
                model.link,
                np.tensordot(factors, effects, 1) + np.array(model.intercept)[:, None],
            )
            for factors in (*map(shortlists.factors, subsets), np.ones(len(effects)))
        ])  # fmt: skip


def _fold(
    shared: tuple[Folds, Sequence[int]], number: int, options: Options
) -> np.ndarray | None:
    folds, sizes = shared
    with one_blas_thread():
        return folds.of_fold(number, sizes, options)
