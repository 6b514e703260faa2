"""Testing the screen's leaders, and folding each echo under the pair it repeats."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._table.block import spans
from .hazards import Hazards
from .likelihood import LEVEL, Test
from .study import Study

_ROUGH_AT_ONCE = 500
_SPARE = 25  # pairs tested beyond those asked for, as the rough order is not the true
_SPARE_ROWS = 100_000  # a short table affords more of them ...
_MOST_SPARE = 100  # ... up to so many
_NEAR = 0.75  # a rough log p of this share of a significant one is always tested
_LEAST_CORRELATION = 0.3
_ECHO_NOISE = 3.0  # standard deviations by which an echo may exceed what it repeats


def tests(
    hazards: Hazards, leaders: list[tuple[int, int]], top: int, screened: int
) -> Iterator[Test]:
    """Exact tests, likeliest first, until the best `top` are all but sure to be in."""
    models = hazards.models
    rough = sorted(
        test
        for span in spans(len(leaders), _ROUGH_AT_ONCE)
        for test in models.rough_tests(leaders[span])
    )
    spare = max(_SPARE, top // 4, min(_SPARE_ROWS // models.study.rows, _MOST_SPARE))
    near, distinct = _NEAR * math.log(LEVEL / screened), Folding(models.study)
    done = 0
    for guess in rough:
        is_enough = len(distinct.groups) >= top + min(top, _SPARE)
        if is_enough and done >= top + spare and guess.log_p > near:
            return
        test = models.test(guess.slots, hazards.adjustment(guess.slots))
        # A pair that a hazard had lifted leaves its place to another.
        done += not (test.adjusted_for and test.log_p > _NEAR * guess.log_p)
        if test.df:
            distinct.add(test)
            yield test


class Folding:
    """Tests in `groups`, each a pair and its echoes. Better ones must be added first.

    An echo's columns are correlated with the pair's, one with each, and its statistic
    is no larger than those correlations would explain.
    """

    def __init__(self, study: Study) -> None:
        self.groups: list[list[Test]] = []
        self._study, self._directions = study, np.empty((16, study.rows), np.float32)
        self._bar = max(_LEAST_CORRELATION, min(4 / math.sqrt(study.rows), 0.9))

    def add(self, test: Test) -> None:
        own = np.array([self._direction(slot) for slot in test.slots])
        used = 2 * len(self.groups)
        r = np.abs(self._directions[:used] @ own.T).reshape(-1, 2, 2)
        r[r < self._bar] = 0
        likeness = np.maximum(r[:, 0, 0] * r[:, 1, 1], r[:, 0, 1] * r[:, 1, 0])
        excess = math.sqrt(test.statistic) - math.sqrt(test.df) - _ECHO_NOISE
        for i in np.flatnonzero(likeness).tolist():
            if excess <= likeness[i] * math.sqrt(self.groups[i][0].statistic):
                self.groups[i].append(test)
                return
        if used == len(self._directions):
            self._directions = np.vstack([self._directions] * 2)
        self._directions[used : used + 2] = own
        self.groups.append([test])

    def _direction(self, slot: int) -> np.ndarray:
        """The column's codes, centred and of unit length. A missing one is the mean."""
        codes = self._study.codes[slot].astype(np.float32)
        present = codes < self._study.levels.item(slot)
        codes = (codes - codes[present].mean()) * present
        return codes / np.linalg.norm(codes)
