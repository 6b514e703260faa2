"""The negative log marginal likelihood of a sum of forms, by Laplace's method.

Each form's coefficients have a normal prior around no effect. Its precision has a gamma
prior in turn, so that a strong effect is not spread over a column's neighbours. Only
the precision of a covariate's levels is fixed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..design import Design
from ..families.family import Family
from ..families.gaussian import Gaussian
from ..newton import blocks, derivatives, maximize
from .dictionary import Proposal
from .response import Response

_INTERCEPT_PRECISION = 1e-3
# Beside the information of very many observations, rounding would swallow a prior. So
# a ridge of this share of that information keeps every Hessian positive definite.
_JITTER = 1e-12
_TOLERANCE = 0.02  # of a deviance
_MOST_UPDATES = 12
_SETTLED = 0.4  # a precision is left alone if its logarithm would move by less


class Posterior(NamedTuple):
    terms: tuple[Proposal, ...]
    length: float  # of the code for the target, in nats, without the model prior
    coefficients: np.ndarray  # (1 + design columns, outcomes)
    mean: np.ndarray
    dispersion: float


class Quadratic(NamedTuple):
    """The log likelihood near a fit is b'x - x'Hx / 2, in coefficients x."""

    hessian: np.ndarray
    linear: np.ndarray


class _Mode(NamedTuple):
    """The fit under one ridge, at a dispersion of 1."""

    coefficients: np.ndarray
    deviance: float  # without the ridge's penalty
    hessian: np.ndarray  # with the ridge


class Laplace:
    def __init__(self, response: Response) -> None:
        self.table, self.family = response.table, response.family.standardized()
        self.outcomes = self.family.outcomes
        self.work = 0

    def fit(
        self, terms: Sequence[Proposal], start: np.ndarray | None = None
    ) -> Posterior:
        """Fit the coefficients in turn with the precisions and the dispersion."""
        terms, n = tuple(terms), self.table.observations
        design = Design(self.table, (term.form for term in terms))
        matrix = np.empty((design.width + 1, self.table.rows))
        for rows, chunk in design.chunks():
            matrix[:, rows] = chunk
        self._charge_for(design)
        fitter = _LeastSquares if isinstance(self.family, Gaussian) else _Newton
        model, dispersion = fitter(self.family, matrix, start), 1.0
        for update in range(1, _MOST_UPDATES + 1):
            b, deviance, hessian = model.mode(precisions(terms, 1) * dispersion)
            priors = precisions(terms, self.outcomes)
            hessian = jittered(hessian / dispersion)
            variances = np.linalg.inv(hessian).diagonal()
            effective_df = b.size - priors @ variances
            better = self.family.dispersion(deviance, n - effective_df)
            adapted = adapted_precisions(terms, b, variances)
            settled = abs(math.log(better / dispersion)) < 0.1 / math.sqrt(n)
            if (settled and adapted is terms) or update == _MOST_UPDATES:
                break
            terms, dispersion = adapted, better
        self.work += model.work
        twice = n * math.log(dispersion) + deviance / dispersion
        twice += priors @ b.ravel() ** 2
        twice += np.linalg.slogdet(hessian)[1] - np.log(priors).sum()
        length = float(twice) / 2 + sum(map(precision_charge, terms))
        return Posterior(terms, length, b, model.mean(), dispersion)

    def expand(self, fit: Posterior, more: Sequence[Proposal]) -> Quadratic:
        """For the intercept, the fitted terms and more forms, in that order."""
        design = Design(self.table, (term.form for term in (*fit.terms, *more)))
        gradient, information = derivatives(self.family, fit.mean, design)
        self._charge_for(design)
        hessian, fitted = (
            jittered(information / fit.dispersion),
            fit.coefficients.ravel(),
        )
        self.work += self.table.rows * hessian.size // 20
        linear = gradient.ravel() / fit.dispersion + hessian[:, : len(fitted)] @ fitted
        return Quadratic(hessian, linear)

    def contrasts(self, fit: Posterior) -> tuple[np.ndarray, np.ndarray]:
        """The family's scores and working weights, at the fit's dispersion."""
        scores, weights = self.family.contrasts(fit.mean)
        return scores / fit.dispersion, weights / fit.dispersion

    def _charge_for(self, design: Design) -> None:
        """The work of making its matrix."""
        self.work += 10_000 * len(design.forms) * len(design.row_spans())
        self.work += 4 * (design.width + 1) * self.table.rows


class _Newton:
    """Fits one design under several ridges, each time from where the last fit ended."""

    def __init__(
        self, family: Family, matrix: np.ndarray, start: np.ndarray | None
    ) -> None:
        self._family, self._matrix, self.work = family, matrix, 0
        self._b = np.zeros((len(matrix), family.outcomes)) if start is None else start

    def mode(self, ridge: np.ndarray) -> _Mode:
        best = maximize(self._family, self._matrix, np.diag(ridge), self._b, _TOLERANCE)
        self._b, self._mean = best.coefficients, best.mean
        self.work += best.work
        penalty = float((ridge @ self._b**2).sum())
        return _Mode(self._b, best.deviance - penalty, best.hessian)

    def mean(self) -> np.ndarray:
        return self._mean


class _LeastSquares:
    """The fast path for the Gaussian family, which passes over the rows only once."""

    def __init__(
        self, family: Family, matrix: np.ndarray, start: np.ndarray | None
    ) -> None:
        self._family, self._matrix = family, matrix
        self._squares, zero = family.evaluate(np.zeros((1, family.rows)))
        self._gram = family.information(zero, blocks(matrix, 1))
        self._products = matrix @ family.score(zero)[0]
        self.work = matrix.size * len(matrix) // 20 + 6 * len(matrix) ** 3 // 5

    def mode(self, ridge: np.ndarray) -> _Mode:
        hessian = self._gram + np.diag(ridge)
        self._b = b = np.linalg.solve(jittered(hessian), self._products)
        squares = self._squares - 2 * b @ self._products + b @ self._gram @ b
        return _Mode(b[:, None], max(squares, 0), hessian)

    def mean(self) -> np.ndarray:
        return self._family.evaluate((self._b @ self._matrix)[None])[1]


def precisions(terms: Sequence[Proposal], outcomes: int) -> np.ndarray:
    """The precision of each parameter's prior, starting with the intercept's."""
    widths = np.array([1, *(term.form.width for term in terms)]) * outcomes
    return np.repeat(
        [_INTERCEPT_PRECISION, *(term.precision for term in terms)], widths
    )


def precision_charge(term: Proposal) -> float:
    """The nats that `penalty` does not scale: the gamma prior's, and the surcharge."""
    ratio = term.precision / term.prior_precision
    return ratio - 1 - math.log(ratio) + term.surcharge


def adapted_precisions(
    terms: tuple[Proposal, ...], coefficients: np.ndarray, variances: np.ndarray
) -> tuple[Proposal, ...]:
    """The terms with better precisions, by MacKay's update; the same if none moves."""
    if not terms:
        return terms
    outcomes = coefficients.shape[1]
    starts = np.cumsum([1, *(term.form.width for term in terms[:-1])]) * outcomes
    determined = 1 - precisions(terms, outcomes) * variances
    effective_df = np.add.reduceat(np.maximum(determined, 0), starts)
    squares = np.add.reduceat(coefficients.ravel() ** 2, starts)
    prior, present = np.array([(t.prior_precision, t.precision) for t in terms]).T
    is_fixed = [term.free and not term.recipe.shapes for term in terms]
    better = np.where(is_fixed, prior, (2 + effective_df) / (2 / prior + squares))
    if np.abs(np.log(better / present)).max() < _SETTLED:
        return terms
    return tuple(
        t._replace(precision=p) for t, p in zip(terms, better.tolist(), strict=True)
    )


def jittered(hessian: np.ndarray) -> np.ndarray:
    return hessian + np.diag(_JITTER * hessian.diagonal())
