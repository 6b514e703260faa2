"""The picture of how often each column was chosen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._display.figure import BLUE, GREY, LIGHT_GREY, LITERAL, ORANGE, new_figure
from .._display.wording import often_chosen
from .._result import Result
from .._utils.text import counted, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 40
_WIDEST_NAME = 36


def frequency_figure(
    frequency: Mapping[str, float], result: Result, resamples: int
) -> Figure:
    every = often_chosen(frequency, result)
    rows = every[:_MOST_BARS]
    with new_figure(7, 1.7 + 0.25 * len(rows)) as figure:
        ax = figure.subplots()
        for kind, colour, label in (
            (True, BLUE, "chosen on all rows"),
            (False, ORANGE, "not chosen on all rows"),
        ):
            if places := [i for i, row in enumerate(rows) if row.chosen == kind]:
                shares = [rows[i].share for i in places]
                bars = ax.barh(places, shares, 0.7, color=colour, label=label)
                texts = [f"{share:.0%}" for share in shares]
                ax.bar_label(bars, texts, padding=3, color=colour, size=9)
        names = [printable(row.name, _WIDEST_NAME) for row in rows]
        ax.set_yticks(range(len(rows)), names, **LITERAL)
        ax.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "25", "50", "75", "100%"])
        ax.set(xlim=(0, 1.1), ylim=(max(len(rows), 1) - 0.4, -0.6), axisbelow=True)
        ax.grid(axis="x", color=LIGHT_GREY, lw=0.5)
        title = f"Share of {counted(resamples, 'half-sample')} that chose each feature"
        ax.set_title(title)
        if len(rows) < len(every):
            ax.set_xlabel(f"and {len(every) - len(rows):,} more", color=GREY)
        if rows:
            figure.legend(loc="outside lower center", ncols=2)
    return figure
