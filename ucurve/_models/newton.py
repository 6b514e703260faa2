"""The one solver: Newton's method, or IRLS, for the penalized likelihood of a family.

A full step may overshoot by far where some rows weigh much more than others, or where
classes are nearly separable. It is then halved, and if that does not help, damped after
Levenberg and Marquardt. The deviance is convex, so a fit has converged once the Newton
decrement, which is what one more step would take off the deviance, is negligible.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._table.block import spans
from .._utils.stopping import Stop, check_limits
from .design import Design
from .families.family import Blocks, Family

_TOLERANCE = 1e-11  # of the decrement, beyond the rounding of the deviance
_EXACT = 1e-9  # no fit can improve on a smaller deviance by anything that matters
SEPARATED = 1e-6  # a smaller deviance counts as 0, so it is not pursued for long
_MANY_STEPS, _MOST_STEPS = 100, 400
_REACH = 30  # a step moves no predictor by more than this, plus the largest one
_HALVINGS = 3
_DAMPINGS = 30
_SHRINKAGE = 8  # of the longest step that is allowed, with each damping
_SUFFICIENT = 1e-4  # of the decrease that the gradient promises, by Armijo's rule
_LEAST_DAMPING = 1e-15  # relative to the Hessian, which separation makes singular
_DAMPED = 0.1  # of the decrement, from which that damping distorts a step
_DOUBLINGS = 20
_CHUNK_CELLS = 1 << 17
_LEAST_ROWS = 256


class NoConvergence(Stop):
    """A fit did not converge, so its deviance is neither a cost nor a bound."""

    def __init__(self, reason: str = "no_convergence") -> None:
        super().__init__(reason)


class Optimum(NamedTuple):
    deviance: float  # with the penalty
    coefficients: np.ndarray  # (design columns, outcomes)
    predictor: np.ndarray
    mean: np.ndarray
    gradient: np.ndarray  # of the penalized log likelihood, by parameter
    hessian: np.ndarray  # of minus that
    work: int


class _Point(NamedTuple):
    deviance: float
    coefficients: np.ndarray
    predictor: np.ndarray
    mean: np.ndarray


def maximize(
    family: Family,
    matrix: np.ndarray | Design,
    penalty: np.ndarray,
    start: np.ndarray,
    tolerance: float = _TOLERANCE,
    *,
    polish: bool = False,
) -> Optimum:
    """Fit `matrix`, which has a row for each design column, the intercept included.

    A `Design` stands for its matrix with the intercept, which is then never held whole.
    Coefficients b add b' `penalty` b to the deviance. If the likelihood has no maximum,
    the deviance comes within about `tolerance` of its infimum. With `polish`, one more
    step then takes the gradient down to rounding. It raises `NoConvergence`, or
    whatever the check of the limits does.
    """
    objective = _Objective(family, matrix, penalty)
    step_work = 110_000 + start.size**3 // 20
    step_work += family.rows * (
        start.size**2 // 12 + 2 * start.size + 25 * family.outcomes
    )
    point = objective.at(start, objective.predictor(start))
    for steps in range(1, _MOST_STEPS + 1):
        gradient, hessian = objective.derivatives(point)
        step = _solved(hessian, gradient)
        decrement = abs(float(gradient @ step))
        enough = tolerance + objective.rounding(point)
        converged, moved = decrement < enough, None
        if point.deviance < (_EXACT if steps < _MANY_STEPS else SEPARATED):
            converged = True
        elif _least_damping(hessian) * (step @ step) > _DAMPED * decrement:
            # The curvature is lost in rounding, so the step and the decrement fall
            # short.
            farthest = objective.along(point, step)
            if farthest.deviance < point.deviance - enough:
                converged, moved = False, farthest
        if moved is None and (polish or not converged):
            moved = objective.descent(point, gradient, hessian, step)
        if moved is None and converged:
            return Optimum(*point, gradient, hessian, steps * step_work)
        if moved is None:
            break
        point, polish = moved, polish and not converged
    raise NoConvergence


def derivatives(
    family: Family, mean: np.ndarray, design: Design
) -> tuple[np.ndarray, np.ndarray]:
    """The score and the information of the intercept and a design, in one pass."""
    by_row, score = family.score(mean), np.zeros((design.width + 1, family.outcomes))

    def design_blocks() -> Blocks:
        for rows, matrix in design.chunks():
            score[:] += matrix @ by_row[:, rows].T
            yield from blocks(matrix, family.outcomes, rows.start)

    return score, family.information(mean, design_blocks())


def match_rise(
    hessian: np.ndarray, score: np.ndarray, step: np.ndarray, rise: float
) -> None:
    """Change it by rank one, so that the quadratic deviance rises so much at this step.

    Around a strong fit, the likelihood is far flatter along the fit's own direction
    than on the way back to the null model. Without this change, a sampler would lose
    too little by dropping many columns together.
    """
    along, wanted = hessian @ step, rise + 2 * score @ step
    if (square := step @ along) > 1 and wanted > 0:
        hessian += np.outer(along * ((wanted - square) / square**2), along)


def blocks(matrix: np.ndarray, outcomes: int, first: int = 0) -> Blocks:
    """The matrix, which starts at row `first`, in parts that stay in the cache."""
    step = max(_CHUNK_CELLS // (len(matrix) * outcomes), _LEAST_ROWS)
    for rows in spans(matrix.shape[1], step):
        check_limits()
        part = matrix[:, rows]
        yield slice(first + rows.start, first + rows.start + part.shape[1]), part


class _Objective:
    """The penalized deviance as a function of the coefficients."""

    def __init__(
        self, family: Family, matrix: np.ndarray | Design, penalty: np.ndarray
    ) -> None:
        self._family, self._matrix, self._penalty = family, matrix, penalty
        self._by_parameter = penalty
        if family.outcomes > 1:
            self._by_parameter = np.kron(penalty, np.eye(family.outcomes))

    def predictor(self, coefficients: np.ndarray) -> np.ndarray:
        if isinstance(self._matrix, Design):
            return self._matrix.predictor(coefficients.T)
        return coefficients.T @ self._matrix

    def at(self, coefficients: np.ndarray, predictor: np.ndarray) -> _Point:
        deviance, mean = self._family.evaluate(predictor)
        deviance += float(np.vdot(coefficients, self._penalty @ coefficients))
        return _Point(deviance, coefficients, predictor, mean)

    def derivatives(self, point: _Point) -> tuple[np.ndarray, np.ndarray]:
        family, matrix = self._family, self._matrix
        if isinstance(matrix, Design):
            score, information = derivatives(family, point.mean, matrix)
        else:
            score = matrix @ family.score(point.mean).T
            information = family.information(
                point.mean, blocks(matrix, family.outcomes)
            )
        gradient = score - self._penalty @ point.coefficients
        return gradient.ravel(), information + self._by_parameter

    def rounding(self, point: _Point) -> float:
        """By about how much the deviance that was computed may be wrong."""
        return 1e-13 * point.deviance + 1e-15 * self._family.observations

    def along(self, point: _Point, step: np.ndarray) -> _Point:
        """The lowest point that doubling the step again and again reaches."""
        best, change = point, step.reshape(point.coefficients.shape)
        for _ in range(_DOUBLINGS):
            moved = self._moved(point, change)
            if not moved.deviance <= best.deviance + self.rounding(point):
                break
            best, change = moved if moved.deviance < best.deviance else best, 2 * change
        return best

    def _moved(self, point: _Point, change: np.ndarray) -> _Point:
        """A step that goes too far gets an infinite deviance, and is not taken.

        Even if it gained, it could leave predictors so large that rounding swamps them.
        """
        shift = self.predictor(change)
        farthest = np.abs(shift).max()
        if farthest > _REACH and farthest > _REACH + np.abs(point.predictor).max():
            return point._replace(deviance=np.inf)
        with np.errstate(over="ignore", invalid="ignore"):
            return self.at(point.coefficients + change, point.predictor + shift)

    def descent(
        self, point: _Point, gradient: np.ndarray, hessian: np.ndarray, step: np.ndarray
    ) -> _Point | None:
        """The first of ever more cautious steps that lowers the deviance enough."""
        b, highest = point.coefficients, point.deviance + self.rounding(point)
        for trial in _trials(b.ravel(), gradient, hessian, step):
            if (promised := 2 * float(gradient @ trial)) > 0:
                moved = self._moved(point, trial.reshape(b.shape))
                if moved.deviance <= highest - _SUFFICIENT * promised:
                    return moved
        return None


def _trials(
    coefficients: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    step: np.ndarray,
) -> Iterator[np.ndarray]:
    """Newton's step, and what is tried if that fails."""
    for halvings in range(_HALVINGS + 1):
        yield step / 2**halvings
    # Far from 0 the deviance is nearly piecewise linear, and its Hessian is no guide.
    yield -coefficients / 2
    slope = float(np.linalg.norm(gradient))
    for _ in range(_DAMPINGS if slope else 0):
        check_limits()
        # Damping by d keeps a step shorter than |gradient| / d.
        radius = float(np.linalg.norm(step)) / _SHRINKAGE
        yield (step := _solved(hessian, gradient, slope / max(radius, 1e-300)))


def _solved(
    hessian: np.ndarray, gradient: np.ndarray, damping: float = 0
) -> np.ndarray:
    damping = max(damping, _least_damping(hessian))
    damped = hessian.copy()
    damped.flat[:: len(hessian) + 1] += damping
    try:
        return np.linalg.solve(damped, gradient)
    except np.linalg.LinAlgError:
        return _solved(hessian, gradient, 100 * damping)


def _least_damping(hessian: np.ndarray) -> float:
    return max(_LEAST_DAMPING * float(hessian.diagonal().max()), 1e-30)
