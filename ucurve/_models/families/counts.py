"""Counts, or any amounts that are not negative, under the log link.

The variance of a row with the mean μ is aμ + bμ². Poisson's has a = 1 and b = 0. Any
other is the negative binomial's likelihood of the size a / b, divided by a. The mean is
the exponential of the predictor times the exposure.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from ..._table.target import GivenTarget, Nuisance, Target
from .family import Choices, Family

_LARGEST_LOG = 600.0  # of a mean over its count
_SIGNIFICANT = 2.326  # a normal deviate: 1% on one side
# These are relative to the mean of y.
_LEAST_SIZE, _LEAST_DISPERSION = 1e-3, 1e-8
_LEAST_QUADRATIC = 1e-6  # b under this share of a is taken as 0
_REWEIGHTINGS, _ZERO_ROUNDS = 6, 3
_RISE, _MOST_RISES, _ZERO_SLACK = 1.2, 60, 0.97


class Counts(Family):
    name = "counts"
    link_name = "log"
    predictor_name = "log rate of y"
    ratio_name = "rate ratio"
    takes = ("exposure", "var_weights", "clusters")
    has_nuisance = True
    unbounded_note = (
        "The chosen features single out rows whose counts are all 0. The cost is the "
        "limit as some coefficients fall without end, so their sizes mean nothing."
    )

    def __init__(self, target: Target, weights: np.ndarray | None = None) -> None:
        super().__init__(target, weights)
        exposure = target.exposure
        self._offset = np.zeros(self.rows) if exposure is None else np.log(exposure)
        self._level = float(np.average(self.y, weights=self.precisions))
        self._logs = np.log(np.where(self.y > 0, self.y, 1))
        self._is_whole = not (self.y % 1).any()

    @classmethod
    def read(cls, y: GivenTarget, task: str) -> Target:
        return y.as_amounts(task)

    def start(self) -> np.ndarray:
        """It is exact for Poisson's likelihood."""
        top = self._offset.max()
        exposure = np.average(np.exp(self._offset - top), weights=self.precisions)
        return np.array([math.log(self._level / exposure) - top])

    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        """It works with log(μ / y), so that large counts lose no digits."""
        (a, b), y = self._variance, self.y
        logs = predictor + self._offset
        gaps = logs[0] - self._logs
        if gaps.max() > _LARGEST_LOG:
            return math.inf, np.ones_like(logs)
        mean = np.exp(logs)
        excess = np.where(y > 0, y * np.expm1(gaps), mean[0])
        if b:
            sizes = y + a / b
            excess = sizes * np.log1p(np.maximum(excess / sizes, 1e-16 - 1))
        return max(2 * float(self.precise(excess - y * gaps).sum()) / a, 0.0), mean

    def score(self, mean: np.ndarray) -> np.ndarray:
        a, b = self._variance
        return self.precise((self.y - mean) / (a + b * mean))

    def working_weights(self, mean: np.ndarray) -> np.ndarray:
        a, b = self._variance
        return self.precise(mean / (a + b * mean) * ((a + b * self.y) / (a + b * mean)))

    def contrasts(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the expected information: small amounts have hardly any observed."""
        a, b = self._variance
        return self.score(mean), self.precise(mean / (a + b * mean))

    def choices(self, mean: np.ndarray) -> Choices:
        """The negative binomial's likelihood is that of a logit."""
        a, b = self._variance
        if not b:
            shares = np.vstack([np.zeros(self.rows), mean / self._level])
            weights = self.precise(np.full(self.rows, self._level / a))
            return Choices(shares, weights, add_up=False)
        shares = np.vstack([np.full(self.rows, a), b * mean]) / (a + b * mean)
        return Choices(shares, self.precise(self.y / a + 1 / b))

    def saturated_fit(self) -> float:
        (a, b), (y, places) = self._variance, np.unique(self.y, return_inverse=True)
        logs = -_log_gamma(y + 1) + y * np.log(np.where(y > 0, y, 1))
        if b:
            size = a / b
            logs += _log_gamma(y + size) - math.lgamma(size)
            logs += size * math.log(size) - (y + size) * np.log(y + size)
        else:
            logs -= y
        return -2 * float(self.precise(logs[places]).sum()) / a + self.log_determinant()

    def standardized(self) -> Family:
        """Its rate is 1."""
        family = copy.copy(self)
        family._offset = self._offset + self.start()
        return family

    def units(self) -> tuple[float, float]:
        return self.start().item(), 1.0

    def reestimated(self, mean: np.ndarray, leverages: np.ndarray | float) -> Nuisance:
        """Whole counts keep Poisson's variance unless a score test rejects it."""
        y, means = self.y / self._level, (mean[0] / self._level).clip(1e-12, 1e12)
        own = 1 if self.target.var_weights is None else self.target.var_weights
        squares = own * (y - means) ** 2 / (1 - leverages)
        has_floor = self._is_whole and np.all(own == 1)
        if self._is_whole:
            # Dean and Lawless's (1989) test, with weights that no large mean dominates.
            weights = 1 / (1 / own / self._level + means)
            excess = self.weighted(weights * (squares - y / self._level)).sum()
            spread = self.weighted(2 * (weights * means) ** 2 / (1 - leverages)).sum()
            deviate = excess / math.sqrt(spread)
            if (deviate if has_floor else abs(deviate)) < _SIGNIFICANT:
                return Nuisance()
        least = 1 / self._level if has_floor else _LEAST_DISPERSION
        counts, a, b = self.weighted(np.ones(self.rows)), 0.0, 0.0
        for _ in range(_ZERO_ROUNDS if y.min() == 0 else 1):
            if a:
                zeros = counts @ (y == 0)
                if (least := _for_zeros(means * own, counts, zeros, a, b / own)) == a:
                    break
            a, b = _variance_function(means, squares, counts, least)
            a = max(a, _LEAST_SIZE * b)
        return Nuisance(a * self._level, b * (b > _LEAST_QUADRATIC * a))

    def settings(self) -> dict[str, float | None]:
        a, b = (None, None) if self._variance == (1, 0) else self._variance
        return {"dispersion": a, "quadratic_dispersion": b}

    def notes(self) -> tuple[str, ...]:
        a, b = self._variance
        note = (
            "The target does not vary as Poisson's counts do. Its variance was "
            f"estimated as {a:.3g} × mean + {b:.3g} × mean², and all results hold "
            "given that dispersion."
        )
        return (note,) * ((a, b) != (1, 0))

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """Amounts are gamma, and counts are Poisson around a gamma."""
        (a, b), mean = self._variance, np.exp(predictor[0] + self._offset)
        own = 1 if self.target.var_weights is None else self.target.var_weights
        scales = np.maximum((a + b * mean) / own - self._is_whole, 1e-9 * mean + 1e-300)
        while True:
            values = rng.gamma(mean / scales, scales)
            values = rng.poisson(values).astype(float) if self._is_whole else values
            if values.any():
                return self.target._replace(values=values)

    @property
    def _variance(self) -> tuple[float, float]:
        """Its a and b. Until they are estimated, amounts get their mean for a."""
        if (nuisance := self.target.nuisance) is None:
            return 1.0 if self._is_whole else self._level, 0.0
        return nuisance.dispersion, nuisance.quadratic_dispersion


def _variance_function(
    means: np.ndarray, squares: np.ndarray, counts: np.ndarray, least: float
) -> tuple[float, float]:
    """The a ≥ `least` and b ≥ 0 that fit the squared residuals, by weighted steps."""
    a, b = max(float(counts @ squares / (counts @ means)), least), 0.0
    for _ in range(_REWEIGHTINGS):
        variances = a * means + b * means**2
        roots = np.sqrt(counts / (variances * (2 * variances + a * a)))
        matrix, target = np.array([means, means**2]) * roots, squares * roots
        a, b = np.linalg.lstsq(matrix.T, target, rcond=1e-6)[0].tolist()
        first, second = matrix
        if b < 0:
            a, b = float(first @ target / (first @ first)), 0.0
        if a < least:
            a = least
            b = max(float(second @ (target - a * first) / (second @ second)), 0.0)
    return a, b


def _for_zeros(
    means: np.ndarray, counts: np.ndarray, zeros: float, a: float, b: np.ndarray | float
) -> float:
    """The least a, from this one up, under which so many zeros are to be expected.

    Otherwise a few rows that are all 0 would seem to be strong evidence.
    """
    b = np.maximum(b, 1e-12)
    for _ in range(_MOST_RISES):
        if counts @ np.exp(-np.log1p(b * means / a) / b) >= _ZERO_SLACK * zeros:
            break
        a *= _RISE
    return a


def _log_gamma(values: np.ndarray) -> np.ndarray:
    return np.array([*map(math.lgamma, values.tolist())])
