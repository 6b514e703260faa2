"""A file's columns as features, a target, and covariates or an event."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._table.dataset import Dataset
from .._table.named import named
from .errors import ReadError, flag, quoted
from .options import Key, positions_of
from .split import target_position, with_target
from .typed import Columns, is_missing


@dataclass(frozen=True, eq=False)
class AdjustedDataset(Dataset):
    covariates: np.ndarray  # with the rows of `X`, and names


def with_covariates(
    columns: Columns,
    keys: Sequence[Key],
    target: Key | None,
    drop_unlabelled: bool,
    option: str = "covariates",
) -> AdjustedDataset:
    """As `with_target`. A covariate is no feature, and may be a column set aside."""
    chosen = sorted(positions_of(option, keys, columns.all_names))
    rest = replace(columns, aside=columns.aside | {*chosen})
    place = target_position(rest, target)
    cells = np.empty((len(columns.lines), len(chosen)), object)
    for i, j in enumerate(chosen):
        name = columns.all_names[j]
        if j == place or j not in columns.positions:
            fault = "the target" if j == place else "ignored, empty or row labels"
            raise ReadError(f"{flag(option)}: column {quoted(name)} is {fault}")
        cells[:, i] = columns.column(j)
        if name == "SEX" and j in columns.aside:  # PLINK writes 0 if it is unknown
            cells[(cells[:, i] == 0) | (cells[:, i] == -9), i] = None
    cells = cells[~is_missing(columns.column(place))]
    data = with_target(rest, target, drop_unlabelled)
    names = [columns.all_names[j] for j in chosen]
    return AdjustedDataset(**vars(data), covariates=named(cells, names))


def with_event(
    columns: Columns, event: Key, target: Key | None, drop_unlabelled: bool
) -> Dataset:
    """As `with_target`, but `y` has two columns: the target's times, and the events."""
    (place,) = positions_of("event", [event], columns.all_names)
    time = target_position(replace(columns, aside=columns.aside | {place}), target)
    lines = columns.lines[~is_missing(columns.column(time))].tolist()
    data = with_covariates(columns, [event], time, drop_unlabelled, "event")
    name, events = columns.all_names[place], data.covariates[:, 0].tolist()
    for line, cell in zip(lines, events, strict=True):
        if cell not in (0, 1):
            text = str(cell).removesuffix(".0")
            fault = "no value" if cell is None or text == "nan" else quoted(text)
            raise ReadError(
                f"{flag('event')}: column {quoted(name)} must be 0 or 1, but has "
                f"{fault} in {columns.unit} {line}"
            )
    y = np.empty((len(events), 2), object)
    y[:, 0], y[:, 1] = data.y, [*map(bool, events)]
    return replace(data, y=named(y, [columns.all_names[time], name]))
