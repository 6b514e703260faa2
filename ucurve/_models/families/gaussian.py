"""A quantity with normal errors, under the identity link."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ..._result.model.link import Link
from ..._table.target import GivenTarget, Target
from ..._utils.labels import cut_texts
from ..distributions import normal_scores
from .family import Blocks, Family, gram, total
from .multinomial import Multinomial

_MOST_SKEW = 0.7
_MOST_KURTOSIS = 8
_HEAVY_TAILS = 5.0  # a kurtosis of residuals; that of a normal distribution is 3
_MOSTLY = 0.5  # of the observations
# These two are relative to the variance of a standardized target.
_LEAST_DISPERSION = 1e-6
_EXACT = 1e-20
_SMEARS, _KNOTS = 500, 101


class Gaussian(Family):
    """Its deviance is the residual sum of squares, and its dispersion the variance."""

    name = "gaussian"
    link_name = "identity"
    predictor_name = "y"
    score_name = "R²"
    has_dispersion = True
    takes = ("var_weights", "clusters")
    of_parts: ClassVar[type[Multinomial]] = Multinomial  # if it is taken as classes
    unbounded_note = (
        "The chosen features fit the target exactly. The cost is that of residuals at "
        "the limit of rounding, so the smallest exact fit wins."
    )

    def __init__(self, target: Target, weights: np.ndarray | None = None) -> None:
        """Only the ratios of `var_weights` matter, so they get a mean of 1."""
        if (own := target.var_weights) is not None:
            own = own / own.max()
            target = target._replace(var_weights=own / np.average(own, weights=weights))
        super().__init__(target, weights)

    @classmethod
    def read(cls, y: GivenTarget, task: str) -> Target:
        return y.as_numbers(task)

    def start(self) -> np.ndarray:
        return np.average(self.y, weights=self.precisions, keepdims=True)

    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        residuals = self.y - predictor[0]
        return float(self.precise(residuals) @ residuals), predictor

    def score(self, mean: np.ndarray) -> np.ndarray:
        return self.precise(self.y - mean)

    def working_weights(self, mean: np.ndarray) -> np.ndarray:
        return self.precise(np.ones((1, self.rows)))

    def information(self, mean: np.ndarray, blocks: Blocks) -> np.ndarray:
        if self.precisions is None:
            return total(gram(part) for _, part in blocks)
        return super().information(mean, blocks)

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """The residuals go back shuffled (Freedman and Lane, 1983)."""
        roots = np.sqrt(self.precise(np.ones(self.rows)))
        values = predictor[0] + rng.permutation((self.y - predictor[0]) * roots) / roots
        return self.target._replace(values=values)

    def saturated_fit(self) -> float:
        exact = self.observations * (math.log(2 * math.pi * _EXACT) + 1)
        return exact + self.log_determinant()

    def log_determinant(self) -> float:
        own = self.target.var_weights
        return 0.0 if own is None else -float(self.weighted(np.log(own)).sum())

    def dispersion(self, deviance: float, residual_df: float) -> float:
        return max(deviance / max(residual_df, 1), _LEAST_DISPERSION)

    def profiled(self, deviance: float) -> float:
        n = self.observations
        return n * math.log(max(deviance / n / _EXACT, 1))

    def test_df(self, columns: int, rank: int) -> int:
        """A model with no row to spare has no variance to test against."""
        return columns if rank < self.observations else 0

    def has_heavy_tails(self, mean: np.ndarray) -> bool:
        squares = (self.y - mean) ** 2
        return bool((squares**2).mean() > _HEAVY_TAILS * squares.mean() ** 2)

    def standardized(self) -> Family:
        values = _standard_units(self.y, self.precisions)
        return type(self)(self.target._replace(values=values), self.weights)

    def units(self) -> tuple[float, float]:
        largest = float(np.abs(self.y).max())
        mean = np.average(self.y / largest, weights=self.precisions)
        variance = np.average((self.y / largest - mean) ** 2, weights=self.precisions)
        return largest * float(mean), largest * math.sqrt(variance)

    def link(self, predictor: Callable[[], np.ndarray]) -> Link:
        """Normal scores go back to a mean by Duan's (1983) smearing estimate."""
        if self.y is self.target.values:
            return super().link(predictor)
        scores, firsts = np.unique(self.y, return_index=True)
        residuals = self.y - predictor()[0]
        order = np.argsort(residuals)
        below = self.weighted(np.ones(self.rows))[order].cumsum()
        shares = (np.arange(_SMEARS) + 0.5) / _SMEARS
        residuals = residuals[order[below.searchsorted(shares * below[-1])]]
        knots = np.linspace(scores[0] - 1, scores[-1] + 1, _KNOTS)
        values = np.interp(
            knots[:, None] + residuals, scores, self.target.values[firsts]
        )
        means = (values / _SMEARS).sum(axis=1)
        return Link("curve", values=tuple(means.tolist()), knots=tuple(knots.tolist()))

    def gained(
        self, whole: Family, link: Link, predictor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """In the target's own units, however the model took it."""
        origin, unit = whole.units()
        null, left = (
            self.precise(((self.y - mean) / unit) ** 2).sum(keepdims=True)
            for mean in (origin, link.prediction(predictor))
        )
        return null - left, null

    def robust(self) -> Family:
        """It depends on the target alone, so that the costs of all subsets compare.

        Weights for the variance are on the target's own scale, so they keep that.
        """
        values, codes = np.unique(self.y, return_inverse=True)
        if len(values) == 2 or self.target.var_weights is not None:
            return self
        counts = np.bincount(codes, self.weights)
        if counts.max() > _MOSTLY * counts.sum():
            parts = self.of_parts(
                _three_parts(self.target, values, counts, codes), self.weights
            )
            shares = self.weighted(1 / np.bincount(parts.y, self.weights)[parts.y])
            parts.class_means = tuple(np.bincount(parts.y, shares * self.y).tolist())
            return parts
        z = _standard_units(values, counts)
        skew, kurtosis = (np.average(z**power, weights=counts) for power in (3, 4))
        if abs(skew) <= _MOST_SKEW and kurtosis <= _MOST_KURTOSIS:
            return self
        scores = normal_scores((counts.cumsum() - counts / 2) / counts.sum())
        note = (
            "The target is skewed or has outliers, so it was taken by its normal "
            "scores."
        )
        family = type(self)(self.target._replace(notes=(note,)), self.weights)
        family.y, family.predictor_name = scores[codes], "normal score of y"
        return family


def _standard_units(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Dividing by the largest value first keeps the squares from overflowing."""
    values = values / np.abs(values).max()
    values -= np.average(values, weights=weights)
    return values / math.sqrt(np.average(values**2, weights=weights))


def _three_parts(
    target: Target, values: np.ndarray, counts: np.ndarray, codes: np.ndarray
) -> Target:
    """The commonest value, and the lower and the upper half of the others.

    Such a target is often zero or else an amount. In one mean, the columns that decide
    whether it is zero would hide those that decide the amount.
    """
    mode, places = int(counts.argmax()), np.arange(len(values))
    below = np.where(places == mode, 0, counts).cumsum()
    leaves_a_half_empty = np.isin(below, (0, below[-1]))
    imbalance = np.where(leaves_a_half_empty, np.inf, np.abs(below - below[-1] / 2))
    middle = int(imbalance.argmin())
    classes = np.where(places == mode, 0, 1 + (places > middle)).astype(np.uint8)
    (common,), (cut,) = (cut_texts([values.item(i)]) for i in (mode, middle))
    labels = (common, f"other values up to {cut}", f"other values above {cut}")
    note = (
        f"The target is mostly {common}, so it was taken as three classes: that value, "
        f"and the others up to and above {cut}."
    )
    if values[0] >= 0:
        note += ' For counts, or for the mean of amounts, use task="counts".'
    return target._replace(
        task="classification", values=classes[codes], labels=labels, notes=(note,)
    )
