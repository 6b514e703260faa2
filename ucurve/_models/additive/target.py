"""The table as an additive model takes it: robust to skew, and in a canonical order."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._display.wording import cut_texts
from ..._table.raw import RawColumn, RawTable, SparseColumn
from ..._table.target import Target

_MOST_SKEW = 0.7
_MOST_KURTOSIS = 8
_MOSTLY = 0.5  # of the observations


class Response(NamedTuple):
    table: RawTable
    values: np.ndarray  # what the terms add up to; for classes, their codes
    name: str = "y"


def response_of(table: RawTable) -> Response:
    """It depends on the target alone, so that the costs of all subsets compare."""
    data = {j: _by_frequency(column, table.weights) for j, column in table.data.items()}
    table = replace(table, data=data)
    y = table.target.values
    if table.target.classes:
        return Response(table, y)
    values, codes = np.unique(y, return_inverse=True)
    counts = np.bincount(codes, table.weights)
    if len(values) > 2 and counts.max() > _MOSTLY * counts.sum():
        return _two_part(table, values, counts, codes)
    deviations = values / np.abs(values).max()
    deviations -= np.average(deviations, weights=counts)
    deviations /= math.sqrt(np.average(deviations**2, weights=counts))
    skew, kurtosis = (np.average(deviations**k, weights=counts) for k in (3, 4))
    if len(values) == 2 or (abs(skew) <= _MOST_SKEW and kurtosis <= _MOST_KURTOSIS):
        return Response(table, y)
    note = "The target is skewed or has outliers, so it was taken by its normal scores."
    scores = normal_scores((counts.cumsum() - counts / 2) / counts.sum())
    table = replace(table, notes=(*table.notes, note))
    return Response(table, scores[codes], "normal score of y")


def normal_scores(shares: np.ndarray) -> np.ndarray:
    """The quantiles of the standard normal distribution, to about four places."""
    return np.interp(shares, *_normal_table())


@cache
def _normal_table() -> tuple[np.ndarray, np.ndarray]:
    scores = np.linspace(-7, 7, 1401)
    return np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in scores]), scores


def _two_part(
    table: RawTable, values: np.ndarray, counts: np.ndarray, codes: np.ndarray
) -> Response:
    """One mean would hide what decides the amount behind what decides whether."""
    usual = int(counts.argmax())
    others = np.where(np.arange(len(values)) == usual, 0, counts).cumsum()
    halves = (
        np.abs(others - others[-1] / 2) + np.isin(others, (0, others[-1])) * others[-1]
    )
    middle = int(halves.argmin())
    classes = np.where(
        np.arange(len(values)) == usual, 0, 1 + (values > values[middle])
    )
    (mode,), (cut,) = (cut_texts([values.item(i)]) for i in (usual, middle))
    labels = (mode, f"other values up to {cut}", f"other values above {cut}")
    note = (
        f"The target is mostly {mode}, so it was taken as three classes: that value, "
        f"and the others up to and above {cut}."
    )
    target = Target(classes.astype(np.uint8)[codes], labels)
    return Response(
        replace(table, target=target, notes=(*table.notes, note)), target.values
    )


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
