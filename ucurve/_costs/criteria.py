"""Information criteria for a linear model.

They are those of Schwarz (1978), of Akaike (1974), and of Hurvich and Tsai (1989), who
corrected Akaike's for small samples.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .model_cost import ModelCost

if TYPE_CHECKING:  # the table of costs does not load the models
    from .._models.families import Family
    from .._models.table import Charges, ModelTable
    from .._table.raw import RawTable


@dataclass(frozen=True, kw_only=True)
class Criterion(ModelCost):
    """Minus twice the log likelihood, and a charge for each coefficient."""

    charge: Callable[[int], float]  # by the number of observations
    corrected: bool = False

    stages = "linear"

    def table(self, raw: RawTable, penalty: float) -> ModelTable:
        from .._models.design import Design
        from .._models.families import family_of
        from .._models.linear import linear_forms, linear_notes
        from .._models.table import Charges, ModelTable, regression_of

        design = Design(raw, linear_forms(raw))
        nothing = np.zeros(design.width), np.zeros(len(raw.names) + 1)
        regression = regression_of(
            design, nothing[0], family_of(raw.target, raw.weights)
        )
        family = regression.family
        per_column = family.outcomes * self.charge(family.sample_size)
        intercept = per_column * family.has_intercept
        charges = Charges(*nothing, per_rank=penalty * per_column, intercept=intercept)
        if self.corrected:
            charges = _corrected(charges, family, design.width, penalty)
        return ModelTable(
            regression,
            charges,
            Charges(*nothing, per_rank=family.outcomes * math.log(family.sample_size)),
            linear=True,
            notes=(*raw.notes, *linear_notes(design)),
        )


def _corrected(charges: Charges, family: Family, width: int, penalty: float) -> Charges:
    """AICc also counts a variance among the parameters."""
    parameters = family.outcomes * (np.arange(width + 1) + family.has_intercept)
    parameters += family.has_dispersion
    spare = family.sample_size - parameters - 1
    correction = 2 * parameters * (parameters + 1) / spare.clip(1)
    return charges._replace(
        intercept=2 * parameters.item(0) + correction.item(0),
        by_rank=np.where(spare > 0, penalty * (correction - correction[0]), np.inf),
    )


BIC = Criterion(name="bic", charge=math.log)
AIC = Criterion(name="aic", charge=lambda observations: 2.0)
AICC = Criterion(name="aicc", charge=AIC.charge, corrected=True)
