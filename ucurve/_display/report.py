"""A result as a report in plain text, for `summary` and for the command."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._utils.text import counted, names_text, printable
from .coefficients import coefficient_tables
from .wording import (
    EVIDENCE_KEY,
    STAND_IN_KEY,
    effort,
    odds_text,
    ranked_columns,
    subset_text,
    verdict,
)

if TYPE_CHECKING:
    from .._result import Result

_MOST_TIES = 20
_WIDEST_NAME = 40


class Context(NamedTuple):
    """What the command knows beyond the result."""

    target: str | None = None
    empty_cost: float | None = None
    advice: Sequence[str] = ()  # on how to search further
    more: Sequence[str] = ()  # lines on shuffles and half-samples
    phrased: Callable[[str], str] = str  # a note, with options as its reader sets them


NO_CONTEXT = Context()


def report_lines(result: Result, context: Context = NO_CONTEXT) -> Iterator[str]:
    yield headline(result, context) + (":" if result.features else ".")
    yield from (f"  {printable(each.name, 200)}" for each in ranked_columns(result))
    yield ""
    yield cost_sentence(result, context)
    yield from verdict(result)
    yield from context.advice
    yield f"{effort(result)}."
    yield from _explanation(result)
    for title, rows in coefficient_tables(result, context.target):
        yield from ("", f"{title}:", *aligned(rows))
    if result.notes and result.intercept_errors:
        yield ""
    yield from (f"Note: {context.phrased(note)}" for note in result.notes)
    yield from context.more
    if len(result.solutions) > 1:
        yield from _ranking(result)


def headline(result: Result, context: Context) -> str:
    chosen = f"{len(result.features):,}" if result.features else "none"
    text = f"Chose {chosen} of {counted(len(result.support), 'feature')}"
    if context.target is not None:
        text += f" to predict {names_text([context.target])}"
    if rows := result.settings.get("observations") or result.settings.get("rows"):
        text += f", from {counted(rows, 'row')}"
    return text


def cost_sentence(result: Result, context: Context) -> str:
    empty = context.empty_cost
    if empty is None and 0 in result.best_by_size:
        empty = result.best_by_size[0].cost
    against = "" if empty is None else f", against {empty:.6g} with no features"
    return f"Cost {result.cost:.6g}{against}."


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column is flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        padded = map(str.rjust, cells, widths[1:])
        yield "  ".join(["", name.ljust(widths[0]), *padded]).rstrip()


def _explanation(result: Result) -> Iterator[str]:
    if result.cost_name is None:
        return
    chosen = ranked_columns(result)
    names = [printable(each.name, _WIDEST_NAME) for each in chosen]
    width = max(map(len, names), default=0)
    yield ""
    key = f" {EVIDENCE_KEY}" if result.evidence else ""
    if result.cost_name == "projection":
        key = " It is the share of the averaged model's variance that is lost."
    yield f"The cost is {result.cost_name}.{key}"
    for name, each in zip(names, chosen, strict=True):
        weight = "" if each.evidence is None else f"  {odds_text(each.evidence):>6}"
        yield f"  {name:{width}}{weight}  {each.remark}".rstrip()
    if any(each.stand_ins for each in chosen):
        yield f"{STAND_IN_KEY}:"
    for name, each in zip(names, chosen, strict=True):
        if each.stand_ins:
            yield f"  {name:{width}}  {each.stand_ins}"


def _ranking(result: Result) -> Iterator[str]:
    kept = result.solutions
    all_tie = kept[-1].cost == result.cost
    shown = kept[:_MOST_TIES] if all_tie else kept
    scope = "" if result.status == "optimal" else " of those evaluated"
    yield ""
    yield f"The {len(kept):,} best subsets{scope}:"
    for rank, each in enumerate(shown, 1):
        yield f"{rank:4}  {each.cost:.6f}  {subset_text(each.names)}"
    if len(shown) < len(kept):
        yield f"and {len(kept) - len(shown):,} more of equal cost."
    if result.truncated:
        yield "There are more ties than were kept."
