"""A fitted model as its user reads it: each term's effect, in the columns' units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._result import Frozen, Term
from .._table.raw import RawColumn, RawTable
from .._utils.labels import interval_texts
from .forms import Form, Indicators, Product, Slope
from .table import ModelTable

_POINTS = {1: 33, 2: 9}  # along a numeric axis, by the columns of the term
_LEAST_POINTS = 3


class Model(NamedTuple):
    terms: tuple[Term, ...]
    intercept: Mapping[str, float]
    unbounded: bool  # whether the likelihood has no maximum


class _Axis(NamedTuple):
    kind: str
    values: list[float]  # as the forms take them
    shown: tuple[float | str | None, ...]


def fitted_model(
    table: ModelTable,
    features: Sequence[int],
    evidence: Mapping[tuple[int, ...], float],
) -> Model:
    """`evidence` has that of each term, by its columns."""
    regression, raw = table.regression, table.raw
    design, columns = regression.design, regression.design.within(features)
    estimate = regression.estimate(columns)
    intercepts, terms = estimate.coefficients[:, 0], []
    for positions, (forms, used) in design.terms(features).items():
        places = columns.searchsorted(used) + 1
        coefficients, means = (
            estimate.coefficients[:, places],
            regression.span.means[used],
        )
        axes = [_axis(raw, column, forms) for column in positions]
        grid = [
            each.ravel()
            for each in np.meshgrid(*(a.values for a in axes), indexing="ij")
        ]
        basis = np.vstack([form.at(grid) for form in forms]) - means[:, None]
        errors = np.linalg.norm(estimate.error_roots[:, :, places] @ basis, axis=1)
        named: dict[str, float | tuple[float, ...]] = {}
        if table.linear:
            labels, scales, centres = zip(*_coefficients(raw, forms), strict=True)
            intercepts = intercepts - coefficients @ (means + centres)
            for label, values in zip(
                labels, (coefficients / scales).T.tolist(), strict=True
            ):
                named[label] = values[0] if len(values) == 1 else tuple(values)
        terms.append(
            Term(
                features=positions,
                names=tuple(raw.names[column] for column in positions),
                evidence=evidence[positions],
                spread=_spread(table, used, coefficients),
                coefficients=Frozen(named),
                kinds=tuple(axis.kind for axis in axes),
                axes=tuple(axis.shown for axis in axes),
                effects=tuple(map(tuple, (coefficients @ basis).tolist())),
                errors=tuple(map(tuple, (errors * estimate.scale).tolist())),
            )
        )
    outcomes = table.family.outcome_names()
    intercept = dict(zip(outcomes, intercepts.tolist(), strict=True))
    return Model(tuple(terms), Frozen(intercept), estimate.unbounded)


def _spread(table: ModelTable, columns: np.ndarray, coefficients: np.ndarray) -> float:
    """With several outcomes, that of the one which the term moves most."""
    span = table.regression.span
    parts = (coefficients * span.scales[columns]) @ span.columns[columns]
    return float(np.hypot.reduce(parts, axis=1, initial=0).max()) / math.sqrt(
        table.raw.observations
    )


def _coefficients(
    raw: RawTable, forms: list[Form]
) -> Iterator[tuple[str, float, float]]:
    """For each design column: a label, its unit, and minus its value where X is 0."""
    for form in forms:
        name, column = raw.names[form.columns[0]], raw.data[form.columns[0]]
        if isinstance(form, Slope):
            yield name, form.scale, (form.mean + column.origin) / form.scale
        elif isinstance(form, Indicators):
            labels = [f"{name} = {label}" for label in column.labels] or [name]
            labels.append(f"{name} is missing")
            yield from ((labels[cell], 1.0, 0.0) for cell in form.cells)


def _axis(raw: RawTable, position: int, forms: list[Form]) -> _Axis:
    """Where along one column a term is shown. A missing value comes last."""
    column = raw.data[position]
    values = column.floats()
    missing = np.isnan(values)
    axis = _present_axis(column, values[~missing], position, forms)
    if not missing.any():
        return axis
    return _Axis(axis.kind, [*axis.values, math.nan], (*axis.shown, None))


def _whole_ranges(least: float, cuts: list[float]) -> tuple[str, ...]:
    """Between whole numbers, "2 to 3" would seem to hold the 2."""
    pairs = pairwise(tops := [math.floor(cut) for cut in cuts])
    inner = (f"{a + 1} to {b}" if b > a + 1 else str(b) for a, b in pairs)
    first = str(tops[0]) if tops[0] == least else f"up to {tops[0]}"
    return (first, *inner, f"above {tops[-1]}")


def _present_axis(
    column: RawColumn, values: np.ndarray, position: int, forms: list[Form]
) -> _Axis:
    if column.levels:
        codes = list(map(float, range(len(column.labels))))
        return _Axis("ordered" if column.ordered else "level", codes, column.labels)
    kind = "date" if column.dates else "number"
    count = _POINTS.get(len(forms[0].columns), _LEAST_POINTS)
    values = np.sort(values[np.isfinite(values)])
    distinct = values[np.append(True, values[1:] != values[:-1])[: len(values)]]
    place = forms[0].columns.index(position)
    if len(distinct) > count:
        if all(isinstance(form, Indicators) for form in forms):
            cuts = sorted(
                {c for f in forms if isinstance(f, Indicators) for c in f.cuts[place]}
            )
            shown = interval_texts(
                [cut + column.origin for cut in cuts], dates=column.dates
            )
            if not (column.dates or column.origin or (distinct % 1).any()):
                shown = _whole_ranges(distinct[0], cuts) if cuts else shown
            return _Axis("ordered", [*cuts, math.inf], shown)
        points = values[np.linspace(0, len(values) - 1, count).astype(np.intp)]
        # A step or a bend is shown where it is.
        curves = [form.curves[place] for form in forms if isinstance(form, Product)]
        bends = [
            knot for curve in curves if len(curve.knots) == 2 for knot in curve.knots
        ]
        distinct = np.union1d(points, bends if len(forms[0].columns) == 1 else [])
    return _Axis(kind, distinct.tolist(), tuple((distinct + column.origin).tolist()))
