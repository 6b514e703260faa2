"""The proof from start to end: set up or resume, take turns, save."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from .._costs import choose_cost
from .._run.objective import TableObjective
from .._run.pool import open_pool
from .._run.run import Run
from .._utils.blas import one_blas_thread
from .._utils.stopping import Stop
from .frontier import Frontier, Interval
from .planner import Planner
from .problem import Problem
from .scheduler import Scheduler
from .signals import deferred_signals
from .state import ProofState


def _tree(name: str | None) -> type[Problem]:
    """Each tree is loaded by the first cost that needs it."""
    if name == "cells":
        from .cells.problem import CellProblem

        return CellProblem
    from .models.problem import ModelProblem

    return ModelProblem


def prove(run: Run, *, prune: bool = True) -> str:
    """Unless it may `prune`, this is the exhaustive search."""
    assert isinstance(run.objective, TableObjective)
    lattice, path = run.lattice, run.options.checkpoint
    tree = _tree(choose_cost(run.options.cost).tree)
    problem = tree.of(run, run.objective.scorer, prune=prune)
    checkpoint = saved = None
    if path is not None:
        from .checkpoint import Checkpoint

        checkpoint = Checkpoint(path, run, problem, run.objective.frozen)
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
        ending.enter_context(one_blas_thread(scheduler.crowds_blas and pool.local))
        planner = Planner(run, state, scheduler, problem)
        ending.callback(planner.finish)
        run.announce()
        # A job that is resubmitted must advance, however long its table took to
        # prepare. So the time limit waits for one task, unless that could be for ever.
        waits = checkpoint and run.options.time_limit and run.options.executor is None
        before = state.tree_work
        if planner.local and saved is None and not problem.greedy:
            with _past_time_limit(bool(waits)):
                planner.local.climb()
        while state.frontier:
            first = bool(waits) and state.tree_work == before
            if checkpoint and not first:
                run.patient = False
            with _past_time_limit(first):
                run.check()
            planner.take_turn(tree_only=first)
            if checkpoint:
                checkpoint.save(state, only_if_due=True)
    return "optimal"


@contextmanager
def _past_time_limit(go_on: bool) -> Iterator[None]:
    try:
        yield
    except Stop as stop:
        if not go_on or stop.args != ("time_limit",):
            raise
