"""A search's cuts: chosen under its constraints and limits, or from its checkpoint."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._costs import choose_cost
from .._cuts import CutTable, cut_with_labels
from .._options import Options
from .._result import BySize, Result, Solution
from .._run.lattice import Lattice
from .._run.run import Run, Stop
from .._table import Encoding, Table, prepare
from .._table.binning.cuts import Cuts

_TICK_SECONDS = 0.9  # most tables are cut before the callback is first due


def deadline(options: Options, started: float) -> float:
    """A checkpoint keeps its cuts for good, so the clock may not move them."""
    if options.time_limit is None or options.checkpoint is not None:
        return math.inf
    return started + options.time_limit


def prepare_resumable(X: Any, y: Any, encoding: Encoding, path: Any) -> Table:
    """The table under the checkpoint's cuts if they were chosen for it, else ranked.

    Other values may well lead to the same cuts, as shuffled rows do. The checkpoint
    then compares the table as cut.
    """
    from .._proof.checkpoint import load_frozen

    stored = load_frozen(path, "cuts", Cuts.from_json)
    if stored is not None:
        identity, cuts = stored
        table = prepare(X, y, encoding, identify=True, cuts=cuts)
        if frozen(table)["table"] == identity:
            return table
    return prepare(X, y, encoding, identify=True, warn=stored is None)


def frozen(table: Table) -> dict[str, Any]:
    """What a checkpoint keeps of a table that was cut with the labels.

    The identity covers the codes too, since no float lies between some exact numbers.
    """
    if table.fingerprint is None or table.cuts is None:
        return {}
    cuts = table.cuts.to_json()
    identity = hashlib.sha256(table.fingerprint + repr(cuts).encode())
    identity.update(np.asarray(table.codes).data)
    return {"table": identity.hexdigest(), "cuts": cuts}


def cut_table(
    table: Table, lattice: Lattice, options: Options, started: float
) -> CutTable:
    if table.ranking is None:
        return CutTable(table)
    end, next_tick = deadline(options, started), started + _TICK_SECONDS

    def check() -> None:
        nonlocal next_tick
        now = time.perf_counter()
        if now >= end:
            raise Stop("time_limit")
        if options.callback is not None and now >= next_tick:
            answer = options.callback(_nothing_yet(table, options, now - started))
            next_tick = time.perf_counter() + _TICK_SECONDS
            if isinstance(answer, bool | np.bool_) and answer:
                raise Stop("callback")

    return cut_with_labels(
        table,
        jointly=choose_cost(options.cost).cuts_jointly,
        required=lattice.required,
        max_features=options.max_features,
        check=check,
    )


def after_cutting(
    method: Callable[[Run], str], cut: CutTable, *, head_start: bool
) -> Callable[[Run], str]:
    """With `head_start`, the method knows the subset that the cuts were chosen with.

    If their choice was cut short, that subset is all that the search can offer.
    """

    def run_method(run: Run) -> str:
        lattice, chosen = run.lattice, set(cut.subset)
        if chosen and (head_start or cut.stop_reason):
            atoms = (i for i, own in enumerate(lattice.atoms) if chosen & {*own})
            subset = sum(1 << atom for atom in atoms)
            run.ledger.enter(subset, run.objective.cost(subset))
        if cut.stop_reason is None:
            return method(run)
        run.ledger.enter(lattice.first, run.objective.cost(lattice.first))
        run.count(1, 0)
        raise Stop(cut.stop_reason)

    return run_method


def _nothing_yet(table: Table, options: Options, seconds: float) -> Result:
    """What a callback gets before any subset has a cost."""
    return Result(
        features=(),
        names=(),
        support=np.zeros(len(table.names), bool),
        cost=math.inf,
        cost_name=options.cost,
        status="running",
        stop_reason=None,
        lower_bound=-math.inf,
        solutions=(Solution(features=(), names=(), cost=math.inf),),
        truncated=False,
        best_by_size=BySize({}),
        evaluations=0,
        seconds=seconds,
        history=(),
    )
