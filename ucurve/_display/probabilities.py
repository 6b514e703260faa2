"""Findings and their runners-up, as text, as a picture and as a page."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .._utils.text import printable
from .figure import COLOURS, GREY, LITERAL, new_figure
from .html import coefficients_html, image_html, page, table_html
from .report import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 40


class Entry(NamedTuple):
    label: str
    probability: float
    effect: str = ""


class Sizes(NamedTuple):
    measure: str
    values: Mapping[int | None, float]  # by size; None stands for the whole average

    def draw(self, ax: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        sizes = [size for size in self.values if size is not None]
        values = [self.values[size] for size in sizes]
        ax.plot(sizes, values, color=COLOURS[0], marker="o", ms=4, label="shortlist")
        if None in self.values:
            ax.axhline(self.values[None], color=GREY, ls="--", label="whole average")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set(xlim=(0, max(sizes, default=0) + 1), xlabel="number of features")
        ax.set_ylabel(printable(self.measure, 60), **LITERAL)
        ax.legend(loc="lower right")


class Listing(NamedTuple):
    headline: str
    promise: str  # the sentence on the rate of false findings
    findings: Sequence[Entry]
    runners_up: Sequence[Entry]
    remarks: str  # on the scale of the effects, and on the sampling
    notes: Sequence[str]
    tables: Sequence[tuple[str, list[list[str]]]]  # of coefficients, with their titles
    sizes: Callable[[], Sizes]

    def lines(self) -> Iterator[str]:
        yield f"{self.headline}. {self.promise}"
        rows = [[each.label, f"{each.probability:.2f}"] for each in self.findings]
        for each, line in zip(self.findings, aligned(rows), strict=False):
            yield f"{line}  {each.effect}".rstrip()
        if self.runners_up:
            texts = (f"{e.label} {e.probability:.2f}" for e in self.runners_up)
            yield f"Runners-up: {', '.join(texts)}."
        yield self.remarks
        for title, cells in self.tables:
            yield from ("", f"{title}:", *aligned(cells))
        yield from [""] * bool(self.tables and self.notes)
        yield from (f"Note: {note}" for note in self.notes)

    def figure(self) -> Figure:
        entries = [*self.findings, *self.runners_up]
        shown, title = entries[:_MOST_BARS], f"{self.headline}.\n{self.promise}"
        with new_figure(10, 1.6 + 0.25 * max(len(shown), 8)) as figure:
            figure.suptitle(title, x=0.01, ha="left", fontsize=10, **LITERAL)
            ax, beside = figure.subplots(1, 2, width_ratios=[3, 2])
            self.sizes().draw(beside)
            places = range(len(shown))
            colours = [COLOURS[0] if i < len(self.findings) else GREY for i in places]
            ax.barh(places, [each.probability for each in shown], 0.7, color=colours)
            labels = [printable(each.label, 50) for each in shown]
            ax.set_yticks(places, labels, size=9, **LITERAL)
            ax.set(xlim=(0, 1), ylim=(max(len(shown), 5) - 0.4, -0.6))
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
            "Coefficients": coefficients_html(self.tables),
            "What each term does": image_html("Effects", effects) if effects else "",
        }
        sentences = [self.promise, self.remarks]
        return page(self.headline, sentences, self.notes, sections, settings)
