"""Refuses an estimator that picks columns which a subset may lack or shift."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline


def check_fixed_columns(
    estimator: Any, names: Sequence[str], required: Sequence[int]
) -> None:
    optional = set(names) - {names[column] for column in required}
    # A position is safe if it and all before it are required. Every subset has a first.
    steady = max(1, sum(place == column for place, column in enumerate(required)))
    first = list(_first_transformers(estimator))
    for transformer in estimator.get_params().values():
        if not isinstance(transformer, ColumnTransformer):
            continue
        for label, _, columns in transformer.transformers:
            for column in _listed(columns):
                if isinstance(column, str):
                    unsafe = column in optional
                else:
                    moves = isinstance(column, bool) or not -1 <= column < steady
                    unsafe = moves and bool(optional) and transformer in first
                if unsafe:
                    raise ValueError(
                        f"step {label!r} of the estimator's ColumnTransformer lists "
                        f"fixed columns ({column!r}), but it gets only those of each "
                        "subset: pick them with make_column_selector, or list them by "
                        "name both there and in required"
                    )


def _listed(columns: Any) -> list[Any]:
    """The names, positions or flags that a step spells out."""
    if isinstance(columns, slice):
        return [end for end in (columns.start, columns.stop) if isinstance(end, str)]
    return [] if callable(columns) else np.atleast_1d(columns).tolist()


def _first_transformers(estimator: Any) -> Iterator[ColumnTransformer]:
    """The column transformers that get the subset's columns as they are."""
    if isinstance(estimator, ColumnTransformer):
        yield estimator
    elif isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps if hasattr(step, "fit")]
        yield from _first_transformers(steps[0] if steps else None)
    elif isinstance(estimator, FeatureUnion):
        for _, part in estimator.transformer_list:
            yield from _first_transformers(part)
    elif hasattr(estimator, "get_params"):
        parameters = estimator.get_params(deep=False)
        yield from _first_transformers(
            parameters.get("estimator", parameters.get("regressor"))
        )
