"""The selector's search for the best cross-validated score."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._cuts import finished
from .._options import Options
from .._result import Result
from .._run.lattice import Lattice
from .._search.dispatch import choose_method, minimize_function, warn_of_positions
from .._search.settings import with_settings
from .._table import Encoding, prepare
from .._table.encoding import SIDES
from .._table.frames import table_source
from .._utils.checks import warn
from .columns import frame_library, frame_names
from .cross_validation import CrossValidatedCost
from .fixed_columns import check_fixed_columns
from .metadata import Consumers, is_by_row

_LEAST_BUDGET = 1000  # evaluations
_BUDGETED = ("guided", "genetic")  # the methods that would spend any budget


def search_by_score(
    consumers: Consumers,
    X: Any,
    as_given: Any,
    y: Any,
    arguments: Mapping[str, Any],
    options: Options,
    encoding: Encoding,
) -> Result:
    """The estimator gets the columns of `as_given`, or if it is None, X's levels."""
    _refuse_options_of_costs(options, encoding)
    choose_method(options, proofs=False)  # fail before any model is fitted
    names = frame_names(X) or table_source("X", X).names
    warn_of_positions(options, names)
    _warn_of_other_indexes(X, arguments)
    if as_given is None:
        table = finished(prepare(X, y, encoding))
        columns, notes = np.asarray(table.codes).T, table.notes
        y = y if encoding.target_bins is None else table.labels.astype(np.intp)
    else:
        _warn_of_other_indexes(X, {"y": y})
        required = Lattice(names, range(len(names)), options).required
        check_fixed_columns(consumers.estimator, names, required)
        columns = as_given
        y, notes = _target(y, columns.shape[0], encoding.target_bins)
        notes += tuple(
            f"{name}={value!r} has no effect with an estimator."
            for name in ("discretize", "bins")
            if (value := getattr(encoding, name)) != getattr(Encoding, name)
        )
    cost = CrossValidatedCost(consumers, columns, y, arguments)
    result = _minimize_within_budget(cost, names, options)
    if result.stop_reason != "interrupt":
        cost.report_failures()
    result = replace(result, notes=(*notes, *result.notes))
    more = {"scoring": cost.score_name(), "target_bins": encoding.target_bins}
    return with_settings(result, options, **more, rows=columns.shape[0])


def _refuse_options_of_costs(options: Options, encoding: Encoding) -> None:
    for record, name in (
        (options, "cost"),
        (options, "task"),
        (options, "penalty"),
        (options, "max_order"),
        (options, "checkpoint"),
        *((encoding, name) for name in ("min_nonzero", *SIDES)),
    ):
        if (value := getattr(record, name)) != getattr(type(record), name):
            raise ValueError(
                f"{name}={value!r} is for the built-in costs: it cannot go with "
                "estimator or scoring"
            )


def _target(y: Any, n_rows: int, bins: int | None) -> tuple[Any, tuple[str, ...]]:
    """`y` as it is, or its classes with a note on where it was cut."""
    if bins is None:
        return y, ()
    if y is None:
        raise ValueError("target_bins needs a numeric y, but y is None")
    table = prepare(np.zeros((n_rows, 1)), y, Encoding(target_bins=bins), warn=False)
    return table.labels.astype(np.intp), table.notes


def _minimize_within_budget(
    cost: CrossValidatedCost, names: tuple[str, ...], options: Options
) -> Result:
    """The million evaluations that `minimize` allows would fit models for hours."""
    unlimited = (options.time_limit, options.max_evaluations) == (None, None)
    if options.method == "auto":
        options = replace(options, method="guided")
    if options.method not in _BUDGETED or not unlimited:
        return minimize_function(cost, names, options)
    budget = max(_LEAST_BUDGET, len(names) ** 2)
    result = minimize_function(cost, names, replace(options, max_evaluations=budget))
    if result.stop_reason == "max_evaluations":
        return replace(result, stop_reason="budget")
    return result


def _warn_of_other_indexes(X: Any, arguments: Mapping[str, Any]) -> None:
    if frame_library(X) != "pandas":
        return
    for name, value in arguments.items():
        index = getattr(value, "index", None)
        labelled = hasattr(index, "equals") and is_by_row(name, value, len(X))
        if labelled and not X.index.equals(index):
            warn(
                f"the index of {name} differs from that of X; "
                "rows are matched by position, not by index"
            )
