"""The forms that a term can take. Each turns a few raw columns into design columns.

A form is data: it is chosen once, and can then be stored and applied to any rows. It
takes each of its columns as floats, in which NaN is missing, and gives an array with
one row for each design column. Its `effect` is that array times some coefficients, with
a row for each outcome, and takes no memory for the design columns.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .lookups import interpolated, levels

Values: TypeAlias = Sequence[np.ndarray]

_FARTHEST = (
    1e6  # times its scale, beyond which a slope is flat, so that it stays finite
)


@dataclass(frozen=True)
class Slope:
    """A column in standard units. A missing value gets the mean."""

    columns: tuple[int]
    mean: float
    scale: float

    width = 1

    def at(self, values: Values) -> np.ndarray:
        line = (values[0] - self.mean) / self.scale
        line[np.isnan(line)] = 0
        return line[None]

    def effect(self, values: Values, coefficients: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return coefficients * self.at(values).clip(-_FARTHEST, _FARTHEST)


@dataclass(frozen=True)
class Curve:
    """Straight between its knots, flat beyond them, and 0 for a missing value."""

    knots: tuple[float, ...]
    heights: tuple[float, ...]

    @classmethod
    def step(cls, edge: float, low: float, high: float) -> Curve:
        """It has the height `low` up to the edge, and `high` beyond."""
        # Some libraries make the processor take denormal numbers for zero.
        beyond = max(math.nextafter(edge, math.inf), edge + sys.float_info.min)
        return cls((edge, beyond), (low, high))

    def at(self, x: np.ndarray) -> np.ndarray:
        return interpolated(x, np.array(self.knots), np.array([self.heights]))[0]


@dataclass(frozen=True)
class Product:
    """The product of one curve in each column. With one column it is that curve."""

    columns: tuple[int, ...]
    curves: tuple[Curve, ...]

    width = 1

    def at(self, values: Values) -> np.ndarray:
        product = self.curves[0].at(values[0])
        for curve, x in zip(self.curves[1:], values[1:], strict=True):
            product *= curve.at(x)
        return product[None]

    def effect(self, values: Values, coefficients: np.ndarray) -> np.ndarray:
        return coefficients * self.at(values)


@dataclass(frozen=True)
class Spline:
    """Several curves in one column, with the same knots."""

    columns: tuple[int]
    knots: tuple[float, ...]
    heights: tuple[tuple[float, ...], ...]  # of each curve

    @property
    def width(self) -> int:
        return len(self.heights)

    def at(self, values: Values) -> np.ndarray:
        return interpolated(values[0], np.array(self.knots), np.array(self.heights))

    def effect(self, values: Values, coefficients: np.ndarray) -> np.ndarray:
        return interpolated(
            values[0], np.array(self.knots), coefficients @ self.heights
        )


@dataclass(frozen=True)
class Indicators:
    """An indicator for each of some cells of a table of the columns.

    A value on a cut belongs to the lower level, and missing values form a last one.
    Cells are numbered as the entries of an array with an axis for each column.
    """

    columns: tuple[int, ...]
    cuts: tuple[tuple[float, ...], ...]
    cells: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.cells)

    def at(self, values: Values) -> np.ndarray:
        return cell_numbers(self.cuts, values) == np.array(self.cells)[:, None]

    def effect(self, values: Values, coefficients: np.ndarray) -> np.ndarray:
        size = math.prod(len(edges) + 2 for edges in self.cuts)
        by_cell = np.zeros((len(coefficients), size))
        by_cell[:, self.cells] = coefficients
        return by_cell.take(cell_numbers(self.cuts, values), axis=1)


Form: TypeAlias = Slope | Product | Spline | Indicators


def cell_numbers(cuts: Sequence[Sequence[float]], values: Values) -> np.ndarray:
    number = np.zeros(len(values[0]), np.intp)
    for edges, x in zip(cuts, values, strict=True):
        number = number * (len(edges) + 2) + levels(x, np.array(edges, float))
    return number


def level_cuts(count: int) -> tuple[float, ...]:
    """The cuts that part so many codes of a category."""
    return tuple(map(float, range(count - 1)))
