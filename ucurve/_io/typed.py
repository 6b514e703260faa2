"""A file as named, typed columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

RENAMED = "a repeated name has its column's position added to it"


@dataclass(frozen=True, eq=False)
class Columns:
    """Row labels, ignored columns and empty unnamed ones are not in `positions`."""

    all_names: tuple[str, ...]  # distinct; one for every column of the file
    positions: tuple[int, ...]  # in the file, ascending
    numbers: np.ndarray  # (rows, all columns), float64; NaN is missing
    # By position, the columns that `numbers` cannot hold: str, bool, datetime or
    # large integers. None or NaN is missing.
    objects: dict[int, np.ndarray]
    lines: np.ndarray  # the line of the file on which each row starts
    notes: tuple[str, ...]  # which reading was taken where there was a choice
    row_labels: tuple[str, ...] | None = None
    weights: np.ndarray | None = None  # the row weights of an ARFF file

    @property
    def names(self) -> tuple[str, ...]:
        """The names that go with `positions`."""
        return tuple(self.all_names[j] for j in self.positions)

    def column(self, position: int) -> np.ndarray:
        """The values of one of `positions`: floats, or else objects."""
        return self.objects.get(position, self.numbers[:, position])


def distinct_names(given: list[str], notes: list[str]) -> tuple[str, ...]:
    """An unnamed column is called x and its position; a repeat gets a suffix."""
    taken, seen, names = set(given), set(), []
    for j, name in enumerate(given):
        if not name or name in seen:
            name = f"{name}_{j}" if name else f"x{j}"
            while name in taken:
                name += "_"
            taken.add(name)
        seen.add(name)
        names.append(name)
    if any(old and old != new for old, new in zip(given, names, strict=True)):
        notes.append(RENAMED)
    return tuple(names)
