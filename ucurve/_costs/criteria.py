"""The information criteria of Schwarz (1978) and Akaike (1974) for a linear model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._models.design import Design
from .._models.families import family_of
from .._models.linear import linear_forms, linear_notes
from .._models.table import Charges, ModelTable, regression_of
from .._table.raw import RawTable
from .model_cost import ModelCost


@dataclass(frozen=True, kw_only=True)
class Criterion(ModelCost):
    """Minus twice the log likelihood, and a charge for each coefficient."""

    charge: Callable[[int], float]  # by the number of observations

    stages = "linear"

    def table(self, raw: RawTable, penalty: float) -> ModelTable:
        design = Design(raw, linear_forms(raw))
        nothing = np.zeros(design.width), np.zeros(len(raw.names) + 1)
        regression = regression_of(
            design, nothing[0], family_of(raw.target, raw.weights)
        )
        per_column = regression.outcomes * self.charge(raw.observations)
        return ModelTable(
            regression,
            Charges(*nothing, per_rank=penalty * per_column, intercept=per_column),
            Charges(
                *nothing, per_rank=regression.outcomes * math.log(raw.observations)
            ),
            linear=True,
            notes=(*raw.notes, *linear_notes(design)),
        )


BIC = Criterion(name="bic", charge=math.log)
AIC = Criterion(name="aic", charge=lambda observations: 2.0)
