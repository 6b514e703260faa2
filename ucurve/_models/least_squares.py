"""The fast path for the Gaussian family: least squares on the rotated design.

Lengths are those of `Span`, where the centred target has length 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .design import Design
from .families import Family
from .families.clustered import Clustered
from .regression import (
    WIDEST,
    Estimate,
    Factors,
    Fit,
    Regression,
    Relaxation,
    is_independent,
    most_dependent,
    packed,
    unsure_relaxation,
)
from .span import EPSILON, NEGLIGIBLE, NOISE, TOLERANCE, Metric, Remainder, triangular

_MOST_ERROR = 0.5  # sweeps are used if their rounding moves a fit by less than this
_SHALLOW = 3  # with room for so few atoms, trying them all beats bounding afresh
# The perspective relaxation pays with so many free columns, and this share of their
# variance on the diagonal.
_LEAST_RELAXED = 4
_LEAST_SEPARABLE = 0.02
_MOST_SWEPT_CELLS = 1 << 26  # of the forward sweeps of all depths


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweeps(Relaxation):
    """Gram matrices that the tree updates by pivoting, and their margins for rounding.

    `forward` has the products of the free columns and the target, beside the taken
    columns. `backward` has the inverse of the free columns' part, bordered by their
    coefficients. It is None if they are too many or too dependent.
    """

    forward: np.ndarray
    backward: np.ndarray | None = None
    observations: int
    least_length: float  # a shorter residual is an exact fit
    squares: float = 0.0  # of the residual of all columns
    drift: float = 0.0  # the most by which rounding moves the length of a residual
    relative_error: float = 0.0  # of any sum of squares that a sweep gives
    # Without `backward`: such a sum errs by this over the product of its pivots.
    pivot_error: float = 0.0
    # The Gram matrix less this diagonal is still positive definite.
    separable: np.ndarray | None = None


class LeastSquares(Regression):
    def __init__(self, design: Design, ridge: np.ndarray, family: Family) -> None:
        y = family.y
        self._unit = float(np.abs(y).max())
        self._mean = float(np.average(y / self._unit, weights=design.table.weights))
        # The first subtraction is exact where the values lie close together.
        centred = (y - self._mean * self._unit) / self._unit
        super().__init__(
            design, ridge, family, centred, _metric(design, family, centred)
        )
        n, length = self.observations, self.span.target_length
        rounding = 16 * EPSILON * math.sqrt(n) * abs(self._mean) / length
        self._least_length = min(TOLERANCE + rounding, NEGLIGIBLE)
        log_sd = math.log(length * self._least_length / math.sqrt(n)) + math.log(
            self._unit
        )
        self.offset = n * (math.log(2 * math.pi) + 1 + 2 * log_sd)
        self.offset += family.log_determinant()
        self.rows = len(self.span.target)
        self.null_fit = float(self._fit_of(1.0))

    def fit(self, columns: np.ndarray) -> Fit:
        count = len(columns)
        matrix = self.span.stacked(columns, target=True)
        work = 40_000 + len(matrix) * (count + 4) ** 2 // 3
        triangle = triangular(matrix)
        if self.span.independent:
            return Fit(
                float(self._fit_of(abs(triangle.item(count, count)))), count, work
            )
        left, values, _ = np.linalg.svd(triangle[:, :count], full_matrices=False)
        basis, target = left[:, values > 1], triangle[:, count]
        length = float(np.linalg.norm(target - basis @ (target @ basis)))
        work += 30_000 + 300 * count**2
        return Fit(float(self._fit_of(length)), basis.shape[1], work)

    def estimate(self, columns: np.ndarray) -> Estimate:
        span, n = self.span, self.observations
        whitening = span.whitening(columns)
        basis = whitening @ span.columns[columns]
        coordinates = basis @ span.target
        squares = np.sum((span.target - coordinates @ basis) ** 2)
        sd = math.sqrt(squares / max(n - len(basis) - 1, 1))
        length = span.target_length * self._unit
        exact = bool(squares <= self._least_length**2)
        back = whitening / span.scales[columns]
        mean = self._mean + span.target_mean
        coefficients = np.append(mean * self._unit, length * (coordinates @ back))
        roots = np.zeros((len(back) + 1, len(columns) + 1))
        roots[0, 0], roots[1:, 1:] = 1 / span.intercept_length, back
        return Estimate(
            coefficients[None],
            roots[None],
            sd * length,
            exact,
            max(n - len(basis) - 1, 1),
            Fit(float(self._fit_of(math.sqrt(squares))), len(basis), 0),
        )

    def additions(
        self, taken: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, int, int]:
        rest = self.span.remainder(taken, free)
        work = self._algebra_work(len(taken), len(free), square=False)
        return (*self._single_fits(rest), rest.rank, work)

    def relax(self, taken: np.ndarray, free: np.ndarray, room: int) -> Relaxation:
        given = np.concatenate([taken, free])
        free, rest = self._remainder(taken, free)
        factors = self._factors(free, rest)
        work = self._algebra_work(len(taken), len(free), square=factors is not None)
        if factors is not None and is_independent(rest, factors):
            sweeps = self._both_sweeps(free, rest, factors, work)
            if sweeps.relative_error * self.observations < _MOST_ERROR:
                return sweeps
        fit = 0.0
        if len(given) <= 2 * WIDEST and factors is not None:
            # No column is set aside here, so rounding can only widen the span.
            triangle = triangular(self.span.stacked(given, target=True))
            if len(triangle) > len(given):
                fit = float(self._fit_of(abs(triangle.item(-1, -1)) - NOISE))
        if rest.discarded >= NEGLIGIBLE:
            return unsure_relaxation(rest, given[len(taken) :], fit, work)
        cells = min(room, len(rest.target)) * len(free) ** 2 // 2
        worth_sweeping = room > 1 and (room <= _SHALLOW or factors is None)
        if worth_sweeping and cells <= _MOST_SWEPT_CELLS:
            return self._forward_sweep(free, rest, fit, work)
        squares = rest.target @ rest.target + self._least_length**2
        scores = self._orthonormal_scores(
            free, rest, rest.columns @ rest.target[:, None]
        )
        return Relaxation(
            rank=rest.rank,
            columns=free,
            fit=fit,
            work=work,
            gains=self.observations * scores[:, 0] ** 2 / squares,
            single_fits=self._single_fits(rest)[0],
            most_dependent=most_dependent(factors),
        )

    def _fit_of(self, length: float | np.ndarray) -> np.ndarray:
        return (
            2 * self.observations * np.log(np.maximum(length / self._least_length, 1))
        )

    def _single_fits(self, rest: Remainder) -> tuple[np.ndarray, np.ndarray]:
        lengths = np.maximum(rest.lengths, NOISE)
        squares = rest.target @ rest.target
        left = squares - (rest.columns @ rest.target / lengths) ** 2
        sensitivities = _sensitivities(rest, lengths)
        drift, error = (NOISE + rest.discarded) * sensitivities, 16 * EPSILON * squares
        low = self._fit_of(np.sqrt(np.maximum(left - error, 0)) - drift)
        high = self._fit_of(np.sqrt(np.maximum(left + error, 0)) + drift)
        sure = np.maximum(sensitivities, rest.discarded) < NEGLIGIBLE
        return low, np.where(sure, high, np.inf)

    def _both_sweeps(
        self, free: np.ndarray, rest: Remainder, factors: Factors, work: int
    ) -> Sweeps:
        inverse = factors.inverse @ factors.inverse.T
        drift = (NOISE + rest.discarded) * factors.sensitivity
        return Sweeps(
            rank=rest.rank,
            columns=free,
            independent=True,
            fit=float(self._fit_of(factors.residual - drift)),
            work=work,
            forward=_gram(rest),
            backward=packed(0, factors.inverse @ factors.rotated, inverse),
            observations=self.observations,
            least_length=self._least_length,
            squares=factors.residual**2,
            drift=drift,
            separable=_separable(inverse),
            # The trace is the sum of the variance inflation factors.
            relative_error=8 * EPSILON * (len(free) + 2) * (inverse.trace() + 1),
        )

    def _forward_sweep(
        self, free: np.ndarray, rest: Remainder, fit: float, work: int
    ) -> Sweeps:
        squares = rest.target @ rest.target
        sensitivity = 4 * _sensitivities(rest, rest.lengths).max(initial=0)
        drift = (NOISE + rest.discarded) * sensitivity
        return Sweeps(
            rank=rest.rank,
            columns=free,
            independent=self.span.independent,
            fit=fit,
            work=work + len(free) ** 2 * (4 + len(rest.target) // 30),
            forward=_gram(rest),
            observations=self.observations,
            least_length=self._least_length,
            pivot_error=1024 * EPSILON * squares + 2 * drift * math.sqrt(squares),
        )


def _metric(design: Design, family: Family, y: np.ndarray) -> Metric | None:
    """Taking a share of each cluster's mean off its rows leaves independent errors."""
    weights = family.precise(np.ones(family.rows))
    if not isinstance(family, Clustered):
        return None if family.target.var_weights is None else Metric(np.sqrt(weights))
    clusters, sums = family.numbers, np.zeros((design.width + 2, len(family.starts)))
    for rows, matrix in design.chunks():
        own, firsts = np.unique(clusters[rows], return_index=True)
        weighted = np.vstack([matrix, y[rows]]) * weights[rows]
        sums[:, own] += np.add.reduceat(weighted, firsts, axis=1)
    shares = 1 - 1 / np.sqrt(1 + family.variance * sums[0])
    return Metric(np.sqrt(weights), clusters, sums * (shares / sums[0]))


def _sensitivities(rest: Remainder, lengths: np.ndarray) -> np.ndarray:
    """Bounds on the norm of the pseudoinverse, with each free column added."""
    return rest.sensitivity + (1 + np.linalg.norm(rest.loadings, axis=1)) / lengths


def _separable(inverse: np.ndarray) -> np.ndarray | None:
    """A diagonal that can be taken off the Gram matrix, unless it would be tiny.

    It is in proportion to the variance that each column has beside all the others.
    """
    if len(inverse) < _LEAST_RELAXED:
        return None
    roots = np.sqrt(inverse.diagonal())
    largest = np.linalg.eigvalsh(inverse / roots / roots[:, None])[-1]
    separable = 0.99 / (largest * roots**2)
    return separable if np.median(separable) > _LEAST_SEPARABLE else None


def _gram(rest: Remainder) -> np.ndarray:
    columns = rest.columns / rest.lengths[:, None]
    products = columns @ columns.T
    np.fill_diagonal(products, 1)  # which adds the ridge
    return packed(rest.target @ rest.target, columns @ rest.target, products)
