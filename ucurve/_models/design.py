"""The design matrix of a list of forms, made a few rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from .._result.model.forms import Form
from .._table.block import spans
from .._table.raw import EVERY_ROW, RawTable
from .._utils.stopping import check_limits

_CHUNK_CELLS = 1 << 19
_LEAST_ROWS = 4096


class Design:
    """A form enters a model with all its design columns, once its columns are in."""

    def __init__(self, table: RawTable, forms: Iterable[Form]) -> None:
        self.table = table
        self.forms = tuple(forms)
        self.widths = np.array([form.width for form in self.forms], np.intp)
        self.starts = np.append(0, self.widths.cumsum())
        self.width = self.starts.item(-1)
        self._by_columns = sorted(
            range(len(self.forms)), key=lambda i: self.forms[i].columns
        )
        most = max((len(form.columns) for form in self.forms), default=1)
        padded = [(form.columns * most)[:most] for form in self.forms]
        if table.cycles:
            padded = [tuple(map(table.parent, each)) for each in padded]
        # The columns of X behind each design column, repeated to fill a row.
        self.owners = np.array(padded, np.intp).reshape(-1, most).repeat(self.widths, 0)

    def within(self, columns: Collection[int]) -> np.ndarray:
        """The design columns of the model of these columns of X."""
        chosen = np.zeros(len(self.table.names), bool)
        chosen[list(columns)] = True
        return np.flatnonzero(chosen[self.owners].all(axis=1))

    def of(self, columns: Collection[int]) -> Design:
        """The design of only that model."""
        chosen, parent = {*columns}, self.table.parent
        forms = (f for f in self.forms if chosen.issuperset(map(parent, f.columns)))
        return Design(self.table, forms)

    def terms(
        self, columns: Collection[int]
    ) -> dict[tuple[int, ...], tuple[list[Form], np.ndarray]]:
        """That model's forms and design columns, by the columns that they take."""
        inside = self.within(columns)
        numbers = self.starts.searchsorted(inside, "right") - 1
        groups: dict[tuple[int, ...], list[int]] = {}
        for number in np.unique(numbers).tolist():
            groups.setdefault(self.forms[number].columns, []).append(number)
        return {
            term: ([self.forms[i] for i in group], inside[np.isin(numbers, group)])
            for term, group in sorted(groups.items())
        }

    def part(self, columns: np.ndarray) -> Callable[[slice], np.ndarray]:
        """A function that gives some rows of only these design columns."""
        numbers = self.starts.searchsorted(columns, "right") - 1
        used, places = np.unique(numbers, return_inverse=True)
        part = Design(self.table, (self.forms[number] for number in used.tolist()))
        wanted = part.starts[places] + columns - self.starts[numbers]
        return lambda rows: part.matrix(rows)[wanted]

    def row_spans(self) -> list[slice]:
        step = max(_CHUNK_CELLS // (self.width + 1), _LEAST_ROWS)
        return list(spans(self.table.rows, step))

    def chunks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """A few rows at a time, with a row of ones for the intercept on top."""
        for rows in self.row_spans():
            check_limits()
            matrix = np.empty((self.width + 1, len(range(self.table.rows)[rows])))
            matrix[0] = 1
            self.matrix(rows, matrix[1:])
            yield rows, matrix

    def predictor(self, coefficients: np.ndarray) -> np.ndarray:
        """By outcome and row. Each outcome's coefficients start with its intercept."""
        total, last = coefficients[:, :1].repeat(self.table.rows, axis=1), None
        for i in self._by_columns:
            check_limits()
            form, start = self.forms[i], 1 + self.starts.item(i)
            if not (own := coefficients[:, start : start + form.width]).any():
                continue
            if form.columns != last:
                last = form.columns
                values = [self.table.data[column].floats() for column in last]
            total += form.effect(values, own)
        return total

    def matrix(
        self, rows: slice = EVERY_ROW, out: np.ndarray | None = None
    ) -> np.ndarray:
        """One row for each design column."""
        if out is None:
            out = np.empty((self.width, len(range(self.table.rows)[rows])))
        last = None
        # A column of a table that lies row by row is slow to read, so it is read once.
        for i in self._by_columns:
            form, start = self.forms[i], self.starts.item(i)
            if form.columns != last:
                last = form.columns
                values = [self.table.data[column].floats(rows) for column in last]
            out[start : start + form.width] = form.at(values)
        return out
