"""Whether a file writes one and a half as 1.5 or as 1,5."""

from __future__ import annotations

from .errors import quoted
from .grid import Record
from .words import number


def find_mark(body: list[Record], delimiter: str, notes: list[str]) -> str:
    """The mark under which more of the first cells are numbers."""
    lead, doubt = 0, None  # the point's lead over the comma; a cell that fits both
    for line, cells in body:
        for cell in cells[:1000]:
            if "," in cell or "." in cell:
                point, comma = number(cell, "."), number(cell, ",")
                lead += (point is not None) - (comma is not None)
                both = point is not None and comma is not None
                if both and (doubt is None or ("," in cell and "," not in doubt[1])):
                    doubt = line, cell
    if lead < 0:
        notes.append("the decimal mark is ',' (--decimal sets another)")
        return ","
    if lead or doubt is None:
        return "."
    line, cell = doubt
    mark = "," if delimiter == ";" and "," in cell else "."
    if delimiter == ";":
        notes.append(
            f"{quoted(cell)} in line {line} is read as {number(cell, mark)} "
            "(see --decimal)"
        )
    return mark
