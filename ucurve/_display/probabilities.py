"""Findings and their runners-up, as text, as a picture and as a page."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .._utils.text import printable
from .figure import COLOURS, GREY, LITERAL, new_figure
from .html import image_html, page, table_html
from .report import aligned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 40


class Entry(NamedTuple):
    label: str
    probability: float
    effect: str = ""


class Listing(NamedTuple):
    headline: str
    promise: str  # the sentence on the rate of false findings
    findings: Sequence[Entry]
    runners_up: Sequence[Entry]
    remarks: str  # on the scale of the effects, and on the sampling
    notes: Sequence[str]

    def lines(self) -> Iterator[str]:
        yield f"{self.headline}. {self.promise}"
        rows = [[each.label, f"{each.probability:.2f}"] for each in self.findings]
        for each, line in zip(self.findings, aligned(rows), strict=False):
            yield f"{line}  {each.effect}".rstrip()
        if self.runners_up:
            texts = (f"{e.label} {e.probability:.2f}" for e in self.runners_up)
            yield f"Runners-up: {', '.join(texts)}."
        yield self.remarks
        yield from (f"Note: {note}" for note in self.notes)

    def figure(self) -> Figure:
        entries = [*self.findings, *self.runners_up]
        shown, title = entries[:_MOST_BARS], f"{self.headline}.\n{self.promise}"
        with new_figure(7.5, 1.6 + 0.25 * max(len(shown), 2)) as figure:
            figure.suptitle(title, x=0.01, ha="left", fontsize=10, **LITERAL)
            ax, places = figure.add_subplot(), range(len(shown))
            colours = [COLOURS[0] if i < len(self.findings) else GREY for i in places]
            ax.barh(places, [each.probability for each in shown], 0.7, color=colours)
            labels = [printable(each.label, 50) for each in shown]
            ax.set_yticks(places, labels, size=9, **LITERAL)
            ax.set(xlim=(0, 1), ylim=(max(len(shown), 2) - 0.4, -0.6))
            label = "probability of mattering"
            label += "; runners-up are grey" * (len(shown) > len(self.findings))
            label += f"; {len(shown)} of {len(entries):,} are shown" * (
                shown != entries
            )
            ax.set_xlabel(label)
        return figure

    def page(
        self, effects: Callable[[], Figure] | None, settings: Mapping[str, Any]
    ) -> str:
        rows = [[e.label, f"{e.probability:.2f}", e.effect] for e in self.findings]
        table = table_html([["feature", "probability", "effect"], *rows])
        sections = {
            "Findings": table * bool(rows),
            "Probabilities": image_html("Probabilities", self.figure),
            "What each term does": image_html("Effects", effects) if effects else "",
        }
        sentences = [self.promise, self.remarks]
        return page(self.headline, sentences, self.notes, sections, settings)
