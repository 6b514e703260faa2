"""Estimating a dispersion and the variance between clusters, beside a given design."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._table.target import Nuisance
from .additive.laplace import jittered
from .design import Design
from .families import Family
from .families.clustered import Clustered
from .newton import blocks, maximize

_MOST_UPDATES = 25
_SETTLED = 0.003  # a relative change
_TOLERANCE = 1e-3  # of a fit's deviance
_LONGEST_LEAP = 3.0  # in the logarithm of a variance
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-6, 1e6
_DIGITS = 4  # are kept, so that rounding cannot change what a checkpoint belongs to


class Settled(NamedTuple):
    family: Family
    share_left: float  # of the degrees of freedom between clusters, beside the design


def settled(
    family: Family, design: Design, ridge: np.ndarray, start: np.ndarray | None = None
) -> Settled:
    """Fits and estimates take turns. `family` is standardized.

    `ridge` has the prior precisions of the coefficients, from the intercept's on.
    """
    matrix = np.vstack([np.ones(family.rows), design.matrix()])
    b = np.zeros((len(matrix), family.outcomes)) if start is None else start
    dispersion, share, secant = 1.0, 1.0, _Secant()
    for _ in range(_MOST_UPDATES):
        penalty = ridge * dispersion
        fit = maximize(family, matrix, np.diag(penalty), b, _TOLERANCE * dispersion)
        b, covariance = fit.coefficients, np.linalg.inv(jittered(fit.hessian))
        df = b.size - penalty.repeat(family.outcomes) @ covariance.diagonal()
        dispersion = family.dispersion(fit.deviance, family.observations - df)
        leverage, old = min(df / family.observations, 0.5), family.target.nuisance
        if isinstance(family, Clustered):
            parts = blocks(matrix, family.outcomes)
            variance, share = family.next_variance(
                fit.mean, parts, covariance, dispersion
            )
            variance = secant.leap(family.variance, variance)
            family = family.with_nuisance(
                family.reestimated(fit.mean, leverage)._replace(
                    cluster_variance=variance, scale=dispersion
                )
            )
        else:
            family = family.with_nuisance(family.reestimated(fit.mean, leverage))
        if old is not None and is_near(old, family, _SETTLED):
            break
    assert family.target.nuisance is not None
    rounded = Nuisance(*(float(f"{x:.{_DIGITS}g}") for x in family.target.nuisance))
    family = family.with_nuisance(rounded)
    if isinstance(family, Clustered):
        determinant = round(family.determinant_at(fit.mean), 3)
        family = family.with_nuisance(rounded._replace(determinant=determinant))
    return Settled(family, share)


def is_near(old: Nuisance, family: Family, tolerance: float) -> bool:
    """Whether the family's own estimates differ by less than this share from those."""
    new = family.target.nuisance
    assert new is not None
    # A variance between clusters matters only beside that of a cluster's mean.
    slack = (0, 1e-3, 0.1 / family.observations**0.5)
    pairs = zip(old[:3], new[:3], slack, strict=True)
    return all(abs(a - b) <= tolerance * (a + small) for a, b, small in pairs)


class _Secant:
    """It speeds up the update of a variance, which is slow for small clusters."""

    _last: tuple[float, float] | None = None

    def leap(self, old: float, updated: float) -> float:
        place, step = math.log(old), math.log(updated / old)
        last, self._last = self._last, (place, step)
        if last and place != last[0]:
            slope = (step - last[1]) / (place - last[0])
            step /= min(max(-slope, 0.05), 1.0)
        leap = min(max(step, -_LONGEST_LEAP), _LONGEST_LEAP)
        return min(max(old * math.exp(leap), _LEAST_VARIANCE), _MOST_VARIANCE)
