"""Genotypes that stay in their .bed file until they are encoded, a block at a time."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.text import names_text
from .block import Block, make_block, spans
from .codes import PackedCollector
from .rows import KeptRows
from .sources import Source

NO_CALL = 3
# XY, 25, PAR1 and PAR2 are the pseudo-autosomal regions, which are like any autosome.
_NAMED_CODES = {"X": "X", "Y": "Y", "M": "MT", "MT": "MT"}
_HUMAN_CODES = {"23": "X", "24": "Y", "26": "MT"}
_LAST_HUMAN_CODE = 26
_AS_NUMBERS = np.array([0, 1, 2, np.nan], np.float32)
_READ_CELLS = 1 << 22  # bed-reader spends time on all the variants in every call
_CALL_CELLS = 1 << 19  # calls are bytes, and take few passes


@dataclass(frozen=True, eq=False)
class Genotypes:
    """Some people and variants of a .bed file, and any columns from elsewhere.

    A genotype counts the first allele. Like an array, it can be indexed by rows, or by
    rows and one column.
    """

    # Given the places of people, and of ascending variants, it returns a byte for each
    # genotype, with a row for each variant. A missing one is `NO_CALL`.
    calls: Callable[[np.ndarray, np.ndarray], np.ndarray]
    people: np.ndarray  # for each row, its place in the file
    variants: np.ndarray  # for each column, its place in the file, or -1
    names: Sequence[str] | None = None
    others: Mapping[int, np.ndarray] = field(default_factory=dict)  # by column
    # The chromosome and the position of each of the file's variants.
    loci: tuple[Sequence[Any], Sequence[Any]] | None = None
    # It gives each of the file's people's sex, as 1 or 2 where that is known.
    sexes: Callable[[], np.ndarray] | None = None

    @classmethod
    def of(cls, table: Any) -> Genotypes | None:
        """`table` itself, or all of an `open_bed`. None for any other table."""
        opened: Any = getattr(sys.modules.get("bed_reader"), "open_bed", ())
        if isinstance(table, opened):
            people, variants = map(np.arange, table.shape)
            loci = table.chromosome, table.bp_position
            calls, sexes = partial(calls_of, table), partial(getattr, table, "sex")
            return cls(calls, people, variants, table.sid, loci=loci, sexes=sexes)
        return table if isinstance(table, cls) else None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.people), len(self.variants)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            others = {j: values[key] for j, values in self.others.items()}
            return replace(self, people=self.people[key], others=others)
        rows, column = key
        if column in self.others:
            return self.others[column][rows]
        return _AS_NUMBERS[self.calls(self.people, self.variants[[column]])[0, rows]]

    def with_columns(
        self, columns: list[int], names: list[str], others: Mapping[int, np.ndarray]
    ) -> Genotypes:
        """These of the file's variants, unless `others` has a column of that number."""
        variants = np.array(columns)
        variants[variants >= len(self.variants)] = -1
        own = {i: others[j] for i, j in enumerate(columns) if j in others}
        return replace(self, variants=variants, names=names, others=own)

    def locus(self, column: int) -> tuple[str | None, int | None]:
        """A column's chromosome and position, as far as it has them."""
        if self.loci is None or (variant := self.variants[column]) < 0:
            return None, None
        chromosome, position = (str(each[variant]) for each in self.loci)
        return chromosome, int(position) if position.isdecimal() else None

    def non_autosomes(self) -> dict[int, str]:
        """By column, "X", "Y" or "MT" for the variants that lie there.

        PLINK's numbers for these are those of humans. Where a chromosome has a higher
        number than any of ours, the species is another, and only names count.
        """
        if self.loci is None:
            return {}
        codes = {
            each: str(each).upper().removeprefix("CHR").lstrip("0")
            for each in set(self.loci[0])
        }
        is_human = not any(
            code.isdecimal() and float(code) > _LAST_HUMAN_CODE
            for code in codes.values()
        )
        known = _NAMED_CODES | (_HUMAN_CODES if is_human else {})
        found = {each: known[code] for each, code in codes.items() if code in known}
        if not found:
            return {}
        own = ((j, self.loci[0][i]) for j, i in enumerate(self.variants) if i >= 0)
        return {j: found[each] for j, each in own if each in found}


def sex_notes(table: Any, chosen: Iterable[int]) -> tuple[str, ...]:
    """A note on those of the chosen columns that are variants on X, Y or MT."""
    genotypes = Genotypes.of(table)
    if genotypes is None or genotypes.names is None:
        return ()
    unusual = genotypes.non_autosomes()
    names = [str(genotypes.names[j]) for j in chosen if j in unusual]
    note = (
        "A variant on X or Y may only mark sex, by its calls or its gaps, and one on "
        f"MT the maternal line: {names_text(names)}. See whether it stays when sex is "
        "a required column."
    )
    return (note,) if names else ()


def calls_of(bed: Any, people: np.ndarray, variants: np.ndarray) -> np.ndarray:
    """`Genotypes.calls` from an `open_bed`, whose missing -127 is 1000 0001 in bits."""
    values = bed.read((people, variants), dtype="int8", order="F", num_threads=1).T
    missing = (values < 0).view(np.uint8)
    return (values.view(np.uint8) + missing + missing) & NO_CALL


class Calls(Block):
    """Genotypes as categories, of which `NO_CALL` stands for a missing one."""


class GenotypeSource(Source):
    collector = PackedCollector

    def __init__(self, argument: str, table: Genotypes) -> None:
        super().__init__(argument, table.shape, table.names)
        self.table = table

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        for own, calls in self._variants(positions, rows, width):
            yield make_block(own, _AS_NUMBERS.take(calls))
        yield from self._others(positions, rows)

    def level_blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        wide = max(_CALL_CELLS // rows.count, 1)
        for own, calls in self._variants(positions, rows, wide):
            yield Calls(own, calls, None, True)
        yield from self._others(positions, rows)

    def _variants(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        positions = positions[~np.isin(positions, list(self.table.others))]
        people = rows.take(self.table.people)
        step = width * max(_READ_CELLS // (width * rows.count), 1)
        for span in spans(len(positions), step):
            values = self.table.calls(people, self.table.variants[positions[span]])
            for part in spans(len(values), width):
                yield positions[span][part], values[part]

    def _others(self, positions: np.ndarray, rows: KeptRows) -> Iterator[Block]:
        for j in positions[np.isin(positions, list(self.table.others))].tolist():
            yield from self.typed(np.array([j]), rows.take(self.table.others[j])[None])
