"""A SIMULATION of a long search on many workers, by a short one on a scaled clock.

Real: the driver, planner, scheduler and frontier, every task's search and its effect
on pruning, the pickling of tasks and reports, and the caller's CPU time, unscaled.

Modelled: a task's search counts, and takes, `scale` times its real work, as if the
table had so many times the rows. Dask is a fixed cost for each task and each byte,
measured on a `LocalCluster`. The caller, its client and Dask's scheduler share one
core. Each task goes to the worker that is free first.

Left out: a real network, the start of workers and the table's way to them, failures,
checkpoints, Dask's own choice of workers, and the growth of its costs with the cluster.
"""

import contextlib
import heapq
import math
import pickle
import time
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from unittest import mock

from ucurve import Result, search
from ucurve._options import Options
from ucurve._proof.tasks import perform
from ucurve._run.pool import Pool, open_pool


@dataclass(frozen=True)
class Overheads:
    """Seconds for each task."""

    dispatch: float  # of the process that holds the client and Dask's scheduler
    byte: float  # of the same, for each byte of the task and of its report
    worker: float  # of a worker, around the function
    latency: float  # in transit, keeping nobody busy


@dataclass(frozen=True)
class Outcome:
    result: Result
    seconds: float  # on the virtual clock
    searching: float  # the workers' seconds in all, without overheads
    caller: float  # the seconds in which the caller's core was busy
    tasks: int


class SimulatedPool(Pool):
    """Runs each task at once, and reveals its report when a worker would have."""

    def __init__(self, workers, scale, seconds_per_work, overheads):
        super().__init__(None, workers, local=False)
        self.scale, self.overheads = scale, overheads
        self.seconds_per_work = seconds_per_work
        self.searching = self.waited = 0.0
        self.tasks = 0
        self._free = [0.0] * workers  # a heap of the moments at which they are
        self._pending = []  # a heap, by the moment at which the report is back
        self._offset = -time.thread_time()

    @property
    def now(self):
        """The virtual clock, which runs with the caller's CPU time."""
        return time.thread_time() + self._offset

    def submit(self, function, job, problem, task):
        costs, now = self.overheads, self.now
        small = replace(task, work=math.ceil(task.work / self.scale))
        report = function(job, problem, small)
        report = replace(report, work=int(report.work * self.scale))
        self._offset = now - time.thread_time()  # that was a worker's time
        messages = pickle.dumps(task), pickle.dumps(report)
        self._offset += costs.dispatch / 2 + costs.byte * len(messages[0])

        seconds = report.work * self.seconds_per_work
        end = max(self.now, self._free[0]) + costs.worker + seconds
        heapq.heapreplace(self._free, end)
        self.searching += seconds
        self.tasks += 1
        future = Future()
        entry = end + costs.latency, self.tasks, future, messages[1]
        heapq.heappush(self._pending, entry)
        return future

    def watch(self, future):
        pass

    @property
    def has_ended(self):
        return bool(self._pending) and self._pending[0][0] <= self.now

    def ended(self):
        costs, futures = self.overheads, []
        pause = max(self._pending[0][0] - self.now, 0)
        self._offset += pause
        self.waited += pause
        now = self.now
        while self._pending and self._pending[0][0] <= now:
            *_, future, message = heapq.heappop(self._pending)
            future.set_result(pickle.loads(message))
            self._offset += costs.dispatch / 2 + costs.byte * len(message)
            futures.append(future)
        return futures

    def cancel(self, futures):
        pass


def prove_on(pool, table, options):
    opened = mock.Mock(return_value=contextlib.nullcontext(pool))
    with mock.patch("ucurve._proof.driver.open_pool", opened):
        return search(*table, executor=Executor(), time_limit=math.inf, **options)


def simulate(table, options, *, workers, scale, seconds_per_work, overheads):
    pool = SimulatedPool(workers, scale, seconds_per_work, overheads)
    result = prove_on(pool, table, options)
    seconds = pool.now
    return Outcome(result, seconds, pool.searching, seconds - pool.waited, pool.tasks)


def on_one_core(table, options):
    """The real result, the work of its tasks, and their CPU seconds for each unit."""

    def timed(prover, task, abort):
        nonlocal work, seconds
        began = time.thread_time()
        report = perform(prover, task, abort)
        seconds += time.thread_time() - began
        work += report.work
        return report

    work = seconds = 0
    with mock.patch("ucurve._proof.planner.perform", timed):
        result = search(*table, time_limit=math.inf, **options)
    return result, work, seconds / work


def measure_overheads(client, count=200):
    """Send messages through a cluster and back, with no work between."""

    def echo(shared, message):
        return message

    def round_trips(width, size):
        clocks = time.perf_counter(), time.process_time(), worker_seconds(client)
        for _ in range(count // width):
            futures = [pool.submit(echo, shared, bytearray(size)) for _ in range(width)]
            for future in futures:
                future.result()
        ends = time.perf_counter(), time.process_time(), worker_seconds(client)
        return [(end - start) / count for start, end in zip(clocks, ends, strict=True)]

    small, large = 2_000, 200_000
    with open_pool(Options(executor=client)) as pool:
        shared = pool.share(None)
        _, dispatch, worker = round_trips(4, small)
        _, bulky, _ = round_trips(4, large)
        wall, *busy = round_trips(1, small)
    byte = max(bulky - dispatch, 0) / (2 * (large - small))
    return Overheads(dispatch, byte, worker, max(wall - sum(busy), 0))


def worker_seconds(client):
    return sum(client.run(time.process_time).values())
