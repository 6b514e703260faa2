"""A model's estimated coefficients, and the record that predicts from them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._result.model.forms import Form
from .._result.model.new_rows import Input, kind_of
from .._result.model.record import FittedModel, FittedTerm
from .._table.raw import RawTable
from .design import Design
from .families import Family
from .regression import Estimate
from .table import ModelTable


class Estimated(NamedTuple):
    design: Design  # of this model alone
    estimate: Estimate
    means: np.ndarray  # of the design columns, on which the estimate centres them

    @classmethod
    def of(cls, table: ModelTable, features: Collection[int]) -> Estimated:
        regression = table.regression
        columns = regression.design.within(features)
        estimate, means = regression.estimate(columns), regression.span.means[columns]
        return cls(regression.design.of(features), estimate, means)

    def uncentred(self) -> np.ndarray:
        """The coefficients, with the intercept of the design as it is."""
        coefficients = self.estimate.coefficients.copy()
        coefficients[:, 0] -= coefficients[:, 1:] @ self.means
        return coefficients

    def predictor(self) -> np.ndarray:
        """By outcome and row of the table that it was fitted on."""
        return self.design.predictor(self.uncentred())

    def terms(self) -> dict[tuple[int, ...], tuple[list[Form], np.ndarray]]:
        """The forms and design columns of each term, by the columns that it takes."""
        return self.design.terms(self.design.table.columns.tolist())

    def fitted_terms(self) -> list[FittedTerm]:
        """In the same order. One whose coefficients are all 0 has no forms."""
        b = self.estimate.coefficients
        return [
            FittedTerm.of(forms, b[:, 1 + places], self.means[places])
            for forms, places in self.terms().values()
        ]

    def record(self, family: Family) -> FittedModel:
        table, b = self.design.table, self.estimate.coefficients
        used = tuple(term for term in self.fitted_terms() if term.forms)
        keys = sorted({key for term in used for key in term.forms[0].columns})
        link = family.link(self.predictor)
        inputs, intercept = tuple(_inputs(table, keys)), tuple(b[:, 0].tolist())
        j = table.named.get("exposure")
        exposure = None if j is None else Input(j, j, table.names[j], "numbers")
        return FittedModel(len(table.names), inputs, used, intercept, link, exposure)


def _inputs(table: RawTable, keys: list[int]) -> Iterator[Input]:
    for key in keys:
        column, position = table.data[key], table.parent(key)
        kind = table.cycles[key].name if key in table.cycles else kind_of(column)
        gaps = column.values.dtype.kind == "f" and bool(np.isnan(column.values).any())
        name = table.names[position]
        yield Input(key, position, name, kind, column.labels, column.origin, gaps)
