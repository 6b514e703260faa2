"""The models of one design under any family: generalized linear models."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from .._table.block import spans
from .._utils.stopping import check_limits
from .design import Design
from .families import Family
from .newton import SEPARATED, NoConvergence, Optimum, maximize
from .regression import (
    Estimate,
    Factors,
    Fit,
    Regression,
    Relaxation,
    most_dependent,
    unsure_relaxation,
)
from .size import enough_memory
from .span import NEGLIGIBLE, NOISE, Remainder

DAMPING = 1e-14  # keeps the information invertible where there is no maximum

_MOST_KEPT_CELLS = 1 << 24
_CHUNK_CELLS = 1 << 19
_LEAST_ROWS = 2048
_FLAT = 1e-6  # less information than this, in observations, shows separation
# Rounding moves a bound in proportion to the length of the linear predictor that it
# bounds. Bounds allow for this length, in rows of mean weight, and for so many times
# that of the fit from which they were made.
_LONGEST_PREDICTOR = 1e7
_LONGER = 100


class GeneralizedLinear(Regression):
    """Each model is fitted by Newton's method, in an orthonormal basis of its span."""

    def __init__(self, design: Design, ridge: np.ndarray, family: Family) -> None:
        self._start = family.start()
        deviance, mean = family.evaluate(self._start[:, None].repeat(family.rows, 1))
        residuals = family.score(mean)[0] / family.weighted(np.ones(family.rows))
        # Only their direction matters, and a target may leave none.
        largest = np.abs(residuals).max()
        residuals = residuals / largest if largest else np.arange(family.rows) % 2.0
        super().__init__(design, ridge, family, residuals)
        self.rows = family.rows
        self.offset, self.null_fit = family.saturated_fit(), family.profiled(deviance)
        # A larger design is made anew for each fit, which takes less time than the fit.
        small = family.rows * design.width <= _MOST_KEPT_CELLS
        self._matrix = design.matrix() if small else None

    def fit(self, columns: np.ndarray) -> Fit:
        whitening = self.span.whitening(columns)
        return self._fit(self._optimum(columns, whitening))

    def estimate(self, columns: np.ndarray) -> Estimate:
        whitening, outcomes = self.span.whitening(columns), self.outcomes
        optimum = self._optimum(columns, whitening, polish=True)
        back = np.zeros((len(whitening) + 1, len(columns) + 1))
        back[0, 0] = 1 / math.sqrt(self.observations)
        back[1:, 1:] = whitening / self.span.scales[columns]
        values, vectors = np.linalg.eigh(optimum.hessian)
        root = (vectors / np.sqrt(np.maximum(values, DAMPING))).T
        residual_df = self.observations - len(values)
        return Estimate(
            optimum.coefficients.T @ back,
            np.array([root[:, k::outcomes] @ back for k in range(outcomes)]),
            math.sqrt(self.family.dispersion(optimum.deviance, residual_df)),
            unbounded=bool(values[0] < _FLAT / self.observations),
            fit=self._fit(optimum),
        )

    def relax(self, taken: np.ndarray, free: np.ndarray, room: int) -> Relaxation:
        """A fit that does not converge gives no bound, and the tree branches on."""
        given = np.concatenate([taken, free])
        free, rest = self._remainder(taken, free)
        factors = self._factors(free, rest)
        work = self._algebra_work(len(taken), len(free), square=factors is not None)
        fit = 0.0
        with contextlib.suppress(NoConvergence):
            if factors and (closer := self._closer(taken, free, rest, factors, work)):
                return closer
            if factors and 2 * len(given) < self.rows:
                fit, more = self._widest_fit(given)
                work += more
        if rest.discarded >= NEGLIGIBLE:
            return unsure_relaxation(rest, given[len(taken) :], fit, work)
        optimum = self._optimum(taken, self.span.whitening(taken))
        return Relaxation(
            rank=rest.rank,
            columns=free,
            fit=fit,
            work=work + optimum.work + 3 * self.rows * len(free),
            gains=self._score_statistics(free, rest, optimum),
            most_dependent=most_dependent(factors),
        )

    def _fit(self, optimum: Optimum) -> Fit:
        deviance = optimum.deviance if optimum.deviance > SEPARATED else 0.0
        rank = len(optimum.coefficients) - 1
        return Fit(self.family.profiled(deviance), rank, optimum.work)

    def _closer(
        self,
        taken: np.ndarray,
        free: np.ndarray,
        rest: Remainder,
        factors: Factors,
        work: int,
    ) -> Relaxation | None:
        """A relaxation from which the tree can go on by itself, if there is one."""
        return None

    def _score_statistics(
        self, free: np.ndarray, rest: Remainder, optimum: Optimum
    ) -> np.ndarray:
        """They give all rows the mean working weight, and so only order the columns."""
        score = self.family.score(optimum.mean).T
        products = sum(part @ score[rows] for rows, part in self._chunks(free))
        weights = self.family.working_weights(optimum.mean).sum(axis=1)
        squares = self._orthonormal_scores(free, rest, np.asarray(products)) ** 2
        return (squares / (weights / self.observations + DAMPING)).sum(axis=1)

    def _chunks(self, columns: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The columns as `Span` measures them, a few rows at a time."""
        kept, span = self._matrix, self.span
        made = self.design.part(columns) if kept is None else lambda r: kept[columns, r]
        step = max(_CHUNK_CELLS // (len(columns) + 1), _LEAST_ROWS)
        for rows in spans(self.rows, step):
            check_limits()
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

    def _optimum(
        self, columns: np.ndarray, whitening: np.ndarray, *, polish: bool = False
    ) -> Optimum:
        parameters = (len(whitening) + 1) * self.outcomes
        with enough_memory(parameters, parameters, "coefficients"):
            return self._maximize(*self._combined(columns, whitening), polish=polish)

    def _maximize(
        self, matrix: np.ndarray, penalty: np.ndarray, *, polish: bool
    ) -> Optimum:
        start = np.zeros((len(matrix), self.outcomes))
        start[0] = self._start * math.sqrt(self.observations)
        return maximize(self.family, matrix, penalty, start, polish=polish)

    def _longest_predictor(self, optimum: Optimum) -> float:
        """The length that bounds from this fit allow for in the fits of its parts."""
        length = math.sqrt(self.family.weighted(optimum.predictor**2).sum())
        least = _LONGEST_PREDICTOR * math.sqrt(self.observations / self.rows)
        return max(least, _LONGER * length)

    def _widest_fit(self, columns: np.ndarray) -> tuple[float, int]:
        """A bound on the fit of columns that may be dependent, and its work.

        No column is set aside here, so rounding can only widen the span.
        """
        rows = self.rows
        roots = np.sqrt(self.family.weighted(np.ones(rows)))
        stacked = np.zeros((rows + len(columns), len(columns) + 1))
        stacked[:rows, 0] = roots
        for span, part in self._chunks(columns):
            stacked[:rows][span, 1:] = (part * roots[span]).T
        stacked[rows:, 1:] = np.diag(self.span.ridge[columns])
        basis = np.linalg.qr(stacked)[0].T
        basis *= np.sign(basis[0, 0])
        ridge = basis[:, rows:] * self.span.has_ridge
        optimum = self._maximize(basis[:, :rows] / roots, ridge @ ridge.T, polish=True)
        # The deviance is convex, so it stays above its tangent.
        slope = float(np.linalg.norm(optimum.gradient))
        margin = 4 * self._longest_predictor(optimum) * slope + SEPARATED
        deviance = max(optimum.deviance - margin - 2 * NOISE * self.observations, 0.0)
        return self.family.profiled(deviance), optimum.work + stacked.size * len(
            columns
        )
