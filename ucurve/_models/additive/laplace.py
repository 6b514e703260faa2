"""The negative log marginal likelihood of a sum of forms, by Laplace's method.

Each form's coefficients have a normal prior around no effect. Its precision has a gamma
prior in turn, so that a strong effect is not spread over a column's neighbours. Only
that of a covariate's levels is fixed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._table.block import spans
from ..design import Design
from ..newton import information, maximize
from .dictionary import Proposal
from .target import Response

_INTERCEPT_PRECISION = 1e-3
_LEAST_VARIANCE = 1e-6  # of the noise, beside the target's own of 1
_MOST_UPDATES = 6
_SETTLED = 0.4  # a precision whose logarithm would move by less stays
_CHUNK_CELLS = 1 << 19


class Posterior(NamedTuple):
    terms: tuple[Proposal, ...]
    length: float  # of the code, in nats, apart from naming columns and forms
    coefficients: np.ndarray  # (1 + design columns, outcomes)
    residuals: np.ndarray  # (outcomes, rows): the log likelihood's slope in each mean
    probabilities: np.ndarray | None  # (classes, rows)
    variance: float  # of the noise; 1 for classes


class Quadratic(NamedTuple):
    """The log likelihood near a fit is b'x - x'Hx / 2, in coefficients x."""

    hessian: np.ndarray
    linear: np.ndarray


class Laplace:
    def __init__(self, response: Response) -> None:
        self.table = table = response.table
        self.outcomes = max(table.target.classes - 1, 1)
        self.weights = None if table.weights is None else table.weights.astype(float)
        self.work = 0
        y = response.values
        if table.target.classes:
            self._y = y == np.arange(1, table.target.classes)[:, None]
        else:
            y = y / np.abs(y).max()
            y = y - np.average(y, weights=self.weights)
            self._y = y[None] / math.sqrt(np.average(y * y, weights=self.weights))

    def fit(
        self, terms: Sequence[Proposal], start: np.ndarray | None = None
    ) -> Posterior:
        design = Design(self.table, (term.form for term in terms))
        matrix = np.empty((design.width + 1, self.table.rows))
        for rows in self._chunks(design):
            self._fill(design, rows, matrix[:, rows])
        fit = self._fit_classes if self.table.target.classes else self._fit_quantity
        return fit(tuple(terms), matrix, start)

    def expand(self, fit: Posterior, more: Sequence[Proposal]) -> Quadratic:
        """For the intercept, the fitted terms and more forms, in that order."""
        design = Design(self.table, (term.form for term in (*fit.terms, *more)))
        size = (design.width + 1) * self.outcomes
        hessian, gradient = np.zeros((size, size)), np.zeros(size)
        for rows in self._chunks(design):
            matrix = np.empty((design.width + 1, len(self._y[0, rows])))
            self._fill(design, rows, matrix)
            gradient += (matrix @ fit.residuals[:, rows].T).ravel()
            weights = None if self.weights is None else self.weights[rows]
            if fit.probabilities is None:
                hessian += _gram(matrix, weights) / fit.variance
            else:
                hessian += information(matrix, fit.probabilities[:, rows], weights)
        self.work += self.table.rows * size**2 // 20
        fitted = fit.coefficients.ravel()
        return Quadratic(hessian, gradient + hessian[:, : len(fitted)] @ fitted)

    def score_rows(self, fit: Posterior) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their variances, with the baseline if it is one of many."""
        weights = np.ones(self.table.rows) if self.weights is None else self.weights
        if fit.probabilities is None:
            return fit.residuals, weights[None] / fit.variance
        variances = weights * fit.probabilities * (1 - fit.probabilities)
        if self.outcomes == 1:
            return fit.residuals, variances[1:]
        return np.vstack([-fit.residuals.sum(axis=0), fit.residuals]), variances

    def _fit_quantity(
        self, terms: tuple[Proposal, ...], matrix: np.ndarray, start: np.ndarray | None
    ) -> Posterior:
        n, y = self.table.observations, self._y[0]
        gram = _gram(matrix, self.weights)
        products = matrix @ (y if self.weights is None else y * self.weights)
        self.work += (
            matrix.size * len(matrix) // 20 + _MOST_UPDATES * len(gram) ** 3 // 5
        )
        variance = 1.0
        for update in range(1, 2 * _MOST_UPDATES + 1):
            priors = precisions(terms, 1)
            hessian = gram / variance + np.diag(priors)
            inverse = np.linalg.inv(hessian)
            b = np.linalg.solve(hessian, products / variance)
            squares = max(n - 2 * b @ products + b @ gram @ b, 0)
            spent = len(b) - priors @ inverse.diagonal()
            better = max(squares / max(n - spent, 1), _LEAST_VARIANCE)
            moved = _adapted(terms, b[:, None], inverse)
            settled = abs(math.log(better / variance)) < 0.1 / math.sqrt(n)
            if (settled and moved is terms) or update == 2 * _MOST_UPDATES:
                break
            terms, variance = moved, better
        deviance = n * math.log(variance) + squares / variance + priors @ b**2
        residuals = (y - b @ matrix) / variance
        if self.weights is not None:
            residuals *= self.weights
        length = _length(deviance, hessian, priors, terms)
        return Posterior(terms, length, b[:, None], residuals[None], None, variance)

    def _fit_classes(
        self, terms: tuple[Proposal, ...], matrix: np.ndarray, start: np.ndarray | None
    ) -> Posterior:
        b = np.zeros((len(matrix), self.outcomes)) if start is None else start
        for update in range(1, _MOST_UPDATES + 1):
            penalty = np.diag(precisions(terms, 1))
            optimum = maximize(
                matrix, self._y, self.weights, penalty, b, tolerance=0.02
            )
            self.work += optimum.work
            b = optimum.coefficients
            moved = _adapted(terms, b, np.linalg.inv(optimum.hessian))
            if moved is terms or update == _MOST_UPDATES:
                break
            terms = moved
        residuals = self._y - optimum.probabilities[1:]
        if self.weights is not None:
            residuals *= self.weights
        priors = precisions(terms, self.outcomes)
        length = _length(optimum.deviance, optimum.hessian, priors, terms)
        return Posterior(terms, length, b, residuals, optimum.probabilities, 1.0)

    def _chunks(self, design: Design) -> list[slice]:
        return list(
            spans(self.table.rows, max(_CHUNK_CELLS // (design.width + 1), 4096))
        )

    def _fill(self, design: Design, rows: slice, out: np.ndarray) -> None:
        out[0] = 1
        design.matrix(rows, out[1:])
        self.work += 10_000 * len(design.forms) + 4 * out.size


def precisions(terms: Sequence[Proposal], outcomes: int) -> np.ndarray:
    """Of each parameter's prior, starting with the intercept's."""
    widths = np.array([1, *(term.form.width for term in terms)]) * outcomes
    return np.repeat(
        [_INTERCEPT_PRECISION, *(term.precision for term in terms)], widths
    )


def precision_charge(term: Proposal) -> float:
    """What the penalty does not scale: an unusual precision, and the surcharge."""
    ratio = term.precision / term.usual
    return ratio - 1 - math.log(ratio) + term.surcharge


def _adapted(
    terms: tuple[Proposal, ...], coefficients: np.ndarray, inverse: np.ndarray
) -> tuple[Proposal, ...]:
    """The terms with better precisions, by MacKay's update; the same if none moves."""
    if not terms:
        return terms
    outcomes = coefficients.shape[1]
    starts = np.cumsum([1, *(term.form.width for term in terms[:-1])]) * outcomes
    determined = 1 - precisions(terms, outcomes) * inverse.diagonal()
    counts = np.add.reduceat(np.maximum(determined, 0), starts)
    squares = np.add.reduceat(coefficients.ravel() ** 2, starts)
    usual, present = np.array([(term.usual, term.precision) for term in terms]).T
    levels = [term.free and not term.recipe.shapes for term in terms]
    better = np.where(levels, usual, (2 + counts) / (2 / usual + squares))
    if np.abs(np.log(better / present)).max() < _SETTLED:
        return terms
    return tuple(
        t._replace(precision=p) for t, p in zip(terms, better.tolist(), strict=True)
    )


def _length(
    deviance: float, hessian: np.ndarray, priors: np.ndarray, terms: Sequence[Proposal]
) -> float:
    determinant = np.linalg.slogdet(hessian)[1] - np.log(priors).sum()
    return float(deviance + determinant) / 2 + sum(map(precision_charge, terms))


def _gram(matrix: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    if weights is None:
        return matrix @ matrix.T
    total = np.zeros((len(matrix),) * 2)
    for rows in spans(len(weights)):
        scaled = matrix[:, rows] * np.sqrt(weights[rows])
        total += scaled @ scaled.T
    return total
