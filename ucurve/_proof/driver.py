"""The proof from start to end: set up or resume, take turns, save."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise

import numpy as np

from .._costs import COSTS
from .._costs.cell_cost import CellCost
from .._entropy import CellScorer
from .._kernels.packing import PackedTable
from .._run.objective import TableObjective
from .._run.pool import open_pool
from .._run.run import Run
from .frontier import Frontier, Interval
from .planner import LocalSearch, Planner
from .scheduler import Scheduler
from .signals import deferred_signals
from .state import ProofState
from .tasks import Problem

_WORDS_AT_ONCE = 1 << 13


def prove(run: Run, *, local_search: type[LocalSearch] | None) -> str:
    """Without `local_search` nothing is cut, and this is the exhaustive search."""
    prune = local_search is not None
    lattice, path = run.lattice, run.options.checkpoint
    problem = _problem(run, prune)
    checkpoint = saved = None
    if path is not None:
        from .checkpoint import Checkpoint

        checkpoint = Checkpoint(path, run, problem)
        saved = checkpoint.load()
    state = saved or ProofState(Frontier([(Interval(0, problem.atoms, 0),)]))
    if not state.frontier:
        return "optimal"
    if saved is None:
        run.ledger.bound = 0
        run.ledger.enter(lattice.first, run.objective.cost(lattice.first))
        run.count(1, 0)

    with ExitStack() as ending:  # unwinds from the last line up
        ending.enter_context(deferred_signals(run, terminate=path is not None))
        if checkpoint:
            checkpoint.start(state)
            ending.callback(checkpoint.save, state)
        pool = ending.enter_context(open_pool(run.options))
        scheduler = Scheduler(run, problem, pool)
        planner = Planner(run, state, scheduler, problem, local_search)
        ending.callback(planner.finish)
        run.announce()
        if planner.local and saved is None:
            planner.local.climb()
        while state.frontier:
            run.check()
            planner.take_turn()
            if checkpoint:
                checkpoint.save(state, only_if_due=True)
    return "optimal"


def _problem(run: Run, prune: bool) -> Problem:
    lattice, cost, objective = run.lattice, COSTS[run.options.cost], run.objective
    assert isinstance(cost, CellCost) and isinstance(objective, TableObjective)
    scorer = objective.scorer
    assert isinstance(scorer, CellScorer)
    # A subset that must have so many columns may need a useless one.
    best_only = (
        prune and run.options.top_k == 1 and cost.drops_useless and not lattice.least
    )
    atoms = _contenders(scorer) if best_only else np.arange(len(lattice.atoms))
    problem = Problem(
        scorer.rows.packed,
        atoms.astype(np.intc),
        lattice.sizes,
        lattice.capacity,
        prune,
        best_only,
        lattice.least,
    )
    vars(problem)["rows"] = scorer.rows  # fills the cached property
    return problem


def _contenders(scorer: CellScorer) -> np.ndarray:
    """The atoms that the best subset may hold: no copy, constant or useless row ID."""
    rows, packed = scorer.rows, scorer.rows.packed
    sizes, charges = packed.sizes, packed.tables.atom_charges
    is_id = (sizes == 1) & (packed.levels[:-1] == max(rows.total, 3))
    if is_id.any() and rows.total * rows.single < scorer.cost(0):
        is_id[:] = False  # leaving every row alone beats the empty subset
    patterns = list(_patterns(packed))
    order = np.argsort(sizes, kind="stable")
    firsts: dict[tuple[bytes, int], int] = {}
    for atom in order[~is_id[order]].tolist():
        if patterns[atom].lstrip(b"\0"):
            charge = 0 if charges is None else charges.item(atom)
            firsts.setdefault((patterns[atom], charge), atom)
    return np.array(sorted(firsts.values()))


def _patterns(packed: PackedTable) -> Iterator[bytes]:
    """Each atom's planes. Complementing one changes no cell, so each starts with 0."""
    in_use = np.uint64((1 << (len(packed.labels) - 1) % 64 + 1) - 1)
    step = max(_WORDS_AT_ONCE // packed.planes.shape[1], 1)
    for first in range(0, len(packed.sizes), step):
        starts = packed.first_plane[first : first + step + 1]
        planes = packed.planes[starts[0] : starts[-1]]
        planes = planes ^ -(planes[:, :1] & np.uint64(1))
        planes[:, -1] &= in_use
        whole = planes.tobytes()
        places = (starts - starts[0]) * planes[0].nbytes
        yield from (whole[a:b] for a, b in pairwise(places.tolist()))
