"""The forms of the classic linear model: a slope for a number, a category whole."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._result.model.forms import Form, Indicators, Slope, cell_numbers, level_cuts
from .._table.raw import RawColumn, RawTable
from .._utils.text import names_text
from .design import Design

_FEW_LEVELS, _MOST_LEVELS = 20, 2_000


def is_identifier(column: RawColumn, table: RawTable, *, linear: bool = True) -> bool:
    """Whether a category has so many levels that it would fit any target.

    Only a `linear` model ignores their order, and gives each its own coefficient.
    """
    if column.levels > 1 and not column.labels:
        return True
    many = column.levels > max(_FEW_LEVELS, table.observations / 2)
    if linear:
        return many or column.levels > _MOST_LEVELS
    return many and not column.ordered


def linear_forms(table: RawTable) -> Iterator[Form]:
    """Every column gets a design column, even if that is all zeros."""
    for position, column in table.data.items():
        values = column.floats()
        if is_identifier(column, table):
            yield Slope((position,), 0.0, np.inf)
            continue
        if column.levels > 1:
            cuts = (level_cuts(column.levels),)
            cells = np.flatnonzero(np.bincount(cell_numbers(cuts, [values]))).tolist()
            # The first level is the baseline.
            yield Indicators((position,), cuts, tuple(cells[1:]))
            continue
        weights, missing = table.weights, np.isnan(values)
        if gaps := missing.any():
            values = values[~missing]
            weights = None if weights is None else weights[~missing]
        yield _slope(position, values, weights, table.names[position])
        if gaps and len(values):
            yield Indicators((position,), ((),), (1,))


def linear_notes(design: Design) -> Iterator[str]:
    table = design.table
    indicated = (
        form.columns[0] for form in design.forms if isinstance(form, Indicators)
    )
    if gaps := [table.names[j] for j in indicated if not table.data[j].levels]:
        yield (
            f"Missing numbers in {names_text(gaps)} got their column's mean, and an "
            "indicator that enters with the column."
        )
    yield from identifier_notes(table)


def identifier_notes(table: RawTable, *, linear: bool = True) -> Iterator[str]:
    found = (j for j, c in table.data.items() if is_identifier(c, table, linear=linear))
    if ids := [table.names[j] for j in found]:
        yield (
            f"No term was made of {names_text(ids)}: a category of so many levels, "
            "like an ID, would fit any target."
        )


def _slope(
    position: int, values: np.ndarray, weights: np.ndarray | None, name: str
) -> Slope:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0, 0)
    if not high - low < np.inf:
        raise ValueError(
            f"column {name!r} of X holds an infinite or nearly infinite value, which "
            'has no slope; mark it as missing, or use cost="additive"'
        )
    if low == high:
        return Slope((position,), low, 1.0)
    share = np.average((values - low) / (high - low), weights=weights)
    return Slope((position,), low + float(share) * (high - low), high - low)
