"""Figures in the project's style, made without pyplot or its global state."""

from __future__ import annotations

import contextlib
import io
import os
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._utils.checks import require, warn
from .._utils.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
GREY, LIGHT_GREY = "#666666", "#dddddd"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#f0e442", "#332288")

FORMATS = (".png", ".svg", ".pdf")

_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.frameon": False,
    "text.parse_math": False,
    "text.usetex": False,
}


@contextlib.contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator[Figure]:
    """A figure of this size in inches. What is drawn inside the block has the style.

    No text is parsed as math, so a logarithmic axis needs a plain tick formatter.
    """
    with require("matplotlib", "plot").rc_context(_STYLE):
        from .notebook_figure import NotebookFigure

        yield NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")


# Keywords for a text that is drawn outside `new_figure`, as on a caller's axes.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that the name asks for."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in FORMATS:
        raise ValueError(
            f"a picture's name must end in {', '.join(FORMATS)}, "
            f"not {os.fspath(path)!r}"
        )
    return suffix[1:]


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the picture whole or not at all."""
    write_atomically(path, figure_bytes(figure, figure_format(path)))


def figure_bytes(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with (
        require("matplotlib", "plot").rc_context(_STYLE),  # ticks are made late
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        figure.savefig(content, format=kind)
    for message in {_summary(str(each.message)) for each in caught}:
        warn(message)
    return content.getvalue()


def _summary(warning: str) -> str:
    """matplotlib warns of each missing character apart."""
    if warning.startswith("Glyph"):
        return "the picture's font lacks some characters, which are drawn as boxes"
    return warning
