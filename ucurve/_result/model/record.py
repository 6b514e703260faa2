"""A fitted model as plain data: inputs, forms, coefficients and the link."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..._table.block import spans
from .forms import Form, Spline
from .link import Link
from .new_rows import KINDS, Input, NewRows, exposure_of, times_of
from .stored_forms import finite_numbers, form_from

_Columns: TypeAlias = list[tuple[np.ndarray, np.ndarray]]  # as `NewRows` reads them

_ROWS_AT_ONCE = 1 << 15
_COLUMNS_KEPT = 4  # so that an interaction seldom reads a column again


@dataclass(frozen=True)
class FittedTerm:
    """Forms of the same columns. It adds their effects, less their `means`."""

    forms: tuple[Form, ...]
    coefficients: tuple[tuple[tuple[float, ...], ...], ...]  # by form and outcome
    means: tuple[float, ...]  # by outcome, over the training rows

    @classmethod
    def of(
        cls, forms: list[Form], coefficients: np.ndarray, means: np.ndarray
    ) -> FittedTerm:
        """`coefficients` has a column, and `means` an entry, for each design column."""
        kept, parts = [], []
        ends = np.cumsum([form.width for form in forms])
        for form, b in zip(forms, np.split(coefficients, ends[:-1], 1), strict=True):
            if not b.any():
                continue
            if isinstance(form, Spline):  # one curve for each outcome is enough
                form = Spline(form.columns, form.knots, _tuples(b @ form.heights))
                b = np.eye(len(b))
            kept.append(form)
            parts.append(_tuples(b))
        return cls(tuple(kept), tuple(parts), tuple((coefficients @ means).tolist()))

    def times(self, factor: float) -> FittedTerm:
        parts = tuple(_tuples(factor * np.array(b)) for b in self.coefficients)
        return FittedTerm(self.forms, parts, tuple(factor * x for x in self.means))

    def effect(self, values: list[np.ndarray]) -> np.ndarray:
        total = -np.array(self.means)[:, None]
        for form, b in zip(self.forms, self.coefficients, strict=True):
            total = total + form.effect(values, np.array(b))
        return total


@dataclass(frozen=True)
class FittedModel:
    columns: int  # of the training table
    inputs: tuple[Input, ...]
    terms: tuple[FittedTerm, ...]
    intercept: tuple[float, ...]  # by outcome: the mean of the predictor
    link: Link
    exposure: Input | None = None  # the column that held it

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the JSON, so that only one format needs to be kept."""
        return model_from, (self.to_json(),)

    def predictor(self, X: Any) -> np.ndarray:
        """The terms are added one by one, so memory does not grow with their number."""
        rows = NewRows(X, self.inputs, self.columns)
        total = np.array(self.intercept)[:, None].repeat(rows.count, axis=1)
        for term, columns in self._with_columns(rows):
            for part in spans(rows.count, _ROWS_AT_ONCE):
                total[:, part] += _effect(term, columns, part)
        rows.warn_of_unseen_levels()
        return total

    def effects(self, X: Any, places: np.ndarray) -> np.ndarray:
        """By term and outcome, for the rows in these places. It gives no warning."""
        pairs = self._with_columns(NewRows(X, self.inputs, self.columns))
        found = [_effect(term, columns, places) for term, columns in pairs]
        return np.reshape(found, (len(found), len(self.intercept), len(places)))

    def scaled(self, factors: np.ndarray) -> FittedModel:
        """With each term times its factor. It needs no column of a term that has 0."""
        pairs = zip(self.terms, factors.tolist(), strict=True)
        terms = tuple(term.times(factor) for term, factor in pairs if factor)
        keys = {key for term in terms for key in term.forms[0].columns}
        inputs = tuple(each for each in self.inputs if each.key in keys)
        return replace(self, inputs=inputs, terms=terms)

    def renamed(self, names: Sequence[str]) -> FittedModel:
        """`names` has one for each column of the training table."""
        inputs = (replace(each, name=names[each.position]) for each in self.inputs)
        exposure = self.exposure and replace(
            self.exposure, name=names[self.exposure.position]
        )
        return replace(self, inputs=tuple(inputs), exposure=exposure)

    def predictions(
        self, X: Any, exposure: Any = None, predictor: np.ndarray | None = None
    ) -> np.ndarray:
        """`predictor` is that of X, if it is at hand."""
        if exposure is not None and self.link.name != "log":
            raise ValueError('exposure needs a model of task="counts"')
        found = self.link.prediction(
            self.predictor(X) if predictor is None else predictor
        )
        if exposure is None and self.exposure is None:
            return found
        return found * exposure_of(X, exposure, self.exposure, self.columns)

    def survival(self, X: Any, times: Any) -> np.ndarray:
        if self.link.name != "hazard":
            raise ValueError('predict_survival needs a model of task="survival"')
        return self.link.survival(self.predictor(X), times_of(times))

    def probabilities(self, X: Any) -> np.ndarray:
        if not self.link.labels:
            raise ValueError("the target is a quantity, with no classes: use predict")
        return self.link.probabilities(self.predictor(X))

    def to_json(self) -> dict[str, Any]:
        """A model without a column for its exposure has no key for it."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    def _with_columns(self, rows: NewRows) -> Iterator[tuple[FittedTerm, _Columns]]:
        inputs = {each.key: each for each in self.inputs}
        read = lru_cache(_COLUMNS_KEPT)(lambda key: rows.read(inputs[key]))
        for term in self.terms:
            yield term, [read(key) for key in term.forms[0].columns]


def _effect(
    term: FittedTerm, columns: _Columns, rows: slice | np.ndarray
) -> np.ndarray:
    effect = term.effect([values[rows] for values, _ in columns])
    for _, unknown in columns:
        np.copyto(effect, 0, where=unknown[rows])
    return effect


def model_from(data: Mapping[str, Any]) -> FittedModel:
    """Pickles name this function here."""
    try:
        intercept, columns = finite_numbers(data["intercept"]), int(data["columns"])
        inputs = tuple(_input(each, columns) for each in data["inputs"])
        keys = {each.key for each in inputs}
        terms = tuple(_term(each, keys, len(intercept)) for each in data["terms"])
        link = Link.from_json(data["link"], len(intercept))
        exposure = _input(data["exposure"], columns) if "exposure" in data else None
    except (ValueError, TypeError, LookupError, OverflowError):
        raise ValueError("the saved 'model' is damaged") from None
    return FittedModel(columns, inputs, terms, intercept, link, exposure)


def _input(data: Mapping[str, Any], columns: int) -> Input:
    found = Input(**{**data, "labels": tuple(data["labels"])})
    finite_numbers([found.origin + 0])
    if not (
        all(isinstance(text, str) for text in (found.name, *found.labels))
        and found.position in range(columns)
        and type(found.position) is type(found.key) is int
        and found.kind in KINDS
        and isinstance(found.has_gaps, bool)
    ):
        raise ValueError
    return found


def _term(data: Mapping[str, Any], keys: set[int], outcomes: int) -> FittedTerm:
    forms = tuple(map(form_from, data["forms"]))
    parts = tuple(tuple(map(finite_numbers, b)) for b in data["coefficients"])
    term = FittedTerm(forms, parts, finite_numbers(data["means"]))
    for form, b in zip(forms, parts, strict=True):
        if (
            form.columns != forms[0].columns
            or [*map(len, b)] != [form.width] * outcomes
        ):
            raise ValueError
    if len(term.means) != outcomes or not {*forms[0].columns} <= keys:
        raise ValueError
    return term


def _tuples(matrix: np.ndarray) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
