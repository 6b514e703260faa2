"""The prior over models, as minus its logarithm: the nats that it takes to name one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..._table.raw import RawTable
from .dictionary import Proposal

_TERM_CHARGE = 1.0  # for saying which of the chosen columns a form belongs to
MOST_ARITY = 5


class ModelPrior:
    """The j-th of N columns costs log(N / j). Required columns are not counted."""

    def __init__(
        self, positions: Sequence[int], atoms: Sequence[Sequence[int]], capacity: int
    ) -> None:
        """`positions` has the column of X behind each slot."""
        atom_of = {column: atom for atom, group in enumerate(atoms) for column in group}
        # One more atom, of no size, holds the required columns and those left out.
        self.atom_of = np.array(
            [atom_of.get(column, len(atoms)) for column in positions]
        )
        self.sizes = np.array([*map(len, atoms), 0], np.intp)
        self.required = np.flatnonzero(self.atom_of == len(atoms)).tolist()  # slots
        self.capacity = capacity
        total = int(self.sizes.sum())
        places = np.arange(1, total + 1)
        self.by_size = np.append(0, np.log(total / places).cumsum())
        # For each size of a model and each arity of a form: the logarithm of the number
        # of ways to pick the form's columns among the model's.
        chosen = np.arange(total + 1)[:, None] + len({*positions}) - total
        orders = np.arange(MOST_ARITY)
        choices = np.log(np.maximum(chosen - orders, 1) / (orders + 1)).cumsum(axis=1)
        self._by_arity = _TERM_CHARGE + np.maximum(choices, 0) * (orders > 0)

    @classmethod
    def of(
        cls, table: RawTable, atoms: Sequence[Sequence[int]], capacity: int
    ) -> ModelPrior:
        return cls([*map(table.parent, table.data)], atoms, capacity)

    def atoms(self, terms: Iterable[Proposal]) -> list[int]:
        return sorted({self.atom_of.item(slot) for t in terms for slot in t.slots})

    def size(self, terms: Iterable[Proposal]) -> int:
        return int(self.sizes[self.atoms(terms)].sum())

    def of_form(self, term: Proposal, size: int) -> float:
        if term.free:
            return 0.0
        return term.charge + self._by_arity.item(size, len(term.slots) - 1)

    def of_model(self, terms: Sequence[Proposal]) -> float:
        size = self.size(terms)
        return self.by_size.item(size) + sum(self.of_form(term, size) for term in terms)

    def of_counts(self, sizes: np.ndarray, arities: np.ndarray) -> np.ndarray:
        """As `of_model` without the forms' own charges, for many models at once.

        `arities` counts each model's forms of one column, of two columns, and so on.
        """
        return self.by_size[sizes] + (self._by_arity[sizes] * arities).sum(axis=-1)

    def of_next(self, size: int) -> float:
        """About what one more column costs with a form of its own."""
        return math.log(max((len(self.by_size) - 1) / (size + 1), 1)) + _TERM_CHARGE
