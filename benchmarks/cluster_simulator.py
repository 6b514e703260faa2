"""A SIMULATION of a long search on many workers, by a short one on a scaled clock.

Real: the driver, planner, scheduler and frontier, every task's search and its effect
on pruning, the pickling of tasks and reports, and the caller's CPU time, unscaled.

Modelled: a task's search counts, and takes, `scale` times its real work, as if the
table had so many times the rows. Dask is a fixed cost for each task and each byte,
measured on a `LocalCluster`. The caller, its client and Dask's scheduler share one
core. Each task goes to the worker that is free first.

Left out: a real network, the start of workers and the table's way to them, failures,
checkpoints, Dask's own choice of workers, and the growth of its costs with the cluster.
The caller's local search is not scaled, so it gets further than on a taller table.

`sleep_through` checks the model of Dask: it runs the same scaled tasks on a real
cluster, whose threads sleep for the time that a task stands for.
"""

import contextlib
import heapq
import math
import pickle
import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from unittest import mock

import cloudpickle

from ucurve import Result, search
from ucurve._options import Options
from ucurve._proof.tasks import on_worker
from ucurve._run.pool import Pool, open_pool


@dataclass(frozen=True)
class Overheads:
    """Seconds for each task."""

    dispatch: float  # of the process that holds the client and Dask's scheduler
    byte: float  # of the same, for each byte of the task and of its report
    worker: float  # of a worker, around the function
    latency: float  # in transit, keeping nobody busy


@dataclass(frozen=True)
class Stretch:
    """Makes a short search stand for a long one."""

    scale: float
    seconds_per_work: float

    def run(self, function, job, problem, task):
        """A task's report, and the seconds that it stands for."""
        small = replace(task, work=math.ceil(task.work / self.scale))
        report = function(job, problem, small)
        work = int(report.work * self.scale)
        return replace(report, work=work), work * self.seconds_per_work


@dataclass(frozen=True)
class Outcome:
    result: Result
    seconds: float  # on the virtual clock
    searching: float  # the workers' seconds in all, without overheads
    caller: float  # the seconds in which the caller's core was busy
    tasks: int


class SimulatedPool(Pool):
    """Runs each task at once, and reveals its report when a worker would have."""

    def __init__(self, workers, stretch, overheads):
        super().__init__(None, workers, local=False)
        self.stretch, self.overheads = stretch, overheads
        self.searching = self.waited = 0.0  # on the virtual clock
        self.real_seconds = 0.0  # of CPU time in tasks
        self.tasks = 0
        self._free = [0.0] * workers  # a heap of the moments at which they are
        self._pending = []  # a heap, by the moment at which the report is back
        self._offset = -time.thread_time()

    @property
    def now(self):
        """The virtual clock, which runs with the caller's CPU time."""
        return time.thread_time() + self._offset

    def submit(self, function, job, problem, task):
        costs, began = self.overheads, time.thread_time()
        report, seconds = self.stretch.run(function, job, problem, task)
        spent = time.thread_time() - began
        self.real_seconds += spent
        self._offset -= spent  # that was a worker's time
        messages = pickle.dumps(task), pickle.dumps(report)
        self._offset += costs.dispatch / 2 + costs.byte * len(messages[0])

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

    def recall(self, futures, shared, tell):
        """Workers that are told to stop answer at once."""
        back = self.now + self.overheads.latency
        self._pending = sorted((min(e[0], back), *e[1:]) for e in self._pending)

    def cancel(self, futures):
        pass


def prove_on(pool, table, options):
    opened = mock.Mock(return_value=contextlib.nullcontext(pool))
    with mock.patch("ucurve._proof.driver.open_pool", opened):
        return search(*table, executor=Executor(), time_limit=math.inf, **options)


def stretch_to(seconds, table, options):
    """A search's result on one core, and what makes its tasks last so long in all."""
    pool = SimulatedPool(1, Stretch(1, 1), Overheads(0, 0, 0, 0))
    result = prove_on(pool, table, options)
    work, real = pool.searching, pool.real_seconds
    return result, Stretch(seconds / real, real / work)


def simulate(table, options, workers, stretch, overheads):
    pool = SimulatedPool(workers, stretch, overheads)
    result = prove_on(pool, table, options)
    seconds = pool.now
    return Outcome(result, seconds, pool.searching, seconds - pool.waited, pool.tasks)


def sleep_through(table, options, client, stretch):
    """The search on a real cluster, each task padded with sleep to its scaled time."""
    # The workers may be unable to import this module.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])

    def padded(*arguments):
        began = time.perf_counter()
        report, seconds = stretch.run(on_worker, *arguments)
        time.sleep(max(began + seconds - time.perf_counter(), 0))
        return report

    with mock.patch("ucurve._proof.scheduler.on_worker", padded):
        return search(*table, executor=client, time_limit=math.inf, **options)


def measure_overheads(client, count=120):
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
