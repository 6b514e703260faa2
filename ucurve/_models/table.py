"""A table whose terms are frozen: the only form in which a model reaches a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._table.raw import RawTable
from .design import Design
from .duals import WithDuals
from .families import Family
from .families.clustered import ClusteredCounts, ClusteredGaussian, ClusteredMultinomial
from .families.counts import Counts
from .families.cox import Cox
from .families.gaussian import Gaussian
from .families.multinomial import Multinomial
from .glm import GeneralizedLinear
from .least_squares import LeastSquares
from .regression import Regression

_FAST_PATHS: dict[type, type[LeastSquares | GeneralizedLinear]] = {
    Gaussian: LeastSquares,
    ClusteredGaussian: LeastSquares,
    **dict.fromkeys([Multinomial, ClusteredMultinomial], WithDuals),
    **dict.fromkeys([Counts, ClusteredCounts, Cox], WithDuals),
}


class Charges(NamedTuple):
    """What a model pays beside its fit, in the same units. None of it is negative.

    A model pays `per_rank` for each dimension that its columns add to the required
    ones, but at least once for each atom, so that no useless column is free. `by_rank`
    is indexed by that number plus the required ones' rank. It never falls, and its
    last entry stands for all higher ranks. It is infinite for a rank that is barred.
    """

    by_column: np.ndarray  # for each design column
    by_size: np.ndarray  # by the number of columns of X beside the required ones
    per_rank: float = 0.0
    intercept: float = 0.0
    by_rank: np.ndarray = np.zeros(1)


@dataclass(frozen=True, eq=False)
class ModelTable:
    regression: Regression
    charges: Charges
    # Under these charges, the difference of two costs is twice a log Bayes factor.
    evidence_charges: Charges
    scale: float = 1.0  # from the units of a fit to those of the cost
    linear: bool = False  # whether its forms are slopes and levels, with coefficients
    notes: tuple[str, ...] = ()

    @property
    def raw(self) -> RawTable:
        return self.regression.design.table

    @property
    def family(self) -> Family:
        return self.regression.family

    @property
    def names(self) -> tuple[str, ...]:
        return self.raw.names

    @property
    def columns(self) -> np.ndarray:
        return self.raw.columns


def regression_of(design: Design, ridge: np.ndarray, family: Family) -> Regression:
    return _FAST_PATHS.get(type(family), GeneralizedLinear)(design, ridge, family)
