"""The averaged model as one fit, which predicts and has bands.

Each form gets a normal prior whose variance is its coefficients' mean square over the
draws. To that is added a small variance that all share, since real targets also depend
on many effects that are too weak ever to be drawn. It is chosen by marginal likelihood.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._models.additive.refit import penalized_fit
from ..._models.design import Design
from ..._models.estimates import Estimated
from ..._models.families import Family
from ..chains import Tally
from .problem import Expansion, Problem, by_part

_SHARED = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)  # in squared standard errors
_NEGLIGIBLE = 0.02  # a form whose variances sum to less is left out


class _Ridge(NamedTuple):
    """The quadratic's fit under normal priors. A variance of 0 leaves a form out."""

    evidence: float  # the log marginal likelihood
    dispersion: float
    variances: np.ndarray  # by parameter
    factor: np.ndarray  # Cholesky's, of the parameters in prior units, and bordered

    @classmethod
    def of(cls, problem: Problem, variances: np.ndarray) -> _Ridge:
        used = np.flatnonzero(variances)
        # Bordered by the score, one factorization gives the explained deviance too.
        matrix = np.pad(problem.hessian[np.ix_(used, used)], (0, 1))
        matrix[-1] = matrix[:, -1] = np.append(problem.linear[used], 1e300)
        deviations = np.sqrt(np.append(variances[used], 1))
        matrix *= deviations
        matrix *= deviations[:, None]
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + 1e-12) + 1)
        factor, dispersion = np.linalg.cholesky(matrix), 1.0
        fit = problem.deviance - factor[-1, :-1] @ factor[-1, :-1]
        if n := problem.observations:
            dispersion = max(fit / n, problem.least_dispersion)
            fit = n * math.log(dispersion)
        evidence = -fit / 2 - np.log(factor.diagonal()[:-1]).sum()
        return cls(evidence, dispersion, variances, factor)

    def mode(self) -> np.ndarray:
        x = np.sqrt(self.variances)
        x[x > 0] *= np.linalg.solve(self.factor[:-1, :-1].T, self.factor[-1, :-1])
        return x


def averaged_fit(
    expansion: Expansion, tally: Tally, family: Family, *, shared: bool
) -> Estimated:
    """`family` is the target's own.

    A `shared` variance can be judged only if the forms were not picked by their scores.
    """
    problem, design = expansion.problem, expansion.design
    widths = np.diff(problem.form_starts)
    sums = by_part(tally.squares / tally.sweeps, problem.form_starts)
    drawn = (np.where(sums > _NEGLIGIBLE, sums, 0) / widths).repeat(widths)
    best = _Ridge.of(problem, drawn)
    for variance in _SHARED if shared else ():
        if (trial := _Ridge.of(problem, drawn + variance)).evidence <= best.evidence:
            break
        best = trial
    variances = (best.variances * expansion.factors**2)[:: family.outcomes]
    variances = np.append(1 / expansion.fixed_precisions[:: family.outcomes], variances)
    kept = variances > 0
    forms = zip(design.forms, kept[1 + design.starts[:-1]], strict=True)
    used = Design(design.table, (form for form, is_kept in forms if is_kept))
    start, ridge = expansion.coefficients(best.mode())[kept], 1 / variances[kept]
    dispersion = best.dispersion * expansion.dispersion
    del best
    return penalized_fit(family, used, ridge, start, dispersion, _means(used))


def _means(design: Design) -> np.ndarray:
    table = design.table
    weights = np.ones(table.rows) if table.weights is None else table.weights
    sums = sum(matrix[1:] @ weights[rows] for rows, matrix in design.chunks())
    return np.asarray(sums) / table.observations
