"""Whether a record is like the data below it."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence

from ..._table.binning.discretize import FEW_VALUES
from .words import date, is_number, lacks_number, number, split_unit

_ENOUGH = 500  # columns at each end of a wide table
_UNLIKELY = 0.01
_STRANGE = 0.05  # unlikely enough for a note, but not to act on
# What people write above a column of row labels, beside names that may be numbers.
CORNER = re.compile(
    r"(gene|probe|orf|symbol|sample)s?([ _.]?(id|name|symbol))?"
    r"|id|id_ref|name|series|time",
    re.IGNORECASE,
)
ID_NAME = re.compile(r"(?i)(.*[ _.]|sample|subject|patient|[fi])?id|sample")
CLASSES = re.compile(
    r"(?i)y|(class|label|group|target|outcome|status|phenotype|condition|diagnosis"
    r"|treatment|disease|response|(sub)?type)(e?s)?"
)
_GENES = re.compile(
    r"(?i)(gene|probe|orf|symbol|otu)s?([ _.]?(id|name|symbol))?|id_ref"
)
_GENE = re.compile(r"ENS[A-Z]*[GT]\d{6}|\d+_(\w_)?at$|ILMN_\d|cg\d{6}|hsa-|rs\d+$")
_SAMPLE = re.compile(r"(GSM|[SED]RR)\d{4}|TCGA[-.]|(?i:sample)[ _.]?\d+$")
_OF_COLUMNS = re.compile(r"(?i)|(units?|types?|dtype|role)\W*|[(\[].*")  # of a caption
# What a row of types, units or questions has in place of a category.
_CAPTION = re.compile(
    r".*[?:？]|[(\[<{].*[)\]>}]|(open-ended )?response|string|str|text|chr|char(acter)?"
    r"|categor(y|ical)|nominal|ordinal|factor|discrete|binary|bool(ean)?|object|enum"
    r"|varchar.*|feature|attribute|input|output|predictor|target|class|label",
    re.IGNORECASE,
)
_DENIAL = r"(?i:not?|non|un|without)[ ._-]?"
_RULE = re.compile(r":?[-–—=_]*:?")
_FAR_LONGER = 1.5  # times the longest category of its column


class Profile:
    """Which columns hold numbers, and which hold a few recurring words."""

    def __init__(self, rows: list[list[str]], width: int) -> None:
        self._width = width
        self._numeric: dict[int, set[str]] = {}  # the units seen, "" for none
        self._values: dict[int, list[str]] = {}  # of the same columns
        self._recurring: dict[int, Counter[str]] = {}
        self._ticks: dict[int, str] = {}  # the word of each column that has it or none
        self._last_column = {row[-1] for row in rows}
        self._first_column = {row[0] for row in rows}
        self._distinct_labels = len(self._first_column) == len(rows)
        for j, column in enumerate(zip(*rows, strict=True)):
            if _ENOUGH <= j < width - _ENOUGH:
                continue
            cells = [cell for cell in column if not lacks_number(cell)]
            sample = cells[-9:]
            if sum(map(_is_value, sample)) > len(sample) / 2:
                self._numeric[j] = {"", *(split_unit(cell)[1] for cell in sample[-3:])}
                self._values[j] = cells
            elif len(counts := Counter(cells)) < len(cells):
                self._recurring[j] = counts
                if len(counts) == 1 and "" in column:
                    self._ticks[j] = cells[0]

    def is_header(self, cells: list[str]) -> tuple[bool, bool]:
        """Whether the first record names the columns, and whether that is certain."""
        values, words, known, new = self._compare(cells, 1)
        if not values and not words + new and self._names_the_boxes(cells):
            return True, False
        if not values and known >= words + new > 0 and self._names_its_values(cells):
            return True, False
        if not values:
            telling = words > 0 or (not known and self._chance(cells) < _UNLIKELY)
            return known < words + new or not known, words + new > known and telling
        if self._is_corner(cells[0]):
            return True, True
        # Numbers can be names, as years or wavelengths are, mostly in order.
        steps = [b - a for a, b in itertools.pairwise(values)]
        if not (all(step > 0 for step in steps) or all(step < 0 for step in steps)):
            return words > 0 and words + new > 1 and not known, False
        counting = values == list(range(len(cells))) and len(cells) > 2
        counting &= cells[-1] not in self._last_column
        unnamed_labels = not cells[0] and self._distinct_labels
        new *= len(values) > 2 or all(value % 1 == 0 for value in values)
        return words + new + counting + unnamed_labels > known, False

    def is_caption(self, cells: list[str]) -> bool:
        """Whether a record right below the header is more of it, such as units."""
        values, words, known, _ = self._compare(cells, 2)  # it is among the rows itself
        return words > 0 and not values and not known

    def is_rule(self, cells: list[str]) -> bool:
        """Whether a record is only dashes: a line drawn, or a row of no units."""
        recurs = any(
            counts[cell] > 1
            for counts in self._recurring.values()
            for cell in set(cells)
        )
        return not recurs and all(map(_RULE.fullmatch, cells))

    def is_caption_of_words(self, cells: list[str]) -> bool:
        """The same above categories, where no number gives a caption away."""
        values, _, known, new = self._compare(cells, 2)
        if values or not new:
            return False
        chance = self._chance(cells)
        odd = sum(
            _looks_like_a_caption(cells[j], counts)
            for j, counts in self._recurring.items()
            if j < len(cells) and counts[cells[j]] < 2 and not lacks_number(cells[j])
        )
        if odd > max(known, new / 2):
            return new > 1 or bool(_CAPTION.fullmatch(cells[-1]))
        return not known and new > 2 and chance < _UNLIKELY**2

    def is_strange(self, cells: list[str]) -> bool:
        """Whether a record has nothing but words that the rows below never have."""
        values, _, known, new = self._compare(cells, 2)
        return not values and not known and new > 1 and self._chance(cells) < _STRANGE

    def fits(self, cells: list[str]) -> bool:
        """Whether a record with many empty cells is data all the same."""
        values, words, known, new = self._compare(cells, 1)
        return len(cells) == self._width and not words and len(values) + known >= new

    def _names_the_boxes(self, cells: list[str]) -> bool:
        """Whether a record has the word of every box, as a survey's header does."""
        ticked = {
            cells[j] for j, word in self._ticks.items() if cells[j : j + 1] == [word]
        }
        return len(ticked) == len(self._ticks) > 1

    def _names_its_values(self, cells: list[str]) -> bool:
        """Whether a record is names, though most are also values of their columns.

        Then a word stands above measurements, or several stand above values that they
        are not among, or "tea" stands above "tea" and "no tea".
        """
        if len(set(cells) - {""}) < len(cells):
            return False
        for j, below in self._values.items():
            is_word = j < len(cells) and cells[j][0].isalpha()
            if is_word and len(set(below)) > FEW_VALUES and all(map(_is_value, below)):
                return not any(map(lacks_number, cells))
        odd = [
            j
            for j, below in (self._values | self._recurring).items()
            if j < len(cells) and cells[j] not in below and not lacks_number(cells[j])
        ]
        chance = math.prod(map(self._novelty, odd))
        is_named = len(cells) - 1 in odd and CLASSES.fullmatch(cells[-1])
        if 3 * len(odd) >= len(cells) and chance < _UNLIKELY / 5:
            return True
        if is_named and chance < _STRANGE:
            return True
        return all(
            any(re.fullmatch(_DENIAL + re.escape(cells[j]), word) for word in counts)
            for j, counts in self._recurring.items()
            if j < len(cells) and cells[j] in counts
        )

    def _is_corner(self, cell: str) -> bool:
        """Whether a first cell is the heading of the labels below, not one of them."""
        if not self._first_column or 0 in self._numeric:
            return False
        return cell not in self._first_column and bool(CORNER.fullmatch(cell))

    def _chance(self, cells: list[str]) -> float:
        """How likely a row of data is to have a new word in each recurring column."""
        return math.prod(
            self._novelty(j)
            for j in self._recurring
            if j < len(cells) and not lacks_number(cells[j])
        )

    def _novelty(self, j: int) -> float:
        """A new word is about as common in a column as those that were seen once."""
        if j in self._recurring:
            counts = self._recurring[j]
            return (list(counts.values()).count(1) + 1) / (counts.total() + 1)
        cells = self._values[j]
        return (sum(not _is_value(cell) for cell in cells) + 1) / (len(cells) + 1)

    def _compare(
        self, cells: list[str], often: int
    ) -> tuple[list[float], int, int, int]:
        """Numbers and words above numbers; known and new words above words."""
        values, words, known, new = [], 0, 0, 0
        boxes = self._ticks if self._names_the_boxes(cells) else {}
        for j, cell in enumerate(cells):
            if lacks_number(cell) or j in boxes:
                continue
            if j in self._numeric:
                if _is_value(cell) and split_unit(cell)[1] in self._numeric[j]:
                    value = number(cell, ".") or number(cell, ",") or 0
                    values.append(float(min(max(value, -1e300), 1e300)))
                else:
                    words += 1
            elif j in self._recurring:
                seen = self._recurring[j][cell] >= often
                known, new = known + seen, new + (not seen)
        return values, words, known, new


