"""The table as an additive model takes it: robust to skew, and in a canonical order."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._table.cycles import with_cycles
from ..._table.raw import RawColumn, RawTable, SparseColumn
from ..families import Family, family_of


class Response(NamedTuple):
    table: RawTable
    family: Family


def response_of(table: RawTable, *, robust: bool = True) -> Response:
    data = {j: _by_frequency(column, table.weights) for j, column in table.data.items()}
    family = family_of(table.target._replace(notes=()), table.weights)
    family = family.robust() if robust else family
    notes = (*table.notes, *family.target.notes)
    table = replace(table, data=data, target=family.target, notes=notes)
    return Response(with_cycles(table), family)


def _by_frequency(column: RawColumn, weights: np.ndarray | None) -> RawColumn:
    """A category with its commonest level first, so that a cut pools the rare ones."""
    if column.ordered or len(column.labels) < 3 or isinstance(column, SparseColumn):
        return column
    codes = np.nan_to_num(column.floats(), nan=column.levels).astype(np.intp)
    counts = np.bincount(codes, weights, column.levels)[: column.levels]
    order = np.argsort(-counts, kind="stable")
    recoded = np.append(order.argsort(), np.nan).astype(np.float32)[codes]
    return replace(
        column, values=recoded, labels=tuple(column.labels[k] for k in order)
    )
