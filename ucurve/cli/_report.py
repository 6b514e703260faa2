"""What `ucurve search` found, as a report, as JSON and as CSV rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .._diagnostics.stability import StabilityResult
from .._display.wording import (
    EVIDENCE_KEY,
    STAND_IN_KEY,
    chosen_columns,
    effort,
    odds_text,
    often_chosen,
    ranked_columns,
    subset_text,
    verdict,
)
from .._io.errors import quoted
from .._result import Result
from .._utils.text import counted, printable
from ._search_flags import with_flags

_MOST_TIES = 20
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
    rows: int
    empty_cost: float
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
    result = outcome.result
    chosen = f"{len(result.features):,}" if result.features else "none"
    aim = "" if outcome.target is None else f" to predict {quoted(outcome.target)}"
    yield (
        f"Chose {chosen} of {counted(len(result.support), 'feature')}{aim}, "
        f"from {counted(outcome.rows, 'row')}{':' if result.features else '.'}"
    )
    yield from (f"  {printable(each.name, 200)}" for each in ranked_columns(result))
    yield ""
    yield f"Cost {result.cost:.6g}, against {outcome.empty_cost:.6g} with no features."
    yield from verdict(result)
    if result.stop_reason in _LIMITS:
        yield from _way_on(outcome)
    yield f"{effort(result)}."
    yield from _explanation(result)
    if outcome.p_value is not None:
        yield from _significance(outcome)
    if outcome.stability is not None:
        yield from _shares(outcome.stability)
    if len(result.solutions) > 1:
        yield from _ranking(result)


def _explanation(result: Result) -> Iterator[str]:
    chosen = ranked_columns(result)
    names = [printable(each.name, _WIDEST_NAME) for each in chosen]
    width = max(map(len, names), default=0)
    yield ""
    key = f" {EVIDENCE_KEY}" if result.evidence else ""
    yield f"The cost is {result.cost_name}.{key}"
    for name, each in zip(names, chosen, strict=True):
        weight = "" if each.evidence is None else f"  {odds_text(each.evidence):>6}"
        yield f"  {name:{width}}{weight}  {each.remark}".rstrip()
    if any(each.stand_ins for each in chosen):
        yield f"{STAND_IN_KEY}:"
    for name, each in zip(names, chosen, strict=True):
        if each.stand_ins:
            yield f"  {name:{width}}  {each.stand_ins}"
    yield from (f"Note: {with_flags(note)}" for note in result.notes)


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
        yield f"and {len(kept) - len(shown):,} more of equal cost (see --output)."
    if result.truncated:
        yield "There are more ties than were kept."