def is_about_genes(names: list[str], labels: list[str]) -> bool:
    """Whether the rows' labels are genes, or the columns' names are samples."""
    return bool(
        _GENES.fullmatch(names[0].lstrip("# "))
        or all(map(_GENE.match, labels))
        or all(map(_SAMPLE.match, names[-3:]))
    )


def is_row_of_classes(cells: Sequence[float | str]) -> bool:
    """Whether a record is a name and then a few recurring words, other than units.

    After a name such as "class" they may be numbers.
    """
    name, *rest = cells
    words = set(rest)
    if not 2 <= len(words) <= len(rest) / 2 or not isinstance(name, str):
        return False
    if name.lower() != "type" and _OF_COLUMNS.fullmatch(name):
        return False
    is_named = len(name) > 1 and CLASSES.fullmatch(name)
    if is_named and all(is_number(str(word)) for word in words):
        return True
    return (
        all(
            isinstance(word, str) and not (is_number(word) or _CAPTION.fullmatch(word))
            for word in words
        )
        and sum(not lacks_number(str(word)) for word in words) >= 2
    )


def is_no_name(cell: str) -> bool:
    """Whether a cell below a name gives only a type, a unit in brackets or a role."""
    return bool(_CAPTION.fullmatch(cell)) and cell[-1] not in "?:？"


def _looks_like_a_caption(cell: str, counts: Counter[str]) -> bool:
    usual = [word for word, count in counts.items() if count > 1]
    if 2 * sum(map(counts.__getitem__, usual)) < counts.total():
        return False  # free text, in which anything may stand
    if _CAPTION.fullmatch(cell):
        return not any(map(_CAPTION.fullmatch, usual))
    return " " in cell and len(cell) > _FAR_LONGER * max(map(len, usual))


def _is_value(cell: str) -> bool:
    return is_number(cell) or date(cell) is not None
