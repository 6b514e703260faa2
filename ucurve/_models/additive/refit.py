"""The chosen terms fitted anew, with a penalized spline for each number.

A number's frozen forms are a few shapes that were picked for fitting best. Intervals
from those alone are far too narrow, since they take the shape for certain. Beside a
spline, the shapes keep their sharp steps, and the intervals allow for any smooth curve.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

import numpy as np

from ..._result.model.forms import Form, Indicators
from ..design import Design
from ..estimates import Estimated
from ..families import Family
from ..newton import derivatives, maximize
from ..regression import Estimate
from ..splines import curves_each, spline_of
from ..table import ModelTable
from .dictionary import PRECISION, Proposal, Recipe
from .laplace import adapted_precisions, jittered, precisions

# A spline's first curve is expected to be this many standard errors high. That keeps a
# few degrees of freedom in every spline, and so its interval honest.
_EXPECTED_HEIGHT = 8.0
_ROUGH = 1e-3  # times its expected precision, from which a spline's is estimated
_UPDATES = 30
_TOLERANCE = 0.02


def refitted(
    table: ModelTable, features: Collection[int], frozen: Estimated
) -> Estimated:
    """`frozen` is the fit of these columns' frozen forms."""
    family, (origin, unit) = table.family.standardized(), table.family.units()
    span, columns = table.regression.span, table.regression.design.within(features)
    n, outcomes = family.observations, family.outcomes
    b = frozen.uncentred() / unit
    b[:, 0] -= origin / unit
    deviance, mean = family.evaluate(frozen.design.predictor(b))
    dispersion = family.dispersion(deviance, n - b.size)
    information = float(family.working_weights(mean).sum()) / outcomes / dispersion
    ridges = (span.ridge[columns] * span.scales[columns]) ** 2 / dispersion
    starts = frozen.design.starts[:-1]
    shapes = tuple(map(_proposal, frozen.design.forms, ridges[starts].tolist()))
    if not (splines := tuple(_splines(frozen.design, outcomes, information))):
        return frozen
    terms = shapes + splines
    design = Design(table.raw, (term.form for term in terms))
    b = np.pad(b.T, ((0, design.width - frozen.design.width), (0, 0)))
    score, hessian = derivatives(family, mean, design)
    terms, b, dispersion = _smoothed(family, terms, b, deviance, score.ravel(), hessian)
    means = np.append(frozen.means, np.zeros(design.width - frozen.design.width))
    ridge = precisions(terms, 1)
    return penalized_fit(table.family, design, ridge, b, dispersion, means)


def penalized_fit(
    family: Family,
    design: Design,
    ridge: np.ndarray,
    start: np.ndarray,
    dispersion: float,
    means: np.ndarray,
) -> Estimated:
    """The posterior's mode and spread in the target's units.

    The prior precisions in `ridge`, the start and the dispersion are on the scale of
    the standardized family. `means` are those of the design columns.
    """
    (origin, unit), outcomes = family.units(), family.outcomes
    penalty, tolerance = np.diag(ridge * dispersion), _TOLERANCE * dispersion
    best = maximize(family.standardized(), design, penalty, start, tolerance)
    root = np.linalg.inv(np.linalg.cholesky(jittered(best.hessian)))
    roots = np.array([root[:, k::outcomes] for k in range(outcomes)])
    coefficients = unit * best.coefficients.T
    coefficients[:, 0] += origin + coefficients[:, 1:] @ means
    return Estimated(
        design, Estimate(coefficients, roots, unit * math.sqrt(dispersion)), means
    )


def _proposal(form: Form, precision: float) -> Proposal:
    return Proposal(form, (), Recipe(), 0.0, precision, precision)


def _splines(design: Design, outcomes: int, information: float) -> Iterator[Proposal]:
    """For each number with a term of its own, unless each value has an effect."""
    table = design.table
    alone = {form.columns[0] for form in design.forms if len(form.columns) == 1}
    alone -= {
        form.columns[0]
        for form in design.forms
        if isinstance(form, Indicators)
        and len(form.columns) == 1
        and form.width > 1
        and form.width + 1 >= len(np.unique(table.data[form.columns[0]].floats()))
    }
    numbers = [
        j for j in sorted(alone) if table.data[j].ordered or not table.data[j].levels
    ]
    curves = curves_each(outcomes * len(numbers))
    expected = information / _EXPECTED_HEIGHT**2
    for position in numbers:
        if made := spline_of(table, position, curves):
            yield _proposal(made[0], PRECISION)
            yield _proposal(made[1], expected)._replace(precision=_ROUGH * expected)


def _smoothed(
    family: Family,
    terms: tuple[Proposal, ...],
    start: np.ndarray,
    deviance: float,
    score: np.ndarray,
    information: np.ndarray,
) -> tuple[tuple[Proposal, ...], np.ndarray, float]:
    """The precisions, coefficients and dispersion of greatest marginal likelihood.

    They are found on the quadratic approximation around `start`, which reads no rows.
    """
    n, linear = family.observations, score + information @ start.ravel()
    dispersion = family.dispersion(deviance, n)
    for _ in range(_UPDATES):
        priors = precisions(terms, family.outcomes)
        covariance = np.linalg.inv(jittered(information / dispersion + np.diag(priors)))
        b = (covariance @ linear / dispersion).reshape(start.shape)
        step = (b - start).ravel()
        left = max(deviance - step @ (2 * score - information @ step), 0)
        effective_df = b.size - priors @ covariance.diagonal()
        before, dispersion = dispersion, family.dispersion(left, n - effective_df)
        adapted = adapted_precisions(terms, b, covariance.diagonal())
        if adapted is terms and dispersion > 0.99 * before:
            break
        terms = adapted
    return terms, b, dispersion
