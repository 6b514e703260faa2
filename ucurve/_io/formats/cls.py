"""The CLS files of GSEA and GenePattern: a value for each sample, and no IDs."""

from __future__ import annotations

import itertools
import re

import numpy as np

from .. import limits
from ..cells.words import lacks_number, number
from ..errors import ReadError, check_limit, flag, quoted
from ..file import File
from ..typed import Columns, declared_columns

_START = re.compile(r"\s*(\d{1,9}[ \t]+\d{1,9}[ \t]+1\s*\n\s*#|#numeric\s*\n\s*#)")


def matches(file: File) -> bool:
    start = (line[:100] for line in itertools.islice(file.lines(), 5))
    return _START.match("\n".join(start)) is not None


def read(file: File) -> Columns:
    if not file.is_joined:
        raise ReadError(
            f"this CLS file has only classes; add it to its table with {flag('join')}"
        )
    file.check_count(lambda block: len(block.split()), limits.MAX_LABELS, "labels")
    first, *lines = filter(None, map(str.strip, file.lines()))
    if first == "#numeric":
        found = _quantities(lines)
    else:
        found = {"class": _classes(first, lines, file.notes)}
    rows = {len(values) for values in found.values()}
    if len(rows) > 1:
        raise ReadError("its profiles differ in their number of values")
    check_limit(len(found), limits.MAX_PARTS, "profiles")
    empty = np.empty((rows.pop(), 0))
    return declared_columns(file, list(found), empty, dict(enumerate(found.values())))


def _classes(first: str, lines: list[str], notes: list[str]) -> np.ndarray:
    """A label is a class's name or its place; any other goes by first appearance."""
    samples, count, _ = map(int, first.split())
    names, labels = _words([lines[0][1:]], count), _words(lines[1:], samples)
    seen = list(dict.fromkeys(labels))
    if len(labels) != samples or len(seen) > count:
        raise ReadError(
            f"its first line declares {samples:,} samples of {count:,} classes, but "
            f"there are {len(labels):,} of {len(seen):,}"
        )
    places = list(map(str, range(len(names))))
    meanings = {}
    if not set(seen) <= set(names) and len(set(names)) == count:
        keys = places if set(seen) <= set(places) else seen
        meanings = dict(zip(keys, names, strict=False))
        for label, name in zip(seen, names, strict=False):
            if meanings[label] != name:
                notes.append(
                    f"the label {label} is read as {quoted(meanings[label])}, by its "
                    f"place among the names, but GSEA would call it {quoted(name)}, by "
                    "the order in which the labels first appear; write the names in "
                    "place of the labels to settle it"
                )
                break
    return np.array([meanings.get(label, label) for label in labels], object)


def _words(lines: list[str], expected: int) -> list[str]:
    """Between tabs a word may hold blanks, unless that gives too few."""
    parts = (line.split("\t" if "\t" in line else None) for line in lines)
    words = [word.strip() for part in parts for word in part if word.strip()]
    apart = " ".join(lines).split()
    return apart if len(apart) == expected else words


def _quantities(lines: list[str]) -> dict[str, np.ndarray]:
    found: dict[str, list[float]] = {}
    for line in lines:
        if line.startswith("#"):
            values = found.setdefault(line[1:].strip(), [])
            continue
        for word in line.split():
            if not lacks_number(word) and number(word, ".") is None:
                raise ReadError(f"{quoted(word)} is not a number")
            values.append(np.nan if lacks_number(word) else float(word))
    return {name: np.array(values) for name, values in found.items()}
