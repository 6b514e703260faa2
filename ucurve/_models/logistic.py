"""Classes: the logistic or multinomial model. Its fit is the deviance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._table.block import spans
from .design import Design
from .newton import MOST_ODDS, Optimum, maximize
from .regression import (
    Estimate,
    Factors,
    Fit,
    Regression,
    Relaxation,
    check_size,
    is_independent,
    most_dependent,
    packed,
    unsure_relaxation,
)
from .span import NEGLIGIBLE, NOISE, TOLERANCE, Remainder

_MOST_KEPT_CELLS = 1 << 24
_CHUNK_CELLS = 1 << 19
_SEPARATED = 1e-6  # a deviance below this is an exact fit
_FLAT = 1e-6  # less information than this, in observations, shows separation
_MOST_CONDITION = 1e5  # of the columns, for their Hessian to be solved as it is
_DAMPING = 1e-14  # of the Hessian, whose diagonal is at most 1/4


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion(Relaxation):
    """The fit of all the columns, around which the tree finds dual solutions.

    `matrix` starts with the intercept and an orthonormal basis of the taken columns.
    `backward` is as in `Sweeps`, but only steers the tree.
    """

    matrix: np.ndarray
    optimum: Optimum
    weights: np.ndarray
    penalty: np.ndarray
    damping: float
    backward: np.ndarray
    reach: float  # no fit has coefficients longer than this


class Logistic(Regression):
    offset = 0.0

    def __init__(self, design: Design, ridge: np.ndarray, labels: np.ndarray) -> None:
        table = design.table
        check_size(min(table.rows, design.width), design.width)
        self.outcomes = table.target.classes - 1
        super().__init__(design, ridge, labels)
        self.rows = table.rows
        self._weights = None if table.weights is None else table.weights.astype(float)
        self._indicators = labels == np.arange(1, self.outcomes + 1)[:, None]
        # A larger design is made anew for each fit, which takes less time than the fit.
        small = table.rows * design.width <= _MOST_KEPT_CELLS
        self._matrix = design.matrix() if small else None
        counts = np.bincount(labels, self._weights)
        self._null_odds = np.log(counts[1:] / counts[0])
        self.worst_fit = float(2 * counts @ np.log(self.observations / counts))

    def fit(self, columns: np.ndarray) -> Fit:
        whitening = self.span.whitening(columns)
        optimum = self._maximize(*self._combined(columns, whitening))
        deviance = optimum.deviance if optimum.deviance > _SEPARATED else 0.0
        return Fit(deviance, len(whitening), optimum.work)

    def estimate(self, columns: np.ndarray) -> Estimate:
        whitening, outcomes = self.span.whitening(columns), self.outcomes
        optimum = self._maximize(*self._combined(columns, whitening))
        back = np.zeros((len(whitening) + 1, len(columns) + 1))
        back[0, 0] = 1 / math.sqrt(self.observations)
        back[1:, 1:] = whitening / self.span.scales[columns]
        values, vectors = np.linalg.eigh(optimum.hessian)
        root = (vectors / np.sqrt(np.maximum(values, _DAMPING))).T
        roots = np.array([root[:, k::outcomes] @ back for k in range(outcomes)])
        unbounded = bool(values[0] < _FLAT / self.observations)
        return Estimate(optimum.coefficients.T @ back, roots, unbounded=unbounded)

    def relax(self, taken: np.ndarray, free: np.ndarray, room: int) -> Relaxation:
        given = np.concatenate([taken, free])
        free, rest = self._remainder(taken, free)
        factors = self._factors(free, rest)
        work = self._algebra_work(len(taken), len(free), square=factors is not None)
        solvable = factors and factors.sensitivity < _MOST_CONDITION * TOLERANCE
        if factors and solvable and is_independent(rest, factors):
            return self._expansion(taken, free, rest, factors, work)
        fit = 0.0
        if factors is not None and 2 * len(given) < self.rows:
            fit, more = self._widest_fit(given)
            work += more
        if rest.discarded >= NEGLIGIBLE:
            return unsure_relaxation(rest, given[len(taken) :], fit, work)
        # The score test, with the same variance for every row.
        optimum = self._maximize(*self._combined(taken, self.span.whitening(taken)))
        shares = optimum.probabilities[1:]
        weights = 1 if self._weights is None else self._weights
        residuals = ((self._indicators - shares) * weights).T
        scores = sum(part @ residuals[rows] for rows, part in self._chunks(free))
        variances = np.average(shares * (1 - shares), 1, self._weights) + _DAMPING
        return Relaxation(
            rank=rest.rank,
            columns=free,
            fit=fit,
            work=work + optimum.work + 3 * self.rows * len(free),
            gains=(self._shares(free, rest, np.asarray(scores)) ** 2 / variances).sum(
                axis=1
            ),
            most_dependent=most_dependent(factors),
        )

    def _chunks(self, columns: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The columns as `Span` measures them, a few rows at a time."""
        kept, span = self._matrix, self.span
        made = self.design.part(columns) if kept is None else lambda r: kept[columns, r]
        for rows in spans(self.rows, max(_CHUNK_CELLS // (len(columns) + 1), 4096)):
            part = made(rows)
            part -= span.means[columns, None]
            part /= span.scales[columns, None]
            yield rows, part

    def _combined(
        self, columns: np.ndarray, combinations: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matrix of the intercept and the combinations, and their penalty."""
        matrix = np.empty((len(combinations) + 1, self.rows))
        matrix[0] = 1 / math.sqrt(self.observations)
        for rows, part in self._chunks(columns):
            matrix[1:, rows] = combinations @ part
        roots = (
            np.vstack([np.zeros(len(columns)), combinations]) * self.span.ridge[columns]
        )
        return matrix, roots @ roots.T

    def _maximize(self, matrix: np.ndarray, penalty: np.ndarray) -> Optimum:
        start = np.zeros((len(matrix), self.outcomes))
        start[0] = self._null_odds * math.sqrt(self.observations)
        return maximize(matrix, self._indicators, self._weights, penalty, start)

    def _widest_fit(self, columns: np.ndarray) -> tuple[float, int]:
        """A bound on the fit of columns that may be dependent, and its work.

        No column is set aside here, so rounding can only widen the span.
        """
        rows = self.rows
        roots = np.ones(rows) if self._weights is None else np.sqrt(self._weights)
        stacked = np.zeros((rows + len(columns), len(columns) + 1))
        stacked[:rows, 0] = roots
        for own, part in self._chunks(columns):
            stacked[:rows][own, 1:] = (part * roots[own]).T
        stacked[rows:, 1:] = np.diag(self.span.ridge[columns])
        basis = np.linalg.qr(stacked)[0].T
        basis *= np.sign(basis[0, 0])
        ridge = basis[:, rows:] * self.span.has_ridge
        optimum = self._maximize(basis[:, :rows] / roots, ridge @ ridge.T)
        # The deviance is convex, so it stays above its tangent.
        margin = 4 * MOST_ODDS * float(np.linalg.norm(optimum.gradient)) + _SEPARATED
        fit = optimum.deviance - margin - 2 * NOISE * self.observations
        return max(fit, 0.0), optimum.work + stacked.size * len(columns)

    def _expansion(
        self,
        taken: np.ndarray,
        free: np.ndarray,
        rest: Remainder,
        factors: Factors,
        work: int,
    ) -> Expansion:
        span, rank = self.span, rest.rank
        combinations = np.zeros((rank + len(free), len(taken) + len(free)))
        combinations[:rank, : len(taken)] = span.whitening(taken)
        lengths = np.hypot(np.linalg.norm(span.columns[free], axis=1), span.ridge[free])
        combinations[rank:, len(taken) :] = np.diag(1 / lengths)
        matrix, penalty = self._combined(np.concatenate([taken, free]), combinations)
        optimum = self._maximize(matrix, penalty)
        own = slice((rank + 1) * self.outcomes, None)
        inverse = np.linalg.inv(_damped(optimum.hessian))[own, own]
        # The norm of the inverse of the matrix, whose columns have unit length.
        norm = 1 + 2 * np.linalg.norm(
            factors.inverse * (lengths / rest.lengths)[:, None]
        )
        reach = MOST_ODDS * float(norm)
        return Expansion(
            rank=rank,
            columns=free,
            independent=True,
            fit=0.0,
            work=work + optimum.work,
            matrix=matrix,
            optimum=optimum,
            weights=np.ones(matrix.shape[1])
            if self._weights is None
            else self._weights,
            penalty=penalty,
            damping=_DAMPING,
            backward=packed(0, optimum.coefficients.ravel()[own], inverse),
            reach=reach,
        )


def _damped(hessian: np.ndarray) -> np.ndarray:
    return hessian + _DAMPING * np.eye(len(hessian))
