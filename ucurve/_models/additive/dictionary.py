"""The forms that a term may take, what each is charged, and its quick score.

A *shape* is a function of one column's bins. A form is the product of one shape in each
of its columns, or the indicators of a table's cells.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._result.model.forms import Curve, Form, Indicators, Product, cell_numbers
from ..distributions import normal_scores
from .binned import BINS, BinnedColumns

# The precision of the prior on the effect of one standard deviation, or of one cell.
# The unit is a log odds, or the target's standard deviation.
PRECISION = 2.0
_CELL_PRECISIONS = (1.0, 12.0)
_RULE_PRECISIONS = (0.25,)  # of the few cells of a table that stand out
_BEND_PRECISION = 16.0  # of the bends that a covariate gets for free
# A covariate's levels are hardly shrunk. Otherwise a column that merely follows them
# would be chosen to make up for the shrinkage.
_VAGUE_PRECISION = 0.1

MISSING, SLOPE, WHOLE_SLOPE, NORMAL, RANK, SQUARE, NORMAL_SQUARE, _FIRST_WAVE = range(8)
_WAVES = (2, 3, 4, 5, 6, 8)  # half periods of cosines in the ranks
_HINGES = (2, 4, 6, 8, 10, 12, 15, 17, 19, 21, 23, 25)  # the bins at which they bend
_FIRST_HINGE = _FIRST_WAVE + len(_WAVES)
FIRST_STEP = _FIRST_HINGE + len(_HINGES)
SHAPES = FIRST_STEP + BINS - 1
SLOW_WAVES = tuple(range(_FIRST_WAVE, _FIRST_WAVE + 3))
LATE_HINGE = _FIRST_HINGE + _HINGES.index(17)
LINES = (SLOPE, WHOLE_SLOPE, NORMAL, RANK)

LINE_CHARGE = math.log(4)
_FEW_VALUES = 12  # a number with no more may be the code of a category
_ROWS_A_LEVEL = 20  # so may a covariate that has this many rows for each of its values
_FEW_BINS = 4  # with no more, a slope, the steps and the table are all forms there are
_MOST_CELLS = 128
_LEAST_ROWS_A_CELL = 4
_SHARP = 1 / 8  # a shape is sharp if one observation has this share of its variance
_GRIDS = (2, 3, 4, 6, 8)  # parts along each column of a table


class Recipe(NamedTuple):
    """How to make a form of any columns: a shape for each, or so many parts of each."""

    shapes: tuple[int, ...] = ()
    parts: int = 0  # with neither, each level of the one column is a cell
    cells: tuple[int, ...] = ()  # if only these of the table's cells have an effect


class Proposal(NamedTuple):
    form: Form
    slots: tuple[int, ...]
    recipe: Recipe
    charge: float  # for naming the form, in nats
    prior_precision: float  # the mode of the gamma prior on `precision`
    precision: float  # of its coefficients' normal prior, as it was last estimated
    free: bool = False  # it belongs to a covariate, and stays
    # What a curve or a step is charged beyond a slope, for being one of many. `penalty`
    # does not scale it, because at a lower charge one of them would fit any noise.
    surcharge: float = 0.0

    @property
    def key(self) -> tuple[object, ...]:
        return self.slots, self.recipe


class Dictionary:
    """The forms of all columns, which are made when they are first asked for.

    No form of a `required` slot is charged more than a slope. Otherwise a proxy's slope
    could be a cheaper way to fit the covariate's curve.
    """

    def __init__(self, columns: BinnedColumns, required: Sequence[int] = ()) -> None:
        self.columns = columns
        self._made: dict[tuple[tuple[int, ...], Recipe], list[Proposal]] = {}
        count = len(columns.positions)
        self.heights = np.empty((count, SHAPES, BINS + 1), np.float32)
        self._ends = np.empty((count, 2))  # of each whole slope
        for start in range(0, count, 1024):
            slots = np.arange(start, min(start + 1024, count))
            heights = self._heights(slots)
            self.heights[slots] = heights[:, :, : BINS + 1]
            self._ends[slots] = heights[:, WHOLE_SLOPE, BINS + 1 :]
        peaks = np.abs(self.heights).max(axis=2)
        peaks[:, WHOLE_SLOPE] = np.abs(self._ends).max(axis=1).clip(max=1e18)
        covariates = np.isin(range(count), required)
        self.charges = np.where(peaks > 0, self._charges(), np.inf)
        dear = (self.charges > LINE_CHARGE) & (self.charges < np.inf)
        self.charges[dear & covariates[:, None]] = LINE_CHARGE
        # A sharp shape has a few rows of high leverage, and may fit their residuals by
        # chance. So it may only refine a column that is in the model already.
        self.sharp = peaks**2 > max(_SHARP * columns.table.observations, 10)
        self.sharp[columns.bins <= 2] = False
        self.peaks = peaks
        most = min(columns.table.observations / _ROWS_A_LEVEL, BINS)
        few = columns.values <= np.maximum(most * covariates, _FEW_VALUES)
        self.tabled = (columns.bins > 2) & (columns.nominal | few)

    def gains(self, contrasts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """By slot and shape, the nats that it would save if nothing else moved.

        A last shape stands for the table of the column's levels. The arguments are
        those that `Family.contrasts` gives.
        """
        count = len(contrasts)
        sums, scores, information = self._scores(contrasts, weights)
        gains = np.full((len(sums), SHAPES + 1), -np.inf)
        gains[:, :-1] = quick_gains(scores, information, PRECISION).sum(axis=2)
        scores, information = np.split(sums[self.tabled], 2, axis=2)
        gains[self.tabled, -1] = np.max(
            [
                quick_gains(scores, information, each).sum(axis=(1, 2))
                for each in _CELL_PRECISIONS
            ],
            0,
        )
        return gains * (min(self.columns.outcomes, count) / count)

    def statistics(
        self, contrasts: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Score statistics and their degrees of freedom, shaped like `gains`."""
        sums, scores, information = self._scores(contrasts, weights)
        of_cells, by_cell = np.split(sums, 2, axis=2)
        statistics = np.column_stack(
            [
                (scores**2 / (information + PRECISION)).sum(axis=2),
                (of_cells**2 / (by_cell + PRECISION)).sum(axis=(1, 2)),
            ]
        )
        outcomes = self.columns.outcomes
        df = np.full(statistics.shape, outcomes)
        df[:, -1] *= self.columns.bins - 1
        return statistics * outcomes / len(contrasts), df

    def _scores(
        self, contrasts: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sums of both by bin, and each shape's score and information."""
        sums = self.columns.sums(np.vstack([contrasts, weights]))
        sums[:, :, len(contrasts) :] *= self.columns.information_shares[:, None, None]
        near, count = sums[:, : BINS + 1].astype(np.float32), len(contrasts)
        scores = self.heights @ near[:, :, :count]
        return sums, scores, np.square(self.heights) @ near[:, :, count:]

    def single_charges(self) -> np.ndarray:
        """Shaped like `gains`."""
        return np.column_stack(
            [self.charges, np.where(self.tabled, math.log(4), np.inf)]
        )

    def single(self, slot: int, shape: int) -> list[Proposal]:
        is_table = shape == SHAPES
        return self.made((slot,), Recipe(() if is_table else (shape,)))

    def main_shapes(self, slot: int) -> list[int]:
        """The shapes that stand for the column in a product: a line, or some levels."""
        bins = int(self.columns.bins[slot])
        if self.columns.nominal[slot] or bins <= 2:
            return [FIRST_STEP + level for level in range(min(bins - (bins <= 2), 4))]
        return [NORMAL if bins > _FEW_BINS else SLOPE]

    def interactions(self, slots: tuple[int, ...]) -> list[Proposal]:
        """Every form of these columns together, with the main shape of each."""
        if (self.columns.bins[list(slots)] < 2).any():
            return []
        main = [self.main_shapes(slot)[0] for slot in slots]
        steps = [FIRST_STEP + self.columns.coarse(slot, 2).item(0) for slot in slots]
        lines = [SLOPE if shape == NORMAL else shape for shape in main]
        recipes = [Recipe(tuple(shapes)) for shapes in (main, lines, steps)]
        recipes += [Recipe(parts=parts) for parts in _GRIDS]
        made = (each for recipe in recipes for each in self.made(slots, recipe))
        return list(
            {
                (each.form, each.prior_precision): each for each in reversed([*made])
            }.values()
        )

    def covariate(self, slot: int) -> list[Proposal]:
        """The free forms of a required column. It may earn more, as any other does."""
        if self.tabled[slot]:
            forms = [
                each._replace(
                    prior_precision=_VAGUE_PRECISION, precision=_VAGUE_PRECISION
                )
                for each in self.made((slot,), Recipe())[:1]
            ]
        else:
            line = FIRST_STEP if self.columns.bins[slot] <= 2 else WHOLE_SLOPE
            forms = [*self.single(slot, MISSING), *self.single(slot, line)]
            forms += [
                each._replace(
                    prior_precision=_BEND_PRECISION, precision=_BEND_PRECISION
                )
                for shape in (NORMAL, SQUARE, _FIRST_WAVE + 1)
                for each in self.single(slot, shape)
            ]
        return [each._replace(charge=0.0, surcharge=0.0, free=True) for each in forms]

    def made(self, slots: tuple[int, ...], recipe: Recipe) -> list[Proposal]:
        """The recipe's form under each of its priors; none if the columns lack it."""
        if (slots, recipe) not in self._made:
            self._made[slots, recipe] = self._make(slots, recipe)
        return self._made[slots, recipe]

    def _make(self, slots: tuple[int, ...], recipe: Recipe) -> list[Proposal]:
        if not recipe.shapes:
            if (table := self._table(slots, recipe.parts)) is None:
                return []
            charge = math.log(4 if len(slots) == 1 else 12)
            if recipe.cells:
                charge += math.log(math.comb(table.width, len(recipe.cells)) + 1)
                table = replace(table, cells=recipe.cells)
            priors = _RULE_PRECISIONS if recipe.cells else _CELL_PRECISIONS
            return [Proposal(table, slots, recipe, charge, p, p) for p in priors]
        charges = self.charges[slots, recipe.shapes]
        several = len(slots) > 1
        if not charges.sum() < np.inf or (
            several and self._is_spiky(slots, recipe.shapes)
        ):
            return []
        positions = tuple(self.columns.positions[slot] for slot in slots)
        form: Form
        if recipe.shapes == (MISSING,):
            form = Indicators(positions, ((),), (1,))
            return [Proposal(form, slots, recipe, charges.item(), 0.5, 0.5)]
        form = Product(positions, tuple(map(self._curve, slots, recipe.shapes)))
        if not several:
            whole = charges.item()
            charge = min(whole, LINE_CHARGE)
            each = Proposal(form, slots, recipe, charge, PRECISION, PRECISION)
            return [each._replace(surcharge=whole - charge)]
        # A product of main shapes is one of few. Each level of a category is another.
        levels = np.log(np.where(self.columns.nominal[list(slots)], 4, 1)).sum()
        charge = math.log(8) + levels
        return [Proposal(form, slots, recipe, charge, PRECISION, PRECISION)]

    def _is_spiky(self, slots: Sequence[int], shapes: Sequence[int]) -> bool:
        """Whether a product would rest on a few rows, as that of rare levels does."""
        steps = np.array(shapes) >= FIRST_STEP
        peak = self.peaks[slots, shapes][steps].prod()
        observations = self.columns.table.observations
        return bool(self.sharp[slots, shapes].any() or peak**2 > _SHARP * observations)

    def _table(self, slots: tuple[int, ...], parts: int) -> Indicators | None:
        columns = self.columns
        positions = tuple(columns.positions[slot] for slot in slots)
        if not parts:
            (slot,) = slots
            codes = np.flatnonzero(columns.counts[slot])
            cells = np.sort(np.where(codes, codes - 1, columns.bins[slot]))
            edges = tuple(columns.edges[slot].tolist())
            table = Indicators(positions, (edges,), tuple(cells.tolist()))
            return table if self.tabled[slot] else None
        cuts, levels = [], []
        for slot in slots:
            cuts.append(
                tuple(columns.edges[slot][columns.coarse(slot, parts)].tolist())
            )
            # Any value of each level stands for it.
            levels.append(
                [*cuts[-1], np.inf, *[np.nan] * bool(columns.counts[slot, 0])]
            )
        most = min(_MOST_CELLS, columns.table.observations / _LEAST_ROWS_A_CELL)
        if math.prod(map(len, levels)) > most:
            return None
        grid = [each.ravel() for each in np.meshgrid(*levels, indexing="ij")]
        cells = cell_numbers(cuts, grid)
        return Indicators(positions, tuple(cuts), tuple(cells.tolist()))

    def _curve(self, slot: int, shape: int) -> Curve:
        """The shape as a function of the raw values, with as few knots as it needs."""
        columns = self.columns
        heights = self.heights[slot, shape, 1:]
        if shape >= FIRST_STEP and not columns.nominal[slot]:
            below = shape - FIRST_STEP
            edge = columns.edges[slot].item(below)
            return Curve.step(edge, *heights[below : below + 2].tolist())
        count = min(int(columns.bins[slot]), BINS)
        knots, ends = columns.medians[slot, :count], self._ends[slot]
        keep = np.arange(count)
        if shape == WHOLE_SLOPE:
            return Curve(tuple(columns.ends[slot].tolist()), tuple(ends.tolist()))
        if shape == SLOPE:
            keep = keep[[0, -1]]
        elif shape >= FIRST_STEP:
            keep = keep[np.abs(keep - (shape - FIRST_STEP)) <= 1]
        elif shape >= _FIRST_HINGE:
            keep = keep[[_HINGES[shape - _FIRST_HINGE], -1]]
        return Curve(tuple(knots[keep].tolist()), tuple(heights[keep].tolist()))

    def _heights(self, slots: np.ndarray) -> np.ndarray:
        """By slot, shape and code, in standard units. A constant shape is all zeros.

        After the codes come the heights at the column's least and greatest value.
        """
        columns = self.columns
        values = np.column_stack([columns.medians[slots], columns.ends[slots]]) / 2
        ranks = columns.ranks[slots][:, [*range(BINS), 0, -1]]
        middle = np.abs(ranks[:, :BINS] - 0.5).argmin(axis=1)
        values -= values[np.arange(len(slots)), middle, None]
        values /= np.maximum(
            np.abs(values[:, :BINS]).max(axis=1, keepdims=True), 1e-300
        )
        values = values.clip(-1e100, 1e100)
        heights = np.zeros((len(slots), SHAPES, BINS + 3))
        for shape in range(1, SHAPES):
            heights[:, shape, 1:] = _shape(shape, values, ranks, columns.nominal[slots])
        counts = columns.counts[slots, : BINS + 1, None].copy()
        counts[:, -1, 0] += columns.counts[slots, BINS + 1 :].sum(axis=1)
        present = np.maximum(counts[:, 1:].sum(axis=1, keepdims=True), 1)
        heights[:, :, 1:] -= heights[:, :, 1 : BINS + 1] @ counts[:, 1:] / present
        heights[:, MISSING] = np.arange(BINS + 3) == 0
        heights[:, MISSING] -= counts[:, 0] / columns.table.observations
        used = heights[:, :, : BINS + 1]
        used *= counts[:, None, :, 0] > 0
        deviations = np.sqrt(used**2 @ counts / columns.table.observations)
        return np.where(deviations > 1e-9, heights / np.maximum(deviations, 1e-9), 0)

    def _charges(self) -> np.ndarray:
        """The logarithm of how many forms are as likely; infinite if there is none."""
        bins, nominal = self.columns.bins[:, None], self.columns.nominal[:, None]
        charges = np.full(self.heights.shape[:2], math.log(24))
        charges[:, [MISSING, *LINES]] = LINE_CHARGE
        charges[:, _FIRST_HINGE:FIRST_STEP] = math.log(80)
        shapes = np.arange(charges.shape[1])
        smooth = (shapes > MISSING) & (shapes < FIRST_STEP)
        few = (bins <= _FEW_BINS) & ((shapes != SLOPE) | (bins <= 2))
        charges[smooth & (nominal | few)] = np.inf
        charges[:, FIRST_STEP:] = np.where(bins > 2, np.log(4 * bins), 0)
        return charges


def _shape(
    shape: int, x: np.ndarray, ranks: np.ndarray, nominal: np.ndarray
) -> np.ndarray:
    if shape >= FIRST_STEP:  # a step up after one bin, or the level in that bin
        bins = np.array([*range(BINS), 0, BINS]) - (shape - FIRST_STEP)
        return np.where(nominal[:, None], bins == 0, bins > 0)
    if shape >= _FIRST_HINGE:
        return np.maximum(x - x[:, _HINGES[shape - _FIRST_HINGE], None], 0)
    if shape >= _FIRST_WAVE:
        return np.cos(math.pi * _WAVES[shape - _FIRST_WAVE] * ranks)
    base = normal_scores(ranks) if shape in (NORMAL, NORMAL_SQUARE) else x
    return ranks if shape == RANK else base**2 if shape >= SQUARE else base


def quick_gains(
    scores: np.ndarray, information: np.ndarray, precision: float
) -> np.ndarray:
    """The log Bayes factor of one coefficient, from its score and its information."""
    return (
        scores**2 / (information + precision) - np.log1p(information / precision)
    ) / 2
