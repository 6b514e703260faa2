"""Estimates a proof's time on many workers, from tasks that were timed on a few.

`record` runs the real proof with a scheduler that believes it has so many workers,
so tasks are cut as they would be there. `replay` then plays them on a virtual clock.
"""

import heapq
import math
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from ucurve import search
from ucurve._options import Options, usable_cores
from ucurve._proof.tasks import perform
from ucurve._run.pool import open_pool


@dataclass(eq=False)
class Step:
    """One recorded task."""

    parents: set  # the steps that handed back its intervals
    preparation: float  # the caller's CPU seconds since the step before
    seconds: float = 0.0
    children: list = field(default_factory=list)


@dataclass(frozen=True)
class Overheads:
    """Seconds per task."""

    dispatch: float = 0.0  # of the process that holds the client and Dask's scheduler
    worker: float = 0.0  # of a worker, around the function
    latency: float = 0.0  # in transit, keeping nobody busy


class Recorder(Executor):
    def __init__(self, workers, threads):
        self._max_workers = workers
        self.steps = []
        self.sample = None  # a task and its report, to measure overheads with
        self._threads = threads
        # Splitting an interval takes a view of its array, which shows its origin.
        self._origins = {}
        self._clock = time.thread_time()

    def submit(self, function, job, problem, task):
        arrays = (
            e.free if e.free.base is None else e.free.base for e in task.intervals
        )
        parents = {self._origins[id(a)][0] for a in arrays if id(a) in self._origins}
        step = Step(parents, time.thread_time() - self._clock)
        for parent in parents:
            parent.children.append(step)
        self.steps.append(step)
        future = self._threads.submit(self._run, step, function, job, problem, task)
        self._clock = time.thread_time()
        return future

    def _run(self, step, function, job, problem, task):
        began = time.thread_time()
        report = function(job, problem, task)
        step.seconds = time.thread_time() - began
        left = tuple(replace(each, free=each.free.copy()) for each in report.left)
        self._origins.update({id(each.free): (step, each.free) for each in left})
        if job is perform and left:
            self.sample = task, report
        return replace(report, left=left)


def record(X, y, workers, **options):
    """The result of a real proof, and its recorder."""
    with ThreadPoolExecutor(min(workers, usable_cores())) as threads:
        recorder = Recorder(workers, threads)
        return search(X, y, executor=recorder, time_limit=math.inf, **options), recorder


def measure_overheads(client, sample, count=100):
    """Send a real task and a real report through a cluster, with no work between."""
    task, report = sample

    def echo(report, task):
        return report

    def round_trips(width):
        clocks = time.perf_counter(), time.process_time(), worker_seconds(client)
        for _ in range(count // width):
            for future in [pool.submit(echo, shared, task) for _ in range(width)]:
                future.result()
        ends = time.perf_counter(), time.process_time(), worker_seconds(client)
        return [(end - start) / count for start, end in zip(clocks, ends, strict=True)]

    with open_pool(Options(executor=client)) as pool:
        shared = pool.share(report)
        _, dispatch, worker = round_trips(count // 10)
        wall, _, _ = round_trips(1)
    return Overheads(dispatch, worker, max(wall - dispatch - worker, 0))


def worker_seconds(client):
    return sum(client.run(time.process_time).values())


def replay(steps, workers, overheads):
    """Seconds until the last step is back. One caller sends them, as they get ready."""
    order = {step: place for place, step in enumerate(steps)}
    ready = [(0.0, order[step]) for step in steps if not step.parents]
    ends, idle, caller = {}, [0.0] * workers, 0.0
    while ready:
        moment, place = heapq.heappop(ready)
        step = steps[place]
        caller = max(caller, moment) + step.preparation + overheads.dispatch
        free = max(caller, idle[0]) + overheads.worker + step.seconds
        heapq.heapreplace(idle, free)
        ends[step] = free + overheads.latency
        for child in step.children:
            if all(parent in ends for parent in child.parents):
                moment = max(ends[parent] for parent in child.parents)
                heapq.heappush(ready, (moment, order[child]))
    return max(ends.values())


def limits(steps, workers, overheads):
    """Times that no schedule of these steps can beat, by cause."""
    trip = overheads.dispatch + overheads.worker + overheads.latency
    chain = {}
    for step in steps:
        before = max((chain[parent] for parent in step.parents), default=0)
        chain[step] = before + step.preparation + step.seconds + trip
    return {
        "the workers": sum(each.seconds + overheads.worker for each in steps) / workers,
        "the caller": sum(each.preparation + overheads.dispatch for each in steps),
        "the longest chain of tasks": max(chain.values()),
    }
