"""Giving a type to a column in which some cells are not plain numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable
from typing import Any

import numpy as np

from ..._table.binning.discretize import FEW_VALUES
from ..._table.block import EXACT_INTEGERS
from ..errors import ReadError, advice, flag, quoted, see
from ..file import File
from ..grid import Grid
from . import dates
from . import words as word

_NUMBER_LIKE = re.compile(r"\W?\d")
_UNIT = re.compile(r"[%‰$€£¥]|°[CF]?|[kcmµμn]?[gm]|[mµμd]?[lL]|[mµμn]M|m?s|min|h|lbs?")
# A number in a spreadsheet's marks for text, after a currency, or before a word.
_AMOUNT = re.compile(
    r"""(['‘]|="|(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR) )?([-+]?[\d.,]{1,30})"""
    r"""([’"]| [^\W\d_]{2,20}|)"""
)
_CODE = re.compile(r"(?=.*\d)#?\w[\w ./#-]{0,30}")
_MEASUREMENT = re.compile(
    r"(?i:ca?\.? |circa |about |approx\.? ?|over |under )[\d.,]+"
    r"|(?!\d{5}-\d{4}$)[\d.,]+( ?[a-zµ/]{2,}| [a-zA-Z]+| ?(-|to) ?[\d.,]+)?"
)
# The least share of a column's rows that codes must have, beside its numbers.
_SHARE_OF_FEW_CODES = 0.1
_SHARE_OF_MANY_CODES = 0.005  # if there are more than FEW_VALUES distinct ones
_TRUTH = {"true": True, "false": False}


class WordColumn:
    """One column of a grid, seen as its distinct words."""

    def __init__(self, grid: Grid, position: int, name: str, file: File) -> None:
        self._cells, self._lines = grid.numbers[:, position], grid.lines_of(position)
        self._rows, raw, self._picks = grid.words(position)
        self._name, self._file = name, file
        self.words = [word.cleaned(text) for text in raw]
        self.all_words = len(self._rows) == len(self._cells)

    def typed(
        self, mark: str, mark_is_given: bool, *, is_feature: bool
    ) -> np.ndarray | None:
        """The column's values, or None if it is text and must be read as such.

        A few words such as "0.5%" or "1/2/2024" are quantities in a feature, but
        names in a target or a column of labels.
        """
        numbers = self._as_numbers(mark, mark_is_given, is_feature)
        if numbers is not None:
            return numbers
        self._check_mixture(mark)
        if not self.all_words:
            return None
        present = [text for text in self.words if text not in word.MISSING]
        if all(text.lower() in _TRUTH for text in present):
            return self.objects(lambda text: _TRUTH.get(text.lower()))
        if all(map(word.date, present)):
            return self.objects(word.date)
        if is_feature and (moments := self._as_dates()) is not None:
            return moments
        if is_feature and (values := self._as_measures(mark)) is not None:
            return values
        return self.as_text(word.MISSING)

    def as_text(self, missing: frozenset[str]) -> np.ndarray:
        """The words themselves; the column must hold nothing else."""
        if missing is word.MISSING:
            self._note_spellings()
        return self.objects(lambda text: None if text in missing else text)

    def objects(self, meaning: Callable[[str], Any]) -> np.ndarray:
        return np.array([meaning(text) for text in self.words], object)[self._picks]

    def _as_dates(self) -> np.ndarray | None:
        present = [text for text in self.words if not word.lacks_number(text)]
        found = dates.readings(present) if present else {}
        if not found:
            self._note_clash_of_dates(present)
            return None
        given = self._file.options.dates
        order = given if given in found else next(iter(found))
        rivals = [each for each in found.values() if each != found[order]]
        if order != given and (rivals or (given and not all(map(word.date, present)))):
            pairs = zip(found[order], (rivals or [found[order]])[0], strict=True)
            i = next((i for i, (one, other) in enumerate(pairs) if one != other), 0)
            day = found[order][i]
            self.note(
                f"{self.located(present[i])} is read as day {day.day} of month "
                f"{day.month} of {day.year}",
                "dates",
            )
        values = dict(zip(present, found[order], strict=True))
        self._note_missing(values)
        return self.objects(values.get)

    def _as_measures(self, mark: str) -> np.ndarray | None:
        """Words that are names if a few recur, as "May 2024" and "5 years" may be."""
        present = [text for text in self.words if not word.lacks_number(text)]
        rows = np.array([not word.lacks_number(text) for text in self.words])
        if len(present) <= min(FEW_VALUES, max(rows[self._picks].sum() / 2, 3)):
            return None
        meanings: tuple[Callable[[str], Any], ...] = (
            dates.month,
            dates.seconds,
            lambda text: _amount(text, present[0], mark),
        )
        for meaning in meanings:
            if all(meaning(text) is not None for text in present):
                values = {text: meaning(text) for text in present}
                shown = str(values[present[0]]).removesuffix(" 00:00:00")
                unit = " seconds" * (meaning is dates.seconds)
                self.note(
                    f"{self.located(present[0])} is read as {shown}{unit}", "text"
                )
                self._note_missing(values)
                if meaning is dates.month:
                    return self.objects(values.get)
                self._cells[:] = self.objects(values.get).astype(np.float64)
                return self._cells
        return None

    def _note_clash_of_dates(self, present: list[str]) -> None:
        if len(present) > 1 and all(dates.readings([text]) for text in present):
            self.note(
                "no one order of day and month fits all dates, so they are categories",
                "text",
            )

    def _note_missing(self, values: Container[str]) -> None:
        for text in self.words:
            if text not in values and text not in word.MISSING:
                self.note(f"{self.located(text)} is read as missing", "text")
                break

    def _as_numbers(
        self, mark: str, mark_is_given: bool, is_feature: bool
    ) -> np.ndarray | None:
        digits = {text: text for text in self.words if not word.lacks_number(text)}
        if self.all_words and not digits and not word.MISSING.issuperset(self.words):
            return None
        units = set()
        many = len(digits) > FEW_VALUES
        # A zero needs no unit.
        with_units = self.all_words or (
            is_feature and not np.nan_to_num(self._cells).any()
        )
        named = is_feature and _are_quantities(digits)
        if with_units and (named or (many and self.all_words)):
            units = {word.split_unit(text)[1] for text in digits}
            if len(units) == 1:
                digits = {text: word.split_unit(text)[0] for text in digits}
        values = _parsed(digits, mark)
        if values is None and not mark_is_given and not self._has_fractions():
            values = _parsed(digits, word.OTHER_MARK[mark])
        if values is None:
            return None
        option = "text" if units - {""} else "decimal"
        for text, value in values.items():
            if word.OTHER_MARK[mark] in text or units - {""}:
                self.note(f"{self.located(text)} is read as {value}", option)
                break
        self._note_missing(values)
        exact = any(type(v) is int and abs(v) > EXACT_INTEGERS for v in values.values())
        column = self._cells.astype(object) if exact else self._cells
        meanings = [values.get(text, np.nan) for text in self.words]
        column[self._rows] = np.array(meanings, column.dtype)[self._picks]
        return column

    def _has_fractions(self) -> bool:
        return bool((np.floor(self._cells) < self._cells).any())

    def _check_mixture(self, mark: str) -> None:
        """Refuse measurements with stray words, and note any lesser mixture."""
        numeric = np.array([word.number(text, mark) is not None for text in self.words])
        stray = ~numeric & [not word.lacks_number(text) for text in self.words]
        n_numbers = len(self._cells) - len(self._rows) + numeric[self._picks].sum()
        if not n_numbers or not stray.any():
            return
        first = self.located(self.words[self._picks[stray[self._picks].argmax()]])
        plain = self._cells[~np.isnan(self._cells)]
        many = len(np.unique(plain)) + numeric.sum() > FEW_VALUES
        mostly = n_numbers >= stray[self._picks].sum() or stray.sum() <= FEW_VALUES
        if mostly and (many or self._has_fractions()) and not self._has_codes(stray):
            also = f" (see also {flag('decimal')} and {flag('header')})"
            raise ReadError(
                f"column {quoted(self._name)} holds numbers, but also {first}; mend "
                f"it, name it with {flag('missing')} if it stands for no value, "
                f"keep the column as categories with {flag('text')}, or drop "
                f"it with {flag('ignore')}" + advice(also, "decimal", "header")
            )
        self.note(
            f"numbers are mixed with {first}, so all are categories", "text", "missing"
        )

    def _has_codes(self, stray: np.ndarray) -> bool:
        """Whether the words among numbers show that the numbers are codes too.

        Slips are rare, a word for "unknown" recurs, and a censored or annotated
        measurement starts with its number or with a sign.
        """
        fractions = self._has_fractions()
        is_code = stray & [_is_code(text, fractions) for text in self.words]
        if 2 * is_code.sum() < stray.sum():  # then they must be many, as names are
            names = stray & [
                text[:1].isalpha() and not _MEASUREMENT.fullmatch(text)
                for text in self.words
            ]
            common = names[self._picks].sum() >= _SHARE_OF_FEW_CODES * len(self._cells)
            return bool(common and not fractions and names.sum() > FEW_VALUES)
        share = is_code[self._picks].sum() / len(self._cells)
        if is_code.sum() > FEW_VALUES:
            return bool(share >= _SHARE_OF_MANY_CODES)
        if is_code.sum() > 2:
            return bool(share >= _SHARE_OF_FEW_CODES / (1 if fractions else 2))
        return not fractions and is_code.sum() > 1 and share >= _SHARE_OF_FEW_CODES

    def _note_spellings(self) -> None:
        present = [
            text for text in dict.fromkeys(self.words) if text not in word.MISSING
        ]
        with_digit = [
            text
            for text in present
            if _NUMBER_LIKE.match(text) and word.number(text, ".") is None
        ]
        if len(with_digit) > max(FEW_VALUES, len(present) / 2):
            self.note(
                f"{self.located(with_digit[0])} is not a plain number or a "
                f"date, so there are {len(present)} categories",
                "text",
            )
        seen: dict[str, str] = {}
        for text in present:
            other = seen.setdefault(word.folded(text), text)
            if other != text:
                both = f"{self.located(other)} and {self.located(text)}"
                self.note(f"{both} are different categories", "text")
                return

    def located(self, text: str) -> str:
        """A word of the column and the first line that has it, for a message."""
        row = self._rows[np.argmax(self._picks == self.words.index(text))]
        return f"{quoted(text)} in line {self._lines[row]}"

    def note(self, message: str, *options: str) -> None:
        note = f"column {quoted(self._name)}: {message}{see(*options)}"
        self._file.notes.append(note)


def _are_quantities(words: Iterable[str]) -> bool:
    """Whether a few words like "5 mg" are amounts, and not names like "3G" or "2b"."""
    parts = [word.split_unit(text) for text in words]
    units = {unit for _, unit in parts}
    if len(units) != 1:
        return False
    fractions = any("." in digits or "," in digits for digits, _ in parts)
    return bool(_UNIT.fullmatch(unit := units.pop())) or (fractions and len(unit) > 1)


def _amount(text: str, model: str, mark: str) -> float | None:
    """The number in a word such as "5 years", if `model` has the same unit."""
    found, other = _AMOUNT.fullmatch(text), _AMOUNT.fullmatch(model)
    if not (found and other) or found[1] != other[1]:
        return None
    if found[3].removesuffix("s") != other[3].removesuffix("s"):
        return None
    if found[1] and found[1][-1] != " " and mark not in found[2]:
        return None  # a whole number is marked as text because it is a code
    return word.number(found[2], mark)


def _is_code(text: str, among_fractions: bool) -> bool:
    if among_fractions and not text[:1].isupper():
        return False
    return bool(_CODE.fullmatch(text)) and not _MEASUREMENT.fullmatch(text)


def _parsed(digits: dict[str, str], mark: str) -> dict[str, int | float] | None:
    values = {}
    for text, bare in digits.items():
        value = word.number(bare, mark)
        if value is None:
            return None
        values[text] = value
    return values
