"""A fitted model as its user reads it: each term's effect, in the columns' units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._result import Frozen, Term
from .._result.model.forms import Form, Indicators, Product, Slope
from .._result.model.record import FittedTerm
from .._table.raw import RawTable
from .._utils.labels import interval_texts
from .estimates import Estimated
from .families import Family

_ROWS_SORTED = 1 << 16  # for the points of a curve; of more, a sample is taken
_POINTS = {1: 33, 2: 9}  # along a numeric axis, by the columns of the term
_LEAST_POINTS = 3


class _Axis(NamedTuple):
    kind: str
    values: list[float]  # as the forms take them
    shown: tuple[float | str | None, ...]


def described_terms(
    model: Estimated, evidence: Mapping[tuple[int, ...], float], *, linear: bool
) -> tuple[Term, ...]:
    """`evidence` is by the columns that a term takes. It may be empty."""
    table, estimate, terms = model.design.table, model.estimate, []
    for keys, (forms, places) in model.terms().items():
        b, roots = (
            estimate.coefficients[:, 1 + places],
            estimate.error_roots[:, :, 1 + places],
        )
        axes = [_axis(table, key, forms) for key in keys]
        grid = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
        points = [each.ravel() for each in grid]
        basis = (
            np.vstack([form.at(points) for form in forms]) - model.means[places, None]
        )
        labels, units, _ = _coefficients(table, forms if linear else [])
        errors = estimate.scale * np.linalg.norm(roots, axis=1)
        positions = tuple(map(table.parent, keys))
        term = Term(
            features=positions,
            names=tuple(table.names[j] for j in positions),
            evidence=evidence.get(keys),
            spread=_spread(table, keys, FittedTerm.of(forms, b, model.means[places])),
            coefficients=_by_label(labels, b, units),
            standard_errors=_by_label(labels, errors, units),
            kinds=tuple(axis.kind for axis in axes),
            axes=tuple(axis.shown for axis in axes),
            cuts=tuple(_cuts(table, key, forms) for key in keys),
            effects=tuple(map(tuple, (b @ basis).tolist())),
            errors=tuple(
                map(
                    tuple,
                    (estimate.scale * np.linalg.norm(roots @ basis, axis=1)).tolist(),
                )
            ),
        )
        terms.append(term)
    return tuple(terms)


def intercept_fields(
    model: Estimated, family: Family, *, linear: bool
) -> dict[str, Any]:
    """A `linear` model's intercept is the predictor where all columns are 0."""
    estimate, outcomes = model.estimate, family.outcome_names()
    values, errors = estimate.coefficients[:, 0], np.empty(0)
    if linear:
        centres = _coefficients(model.design.table, model.design.forms)[2]
        at_zero = np.append(1, -model.means - centres)
        values = estimate.coefficients @ at_zero
        errors = estimate.scale * np.linalg.norm(estimate.error_roots @ at_zero, axis=1)
    return {
        "intercept": Frozen(dict(zip(outcomes, values.tolist(), strict=True))),
        "intercept_errors": Frozen(dict(zip(outcomes, errors.tolist(), strict=False))),
    }


def _by_label(
    labels: list[str], values: np.ndarray, units: np.ndarray
) -> Mapping[str, float | tuple[float, ...]]:
    columns = (values[:, : len(labels)] / units).T.tolist()
    pairs = zip(labels, columns, strict=True)
    return Frozen({k: v[0] if len(v) == 1 else tuple(v) for k, v in pairs})


def _spread(table: RawTable, keys: tuple[int, ...], term: FittedTerm) -> float:
    """With several outcomes, that of the one which the term moves most."""
    effect = term.effect([table.data[key].floats() for key in keys])
    largest = float(np.abs(effect).max())
    if not (largest and term.forms):
        return 0.0
    return largest * math.sqrt(
        np.average((effect / largest) ** 2, 1, table.weights).max()
    )


def _coefficients(
    table: RawTable, forms: Sequence[Form]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """For each design column: a label, its unit, and minus its value where X is 0."""
    labels, numbers = [], []
    for form in forms:
        name, column = table.names[form.columns[0]], table.data[form.columns[0]]
        if isinstance(form, Slope):
            labels.append(name)
            numbers.append((form.scale, (form.mean + column.origin) / form.scale))
        elif isinstance(form, Indicators):
            levels = [f"{name} = {label}" for label in column.labels] or [name]
            levels.append(f"{name} is missing")
            labels += [levels[cell] for cell in form.cells]
            numbers += [(1.0, 0.0)] * form.width
    units, centres = np.array(numbers, float).reshape(-1, 2).T
    return labels, units, centres


def _axis(raw: RawTable, position: int, forms: list[Form]) -> _Axis:
    """Where along one column a term is shown. A missing value comes last."""
    column = raw.data[position]
    values = column.floats()
    missing = np.isnan(values)
    axis = _present_axis(raw, values[~missing], position, forms)
    if position in raw.cycles and axis.kind != "ordered":
        axis = axis._replace(kind=raw.cycles[position].name)
    if not missing.any():
        return axis
    return axis._replace(values=[*axis.values, math.nan], shown=(*axis.shown, None))


def _cuts(table: RawTable, key: int, forms: list[Form]) -> tuple[float, ...]:
    """Where the term's tables cut a number, in its own units."""
    column = table.data[key]
    cuts = () if column.levels else _edges(forms[0].columns.index(key), forms)
    return tuple(float(cut + column.origin) for cut in cuts)


def _edges(place: int, forms: list[Form]) -> list[float]:
    return sorted(
        {c for f in forms if isinstance(f, Indicators) for c in f.cuts[place]}
    )


def _whole_ranges(least: float, cuts: list[float]) -> tuple[str, ...]:
    """Between whole numbers, "2 to 3" would seem to hold the 2."""
    pairs = pairwise(tops := [math.floor(cut) for cut in cuts])
    inner = (f"{a + 1} to {b}" if b > a + 1 else str(b) for a, b in pairs)
    first = str(tops[0]) if tops[0] == least else f"up to {tops[0]}"
    return (first, *inner, f"above {tops[-1]}")


def _present_axis(
    table: RawTable, values: np.ndarray, position: int, forms: list[Form]
) -> _Axis:
    column = table.data[position]
    if column.levels:
        codes = list(map(float, range(len(column.labels))))
        return _Axis("ordered" if column.ordered else "level", codes, column.labels)
    kind = "date" if column.dates else "number"
    count = _POINTS.get(len(forms[0].columns), _LEAST_POINTS)
    are_tables = all(isinstance(form, Indicators) for form in forms)
    values = values[np.isfinite(values)]
    if not are_tables and (step := len(values) // _ROWS_SORTED) > 1:
        # A sample places the points well enough, unless it has few different values.
        sample = np.append(values[::step], (values.min(), values.max()))
        values = sample if len(np.unique(sample)) > count else values
    values = np.sort(values)
    distinct = values[np.append(True, values[1:] != values[:-1])[: len(values)]]
    place = forms[0].columns.index(position)
    if len(distinct) > count:
        if are_tables:
            cuts, in_units = _edges(place, forms), _cuts(table, position, forms)
            shown = interval_texts(in_units, dates=column.dates)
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
