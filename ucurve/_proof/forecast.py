"""How large the rest of a proof is, by Knuth's estimate from random dives."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .frontier import Interval
from .problem import Prover
from .tasks import UNLIMITED, Report, Task, perform

_STEP_WORK = 100_000  # the Python around each node of a dive
_FAVOUR = 3  # a child is chosen in proportion to this power of its free atoms
_ENDLESS = 1e100
# A dive is given up at so many times the task's work, unless that is under this.
_OVERRUN, _LONG_DIVE = 4, 200_000_000


def probe(prover: Prover, task: Task, abort: bytearray) -> Report:
    """Spend the task's work on dives, and leave its intervals as they were.

    The estimate is unbiased but mostly low, so a proof is seldom given up wrongly.
    """
    rng = np.random.default_rng(task.work)
    found: list[tuple[int, int]] = []
    dives = nodes = evaluations = work = 0
    total, longest = 0.0, max(_OVERRUN * task.work, _LONG_DIVE)
    while work < task.work and evaluations < task.evaluations and not abort[0]:
        dives += 1
        work += _STEP_WORK
        weight, left = 1.0, task.intervals
        while (chosen := _choose(left, task.threshold[0], rng)) and weight < _ENDLESS:
            weight /= chosen[1]
            cap = task.evaluation_cap - evaluations
            step = replace(task, intervals=chosen[:1], work=0, evaluation_cap=cap)
            report = perform(prover, step, abort)
            total += weight * (report.work - prover.resuming)
            found += report.found
            nodes += report.nodes
            evaluations += report.evaluations
            work += report.work + _STEP_WORK
            goes_on = report.nodes and work < longest and not report.stop_reason
            left = report.left if goes_on else ()
    return Report(task.intervals, found, evaluations, nodes, work, total / (dives or 1))


def _choose(
    intervals: tuple[Interval, ...], cost: int, rng: np.random.Generator
) -> tuple[Interval, float] | None:
    """One step of the search, larger subtrees more often, and its probability."""
    weights = []
    for interval in intervals:
        if interval.child_bounds is None:
            bounds, free = np.array([interval.bound]), np.array([len(interval.free)])
        else:
            bounds = interval.child_bounds
            free = np.arange(len(bounds))[::-1]
        weights.append(np.maximum(cost - bounds, 0) * free.astype(float) ** _FAVOUR)
    joined = np.concatenate([*weights, [0.0]])
    if not joined.any():
        return None
    joined /= joined.sum()
    i = int(rng.choice(len(joined), p=joined))
    probability = joined.item(i)
    for interval, own in zip(intervals, weights, strict=True):
        if i < len(own):
            return _only_child(interval, i), probability
        i -= len(own)
    return None


def _only_child(interval: Interval, i: int) -> Interval:
    """The child is reached from its parent, where a shortcut may close it at once."""
    if interval.child_bounds is None:
        return interval
    bounds = np.full(len(interval.free) - i, UNLIMITED)
    bounds[0] = interval.child_bounds[i]
    return Interval(interval.subset, interval.free[i:], bounds.item(0), bounds)
