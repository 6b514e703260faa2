"""Forms from JSON data. The kernels trust a form, so its numbers are checked here.

Damaged data raises a ValueError, a TypeError or a LookupError.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .forms import Curve, Form, Indicators, Product, Slope, Spline

_MOST_CELLS = 1 << 22


def form_from(data: Mapping[str, Any]) -> Form:
    """The form of which `dataclasses.asdict` gave this."""
    columns = tuple(map(int, data["columns"]))
    form: Form
    if "cells" in data:
        cuts = tuple(map(finite_numbers, data["cuts"]))
        form, arity = (
            Indicators(columns, cuts, tuple(map(int, data["cells"]))),
            len(cuts),
        )
        size = math.prod(len(edges) + 2 for edges in cuts)
        if size > _MOST_CELLS or not all(0 <= cell < size for cell in form.cells):
            raise ValueError
    elif "curves" in data:
        curves = tuple(curve_from(c["knots"], c["heights"]) for c in data["curves"])
        form, arity = Product(columns, curves), len(curves)
    elif "knots" in data:
        curves = tuple(curve_from(data["knots"], each) for each in data["heights"])
        heights = tuple(curve.heights for curve in curves)
        form, arity = Spline((columns[0],), curves[0].knots, heights), 1
    else:
        mean, scale = finite_numbers([data["mean"], data["scale"]])
        form, arity = Slope((columns[0],), mean, scale), int(scale > 0)
    if not 0 < arity == len(columns):
        raise ValueError
    return form


def curve_from(knots: Sequence[float], heights: Sequence[float]) -> Curve:
    knots, heights = finite_numbers(knots), finite_numbers(heights)
    if knots == (0, math.ulp(0)) and len(heights) == 2:  # as release 3 stored a step
        return Curve.step(0.0, *heights)
    if not 0 < len(knots) == len(heights) or any(np.diff(knots) <= 0):
        raise ValueError
    return Curve(knots, heights)


def finite_numbers(
    values: Sequence[float], least: float = -math.inf
) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if not all(least <= each and math.isfinite(each) for each in numbers):
        raise ValueError
    return numbers
