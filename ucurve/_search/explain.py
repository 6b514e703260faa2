"""What a result says beyond its subset: the cuts, the evidence and the notes."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._costs import COSTS, choose_cost
from .._methods import METHODS
from .._options import Options
from .._result import Result
from .._run.lattice import Lattice
from .._utils.stopping import Stop, watching
from .._utils.text import names_text
from .stages import Stages

_EVIDENCE_SECONDS = 1.0  # beyond the time limit, or after the user stopped the search


class Explained(NamedTuple):
    result: Result
    # If asked for, the evidence for every column of X: -inf for one that was left out,
    # and NaN if there was no time for it.
    scores: np.ndarray | None = None


def explained(
    result: Result,
    stages: Stages,
    frozen: Any,
    lattice: Lattice,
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

    if result.cost == math.inf:
        return _without_a_cost(result, lattice, scores=scores)
    last_notes, reason = result.notes, result.stop_reason
    explainer = stages.explainer(frozen, result, lattice, check)
    result = explainer.described(result)
    if reason == "time_limit" and result.evaluations <= 1:
        late = (
            "The time limit ran out while the table was being prepared, before the "
            "search began."
        )
        if len(result.features) > len(lattice.required) + lattice.least:
            late += " This subset is as far as the choice of cuts or terms had come."
        result = replace(result, notes=(*result.notes, late))
    every = _unknown_scores(lattice, frozen.columns) if scores else None
    lacking = "The evidence was"
    try:
        with watching(check):
            result = explainer.weighed(result)
            lacking = "The evidence for all the columns was"
            if every is not None:
                every[frozen.columns] = explainer.scores()
            lacking = "The comparison with the columns left out was"
            result = explainer.compared(result)
    except (Stop, KeyboardInterrupt) as stop:
        cause = "there was no time left for it"
        if isinstance(stop, KeyboardInterrupt):
            cause, reason = "it was interrupted", "interrupt"
        elif stop.args == ("no_convergence",):
            cause = "the fit of a model did not converge"
        last_notes = (f"{lacking} not computed: {cause}.", *last_notes)
    result = replace(
        result,
        stop_reason=reason,
        notes=(*result.notes, *last_notes),
        seconds=result.seconds + time.perf_counter() - began,
    )
    return Explained(result, every)


def _without_a_cost(result: Result, lattice: Lattice, *, scores: bool) -> Explained:
    note = "The search was stopped before it had fitted a model, so there is no cost."
    usable = [*lattice.required, *(j for atom in lattice.atoms for j in atom)]
    every = _unknown_scores(lattice, usable) if scores else None
    return Explained(replace(result, notes=(note, *result.notes)), every)


def _unknown_scores(lattice: Lattice, columns: Sequence[int]) -> np.ndarray:
    scores = np.full(len(lattice.names), -np.inf)
    scores[columns] = np.nan
    return scores


def ignored_options(options: Options, reads: Collection[str]) -> tuple[str, ...]:
    """A note for each option that was set, but that only other parts read."""
    read = {*reads, *choose_cost(options.cost).reads}
    return tuple(
        f'{name}={value!r} has no effect under {kind}="{getattr(options, kind)}".'
        for kind, parts in (("method", METHODS), ("cost", COSTS))
        for name in sorted({option for part in parts.values() for option in part.reads})
        if name not in read
        and (value := getattr(options, name)) != getattr(Options, name)
    )


def idle_columns(result: Result, required: Collection[int]) -> list[int]:
    """The chosen columns against which the evidence speaks."""
    found = zip(result.features, result.evidence, strict=True)
    return [column for column, own in found if own < 0 and column not in required]


def idle_note(names: Sequence[str], *, advise: bool) -> str:
    finding = f"The chosen feature {names_text(names)} adds no evidence"
    if len(names) > 1:
        listed = names_text(names)
        finding = f"{len(names):,} of the chosen features add no evidence: {listed}"
    advice = ' To choose only those that matter, use cost="additive".'
    return f"{finding}.{advice * advise}"
