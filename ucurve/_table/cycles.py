"""The hour, the weekday and the season of a date, as further columns of a table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .raw import Cycle, RawColumn, RawTable

WEEKDAYS = (
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
)
PERIODS = {"hour": 1.0, "weekday": 7.0, "season": 365.2425}  # in days

_LEAST_PERIODS = 1.5  # in fewer, a cycle cannot be told from a trend
_SECONDS = 86_400


def with_cycles(table: RawTable) -> RawTable:
    """A cycle's position lies beyond those of X, and depends only on its date's."""
    data, cycles = dict(table.data), {}
    for parent, column in table.data.items():
        if not column.dates:
            continue
        days = column.floats() + column.origin
        for place, (name, period) in enumerate(PERIODS.items()):
            values = phases(days, name)
            is_long = np.nanmax(days) - np.nanmin(days) >= _LEAST_PERIODS * period
            if is_long and np.nanmax(values) > np.nanmin(values):
                position = len(table.names) + len(PERIODS) * parent + place
                labels = WEEKDAYS if name == "weekday" else ()
                data[position] = RawColumn(values, len(labels), labels)
                cycles[position] = Cycle(parent, name)
    return replace(table, data=data, cycles=cycles)


def phases(days: np.ndarray, cycle: str) -> np.ndarray:
    """For days from 1970: the hour, the weekday from Monday, or the day of the year."""
    whole, seconds = np.divmod(np.rint(days * _SECONDS), _SECONDS)
    if cycle == "hour":
        return seconds / 3600
    if cycle == "weekday":
        return (whole + 3) % 7
    return np.floor(whole % PERIODS["season"]) + 1
