"""What a result says beyond its subset: the cuts, the evidence and the notes."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._display.wording import cut_keys
from .._evidence import Evidence
from .._methods import METHODS
from .._options import Options
from .._result import Frozen, Result
from .._run.run import Stop
from .._table import Table
from .._table.originals import last_times
from .._utils.text import printable

_EVIDENCE_SECONDS = 1.0  # beyond the time limit, or after the user stopped the search
_MOST_NAMES = 30
_WIDEST_NAME = 60
_MANY_LEVELS = 20
_TUNING = sorted({option for method in METHODS.values() for option in method.reads})


class Explained(NamedTuple):
    result: Result
    # If asked for, the evidence for every column of X: -inf for one that was left out,
    # and NaN if there was no time for it.
    scores: np.ndarray | None = None


def explained(
    result: Result,
    table: Table,
    required: Collection[int],
    options: Options,
    started: float,
    *,
    scores: bool = False,
) -> Explained:
    """The search's result is kept, whatever becomes of the evidence."""
    began = time.perf_counter()
    end = math.inf if options.time_limit is None else started + options.time_limit
    if result.stop_reason in ("interrupt", "callback"):
        end = began

    def check() -> None:
        if time.perf_counter() > max(end, began) + _EVIDENCE_SECONDS:
            raise Stop("time_limit")

    notes, reason = list(table.notes), result.stop_reason
    if reason == "time_limit" and result.evaluations <= 1:
        notes.append(
            "The time limit ran out while the table was being prepared, before the "
            "search began."
        )
    slots = table.columns.searchsorted(result.features).tolist()
    evidence: list[float] = []
    every = None
    if scores:
        every = np.full(len(table.names), -np.inf)
        every[table.columns] = np.nan
    try:
        weighing = Evidence(table, slots, check)
        evidence = weighing.of_chosen().tolist()
        if every is not None:
            every[table.columns] = weighing.of_all()
    except (Stop, KeyboardInterrupt) as stop:
        cause = "there was no time left for it"
        if isinstance(stop, KeyboardInterrupt):
            cause, reason = "it was interrupted", "interrupt"
        whose = " for all the columns" if evidence else ""
        notes.append(f"The evidence{whose} was not computed: {cause}.")
    idle = [
        slot
        for slot, feature, own in zip(slots, result.features, evidence, strict=False)
        if own < 0 and feature not in required
    ]
    cuts = {}
    if table.cuts is not None:
        found = zip(cut_keys(result), result.features, strict=True)
        cuts = {key: own for key, j in found if (own := table.cuts[j])}
    result = replace(
        result,
        stop_reason=reason,
        cuts=Frozen(cuts),
        evidence=tuple(evidence),
        notes=(*notes, *_idle_notes(table, idle, result.cost_name), *result.notes),
        seconds=result.seconds + time.perf_counter() - began,
    )
    return Explained(result, every)


def with_times(result: Result, X: Any) -> Result:
    """The cuts of a column of times count its ticks, so a note gives them as times."""
    notes = list(result.notes)
    for feature, key in zip(result.features, cut_keys(result), strict=True):
        if key in result.cuts and (times := last_times(X, feature, result.cuts[key])):
            notes.append(
                f"The feature {_quoted(key)} holds times, and was cut after "
                f"{' and after '.join(times)}."
            )
    return replace(result, notes=tuple(notes))


def ignored_options(options: Options, reads: Collection[str]) -> tuple[str, ...]:
    """A note for each option that was set, and that tunes only other methods."""
    return tuple(
        f'{name}={value!r} has no effect under method="{options.method}".'
        for name in _TUNING
        if name not in reads
        and (value := getattr(options, name)) != getattr(Options, name)
    )


def _idle_notes(table: Table, slots: list[int], cost: str | None) -> Iterator[str]:
    if not slots:
        return
    names = [table.names[column] for column in table.columns[slots].tolist()]
    listed = ", ".join(map(_quoted, names[:_MOST_NAMES]))
    if len(names) > _MOST_NAMES:
        listed += f" and {len(names) - _MOST_NAMES:,} more"
    if len(slots) == 1:
        finding = f"The chosen feature {listed} adds no evidence"
    else:
        finding = f"{len(slots):,} of the chosen features add no evidence: {listed}"
    if cost == "bayes":
        yield f"{finding}."
    else:
        yield f'{finding}. To choose only those that matter, use cost="bayes".'
    if cost == "cfs":
        yield "Features that are too weak for evidence may still help a model together."
    most = int(table.levels[slots].argmax())
    if (levels := table.levels[slots[most]]) > _MANY_LEVELS:
        yield (
            f"The feature {_quoted(names[most])} has {levels:,} levels, and so "
            "many can fit the labels by chance."
        )


def _quoted(name: str) -> str:
    return repr(printable(name, _WIDEST_NAME))
