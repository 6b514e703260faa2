"""What speaks for each column of a fitted model: the model with it, and without."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from .._models.table import ModelTable
from .._utils.stopping import check_limits


class NestedModels:
    """Evidence is a log10 Bayes factor, given the other chosen columns."""

    def __init__(
        self,
        table: ModelTable,
        features: Sequence[int],
        required: Collection[int],
    ) -> None:
        self._table, self._design = table, table.regression.design
        self._features, self._required = {*features}, {*required}
        self._fits: dict[bytes, float] = {}

    def of_columns(self, columns: Sequence[int]) -> list[float]:
        return [
            self._between(self._features | {column}, self._features - {column})
            for column in columns
        ]

    def of_terms(self) -> dict[tuple[int, ...], float]:
        """By their columns. A column that no other term has leaves with its term."""
        terms, found = self._design.terms(self._features), {}
        whole, parent = self._design.within(self._features), self._table.raw.parent
        for term, (_, columns) in terms.items():
            others = {parent(j) for other in terms if other != term for j in other}
            leaving = {*map(parent, term)} - others
            without = self._cost(np.setdiff1d(whole, columns), self._features - leaving)
            found[term] = _log10_odds(without - self._cost(whole, self._features))
        return found

    def cost(self, features: set[int]) -> float:
        """Minus twice the log odds of these columns' model, up to a constant."""
        return self._cost(self._design.within(features), features)

    def _between(self, larger: set[int], smaller: set[int]) -> float:
        return _log10_odds(self.cost(smaller) - self.cost(larger))

    def _cost(self, columns: np.ndarray, features: set[int]) -> float:
        charges = self._table.evidence_charges
        if (key := columns.tobytes()) not in self._fits:
            check_limits()
            fit = self._table.regression.fit(columns)
            charge = charges.per_rank * fit.rank + charges.by_column[columns].sum()
            self._fits[key] = fit.value + float(charge)
        return self._fits[key] + charges.by_size.item(len(features - self._required))


def _log10_odds(difference: float) -> float:
    """It is rounded, so that equal costs give exactly 0."""
    return round(difference / (2 * math.log(10)), 9) + 0.0
