"""Assigns open intervals to tasks, on threads or workers, and takes back the rest."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._costs import choose_cost
from .._run.pool import Pool
from .._run.run import Run
from .._utils.stopping import Stop
from .frontier import Bundle, Frontier, WorkModel, narrow, next_node
from .problem import Problem
from .tasks import UNLIMITED, Job, Report, Task, on_worker, perform

# A slice is the work that one task may do. Limits are checked between tasks.
_FIRST_SLICE = 3_000_000
_LOCAL_SLICE = 40_000_000
_REMOTE_SLICE = 400_000_000
_TASK_WORK = 150_000  # the Python around a task
_DISPATCH_WORK = 10_000_000  # what a task through Dask costs the caller's process
# The caller keeps up with so many remote tasks of one slice in about half of its time.
# More tasks at once get longer slices, up to a limit.
_TASKS_PER_SLICE = 20
_MOST_SLICES = 100
_MARGIN = 2  # a remote task comes back once it has done this many even shares of work
_BUNDLES_PER_SLOT = 1.5  # those that wait are for the slots that end early
_FEW_SLOTS = 4  # so many remote slots each have a task in reserve
_SLOTS_PER_RESERVE = 32  # more slots share them
_PASS_HEADROOM = 4  # times its share of the work so far, a pass may hold of the slots
# Beside many remote tasks, the caller searches for this share of the time, and a lead.
_LEAST_OWN_SHARE = 0.15
_OWN_LEAD = 500_000_000
_TURN_EVALUATIONS = 200_000  # more than the caller makes in one turn
_OVERSHOOT = 1.09  # of max_evaluations
_MOST_SET_APART = 1024  # children of a node that is too wide, at a time
_RETRIES = 6  # failures in a row, per slot, before one is passed on
_DRAIN_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Assignment:
    job: Job
    task: Task
    frontier: Frontier


class Scheduler:
    def __init__(self, run: Run, problem: Problem, pool: Pool) -> None:
        self._run = run
        self._problem = problem
        self._pool = pool
        self._shared: object = None
        self._running: dict[Any, Assignment] = {}  # by future
        self._finished: list[tuple[Assignment, Report]] = []
        self._failures = 0
        self.crowds_blas = pool.slots > 1 and choose_cost(run.options.cost).uses_blas
        self._slice = _FIRST_SLICE
        self._width = 0  # how many tasks could run now, if the caller kept up
        self._elapsed = 0  # the work of tasks per slot, which stands in for a clock
        self._pass_work = 0  # of the tasks that had a ceiling
        self._task_cost = _TASK_WORK if pool.local else _DISPATCH_WORK
        here = problem.small and run.options.executor is None
        self._prover = problem.prover() if here else None

    @property
    def slots(self) -> int:
        return self._pool.slots

    def has_room(self, *, for_caller: bool = False) -> bool:
        """Whether another task may start, perhaps leaving a core to the caller.

        Remote workers get a few tasks in reserve, to bridge the way there and back.
        """
        slots = self.slots
        reserve = -for_caller if self._pool.local else _reserve(slots)
        most = slots + reserve
        if not self._running:
            return most > 0 and not self._finished
        return len(self._running) < most and self._spare(1) > len(self._problem.sizes)

    @property
    def caller_is_free(self) -> bool:
        """Whether the caller has a core, and evaluations not promised to a task."""
        if not self._running:
            return not self._finished
        if self._pool.local:
            crowded = len(self._running) >= self.slots
        else:
            # Dask's client needs the GIL too, and the more so with more tasks.
            share = max(1 - len(self._running) / _TASKS_PER_SLICE, _LEAST_OWN_SHARE)
            own = self._run.work - self._elapsed - _OWN_LEAD
            crowded = self.slots > _FEW_SLOTS and own > share * self._elapsed
        return not crowded and self._spare(1) > _TURN_EVALUATIONS

    @property
    def thread_is_idle(self) -> bool:
        """Whether a task has ended, and no other was in reserve to take its place."""
        unreserved = self._pool.local or self.slots > _FEW_SLOTS
        return unreserved and self._pool.has_ended

    def thread_runs(self, job: Job) -> bool:
        return self._pool.local and any(x.job is job for x in self._running.values())

    @property
    def slice(self) -> int:
        """The work of the next task: short at first, and before a deadline."""
        seconds = max(self._run.deadline - time.perf_counter(), 0.002)
        work = self._slice
        if not self._pool.local:
            slices = min(self._width / _TASKS_PER_SLICE, _MOST_SLICES)
            work = max(work, int(slices * _REMOTE_SLICE))
        return int(min(work, 0.3e9 * seconds))

    def has_bundle(self, frontier: Frontier, work_so_far: int) -> bool:
        """Whether `frontier` has a bundle to assign, once it is split for the slots."""
        if self.slots > 1 and frontier.waiting:
            if self._pass_is_crowded(frontier, work_so_far):
                return False
            frontier.weigh(self._work_model(frontier))
            frontier.spread(self._bundles(frontier))
            self._width = min(len(self._running) + len(frontier.waiting), self.slots)
        return bool(frontier.waiting)

    def start(
        self,
        frontier: Frontier,
        job: Job = perform,
        work: int | None = None,
        ceiling: int = UNLIMITED,
        capacity: int = UNLIMITED,
    ) -> None:
        """Start a task on the frontier's next bundle, for `work` or else one slice."""
        frontier.ceiling, frontier.capacity = ceiling, capacity
        work = self.slice if work is None else work
        if not self._pool.local:
            work = int(min(work, self._longest_wait(frontier)))
        task = self._task(frontier, work)
        assigned = Assignment(job, task, frontier)
        if self._prover and (self.slots == 1 or self._slice == _FIRST_SLICE):
            self._finished.append(
                (assigned, job(self._prover, task, self._problem.abort))
            )
            return
        if self._shared is None:
            self._prover = None
            self._shared = self._pool.share(self._problem)
        future = self._pool.submit(on_worker, job, self._shared, task)
        self._running[future] = assigned
        self._pool.watch(future)

    def collect(self, *, wait: bool) -> Iterator[tuple[Assignment, Report]]:
        """Enter each task that has ended, perhaps after waiting briefly for one."""
        waiting = wait and self._running and not self._finished
        if waiting or self._pool.has_ended:
            self._gather(retry=True)
        while self._finished:
            assigned, report = self._finished.pop(0)
            improved = self._enter(assigned, report)
            yield assigned, report
            if improved:
                self._run.announce()
            if report.stop_reason:
                raise Stop(report.stop_reason)
            if self._is_stuck(assigned.task, report) and not self._is_wide(report.left):
                raise Stop("max_evaluations")  # the next node would overshoot

    def drain(self) -> Iterator[tuple[Assignment, Report]]:
        """End all tasks, keeping the progress of those that come back in time."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        try:
            if self._running:
                self._pool.recall(self._running, self._shared, _abort)
            while self._running and time.monotonic() < deadline:
                self._gather(retry=False)
        finally:
            self._pool.cancel(self._running)
        while self._finished:
            assigned, report = self._finished.pop(0)
            self._enter(assigned, report)
            yield assigned, report

    def _work_model(self, frontier: Frontier) -> WorkModel:
        goal = int(min(self._run.ledger.kept.worst_cost, frontier.ceiling))
        capacity = min(frontier.capacity, self._problem.capacity)
        return WorkModel(capacity, goal if self._problem.prune else None)

    def _bundles(self, frontier: Frontier) -> float:
        """Into how many bundles of equal weight the frontier is best split.

        Sending n bundles takes n times the cost of a task, and the last of them then
        takes an n-th of the work. The sum of the two is least at this square root.
        """
        worthwhile = math.sqrt(frontier.work_left / self._task_cost)
        return max(1, min(_BUNDLES_PER_SLOT * self.slots, worthwhile))

    def _longest_wait(self, frontier: Frontier) -> float:
        """The work after which the next bundle must come back, to be split again."""
        if self.slots == 1 or not (weight := frontier.weight):
            return math.inf
        bundles = self._bundles(frontier)
        idle_slots = len(frontier.waiting) + len(self._running) < self.slots
        if idle_slots and frontier.waiting[-1].weight > _MARGIN * weight / bundles:
            return _DISPATCH_WORK  # it was not split because it has no children yet
        return max(_MARGIN * frontier.work_left / bundles, _DISPATCH_WORK)

    def _pass_is_crowded(self, frontier: Frontier, work_so_far: int) -> bool:
        """Whether this is a pass with a ceiling that holds enough slots.

        The planner hears of work only when it comes back, and until then would fill
        every slot with a pass that is due a fiftieth of them.
        """
        if frontier.ceiling == UNLIMITED:
            return False
        share = _PASS_HEADROOM * self._pass_work / max(work_so_far, 1)
        return frontier.assigned >= _FEW_SLOTS + share * self.slots

    def _task(self, frontier: Frontier, work: int) -> Task:
        ledger, atoms = self._run.ledger, len(self._problem.sizes)
        kept = ledger.kept
        if kept.full:
            last = kept.entries[-1]
            threshold = (int(last.cost), last.size, last.subset)
        else:
            threshold = (int(min(kept.worst_cost, UNLIMITED)), UNLIMITED, 0)
        evaluations = cap = UNLIMITED
        if self._run.evaluation_limit < UNLIMITED:
            evaluations = max(1, int(self._spare(1) / self.slots))
            cap = min(evaluations + atoms, int(self._spare(_OVERSHOOT)))
        return Task(
            intervals=frontier.assign(),
            threshold=threshold,
            best_cost=int(kept.best.cost),
            patience=min(kept.capacity, 1000),
            size_costs={size: int(e.cost) for size, e in ledger.by_size.items()},
            work=work,
            ceiling=frontier.ceiling,
            evaluations=evaluations,
            evaluation_cap=cap,
            capacity=frontier.capacity,
            wanted=min(kept.capacity, UNLIMITED),
            one_blas_thread=self.crowds_blas,
        )

    def _is_stuck(self, task: Task, report: Report) -> bool:
        """Whether a task had too few evaluations for its first node."""
        capped = task.evaluation_cap < len(self._problem.sizes)
        return capped and bool(report.left) and not report.nodes

    def _is_wide(self, bundle: Bundle) -> bool:
        """Whether even a whole call has too few evaluations for the next node."""
        return len(next_node(bundle).free) > _OVERSHOOT * self._run.evaluation_limit

    def _left(self, task: Task, report: Report) -> Bundle:
        """What a task left, narrowed if no resumed search could get past it."""
        if not (self._is_stuck(task, report) and self._is_wide(report.left)):
            return report.left
        count = int(min(max(self._spare(1), 1), _MOST_SET_APART))
        size = self._run.lattice.size(next_node(report.left).subset)
        room = min(task.capacity, self._problem.capacity) - size
        return narrow(report.left, count, nested=room > 1)

    def _spare(self, stretch: float) -> float:
        """Evaluations that are neither made nor promised to a task."""
        run = self._run
        if run.evaluation_limit >= UNLIMITED:
            return math.inf
        promised = sum(
            assigned.task.evaluation_cap for assigned in self._running.values()
        )
        return stretch * run.evaluation_limit - run.evaluations - promised

    def _gather(self, *, retry: bool) -> None:
        failure = None
        for future in self._pool.ended():
            assigned = self._running.pop(future)
            try:
                self._finished.append((assigned, future.result()))
                self._failures = 0
            except BaseException as error:
                # A worker's own Ctrl-C is a failure like another, but not the caller's.
                if not (future.cancelled() or error is future.exception()):
                    raise
                # A lost task's intervals are still open.
                intervals = assigned.task.intervals
                assigned.frontier.take_back(intervals, intervals)
                self._failures += 1
                failure = error
        if retry and (failure or not self._finished):
            self._run.check_effort()  # the signal that ends a job ends its workers too
            self._pool.check()
            if failure and self._failures > _RETRIES * self.slots:
                raise failure

    def _enter(self, assigned: Assignment, report: Report) -> bool:
        """Record a report whole, without raising; return whether the best improved."""
        run = self._run
        improved = False
        for subset, cost in report.found:
            improved |= run.ledger.enter(subset, cost)
        left = self._left(assigned.task, report)
        assigned.frontier.take_back(assigned.task.intervals, left, report.work)
        work = report.work + _TASK_WORK + 10_000 * len(report.found)
        elapsed = work // self.slots
        self._elapsed += elapsed
        run.count(report.evaluations, elapsed)
        if report.work >= assigned.task.work:
            longer = self._slice + self._slice // (len(self._running) + 1) + 1
            self._slice = min(
                longer, _LOCAL_SLICE if self._pool.local else _REMOTE_SLICE
            )
        if assigned.task.ceiling < UNLIMITED:
            self._pass_work += report.work
        return improved


def _reserve(slots: int) -> int:
    """A task in reserve may wait behind a long one, so many slots get few of them."""
    return min(slots, _FEW_SLOTS) + slots // _SLOTS_PER_RESERVE


def _abort(problem: Problem) -> None:
    problem.abort[0] = 1
