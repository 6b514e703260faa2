"""The lattice that is searched, once the constraints have shrunk it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._core import members, outsiders, select
from .._options import Options
from .._utils.checks import Column, positions


class Lattice:
    """Subsets of atoms: single columns, or groups that enter and leave together.

    A subset is an integer with one bit per atom. The required columns belong to
    every subset and to no atom, and sizes do not count them. Atoms ascend by their
    first column, so subsets of one size compare as their columns do.
    """

    def __init__(
        self, names: Sequence[str], usable: Iterable[int], options: Options
    ) -> None:
        self.names = names
        required = set(positions("required", options.required, names))
        present = set(usable)
        units = _merge_groups(names, options.groups or ())
        grouped = {column for unit in units for column in unit}
        units += [(column,) for column in (present | required) - grouped]
        self.required = tuple(
            sorted(c for unit in units if not required.isdisjoint(unit) for c in unit)
        )
        for column in set(self.required) - present:
            raise ValueError(
                f"column {names[column]!r} is required, but min_nonzero leaves it out"
            )
        self.atoms = sorted(
            u for u in units if required.isdisjoint(u) and present.issuperset(u)
        )
        self._sizes = [len(atom) for atom in self.atoms]
        self.sizes = np.array(self._sizes, np.int64)
        self.uniform = sum(self._sizes) == len(self.atoms)
        self._first_columns = tuple(atom[0] for atom in self.atoms)
        self.capacity = sum(self._sizes)
        if options.max_features is not None:
            if options.max_features < len(self.required):
                raise ValueError(
                    f"max_features is {options.max_features}, but "
                    f"{len(self.required)} columns are required"
                )
            self.capacity = min(
                self.capacity, options.max_features - len(self.required)
            )
        self.least = max(0, options.min_features - len(self.required))
        self.first = self._first_allowed(options)

    def _first_allowed(self, options: Options) -> int:
        """A smallest subset whose size lies between `least` and `capacity`."""
        asked = f"min_features is {options.min_features}"
        if (
            options.max_features is not None
            and options.max_features < options.min_features
        ):
            raise ValueError(f"{asked}, but max_features is {options.max_features}")
        if self.least > sum(self._sizes):
            count = sum(self._sizes) + len(self.required)
            raise ValueError(f"{asked}, but only {count} columns can be chosen")
        if self.uniform:
            return (1 << self.least) - 1
        by_size = {0: 0}
        for atom, size in enumerate(self._sizes):
            for reached, subset in list(by_size.items()):
                if reached < self.least:
                    by_size.setdefault(reached + size, subset | 1 << atom)
            if self.least in by_size:
                break
        size = min(size for size in by_size if size >= self.least)
        if size > self.capacity:
            raise ValueError(
                f"{asked} and max_features is {options.max_features}, but no choice "
                "of whole groups has a size between them"
            )
        return by_size[size]

    def size(self, subset: int) -> int:
        if self.uniform:
            return subset.bit_count()
        return sum(self._sizes[atom] for atom in members(subset))

    def columns(self, subset: int) -> tuple[int, ...]:
        """The subset's columns, the required ones included, ascending."""
        if self.uniform:
            columns = select(self._first_columns, subset)
            return tuple(sorted(self.required + columns)) if self.required else columns
        chosen = [column for atom in members(subset) for column in self.atoms[atom]]
        return tuple(sorted((*self.required, *chosen)))

    def masks(self, subsets: Sequence[int]) -> np.ndarray:
        """A row of Booleans for each subset, with a column for each atom."""
        width = len(self.atoms) // 8 + 1
        raw = b"".join(each.to_bytes(width, "little") for each in subsets)
        rows = np.frombuffer(raw, np.uint8).reshape(len(subsets), width)
        return np.unpackbits(rows, 1, len(self.atoms), "little").view(bool)

    def subset(self, mask: np.ndarray) -> int:
        return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")

    def allowed(self) -> Iterator[int]:
        """Every allowed subset, once."""
        sizes = self._sizes
        # Bit s of `reach[a]` says that some atoms from a on add up to the size s. The
        # least sum that makes a subset large enough always lies below `bits`.
        bits = self.least + max(sizes, default=1)
        reach = [1] * (len(sizes) + 1)
        for atom in reversed(range(len(sizes))):
            later = reach[atom + 1]
            reach[atom] = (later | later << sizes[atom]) & (1 << bits) - 1
        stack = [(0, 0, 0)]  # a subset, its size, and the next atom to decide on
        while stack:
            subset, size, atom = stack.pop()
            lacking, room = max(0, self.least - size), self.capacity - size
            if room < 0 or not (reach[atom] & (2 << min(room, bits)) - 1) >> lacking:
                continue
            if atom == len(sizes) or room == 0:
                yield subset
            else:
                stack.append((subset | 1 << atom, size + sizes[atom], atom + 1))
                stack.append((subset, size, atom + 1))

    def allows(self, subset: int) -> bool:
        return self.least <= self.size(subset) <= self.capacity

    def too_small(self, subset: int) -> bool:
        return self.least > 0 and self.size(subset) < self.least

    def inside(self, subset: int, least: int = 0) -> np.ndarray:
        """The atoms that can leave `subset` without its size falling below `least`."""
        atoms = np.array(members(subset), np.intc)
        if least > 0:
            return atoms[self.sizes[atoms] <= self.size(subset) - least]
        return atoms

    def outside(self, subset: int, capacity: int) -> np.ndarray:
        """The atoms that can join `subset` without its size passing `capacity`."""
        room = min(capacity, len(self.names)) - self.size(subset)
        return outsiders(subset, self.sizes, room)


def _merge_groups(
    names: Sequence[str], groups: Iterable[Iterable[Column]]
) -> list[tuple[int, ...]]:
    """Groups that share a column can only move together, so they become one."""
    groups = [tuple(group) for group in groups]
    found = iter(positions("groups", (c for group in groups for c in group), names))
    unit_of: dict[int, tuple[int, ...]] = {}
    for group in groups:
        columns = {next(found) for _ in group}
        columns.update(*{unit_of.get(column, ()) for column in columns})
        unit_of.update(dict.fromkeys(columns, tuple(sorted(columns))))
    return [unit for column, unit in unit_of.items() if column == unit[0]]
