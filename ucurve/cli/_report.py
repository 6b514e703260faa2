"""What `ucurve search` found, as a report, as JSON and as CSV rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import ucurve

from .._diagnostics.stability import StabilityResult
from .._display.effects import effects_figure
from .._display.html import MOST_PANELS, report_page
from .._display.report import Context, report_lines
from .._display.wording import (
    chosen_columns,
    often_chosen,
)
from .._result import Result
from .._utils.text import counted, printable
from ._search_flags import with_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_NAME = 40
_CSV_HEADER = (
    "rank cost size feature name status lower_bound p_value "
    "cost_name evidence cuts notes"
)
_LIMITS = ("budget", "time_limit", "max_evaluations", "interrupt")


@dataclass(kw_only=True)
class Findings:
    result: Result
    target: str | None
    empty_cost: float | None
    interrupted: bool
    checkpoint: str | None
    p_value: float | None = None
    null_costs: list[float] = field(default_factory=list)
    stability: StabilityResult | None = None


def as_dict(outcome: Findings) -> dict[str, Any]:
    fields = outcome.result.to_dict()
    if outcome.p_value is not None:
        fields.update(p_value=outcome.p_value, null_costs=outcome.null_costs)
    if (found := outcome.stability) is not None:
        fields.update(resamples=len(found.subsets), frequency={**found.frequency})
    return fields


def as_rows(outcome: Findings) -> Iterator[list[object]]:
    """One row for each feature of each kept subset, so that names stay whole cells.

    Evidence and cuts are known for the best subset. The notes are on its first row.
    """
    result = outcome.result
    bound = result.lower_bound if math.isfinite(result.lower_bound) else None
    shared = [result.status, bound, outcome.p_value, result.cost_name]
    notes = " ".join(result.notes)
    found = outcome.stability
    yield [*_CSV_HEADER.split(), *["frequency"] * (found is not None)]
    for rank, each in enumerate(result.solutions, 1):
        subset = [rank, each.cost, len(each.features)]
        columns = list(zip(each.features, each.names, strict=True))
        chosen = chosen_columns(result) if rank == 1 else []
        for i, column in enumerate(columns or [(None, None)]):
            evidence, cuts = (
                (chosen[i].evidence, chosen[i].cuts) if chosen else (None, ())
            )
            # A list is text, and so must not start with a minus sign.
            at = f"[{' '.join(map(repr, cuts))}]" if cuts else None
            row: list[object] = [*subset, *column, *shared, evidence, at, notes]
            if found is not None:
                times = sum(column[0] in own for own in found.subsets)
                row.append(times / len(found.subsets) if columns else None)
            yield row
            notes = ""


def as_lines(outcome: Findings) -> Iterator[str]:
    return report_lines(outcome.result, _context(outcome))


def as_html(outcome: Findings) -> str:
    result, found = outcome.result, outcome.stability
    figures: dict[str, Callable[[], Figure]] = {}
    if result.terms:
        figures["What each term does"] = partial(
            effects_figure, result, MOST_PANELS, outcome.target
        )
    else:
        figures["The search"] = partial(ucurve.plot.overview, result)
    if found is not None:
        figures["How often each feature is chosen"] = found.plot
    return report_page(result, _context(outcome), figures)


def _context(outcome: Findings) -> Context:
    more = [] if outcome.p_value is None else [*_significance(outcome)]
    more += () if outcome.stability is None else _shares(outcome.stability)
    advice = [*_way_on(outcome)] if outcome.result.stop_reason in _LIMITS else []
    return Context(outcome.target, outcome.empty_cost, advice, more, with_flags)


def _way_on(outcome: Findings) -> Iterator[str]:
    if outcome.checkpoint is not None:
        yield f"Run the same command again to go on from {outcome.checkpoint}."
    elif outcome.result.stop_reason == "budget":
        yield "Search longer with --time-limit, or less widely with --max-features."


def _significance(outcome: Findings) -> Iterator[str]:
    costs = outcome.null_costs
    as_good = sum(cost <= outcome.result.cost for cost in costs)
    yield ""
    yield (
        f"p = {outcome.p_value:.3g}: {as_good:,} of {counted(len(costs), 'shuffle')} "
        f"of the target did as well (least cost {min(costs):.6g})."
    )


def _shares(found: StabilityResult) -> Iterator[str]:
    halves, shares = len(found.subsets), often_chosen(found.frequency, found.result)
    yield ""
    yield (
        f"{counted(halves, 'half-sample')} gave "
        f"{counted(len({*found.subsets}), 'different subset')}"
        f"{', with these features most often:' if shares else '.'}"
    )
    for name, share, chosen in shares:
        remark = "" if chosen else "  (not chosen on all rows)"
        yield f"  {share:4.0%}  {printable(name, _WIDEST_NAME)}{remark}"
