"""What the chosen columns show as the user gave them, which their codes do not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._display.wording import cut_keys
from .._result import Frozen, Result
from .._table import Table, given
from .._table.frames import table_source
from .._table.genotypes import sex_notes
from .._table.identifiers import LEAST_SUBJECTS, identified
from .._table.target import Target
from .._table.vectors import weighted_rows
from .._utils.checks import Column
from .._utils.labels import cut_texts
from .._utils.text import names_text
from .stages import AnyTable

if TYPE_CHECKING:
    from .._table.raw import RawTable

_ID_NOTES = {
    "row": "looks like an ID or a running number. It can predict the target only by "
    "how the rows were collected, so leave it out unless it is a measurement.",
    "subject": "looks like the ID of a subject: its rows share their target. It says "
    "nothing of a new subject, and such rows are not independent, so leave it out and "
    "keep one row of each, or under a cost that fits a model give it as clusters.",
}


def target_of(table: AnyTable) -> Target:
    if isinstance(table, Table):
        return Target("classification", table.labels, ("",) * table.n_classes)
    return cast("RawTable", table).target


class ColumnNotes:
    """It keeps no codes, so that the table's memory may be freed during the search."""

    def __init__(self, X: Any, table: AnyTable, sample_weight: Any) -> None:
        self._X, self._sample_weight = X, sample_weight
        few = table.levels < LEAST_SUBJECTS if isinstance(table, Table) else False
        self._has_few_levels = np.zeros(len(table.names), bool)
        self._has_few_levels[table.columns] = few
        # The target is as long as the table, and only tells which columns are IDs.
        plain = (
            np.all(few)
            and isinstance(table, Table)
            and not (table.ranking or (table.cuts and len(table.cuts.columns)))
        )
        self._target = None if plain else target_of(table)

    def described(self, result: Result, required: Collection[Column]) -> Result:
        """With the labels of the cuts, and notes on times, IDs and marks of sex."""
        if marks := sex_notes(self._X, result.features):
            result = replace(result, notes=(*result.notes, *marks))
        X, keys = self._X, dict(zip(result.features, cut_keys(result), strict=True))
        plain = self._has_few_levels
        wanted = [j for j, key in keys.items() if key in result.cuts or not plain[j]]
        if not wanted:
            return result
        source = table_source("X", X)
        rows = weighted_rows(self._sample_weight, source)
        labels, notes = {}, []
        for j, block in given.columns(X, source, rows, wanted):
            key, name = keys[j], source.names[j]
            cuts, feature = result.cuts.get(key, ()), f"The feature {names_text([key])}"
            if given.holds_times(X, j):
                if times := given.last_times(X, j, block, rows, cuts):
                    labels[key] = tuple(times)
                    after = " and after ".join(times)
                    notes.append(f"{feature} holds times, and was cut after {after}.")
                continue
            if cuts:
                present = True if block.missing is None else ~block.missing[0]
                labels[key] = tuple(cut_texts(cuts, block.values[0][present]))
            kind = self._target and identified(name, block, self._target)
            if kind and {j, name}.isdisjoint(required):
                notes.append(f"{feature} {_ID_NOTES[kind]}")
        return replace(result, cut_labels=Frozen(labels), notes=(*result.notes, *notes))
