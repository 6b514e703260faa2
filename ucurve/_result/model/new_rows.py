"""The columns of new rows, matched to those that a model was fitted on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._table.cycles import PERIODS, phases
from ..._table.frames import refuse_lazy, table_source
from ..._table.raw import RawColumn, read_column
from ..._table.rows import KeptRows
from ..._table.side_columns import read_sides
from ..._table.sources import Source
from ..._table.vectors import numbers_of, vector_block
from ..._utils.checks import warn
from ..._utils.text import counted, names_text

KINDS = ("numbers", "dates", "durations", "categories", *PERIODS)

_UNSEEN = -1
_TIME_ROUNDING = 1e-14  # relative to a time in days


@dataclass(frozen=True)
class Input:
    """A column as the forms take it. That of a cycle is derived from a date."""

    key: int  # by which the forms name it
    position: int  # in the training table
    name: str
    kind: str
    labels: tuple[str, ...] = ()  # of a category's codes
    origin: float = 0  # from which its values count
    has_gaps: bool = False  # whether the model has seen a missing value in it


def kind_of(column: RawColumn) -> str:
    if column.levels:
        return "categories"
    return "dates" if column.dates else "durations" if column.durations else "numbers"


class NewRows:
    def __init__(self, X: Any, inputs: Sequence[Input], columns: int) -> None:
        """`columns` is how many the training table had."""
        refuse_lazy("X", X)
        self._X, self._source = X, table_source("X", X)
        self.count = self._source.n_rows
        self._places = self._matched({x.position: x.name for x in inputs}, columns)
        self._unseen: dict[str, str] = {}

    def read(self, wanted: Input) -> tuple[np.ndarray, np.ndarray]:
        """Its values, and which of them the model knows nothing about."""
        column = read_column(self._X, self._source, self._places[wanted.position])
        values = column.floats()
        missing = np.isnan(values)
        unknown = np.zeros(len(values), bool) if wanted.has_gaps else missing
        if missing.all():
            return values, unknown
        if wanted.kind == "categories":
            codes = self._codes(wanted, column, values, missing)
            return codes, unknown | (codes == _UNSEEN)
        if column.levels and wanted.kind == "numbers" and column.labels:
            # Booleans, or numbers in a categorical, are numbers all the same.
            numbers = [_number(label) for label in column.labels]
            if None not in numbers:
                return _looked_up(numbers, values, missing) - wanted.origin, unknown
        _check_kind(wanted, column)
        if wanted.kind in PERIODS:
            return phases(values + column.origin, wanted.kind), unknown
        if shift := column.origin - wanted.origin:
            values = values + float(shift)
        if wanted.kind != "numbers":
            # A time that lies on a cut must stay below it, however it was rounded.
            values = values - _TIME_ROUNDING * (np.abs(values) + abs(wanted.origin))
        return values, unknown

    def warn_of_unseen_levels(self) -> None:
        for name, what in self._unseen.items():
            warn(
                f"column {names_text([name])} has levels that the model has not seen, "
                f"{what}; they get the column's average effect"
            )

    def _matched(self, names: dict[int, str], columns: int) -> dict[int, int]:
        """By its position in the training table, each column's position in X."""
        source = self._source
        if not source.has_names:
            if source.n_columns < columns:
                beyond = [name for j, name in names.items() if j >= source.n_columns]
                raise ValueError(
                    f"X has {counted(source.n_columns, 'column')}, but an array is "
                    f"matched by position and the model was fitted on {columns:,}"
                    + f", so {names_text(beyond)} would be missing"
                    * bool(beyond)
                )
            return {j: j for j in names}
        found: dict[str, list[int]] = {}
        for j, name in enumerate(source.names):
            found.setdefault(name, []).append(j)
        if lacking := [name for name in names.values() if name not in found]:
            raise ValueError(f"X lacks {names_text(lacking)}, which the model needs")
        for j, name in names.items():
            is_shared = len(found[name]) > 1 or [*names.values()].count(name) > 1
            if is_shared and j not in found[name]:
                raise ValueError(
                    f"several columns are called {names_text([name])}, so they must be "
                    "in the places that they had in the training table"
                )
        return {
            j: j if j in found[name] else found[name][0] for j, name in names.items()
        }

    def _codes(
        self, wanted: Input, column: RawColumn, values: np.ndarray, missing: np.ndarray
    ) -> np.ndarray:
        """Levels are matched by their text, or else by their value, as 7 is by "07"."""
        by_text = {label: code for code, label in enumerate(wanted.labels)}
        by_value = {_number(label): code for label, code in by_text.items()}
        by_value.pop(None, None)
        labels = column.labels
        if kind_of(column) == "numbers" and by_value:
            distinct, places = np.unique(values, return_inverse=True)
            numbers = distinct[~np.isnan(distinct)].tolist()
            labels = tuple(str(n + column.origin).removesuffix(".0") for n in numbers)
            values = places
        else:
            _check_kind(wanted, column)
        codes = [by_text.get(x, by_value.get(_number(x), _UNSEEN)) for x in labels]
        if column.levels and not labels:  # it has too many levels to keep their labels
            raise ValueError(f"column {names_text([wanted.name])} has too many levels")
        found = _looked_up(codes, values, missing)
        if rows := int(np.count_nonzero(found == _UNSEEN)):
            unseen = [
                x for x, code in zip(labels, codes, strict=True) if code == _UNSEEN
            ]
            self._unseen[wanted.name] = (
                f"in {counted(rows, 'row')}: {names_text(unseen)}"
            )
        return found


def exposure_of(X: Any, given: Any, column: Input | None, columns: int) -> np.ndarray:
    """It is a number, a vector or a column's name, or else the model's own `column`."""
    source = table_source("X", X)
    if given is None:
        assert column is not None
        try:
            (place,) = NewRows(X, [column], columns)._places.values()
        except ValueError as error:
            advice = "for its exposure; give another, or exposure=1 for the rates"
            raise ValueError(f"{error} {advice}") from None
        given = place
    elif not isinstance(given, str) and np.ndim(given) == 0:
        given = np.full(source.n_rows, given)
    rows = KeptRows(source.n_rows)
    return read_sides({"exposure": given}, X, source, rows)["exposure"]


def times_of(times: Any) -> np.ndarray:
    """A duration counts in days, as in the target."""
    times = [times] if np.ndim(times) == 0 else times
    source, rows = Source("times", (len(times), 1), None), KeptRows(len(times))
    return numbers_of("times", times, vector_block("times", times, source, rows), rows)


def _check_kind(wanted: Input, column: RawColumn) -> None:
    needed = "dates" if wanted.kind in PERIODS else wanted.kind
    if (kind := kind_of(column)) != needed:
        raise ValueError(
            f"column {names_text([wanted.name])} holds {kind}, but the model was "
            f"fitted on {needed} there"
        )


def _looked_up(
    table: Sequence[Any], codes: np.ndarray, missing: np.ndarray
) -> np.ndarray:
    places = np.where(missing, -1, codes).astype(np.intp)
    return np.array([*table, np.nan], float).take(places)


def _number(label: str) -> float | None:
    try:
        return float({"false": "0", "true": "1"}.get(label.lower(), label))
    except ValueError:
        return None
