"""Logistic and multinomial regression by Newton's method.

The first class is the baseline, and each other class is an *outcome* with its own
coefficients. Parameter `i * outcomes + k` is that of design column i for outcome k.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._table.block import spans

# No fit goes on to log odds of a greater length, which lets bounds allow for rounding.
MOST_ODDS = 1e7

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_FLAT = 1e-11  # a gradient, for columns of unit length
_SEPARATED = 1e-9  # a deviance
_DAMPING = 1e-15  # keeps the Hessian invertible where classes are separable
_CHUNK_CELLS = 1 << 17


class Optimum(NamedTuple):
    deviance: float  # with the penalty
    coefficients: np.ndarray  # (columns, outcomes)
    log_odds: np.ndarray  # (outcomes, rows)
    probabilities: np.ndarray  # (classes, rows)
    gradient: np.ndarray  # of the penalized log likelihood, by parameter
    hessian: np.ndarray  # of minus that
    work: int


def maximize(
    matrix: np.ndarray,
    indicators: np.ndarray,
    weights: np.ndarray | None,
    penalty: np.ndarray,
    start: np.ndarray,
    tolerance: float = -math.inf,
) -> Optimum:
    """Fit `matrix`, which has a row for each design column, the intercept included.

    `indicators` has a row of Booleans for each outcome. Coefficients b add b' `penalty`
    b to the deviance. If classes are separable, the deviance nears its infimum.
    The fit ends early once a step would take less than `tolerance` off it.
    """
    outcomes, rows = indicators.shape
    by_parameter = penalty if outcomes == 1 else np.kron(penalty, np.eye(outcomes))
    step_work = 110_000 + start.size**3 // 20
    step_work += rows * (start.size**2 // 12 + 2 * start.size + 25 * outcomes)

    def evaluated(b: np.ndarray, odds: np.ndarray) -> tuple[float, np.ndarray]:
        losses, probabilities = _losses(odds, indicators)
        total = losses.sum() if weights is None else losses @ weights
        return 2 * float(total) + float(np.vdot(b, penalty @ b)), probabilities

    coefficients, odds = start, start.T @ matrix
    deviance, probabilities = evaluated(coefficients, odds)
    for steps in range(1, _MOST_STEPS + 1):
        residuals = indicators - probabilities[1:]
        if weights is not None:
            residuals *= weights
        gradient = (matrix @ residuals.T - penalty @ coefficients).ravel()
        hessian = information(matrix, probabilities, weights) + by_parameter
        step = _solved(hessian, gradient).reshape(start.shape)
        settled = (
            np.linalg.norm(gradient) < _FLAT or gradient @ step.ravel() < tolerance
        )
        if settled or deviance < _SEPARATED or steps == _MOST_STEPS:
            break
        change = step.T @ matrix
        for _ in range(_MOST_HALVINGS):
            moved = odds + change
            trial = evaluated(coefficients + step, moved)
            # Near the end, rounding hides what a step gains.
            if trial[0] <= deviance * (1 + 1e-13):
                break
            step, change = step / 2, change / 2
        else:
            break
        squares = (moved**2).sum(axis=0)
        if (squares.sum() if weights is None else squares @ weights) > MOST_ODDS**2:
            break
        coefficients, odds = coefficients + step, moved
        deviance, probabilities = trial
    work = steps * step_work
    return Optimum(deviance, coefficients, odds, probabilities, gradient, hessian, work)


def information(
    matrix: np.ndarray, probabilities: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """The Hessian of minus the log likelihood."""
    count, outcomes = len(matrix), len(probabilities) - 1
    total = np.zeros((count * outcomes,) * 2)
    for rows in spans(matrix.shape[1], max(_CHUNK_CELLS // len(total), 256)):
        part, shares = matrix[:, rows], probabilities[1:, rows]
        weight = 1 if weights is None else weights[rows]
        if outcomes == 1:
            scaled = part * np.sqrt(weight * shares[0] * probabilities[0, rows])
            total += scaled @ scaled.T
            continue
        scaled = (part[:, None] * (np.sqrt(weight) * shares)).reshape(len(total), -1)
        total -= scaled @ scaled.T
        for k in range(outcomes):
            scaled = part * np.sqrt(weight * shares[k])
            total[k::outcomes, k::outcomes] += scaled @ scaled.T
    return total


def _losses(odds: np.ndarray, indicators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minus the log probability of each row's class, and all classes' probabilities."""
    shares = np.zeros((len(odds) + 1, odds.shape[1]))
    shares[1:] = odds
    top = shares.max(axis=0)
    shares -= top
    np.exp(shares, out=shares)
    total = shares.sum(axis=0)
    shares /= total
    return np.log(total) + (top - (odds * indicators).sum(axis=0)), shares


def _solved(hessian: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    damped = hessian + np.eye(len(hessian)) * (_DAMPING * hessian.diagonal().max())
    try:
        return np.linalg.solve(damped, gradient)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(damped, gradient, rcond=None)[0]
