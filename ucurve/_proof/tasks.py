"""A bounded piece of work on open intervals, wherever it runs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass

from .._utils.blas import one_blas_thread
from .finds import UNLIMITED
from .frontier import Bundle, Interval
from .problem import Problem, Prover

# An executor's worker keeps the prover of the problem that it met last.
_worker = threading.local()


@dataclass(frozen=True, eq=False)
class Task:
    intervals: Bundle
    threshold: tuple[int, int, int]  # cost, size and subset that a find must precede
    best_cost: int  # the task ends when it finds a lower cost ...
    patience: int  # ... or this many subsets to keep, since its threshold is stale
    size_costs: dict[int, int]  # the least cost known at each size
    work: int
    ceiling: int = UNLIMITED  # only search for costs below this
    evaluations: int = UNLIMITED  # end after the node that reaches this ...
    evaluation_cap: int = UNLIMITED  # ... or before one that would pass this
    capacity: int = UNLIMITED  # only search subsets up to this size
    wanted: int = UNLIMITED  # how many subsets the search keeps
    one_blas_thread: bool = False  # in another process, which the caller cannot limit


@dataclass(frozen=True, eq=False)
class Report:
    left: Bundle
    found: list[tuple[int, int]]  # subset and cost
    evaluations: int
    nodes: int
    work: int
    work_left: float = 0.0  # an estimate, from `probe` alone
    stop_reason: str | None = None  # why the search cannot go on, if it cannot


Job = Callable[[Prover, Task, bytearray], Report]


def perform(prover: Prover, task: Task, abort: bytearray) -> Report:
    left = tuple(Interval(*fields) for fields in prover.search(task, abort))
    return Report(
        left,
        prover.found,
        prover.evaluations,
        prover.expanded,
        prover.work,
        stop_reason=prover.stop_reason,
    )


def on_worker(job: Job, problem: Problem, task: Task) -> Report:
    if getattr(_worker, "identity", None) != problem.identity:
        _worker.prover = problem.prover()
        _worker.identity = problem.identity
    with one_blas_thread(task.one_blas_thread):
        return job(_worker.prover, task, problem.abort)
