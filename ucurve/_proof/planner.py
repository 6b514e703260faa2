"""Shares the budget between the proof, scans, local search and the lower bound.

Scans of all pairs and triples come first where they fit. The last two get little,
unless the proof is not going to finish.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._run.run import Run
from .forecast import probe
from .frontier import Frontier, Interval
from .problem import Problem
from .scheduler import Assignment, Scheduler
from .state import ProofState
from .tabu import TabuSearch
from .tasks import Report

# Work is in the unit of `run.DEFAULT_WORK`.
_WARM_UP = 3_000_000  # a proof this short needs no scan and no local search
_SHALLOW = 3  # a tree no deeper is hardly pruned, however good the best subset ...
_SHALLOW_WARM_UP = 2_000_000_000  # ... so the proof has it to itself for a while
_BOUND_STEP = 0.001  # a rise of the bound by this share of the cost is announced

_LARGEST_SCAN = 3
_SCAN_SHARE = 0.7  # of what is left of the budget

# Local search gets the geometric mean of the work so far and this, up to a share.
_LOCAL_SCALE = 10_000_000
_LOCAL_SCALE_SHARE = 1 / 3
# A good subset speeds up all that follows. So local search may also have a share of
# the proof's forecast in advance, up to an amount and to a share of the work so far.
_LEAD_SHARE = 0.04
_MOST_LEAD = 2_500_000_000
_MOST_LEAD_SHARE = 0.85
# Once it has worked so many times as long as the best subset took, the share is less.
_STALE = 6
_STALE_LEAD_SHARE = 0.01
_LOCAL_TURN = 20_000_000

# A greedy tree's first descent has all the work, until so many times its last gain's.
_DESCENT = 3

# A proof that is hopeless, or has spent this share of its budget, makes sure that it is
# no worse than stepwise selection, for at most the same share.
_STEPWISE_SHARE = 0.25

_FIRST_FORECAST = 20_000_000
_FIRST_SHALLOW_FORECAST = 500_000_000
_FORECAST_SPACING = 3  # the next comes when the work has grown so many times
_FORECAST_SHARE = 0.2  # of the work so far ...
_FORECAST_WORK = 80_000_000  # ... and at most this
_SHALLOW_SAVING = 8  # the dives into a shallow tree are alike, so that few will do
_HOPELESS = 4  # times the rest of the budget
_LEAST_PROOF_SHARE = 0.02  # even a hopeless proof may meet a better subset

# The lower bound rises by iterative deepening: in passes, each to a higher ceiling.
_PASS_DELAY = 500_000_000
_SHORT_PROOF = 20_000_000_000  # if one this short fits the budget, the passes can wait
_FIRST_PASS = 2_000_000_000  # if even that takes longer, passes are hopeless
_LEAST_STEP = 1 / 200  # of the best cost
_LONGEST_STEP = 1 / 16
_MOST_STRETCH = 2.0  # of a step, over the one before
_GROWTH = 4.0  # of a pass's work, over the one before
_LEAST_GROWTH = 1.1
_LEAST_GROWTH_SEEN = 1.01
_LAST_PASS_SHARE = 0.7  # of what the passes have left, since one may overrun
_MOST_PASS_SHARE = 0.9  # of what is left of the budget


class _Shares(NamedTuple):
    local: float
    passes: float


_USUAL = _Shares(local=0.005, passes=0.02)
_PROOF_HOPELESS = _Shares(local=0.35, passes=0.6)
_BOTH_HOPELESS = _Shares(local=0.9, passes=0.05)


class Planner:
    def __init__(
        self, run: Run, state: ProofState, scheduler: Scheduler, problem: Problem
    ) -> None:
        self.run = run
        self.state = state
        self.scheduler = scheduler
        self.root = Interval(0, problem.atoms, 0)
        self.problem = problem
        self.prune = problem.prune
        self.scan_costs: dict[int, tuple[int, float]] = {}  # subsets and work, by size
        rng = np.random.default_rng([int(run.rng.integers(1 << 63)), state.local_work])
        self.local = None
        if self.prune:
            self.local = TabuSearch(run, problem.atoms, problem.levels, rng)
        self.local_steps = self.local.steps() if self.local else iter(())
        self.stepwise: Iterator[None] | None = None  # while that is under way
        self.tried_stepwise = not (self.prune and problem.greedy)
        self.hopeless = False
        self.forecast = 0.0  # of the whole proof's work
        self.best_cost = math.inf
        self.descending = problem.greedy and not state.work
        self.last_gain = 0  # the work so far when that cost was met
        self.deep = run.lattice.capacity > _SHALLOW
        first = _FIRST_FORECAST if self.deep else _FIRST_SHALLOW_FORECAST
        self.next_forecast = max(first, _FORECAST_SPACING * state.work)
        self.began = time.perf_counter()

    @property
    def shares(self) -> _Shares:
        if not self.hopeless:
            return _USUAL
        passes = self.state.passes
        stuck = passes.previous_work == 0 and passes.work > _FIRST_PASS
        return _BOTH_HOPELESS if stuck else _PROOF_HOPELESS

    def take_turn(self, *, tree_only: bool = False) -> None:
        """Start what is due, as far as there is room, and take in what has ended."""
        scheduler, state = self.scheduler, self.state
        scan, passes = state.scan, state.passes
        self.descending &= state.work < _DESCENT * self.last_gain + _FIRST_FORECAST
        self.begin_stepwise()
        tree_only |= self.descending
        # The caller's own task. Beside a forecast, the two would fight for the GIL.
        local = (
            not tree_only and self.local_is_due() and not scheduler.thread_runs(probe)
        )
        while scheduler.has_room(for_caller=local):
            if self.scan_is_due() and self.has_bundle(scan.frontier):
                scheduler.start(scan.frontier, capacity=scan.size)
            elif self.forecast_is_due():
                work = min(int(_FORECAST_SHARE * state.work), _FORECAST_WORK)
                work //= 1 if self.deep else _SHALLOW_SAVING
                whole = tuple(each for bundle in state.frontier for each in bundle)
                scheduler.start(Frontier([whole]), job=probe, work=work)
                local = local and not scheduler.thread_runs(probe)
            elif self.pass_is_due() and self.has_bundle(passes.frontier):
                scheduler.start(passes.frontier, ceiling=passes.ceiling)
            elif self.has_bundle(state.frontier):
                scheduler.start(state.frontier)
            else:
                break
        if local := local and scheduler.caller_is_free:
            self.search_locally(min(scheduler.slice // 2, _LOCAL_TURN))
        for assigned, report in scheduler.collect(wait=not local):
            self.record(assigned, report)
        if (best := self.run.ledger.kept.best.cost) < self.best_cost:
            self.best_cost, self.last_gain = best, state.work
        if self.raise_bound(by=best * _BOUND_STEP) and state.frontier:
            self.run.announce()

    def finish(self) -> None:
        for assigned, report in self.scheduler.drain():
            self.record(assigned, report)
        self.raise_bound(by=0)
        lattice, complete = self.run.lattice, self.state.scan.complete
        if self.state.frontier and complete >= max(lattice.least, 1):
            size = min(complete, lattice.capacity)
            self.run.ledger.complete_size = size + len(lattice.required)

    def has_bundle(self, frontier: Frontier) -> bool:
        return self.scheduler.has_bundle(frontier, self.state.work)

    def record(self, assigned: Assignment, report: Report) -> None:
        state, passes = self.state, self.state.passes
        if assigned.frontier is state.frontier:
            state.proof_work += report.work
            state.nodes += report.nodes
            if not (state.scan.complete or state.frontier.holds_singles):
                state.scan.complete = 1
        elif assigned.frontier is state.scan.frontier:
            state.scan.work += report.work
            if not state.scan.frontier:
                self.end_scan()
        elif assigned.job is probe:
            work_left = report.work_left
            self.forecast = state.proof_work + work_left
            # A search that can be resumed is expected to finish some day.
            self.hopeless = self.run.options.checkpoint is None and (
                work_left > _HOPELESS * (self.budget() - state.work)
            )
        else:
            state.pass_work += report.work
            passes.work += report.work
            if not passes.frontier:
                self.end_pass()

    def raise_bound(self, by: float) -> bool:
        """Update the ledger's bound if it gains more than `by`."""
        ledger = self.run.ledger
        bound = max(self.state.passes.proved, self.state.frontier.bound)
        bound = min(bound, ledger.kept.best.cost)
        if bound > ledger.bound + by:
            ledger.bound = bound
            return True
        return False

    def budget(self, *, count_evaluations: bool = True) -> float:
        """All the work that the limits allow, at the rate so far."""
        run, work = self.run, self.state.work
        used = max(
            count_evaluations * run.evaluations / run.evaluation_limit,
            run.work / run.work_limit,
            (time.perf_counter() - self.began) / max(run.deadline - self.began, 1e-9),
        )
        return work / used if used else math.inf

    def scan_is_due(self) -> bool:
        """An interaction that no smaller subset shows can only be found by a scan."""
        run, state, scan = self.run, self.state, self.state.scan
        if scan.frontier:
            return True
        size = max(scan.complete + 1, run.lattice.least, 2)
        largest = min(_LARGEST_SCAN, run.lattice.capacity - 1)
        if not self.prune or size > largest or state.proof_work < _WARM_UP:
            return False
        if size not in self.scan_costs:
            count = math.comb(len(self.problem.atoms), size)
            self.scan_costs[size] = count, count * self.problem.scan_work(size)
        count, work = self.scan_costs[size]
        left = self.budget(count_evaluations=False) - state.work
        if count > _SCAN_SHARE * run.evaluations_left or work > _SCAN_SHARE * left:
            return False
        scan.size, scan.frontier = size, Frontier([(self.root,)])
        return True

    def end_scan(self) -> None:
        scan = self.state.scan
        scan.complete, scan.size = scan.size, 0
        # A larger subset of noise may cost less than the scan's best, and still cost
        # more than that best does once it has grown as large.
        if self.local and (best := self.run.ledger.by_size.get(scan.complete)):
            self.local_steps = self.local.steps(best.subset)

    def forecast_is_due(self) -> bool:
        due = (
            self.prune and not self.descending and self.state.work >= self.next_forecast
        )
        if due:
            self.next_forecast = _FORECAST_SPACING * self.state.work
        return due

    def local_is_due(self) -> bool:
        state = self.state
        warm_up = _WARM_UP if self.deep else _SHALLOW_WARM_UP
        if not self.prune or state.proof_work + state.scan.work < warm_up:
            return False
        if self.stepwise is not None:
            return True
        allowed = self.shares.local * state.work
        if self.deep:
            lead = max(
                min(_LEAD_SHARE * self.forecast, _STALE * self.last_gain),
                _STALE_LEAD_SHARE * self.forecast,
            )
            allowed = max(
                allowed,
                min(
                    math.sqrt(state.work * _LOCAL_SCALE),
                    _LOCAL_SCALE_SHARE * state.work,
                ),
                min(lead, _MOST_LEAD, _MOST_LEAD_SHARE * state.work),
            )
        return state.local_work < allowed

    def begin_stepwise(self) -> None:
        """Begin it if it is due. Until it ends, it has every turn of local search."""
        if self.local and not self.tried_stepwise:
            work = _STEPWISE_SHARE * self.budget()
            if self.hopeless or self.state.work > work:
                backward = self.problem.backward_steps(self.run, work)
                self.stepwise, self.tried_stepwise = self.local.stepwise(backward), True
                self.descending = False

    def search_locally(self, work: int) -> None:
        start = self.run.work
        try:
            while self.run.work < start + work:
                if self.stepwise is None:
                    next(self.local_steps)
                elif next(self.stepwise, True):
                    self.stepwise = None
                if self.scheduler.thread_is_idle:
                    break
        finally:
            self.state.local_work += self.run.work - start

    def pass_is_due(self) -> bool:
        state, passes = self.state, self.state.passes
        if self.descending:
            return False
        delay = _PASS_DELAY if self.deep else _SHALLOW_WARM_UP
        work = state.work - (0 if self.hopeless else delay)
        if self.hopeless and state.proof_work < _LEAST_PROOF_SHARE * state.work:
            return False
        if state.work < self.forecast < min(_SHORT_PROOF, self.budget() / _HOPELESS):
            return False
        if not self.prune or state.pass_work >= self.shares.passes * work:
            return False
        if not passes.frontier:
            best = int(self.run.ledger.kept.best.cost)
            passes.proved = max(passes.proved, int(self.run.ledger.bound))
            passes.ceiling = max(
                passes.ceiling, passes.proved + int(_LEAST_STEP * best) + 1
            )
            if passes.ceiling >= best:  # that pass would be the proof itself
                return False
            passes.frontier = Frontier([(self.root,)])
        return True

    def end_pass(self) -> None:
        """Aim the next pass at a few times this one's work, or at all that is left."""
        state, passes = self.state, self.state.passes
        growth = _GROWTH
        if self.hopeless:
            left = min(
                _PROOF_HOPELESS.passes * self.budget() - state.pass_work,
                _MOST_PASS_SHARE * (self.budget() - state.work),
            )
            multiple = left / (passes.work + 1)
            if multiple <= _GROWTH**2:
                growth = max(_LAST_PASS_SHARE * multiple, _LEAST_GROWTH)
        last_growth = max(
            passes.work / max(passes.previous_work, _WARM_UP), _LEAST_GROWTH_SEEN
        )
        stretch = min(math.log(growth) / math.log(last_growth), _MOST_STRETCH)
        step = min(
            (passes.ceiling - passes.proved) * stretch,
            self.run.ledger.kept.best.cost * _LONGEST_STEP,
        )
        passes.proved, passes.ceiling = passes.ceiling, passes.ceiling + int(step)
        passes.previous_work, passes.work = passes.work, 0
