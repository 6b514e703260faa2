"""What sets of design columns span, and how far rounding can move that.

The design is centred, weighted, and rotated to at most one row for each column, which
changes no fit. All later steps are orthogonal too, so each result is exact for columns
that differ from the true ones by rounding. docs/algorithms.md derives the margins.

A column is measured in units of its tolerance: the length below which a part of it is
taken for rounding. So columns are independent if their singular values exceed 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._result.model.forms import Slope
from .._table.block import spans
from .._utils.blas import one_blas_thread
from .._utils.stopping import check_limits
from .design import Design
from .size import enough_memory

EPSILON = float(np.finfo(float).eps)
TOLERANCE = 1e-10  # relative to a centred column's length
NOISE = 32 * EPSILON / TOLERANCE  # the most that our own rounding moves a column
NEGLIGIBLE = 0.25  # a length or a sensitivity this far below 1 decides no rank

_DATA_ROUNDING = 16 * EPSILON  # relative to a column's length before it is centred
_MOST_UNROTATED = 1 << 26  # cells of a design that is kept as it is
_NARROW = 128  # columns, below which QR gets one thread
_QR_COPIES = 3  # of a matrix, while NumPy decomposes it
_CHUNK_CELLS = 1 << 16
_LEAST_ROWS = 4096  # at a time, or making the design takes longer than rotating it
_MOST_ROTATION = 2.5e10  # the rows times the square of the columns


class Remainder(NamedTuple):
    """What is left of some free columns and of the target, beside the taken columns."""

    rank: int  # of the taken columns
    columns: np.ndarray  # one row for each free column
    lengths: np.ndarray  # of those rows, with the ridge
    target: np.ndarray
    loadings: np.ndarray  # of each free column on the taken ones
    sensitivity: float  # the norm of the taken columns' pseudoinverse
    discarded: float  # the norm of their part that was taken for rounding


class Metric(NamedTuple):
    """How rows are made independent and equally precise, beyond their counts."""

    roots: np.ndarray  # of each row's precision, its count included
    clusters: np.ndarray | None = None  # by row
    # By cluster: what is taken off the intercept, off each design column and off y.
    shifts: np.ndarray | None = None


class Span:
    def __init__(
        self, design: Design, ridge: np.ndarray, y: np.ndarray, metric: Metric | None
    ) -> None:
        """`ridge` is the factor on each design column's squared coefficient."""
        rotated, means, self.intercept_length = _rotated(design, y, metric)
        lengths = np.sqrt(np.einsum("ij,ij->i", rotated, rotated))
        self.target_length = lengths.item(-1)
        self.target = rotated[-1] / self.target_length
        self.means, self.target_mean = means[:-1], means.item(-1)
        offsets = [
            abs(form.mean / form.scale) if isinstance(form, Slope) else 1.0
            for form in design.forms
        ]
        rounding = _DATA_ROUNDING * np.sqrt(design.table.observations)
        # Each design column is divided by its scale, which is its tolerance.
        self.scales = TOLERANCE * lengths[:-1] + rounding * np.repeat(
            np.maximum(offsets, 1), design.widths
        )
        self.columns = rotated[:-1]
        self.columns /= self.scales[:, None]
        # A ridge is the same as one more row for each column, with this entry.
        self.ridge = np.sqrt(ridge) / self.scales
        self.has_ridge = bool(ridge.any())
        self.independent = self.has_ridge or _independent(self.columns)

    def stacked(self, columns: np.ndarray, *, target: bool = False) -> np.ndarray:
        """A matrix whose least-squares fits are those with the ridge."""
        count, rows = len(columns), len(self.target)
        matrix = np.zeros((count + target, rows + count * self.has_ridge))
        matrix[:count, :rows] = self.columns[columns]
        if self.has_ridge:
            matrix[range(count), range(rows, rows + count)] = self.ridge[columns]
        if target:
            matrix[count, :rows] = self.target
        return matrix.T

    def whitening(self, columns: np.ndarray) -> np.ndarray:
        """Combinations of the columns that are an orthonormal basis of their span."""
        if self.independent:
            return np.linalg.inv(triangular(self.stacked(columns))).T
        _, values, right = np.linalg.svd(self.stacked(columns), full_matrices=False)
        return right[values > 1] / values[values > 1, None]

    def remainder(self, taken: np.ndarray, free: np.ndarray) -> Remainder:
        (basis, inverse, discarded), rows = self._basis(taken), len(self.target)
        rest = np.zeros((len(free) + 1, len(basis)))
        loadings = np.empty((len(rest), basis.shape[1]))
        rest[-1, :rows] = self.target
        for part in spans(len(rest), _CHUNK_CELLS // len(basis) + 1):
            check_limits()
            rest[:-1][part, :rows] = self.columns[free[part]]
            loadings[part] = rest[part] @ basis
            rest[part] -= loadings[part] @ basis.T
        squares = np.einsum("ij,ij->i", rest[:-1], rest[:-1]) + self.ridge[free] ** 2
        return Remainder(
            rank=basis.shape[1],
            columns=rest[:-1],
            lengths=np.sqrt(squares),
            target=rest[-1],
            loadings=loadings[:-1] @ inverse.T,
            sensitivity=float(np.linalg.norm(inverse)),
            discarded=discarded,
        )

    def _basis(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """An orthonormal basis of their span.

        It comes with the map from its coordinates to the columns' coefficients, and
        with the norm of the part of the columns that was taken for rounding.
        """
        if self.independent:
            basis, triangle = np.linalg.qr(self.stacked(columns))
            check_limits()
            return basis, np.linalg.inv(triangle), 0.0
        left, values, right = np.linalg.svd(self.stacked(columns), full_matrices=False)
        kept = values > 1
        inverse = right[kept].T / values[kept]
        return left[:, kept], inverse, float(np.linalg.norm(values[~kept]))


def triangular(matrix: np.ndarray) -> np.ndarray:
    """R of the QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _rotated(
    design: Design, y: np.ndarray, metric: Metric | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """A row for each design column and one for `y`, and the means taken off them.

    The last is the length of the intercept's own column.
    """
    table, width = design.table, design.width + 2
    roots = np.ones(table.rows) if table.weights is None else np.sqrt(table.weights)
    roots, clusters, shifts = metric or Metric(roots)
    cells = table.rows * width
    # Rotating many columns takes longer than it saves, unless memory calls for it.
    rotates = table.rows > width and (
        cells * width < _MOST_ROTATION or cells > _MOST_UNROTATED
    )
    step = max(_CHUNK_CELLS // width, _LEAST_ROWS) if rotates else table.rows
    held = _QR_COPIES * min(width + step, table.rows) if rotates else table.rows
    triangle = np.empty((0, width))
    # Threads do not speed up a narrow QR, and on a busy machine they stall it.
    with (
        one_blas_thread(width < _NARROW),
        enough_memory(design.width, held, "design columns"),
    ):
        for rows in spans(table.rows, step):
            check_limits()
            done = len(triangle)
            chunk = np.empty((width, done + len(roots[rows])))
            chunk[:, :done] = triangle.T
            chunk[0, done:], chunk[-1, done:] = 1, y[rows]
            design.matrix(rows, out=chunk[1:-1, done:])
            if clusters is not None and shifts is not None:
                chunk[:, done:] -= shifts[:, clusters[rows]]
            if table.weights is not None or metric:
                chunk[:, done:] *= roots[rows]
            if not rotates:
                squares = chunk[0] @ chunk[0] if metric else table.observations
                means = chunk[1:] @ chunk[0] / squares
                chunk[1:] -= means[:, None] * chunk[0]
                return chunk[1:], means, math.sqrt(squares)
            triangle = triangular(chunk.T)
    # The first row holds what the intercept explains.
    length = triangle.item(0, 0)
    return triangle[1:, 1:].T.copy(), triangle[0, 1:] / length, abs(length)


def _independent(columns: np.ndarray) -> bool:
    """Whether the columns are so clearly independent that all their subsets are."""
    count, rows = columns.shape
    if count >= rows:
        return False
    check_limits()
    return bool(np.all(np.linalg.svd(columns, compute_uv=False) > 1 / NEGLIGIBLE))
