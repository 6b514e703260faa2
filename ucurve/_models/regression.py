"""The models of one design: the fit of any of its columns, and bounds for the proof.

A *fit* is minus twice the greatest log likelihood, with the ridge's penalty, less a
constant that keeps it from being negative. Adding a column never raises it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .design import Design
from .families import Family
from .span import NEGLIGIBLE, Metric, Remainder, Span, triangular

# The tree keeps a matrix of the square of the free parameters at each depth. Beyond
# so many, it branches without one.
WIDEST = 512
_JITTER = 1e-8
_CALL_WORK = 40_000  # of a few calls of NumPy


class Fit(NamedTuple):
    value: float
    rank: int  # of the columns, without the intercept
    work: int


class Estimate(NamedTuple):
    """For each outcome: the intercept of the centred design, and its coefficients."""

    coefficients: np.ndarray  # (outcomes, 1 + columns)
    # For each outcome a matrix R, such that the coefficients' covariance is R'R times
    # the square of `scale`. That is kept apart because its square might overflow.
    error_roots: np.ndarray
    scale: float = 1.0  # the square root of the dispersion
    unbounded: bool = False  # whether the likelihood has no maximum
    residual_df: int | None = None  # if the dispersion was estimated with so many
    fit: Fit | None = None  # unless it is an average of several models


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxation:
    """What is known of the models that add any free columns to some taken ones.

    This much is always known. Subclasses add what lets the tree go on by itself.
    """

    rank: int  # of the taken columns
    columns: np.ndarray  # the free columns that may change a fit
    independent: bool = False  # whether each of them surely adds to the rank
    fit: float  # no such model fits better
    work: int
    gains: np.ndarray | None = None  # by column: its part of its term's score statistic
    single_fits: np.ndarray | None = None  # by column: a bound if only it is added
    most_dependent: int | None = None  # the place of a column that others nearly span


class Factors(NamedTuple):
    """The QR decomposition of the free columns' remainders, at unit length."""

    inverse: np.ndarray  # of R
    rotated: np.ndarray  # the target's coordinates
    residual: float  # the length of the rest of the target
    sensitivity: float  # the norm of the pseudoinverse of the taken and free columns


class Regression(ABC):
    offset: float  # from a fit to minus twice the log likelihood
    null_fit: float  # that of the intercept alone
    rows: int  # that a fit goes through

    def __init__(
        self,
        design: Design,
        ridge: np.ndarray,
        family: Family,
        y: np.ndarray,
        metric: Metric | None = None,
    ) -> None:
        """`y` is rotated along with the design, as the target of least squares."""
        self.design, self.family = design, family
        self.outcomes = family.outcomes  # how many coefficients a design column has
        self.observations = design.table.observations
        self.span = Span(design, ridge, y, metric)

    @abstractmethod
    def fit(self, columns: np.ndarray) -> Fit:
        """It raises `NoConvergence` rather than give a value that is too high."""

    @abstractmethod
    def estimate(self, columns: np.ndarray) -> Estimate:
        """Dependent columns share their effect."""

    @abstractmethod
    def relax(self, taken: np.ndarray, free: np.ndarray, room: int) -> Relaxation:
        """`room` is the most atoms that a model may add."""

    def additions(
        self, taken: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, int, int] | None:
        """Quick bounds on the fit with each free column added, if there are any.

        They come with the rank of the taken columns and the work. Where the upper bound
        is finite, the column adds to that rank.
        """
        return None

    def _remainder(
        self, taken: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, Remainder]:
        """The free columns that the taken ones do not span, and their remainder."""
        rest = self.span.remainder(taken, free)
        kept = rest.lengths > NEGLIGIBLE
        if kept.all():
            return free, rest
        return free[kept], rest._replace(
            columns=rest.columns[kept],
            lengths=rest.lengths[kept],
            loadings=rest.loadings[kept],
            discarded=float(
                np.hypot(rest.discarded, np.linalg.norm(rest.lengths[~kept]))
            ),
        )

    def _factors(self, free: np.ndarray, rest: Remainder) -> Factors | None:
        """None if the free columns are too many to be decomposed."""
        count, ridge = len(free), self.span.has_ridge
        if count * self.outcomes > WIDEST or (count >= len(rest.target) and not ridge):
            return None
        matrix = np.vstack([rest.columns / rest.lengths[:, None], rest.target]).T
        if ridge:
            rows = (
                np.eye(count, count + 1)
                * (self.span.ridge[free] / rest.lengths)[:, None]
            )
            matrix = np.vstack([matrix, rows])
        whole = triangular(matrix)
        triangle = whole[:count, :count]
        # A tiny diagonal entry marks a dependent column. Raising it to a floor keeps
        # the inverse finite, and still large enough to show the dependence.
        small = np.flatnonzero(np.abs(triangle.diagonal()) * rest.lengths < NEGLIGIBLE)
        triangle[small] = 0
        triangle[small, small] = NEGLIGIBLE / rest.lengths[small]
        with np.errstate(over="ignore", invalid="ignore"):
            inverse = np.linalg.inv(triangle)
            scaled = inverse / rest.lengths[:, None]
            norms = map(np.linalg.norm, (scaled, rest.loadings.T @ scaled))
            sensitivity = rest.sensitivity + float(sum(norms))
        residual = abs(whole.item(count, count))
        return Factors(inverse, whole[:count, count], residual, sensitivity)

    def _orthonormal_scores(
        self, free: np.ndarray, rest: Remainder, scores: np.ndarray
    ) -> np.ndarray:
        """The scores of the free columns, once each term's columns are orthonormal.

        Their squares then add up to the term's score statistic.
        """
        scaled, owners = scores / rest.lengths[:, None], self.design.owners[free]
        edges = np.flatnonzero((owners[1:] != owners[:-1]).any(axis=1)) + 1
        for start, end in pairwise([0, *edges.tolist(), len(free)]):
            if end - start > 1:
                unit = rest.columns[start:end] / rest.lengths[start:end, None]
                gram = unit @ unit.T
                np.fill_diagonal(gram, 1 + _JITTER)
                scaled[start:end] = np.linalg.solve(
                    np.linalg.cholesky(gram), scaled[start:end]
                )
        return scaled

    def _algebra_work(self, taken: int, free: int, *, square: bool) -> int:
        """The work of finding a remainder, and with `square` its factors too."""
        rows = len(self.span.target)
        work = 4 * _CALL_WORK + rows * (2 * taken**2 + free * (8 + taken // 6))
        return work + square * (4 * _CALL_WORK + (rows + free) * free**2 // 3)


def is_independent(rest: Remainder, factors: Factors | None) -> bool:
    """Whether the free columns surely have full rank beside the taken ones."""
    return factors is not None and max(factors.sensitivity, rest.discarded) < NEGLIGIBLE


def unsure_relaxation(
    rest: Remainder, free: np.ndarray, fit: float, work: int
) -> Relaxation:
    """For taken columns that are nearly dependent, so that their rank is uncertain.

    A free column that they seem to span may then still change a fit, so all are kept.
    """
    return Relaxation(rank=rest.rank, columns=free, fit=fit, work=work)


def most_dependent(factors: Factors | None) -> int | None:
    if factors is None or not len(factors.inverse):
        return None
    return int(np.nan_to_num(np.abs(factors.inverse), nan=np.inf).max(axis=1).argmax())


def packed(corner: float, border: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The lower triangle of a bordered matrix, row by row, with the border first."""
    whole = np.empty((len(border) + 1,) * 2)
    whole[0, 0], whole[1:, 0], whole[1:, 1:] = corner, border, matrix
    return whole[np.tri(len(whole), dtype=bool)]
