"""Weighted sums of models' coefficients, from which their average and its errors come.

A column that a model lacks has the coefficient 0 there. The covariance adds the spread
between the models to that within them (Burnham and Anderson, Sociological Methods and
Research 33, 2004, equation 4).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._costs.model_cost import ModelScorer
from ..._models.estimates import Estimated
from ..._models.regression import Estimate
from .quadratic import Quadratic
from .sums import Sums

_NO_COST = 1e300  # the reference of sums to which no subset was added


class Moments(NamedTuple):
    """The coefficients are the standardized family's, of the centred design."""

    reference: float  # the cost whose weight is 1
    total: float
    unbounded: float  # the weight of the models whose likelihood has no maximum
    sums: np.ndarray  # by outcome and design column, from the intercept on
    squares: np.ndarray  # by outcome and two design columns
    events: np.ndarray = np.zeros(0)

    @classmethod
    def zero(cls, outcomes: int, width: int, reference: float) -> Moments:
        sums = np.zeros((outcomes, width + 1))
        squares = np.zeros((outcomes, width + 1, width + 1))
        return cls(min(reference, _NO_COST), 0, 0, sums, squares)

    @property
    def mean(self) -> np.ndarray:
        return self.sums / self.total

    def shares(self, costs: np.ndarray) -> np.ndarray:
        """Of the total weight, for subsets of these costs."""
        return np.exp((self.reference - costs) / 2) / self.total

    def plus(self, other: Moments) -> Moments:
        least = min(self.reference, other.reference)
        ours, theirs = (np.exp((least - each.reference) / 2) for each in (self, other))
        pairs = zip(self[1:], other[1:], strict=True)
        return Moments(least, *(ours * a + theirs * b for a, b in pairs))

    def model(self, scorer: ModelScorer) -> Estimated:
        regression, (origin, unit) = scorer.regression, scorer.table.family.units()
        mean = self.mean
        covariances = self.squares / self.total - mean[:, None] * mean[:, :, None]
        # Where classes are separable, the variances differ by many powers of ten.
        deviations = np.sqrt(covariances.diagonal(0, 1, 2).clip(1e-300))[:, None]
        correlations = covariances / deviations / deviations.swapaxes(1, 2)
        values, vectors = np.linalg.eigh(correlations.clip(-1, 1))
        roots = np.sqrt(values.clip(0))[:, :, None] * vectors.swapaxes(1, 2)
        coefficients = unit * mean
        coefficients[:, 0] += origin
        estimate = Estimate(coefficients, roots * deviations, unit)
        return Estimated(regression.design, estimate, regression.span.means)


def summed(
    quadratic: Quadratic, width: int, events: Sequence[int], taken: int, barred: int
) -> Moments:
    """Over all subsets that have the atoms of `taken`, and none of `barred`."""
    reference, of_events, packed = Sums(quadratic, events, taken, barred).run()
    whole = np.zeros_like(quadratic.matrix)
    whole[np.tri(len(whole), dtype=bool)] = packed
    whole += np.tril(whole, -1).T
    real = quadratic.places >= 0
    places, units = quadratic.places[real], quadratic.units[real]
    found = Moments.zero(1, width, reference)
    found.sums[0, places] = -whole[0, real] * units
    squares = whole[np.ix_(real, real)] * units * units[:, None]
    found.squares[0, places[:, None], places] = squares
    return found._replace(total=whole.item(0, 0), events=of_events)


def fitted(
    scorer: ModelScorer, charges: np.ndarray, subsets: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, Moments]:
    """Each subset's cost plus its offset, and the moments under those costs.

    `subsets` has a row of Booleans for each, and `charges` are a quadratic's.
    """
    regression, (origin, unit) = scorer.regression, scorer.table.family.units()
    costs, fits = offsets.copy(), []
    for i, subset in enumerate(subsets):
        columns = scorer.within(np.append(subset, [True, False]))
        estimate = regression.estimate(columns)
        assert estimate.fit is not None
        added = max(estimate.fit.rank - scorer.required_rank, subset.sum())
        costs[i] += estimate.fit.value + charges[added]
        fits.append((np.append(0, 1 + columns), estimate))
    found = Moments.zero(regression.outcomes, regression.design.width, costs.min())
    weights = np.exp((found.reference - costs) / 2)
    for weight, (places, estimate) in zip(weights, fits, strict=True):
        b = estimate.coefficients.copy()
        b[:, 0] -= origin
        b /= unit
        roots = estimate.error_roots * (estimate.scale / unit)
        squares = b[:, None] * b[:, :, None] + roots.swapaxes(1, 2) @ roots
        found.sums[:, places] += weight * b
        found.squares[:, places[:, None], places] += weight * squares
    unbounded = weights @ [estimate.unbounded for _, estimate in fits]
    return costs, found._replace(total=weights.sum(), unbounded=unbounded)
