"""Giving a type to a column in which some cells are not plain numbers."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._table.binning.discretize import FEW_VALUES
from ..._table.block import EXACT_INTEGERS
from ..errors import ReadError, flag, quoted, see
from ..grid import Grid
from . import words as word

_NUMBER_LIKE = re.compile(r"\W?\d")
_TRUTH = {"true": True, "false": False}


class WordColumn:
    """One column of a grid, seen as its distinct words."""

    def __init__(self, grid: Grid, position: int, name: str, notes: list[str]) -> None:
        self._cells, self._lines = grid.numbers[:, position], grid.lines
        self._rows, raw, self._picks = grid.words(position)
        self._name, self._notes = name, notes
        self.words = [word.cleaned(text) for text in raw]
        self.all_words = len(self._rows) == len(self._cells)

    def typed(self, mark: str, mark_is_given: bool) -> np.ndarray | None:
        """The column's values, or None if it is text and must be read as such."""
        numbers = self._as_numbers(mark, mark_is_given)
        if numbers is not None:
            return numbers
        self._check_mixture(mark)
        if not self.all_words:
            return None
        present = [text for text in self.words if text not in word.MISSING]
        if all(text.lower() in _TRUTH for text in present):
            return self._objects(lambda text: _TRUTH.get(text.lower()))
        if all(map(word.date, present)):
            return self._objects(word.date)
        return self.as_text(word.MISSING)

    def as_text(self, missing: frozenset[str]) -> np.ndarray:
        """The words themselves; the column must hold nothing else."""
        if missing is word.MISSING:
            self._note_spellings()
        return self._objects(lambda text: None if text in missing else text)

    def _objects(self, meaning: Callable[[str], Any]) -> np.ndarray:
        return np.array([meaning(text) for text in self.words], object)[self._picks]

    def _as_numbers(self, mark: str, mark_is_given: bool) -> np.ndarray | None:
        digits = {text: text for text in self.words if not word.lacks_number(text)}
        if self.all_words and not digits and not word.MISSING.issuperset(self.words):
            return None
        units = set()
        if self.all_words and len(digits) > FEW_VALUES:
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
                self._note(f"{self.located(text)} is read as {value}", option)
                break
        for text in self.words:
            if text not in values and text not in word.MISSING:
                self._note(f"{self.located(text)} is read as missing", "text")
                break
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
        if mostly and (many or self._has_fractions()):
            raise ReadError(
                f"column {quoted(self._name)} holds numbers, but also {first}; mend "
                f"it, keep the column as categories with {flag('text')}, or drop "
                f"it with {flag('ignore')} (see also {flag('decimal')} and "
                f"{flag('header')})"
            )
        self._note(f"numbers are mixed with {first}, so all are categories", "text")

    def _note_spellings(self) -> None:
        present = [
            text for text in dict.fromkeys(self.words) if text not in word.MISSING
        ]
        with_digit = [text for text in present if _NUMBER_LIKE.match(text)]
        if len(with_digit) > max(FEW_VALUES, len(present) / 2):
            self._note(
                f"{self.located(with_digit[0])} is not a plain number or an ISO "
                f"date, so there are {len(present)} categories",
                "text",
            )
        seen: dict[str, str] = {}
        for text in present:
            other = seen.setdefault(word.folded(text), text)
            if other != text:
                both = f"{self.located(other)} and {self.located(text)}"
                self._note(f"{both} are different categories", "text")
                return

    def located(self, text: str) -> str:
        """A word of the column and the first line that has it, for a message."""
        row = self._rows[np.argmax(self._picks == self.words.index(text))]
        return f"{quoted(text)} in line {self._lines[row]}"

    def _note(self, message: str, option: str) -> None:
        self._notes.append(f"column {quoted(self._name)}: {message} {see(option)}")


def _parsed(digits: dict[str, str], mark: str) -> dict[str, int | float] | None:
    values = {}
    for text, bare in digits.items():
        value = word.number(bare, mark)
        if value is None:
            return None
        values[text] = value
    return values
