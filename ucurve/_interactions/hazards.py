"""What can pass for a pair's interaction, and the design columns that rule it out.

Two columns that are correlated with a strong third one stand in for it better together
than as a sum. And a number that was cut keeps part of its effect inside its levels,
where a correlated partner picks it up. A pair that has neither hazard is not adjusted.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from .._models.distributions import log_tail
from .likelihood import Adjustment, Models, basis_of
from .main_effects import whitened

_DEPENDENT = math.log(1e-5)  # the log p at which two columns are taken to be correlated
_STILL_STRONG = math.log(0.01)  # that at which a column has an effect beside the pair's
_ROWS_SEEN = 10_000  # a correlation that so many rows do not show does no harm
_MOST_STRONG = 250  # columns that are looked at ...
_MOST_TRIED = 16  # ... that are tried for one pair ...
_MOST_ADDED = 8  # ... and that it is adjusted for
_MOST_MISSES = 3  # columns in a row that have no effect left, which end the selection
_ROUNDING = 1e-6  # the sum of squares that is left of a column that others span
_MOST_SEGMENTS = 30  # of a number's curve
_LEAST_FLAGGED = 0.05  # about the correlation that earns a flag
_CLOSE = 1_000_000  # bases
_BYTE_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


class Hazards:
    """`strong` has the slots of the columns with clear effects, likeliest first."""

    def __init__(self, models: Models, strong: Sequence[int]) -> None:
        self.models, self._study = models, models.study
        self._strong = np.array(strong[:_MOST_STRONG], np.intp)
        self._is_strong = set(strong)
        self._seen = slice(None, None, self._study.rows // _ROWS_SEEN + 1)
        self._relatives: dict[int, np.ndarray] = {}

    def adjustment(self, slots: tuple[int, int]) -> Adjustment | None:
        study, parts = self._study, list[tuple[str, np.ndarray]]()
        related = self._strong[self._related(slots[0]) | self._related(slots[1])]
        tried = [each for each in related.tolist() if each not in slots]
        if study.is_male is not None and not study.on_x.isdisjoint(slots):
            levels = np.vstack([self._indicators(slot) for slot in slots])
            parts.append(("effects by sex", levels * study.is_male))
        cut = [slot for slot in slots if slot in study.cut]
        curves = []
        if cut and (tried or self._is_blurred(slots)):
            curves = [(f"the curve of {study.name(j)}", self._curve(j)) for j in cut]
        known = [design for _, design in parts + curves]
        others = self._still_strong(slots, known, tried[:_MOST_TRIED])
        if curves and (others or self._is_blurred(slots)):
            parts += curves
        parts += [(study.name(slot), self._effect(slot)) for slot in others]
        if not parts:
            return None
        complete = np.ones(study.rows, bool)
        for slot in others:
            complete &= study.codes[slot] < study.levels.item(slot)
        names, designs = zip(*parts, strict=True)
        is_discrete = len(parts) == len(others) and study.cut.isdisjoint(others)
        categories = others if is_discrete else None
        return Adjustment(np.vstack(designs), complete, names, categories)

    def flags(
        self, slots: tuple[int, int], loci: Sequence[tuple[str | None, int | None]]
    ) -> tuple[str, ...]:
        """Why the pair may only mark a cause that the table lacks."""
        (chromosome, here), (other, there) = loci
        is_placed = chromosome == other and chromosome not in (None, "0")
        is_close = is_placed and here and there and abs(here - there) <= _CLOSE
        is_correlated = self._are_dependent(slots, _LEAST_FLAGGED)
        return ("correlated",) * is_correlated + ("close",) * bool(is_close)

    def _is_blurred(self, slots: tuple[int, int]) -> bool:
        """Whether what a cut leaves of either column's effect can differ by cell.

        Log odds shrink where more is left unexplained, so for classes it can also do
        so between two strong columns that are independent.
        """
        is_strong = self._is_strong.issuperset(slots)
        return (is_strong and not self.models.is_linear) or self._are_dependent(
            slots, 0.0
        )

    def _are_dependent(self, slots: tuple[int, int], least: float) -> bool:
        cells, shape = self.models.cells(slots)
        counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)[:-1, :-1]
        (statistic,) = _dependences(counts, np.array([len(counts)]))
        df = (shape[0] - 2) * (shape[1] - 2)
        is_large = statistic >= least**2 * counts.sum()
        return bool(is_large and log_tail(statistic, df) < _DEPENDENT)

    def _related(self, slot: int) -> np.ndarray:
        """A mask of the strong columns that this one is correlated with."""
        if len(self._strong) and slot not in self._relatives:
            levels = self._study.levels[self._strong]
            own = self._bitsets(slot)
            counts = _ones(self._strong_levels[:, None] & own).sum(axis=2)
            bars = [
                _critical(df * (len(own) - 1), _DEPENDENT - math.log(len(levels)))
                for df in range(levels.max())
            ]
            found = _dependences(counts, levels) > np.take(bars, levels - 1)
            self._relatives[slot] = found
        return self._relatives.get(slot, np.zeros(0, bool))

    @cached_property
    def _strong_levels(self) -> np.ndarray:
        return np.vstack([*map(self._bitsets, self._strong.tolist())])

    def _bitsets(self, slot: int) -> np.ndarray:
        """For each level, words with a bit for each of the rows that are looked at."""
        packed = np.packbits(self._indicators(slot)[:, self._seen], axis=1)
        padding = np.zeros((len(packed), -packed.shape[1] % 8), np.uint8)
        return np.hstack([packed, padding]).view(np.uint64)

    def _still_strong(
        self, slots: tuple[int, int], known: list[np.ndarray], tried: list[int]
    ) -> list[int]:
        """Those that matter beside the pair's main effects, by forward selection.

        Each step is a score test. All are worked out from one matrix of products.
        """
        if not tried:
            return []
        study, mains = self._study, map(self._indicators, slots)
        base = np.vstack([np.ones(study.rows), *mains, study.covariates, *known])
        effects = [self._effect(slot) for slot in tried]
        *starts, end = np.cumsum([0, *map(len, effects)]).tolist()
        basis, matrix = basis_of(base), np.vstack([*effects, self.models.residuals])
        matrix -= matrix @ basis.T @ basis
        matrix[end:] = whitened(matrix[end:])
        products, chosen = matrix @ matrix.T, list[int]()
        while len(chosen) < _MOST_ADDED:
            # The columns take their turn by the best of their design columns.
            squares = products.diagonal()[:end].clip(_ROUNDING)
            singles = (products[:end, end:] ** 2).sum(axis=1) / squares
            for i in np.argsort(-np.maximum.reduceat(singles, starts))[:_MOST_MISSES]:
                own = slice(starts[i], starts[i] + len(effects[i]))
                log_p, loadings = _score_test(products, own, end, study.rows)
                if log_p < _STILL_STRONG:
                    products -= loadings.T @ loadings
                    chosen.append(tried[i])
                    break
            else:
                break
        return chosen

    def _effect(self, slot: int) -> np.ndarray:
        is_cut = slot in self._study.cut
        return self._curve(slot) if is_cut else self._indicators(slot) * 1.0

    def _indicators(self, slot: int) -> np.ndarray:
        return self._study.codes[slot] == np.arange(self._study.levels[slot])[:, None]

    def _curve(self, slot: int) -> np.ndarray:
        """A broken line with knots at quantiles, as one ramp for each segment."""
        values = self._study.uncut(slot) / 2  # so that no difference overflows
        finite = values[np.isfinite(values)]
        segments = min(round(len(finite) ** (1 / 3)), _MOST_SEGMENTS)
        shares = np.linspace(0, 1, segments + 1)
        knots = np.unique(np.quantile(finite, shares, method="nearest"))[:, None]
        ramps = (values.clip(knots[:-1], knots[1:]) - knots[:-1]) / np.diff(
            knots, axis=0
        )
        return np.nan_to_num(ramps)


def _ones(words: np.ndarray) -> np.ndarray:
    """Counts of set bits, which add up along the last axis."""
    if hasattr(np, "bitwise_count"):  # from NumPy 2 on
        return np.bitwise_count(words)
    return _BYTE_ONES[words.view(np.uint8)]


@cache
def _critical(df: int, log_p: float) -> int:
    """The least whole χ² statistic whose tail is less likely than that."""
    return bisect_left(range(10_000), -log_p, key=lambda x: -log_tail(x, df))


def _dependences(counts: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The G statistic of each of some contingency tables, which are stacked."""
    counts, starts = counts.astype(np.float64), np.cumsum(heights) - heights
    columns = np.add.reduceat(counts, starts)
    shares = columns / np.maximum(columns.sum(axis=1, keepdims=True), 1)
    expected = counts.sum(axis=1, keepdims=True) * shares.repeat(heights, axis=0)
    ratios = np.maximum(counts, 1e-100) / np.maximum(expected, 1e-100)
    return 2 * np.add.reduceat((counts * np.log(ratios)).sum(axis=1), starts)


def _score_test(
    products: np.ndarray, own: slice, first: int, rows: int
) -> tuple[float, np.ndarray]:
    """The log p of some design columns, and every column's loadings on their span.

    The residuals stand in `products` from `first` on.
    """
    values, vectors = np.linalg.eigh(products[own, own])
    kept = values > _ROUNDING
    loadings = (vectors[:, kept] / np.sqrt(values[kept])).T @ products[own]
    variances = np.maximum(products.diagonal()[first:], 1e-9) / rows
    scores = loadings[:, first:] ** 2 / variances
    return log_tail(float(scores.sum()), scores.size), loadings
