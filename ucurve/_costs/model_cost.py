"""The form of the costs that fit a model: its fit, plus charges for its terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._core import members
from .cost import Atoms, Cost

if TYPE_CHECKING:  # the table of costs does not load the models
    from .._models.table import ModelTable

# Values are whole numbers, so that equal fits tie in spite of rounding. One unit is
# about this share of the number of observations, which a fit grows with.
_RESOLUTION = 2.0**-36
_LARGEST_VALUE = 2.0**60
_CALL_WORK = 10_000
TOO_FEW_ROWS = (
    "AICc needs at least two observations more than a model has parameters, which "
    'rules out every allowed subset; require fewer columns, or use cost="bic"'
)


class ModelScorer:
    """A subset's value is its fit and its charges, times `unit`."""

    def __init__(
        self, table: ModelTable, atoms: Atoms, required: Sequence[int]
    ) -> None:
        self.table = table
        self.regression = regression = table.regression
        self.charges = charges = table.charges
        self.sizes = np.array([len(atom) for atom in atoms], np.int64)
        # Two more atoms stand for the required columns and for those left out.
        atom_of = np.full(len(table.raw.names), len(atoms) + 1, np.intc)
        atom_of[list(required)] = len(atoms)
        atom_of[[column for atom in atoms for column in atom]] = np.repeat(
            np.arange(len(atoms)), self.sizes
        )
        self.owners = atom_of[regression.design.owners]
        self.required_rank = len(regression.span.whitening(self.within(self.mask(0))))
        ranks = self.required_rank + np.arange(regression.design.width + 1)
        by_rank = charges.by_rank.take(ranks, mode="clip")
        if by_rank[0] == math.inf:
            raise ValueError(TOO_FEW_ROWS)
        self._constant = (
            regression.offset
            + charges.intercept
            + charges.per_rank * self.required_rank
            + by_rank.item(0)
        )
        by_rank -= by_rank[0]
        most = regression.null_fit + charges.by_column.sum() + charges.by_size[-1]
        most += charges.per_rank * regression.design.width + 1
        most += by_rank[by_rank < math.inf].max()
        # A rank that is not allowed is charged more than any other subset can cost.
        self._barred = 2 * most if by_rank[-1] == math.inf else math.inf
        self.by_added_rank = np.minimum(by_rank, self._barred + 1)
        most += self.by_added_rank[-1] * (self._barred < math.inf)
        finest = min(1 / (_RESOLUTION * regression.observations), _LARGEST_VALUE / most)
        self.unit = 2.0 ** math.floor(math.log2(finest))
        self.work = 0

    def mask(self, subset: int) -> np.ndarray:
        """Which of the atoms in `owners` the subset has."""
        mask = np.zeros(len(self.sizes) + 2, bool)
        mask[[*members(subset), -2]] = True
        return mask

    def within(self, mask: np.ndarray) -> np.ndarray:
        """The design columns of the terms whose atoms are all there."""
        return np.flatnonzero(mask[self.owners].all(axis=1))

    def value(self, subset: int) -> tuple[int, int]:
        """The value and the work that it took. Threads may call this side by side."""
        mask = self.mask(subset)
        columns = self.within(mask)
        fit = self.regression.fit(columns)
        charge = self._charge(
            self.charges.by_column[columns].sum(),
            fit.rank,
            subset.bit_count(),
            self.sizes[mask[:-2]].sum(),
        )
        work = fit.work + _CALL_WORK + 5 * self.owners.size
        return round((fit.value + float(charge)) * self.unit), work

    def cost(self, subset: int) -> int:
        value, work = self.value(subset)
        self.work += work
        return value

    def neighbours(self, subset: int, atoms: np.ndarray, work: int) -> np.ndarray:
        values = np.full(len(atoms), -1, np.int64)
        if len(atoms) > 2 and not subset >> atoms.item(0) & 1:
            self._add_quickly(subset, atoms, values)
        end = self.work + work
        for i in np.flatnonzero(values < 0).tolist():
            if i and self.work >= end:
                return values[:i]
            values[i] = self.cost(subset ^ 1 << atoms.item(i))
        return values

    def to_float(self, value: float) -> float:
        if value / self.unit >= self._barred:
            return math.inf
        return (value / self.unit + self._constant) * self.table.scale

    def _charge(
        self,
        of_columns: float | np.ndarray,
        rank: int,
        atoms: int,
        size: int | np.ndarray,
    ) -> np.ndarray:
        added = max(rank - self.required_rank, atoms)
        of_rank = self.charges.per_rank * added
        of_rank += self.by_added_rank.take(added, mode="clip")
        return of_columns + of_rank + self.charges.by_size[size]

    def _add_quickly(self, subset: int, atoms: np.ndarray, values: np.ndarray) -> None:
        """Fill in each value whose quick bounds round to the same whole number."""
        mask = self.mask(subset)
        present = mask[self.owners]
        lacking = np.where(present, -1, self.owners).max(axis=1)
        alone = (present | (self.owners == lacking[:, None])).all(axis=1)
        entering = np.flatnonzero(alone & (lacking >= 0))
        column_of = np.zeros(len(mask), np.intp)
        column_of[lacking[entering]] = entering
        places = np.flatnonzero(
            np.bincount(lacking[entering], minlength=len(mask))[atoms] == 1
        )
        taken, columns = self.within(mask), column_of[atoms[places]]
        if (additions := self.regression.additions(taken, columns)) is None:
            return
        low, high, rank, work = additions
        self.work += work
        charges = self._charge(
            self.charges.by_column[taken].sum() + self.charges.by_column[columns],
            rank + 1,
            subset.bit_count() + 1,
            self.sizes[mask[:-2]].sum() + self.sizes[atoms[places]],
        )
        low, high = (np.rint((fit + charges) * self.unit) for fit in (low, high))
        values[places[low == high]] = low[low == high]


@dataclass(frozen=True, kw_only=True)
class ModelCost(Cost["ModelTable"]):
    tree = "models"
    uses_blas = True
    reads: ClassVar[tuple[str, ...]] = ("task", "penalty")

    def scorer(
        self, table: ModelTable, atoms: Atoms, required: Sequence[int] = ()
    ) -> ModelScorer:
        return ModelScorer(table, atoms, required)
