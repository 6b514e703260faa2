"""Proofs on a LocalCluster, with a checkpoint, and on a simulated cluster."""

import math
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from cluster_simulator import (
    measure_overheads,
    simulate,
    sleep_through,
    stretch_to,
    worker_seconds,
)
from distributed import Client, LocalCluster

from ucurve import Result, read_table, search
from ucurve._proof.checkpoint import Checkpoint


@dataclass
class Timed:
    result: Result
    caller: float  # CPU seconds of this process, which also holds Dask's scheduler
    workers: float


def load(data, name):
    table = read_table(data / "uci" / f"{name}.csv")
    return table.X, table.y


def prove(table, client=None, **options):
    before = worker_seconds(client) if client else 0
    began = time.process_time()
    result = search(
        *table, discretize="mean", time_limit=math.inf, executor=client, **options
    )
    caller = time.process_time() - began
    assert result.status == "optimal"
    return Timed(result, caller, worker_seconds(client) - before if client else 0)


@contextmanager
def local_cluster(workers, threads):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(exec, "import ucurve._proof.tasks", {})
        yield client


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, 1) as client:
        yield client


@pytest.fixture(scope="module")
def sonar(data, long):
    return load(data, "sonar")


@pytest.fixture(scope="module")
def threads(sonar):
    return prove(sonar, n_jobs=2)


def compare(name, timed, threads):
    result, base = timed.result, threads.result
    cpu = timed.caller + timed.workers
    print(
        f"\n{name}: {result.seconds:.1f} s against {base.seconds:.1f} s on two threads;"
        f" wall time ×{result.seconds / base.seconds:.3f},"
        f" CPU time ×{cpu / threads.caller:.3f},"
        f" evaluations ×{result.evaluations / base.evaluations:.3f}"
    )
    assert result.solutions == base.solutions


def test_workers_prove_ionosphere(benchmark, data, client):
    table = load(data, "ionosphere")
    timed = benchmark.pedantic(prove, (table, client), rounds=1)
    seconds, cpu = timed.result.seconds, timed.caller + timed.workers
    print(
        f"\nionosphere on two workers: {seconds:.1f} s; the caller and Dask's scheduler"
        f" used {timed.caller / seconds:.0%} of a core,"
        f" {timed.caller / cpu:.0%} of all CPU time"
    )
    threads = prove(table, n_jobs=2)
    compare("ionosphere on two workers", timed, threads)
    assert seconds <= 2.5 * threads.result.seconds


def test_two_workers_against_two_threads(benchmark, sonar, threads, client):
    timed = benchmark.pedantic(prove, (sonar, client), rounds=1)
    compare("sonar on two workers", timed, threads)
    print(f"the workers were busy {timed.workers / timed.result.seconds / 2:.0%}")
    assert timed.result.seconds <= 1.25 * threads.result.seconds


def test_checkpoint_against_none(benchmark, sonar, threads, tmp_path, monkeypatch):
    def timed_write(checkpoint, state):
        began = time.perf_counter()
        write(checkpoint, state)
        saves.append(time.perf_counter() - began)

    write, saves = Checkpoint._write, []
    monkeypatch.setattr(Checkpoint, "_write", timed_write)
    options = {"n_jobs": 2, "checkpoint": tmp_path / "sonar.ckpt"}
    timed = benchmark.pedantic(prove, (sonar,), options, rounds=1)
    compare("sonar with a checkpoint", timed, threads)
    print(
        f"{len(saves)} saves took {sum(saves) / timed.result.seconds:.3%} of the time"
    )
    assert sum(saves) < 0.02 * timed.result.seconds


HOUR = 3600
# Rows, columns, levels and `max_features` of the searches that stand for an hour.
SEARCHES = {
    "proof": (180, 40, 2, None),
    "pairs": (128, 14_000, 3, 2),
    "triples": (128, 650, 3, 3),
}


@cache
def an_hour_of(name):
    rows, columns, levels, most = SEARCHES[name]
    rng = np.random.default_rng(7)
    X = rng.integers(levels, size=(rows, columns), dtype=np.uint8)
    y = (X[:, 5] + X[:, -9]) % 2 ^ (rng.random(rows) < 0.25)
    table, options = (X, y), {"max_features": most}
    return table, options, *stretch_to(HOUR, table, options)


@pytest.fixture(scope="module")
def overheads(client):
    costs = measure_overheads(client)
    print(
        f"\nDask, for each task: the caller {1e3 * costs.dispatch:.1f} ms and"
        f" {1e9 * costs.byte:.1f} ns a byte, the worker {1e3 * costs.worker:.1f} ms,"
        f" in transit {1e3 * costs.latency:.1f} ms"
    )
    return costs


@pytest.mark.parametrize(
    ("name", "workers", "least_share"),
    [
        ("proof", 16, 0.85),
        ("proof", 256, 0.65),
        ("proof", 4096, 0.04),
        ("pairs", 256, 0.6),
        ("triples", 256, 0.55),
    ],
)
def test_simulated_hour(benchmark, overheads, is_long, name, workers, least_share):
    if not is_long and (name, workers) != ("proof", 256):
        pytest.skip("needs --long")
    table, options, alone, stretch = an_hour_of(name)
    arguments = table, options, workers, stretch, overheads
    outcome = benchmark.pedantic(simulate, arguments, rounds=1)
    speed_up = HOUR / outcome.seconds
    print(
        f"\nSIMULATION of an hour ({name}, {HOUR / stretch.scale:.1f} s scaled up) on"
        f" {workers} workers: {outcome.seconds:.1f} s, a speed-up of {speed_up:.0f},"
        f" {speed_up / workers:.0%} of perfect; {outcome.tasks} tasks, the caller busy"
        f" {outcome.caller / outcome.seconds:.0%}, work ×{outcome.searching / HOUR:.2f}"
    )
    assert outcome.result.status == "optimal"
    assert outcome.result.solutions == alone.solutions
    assert speed_up >= least_share * workers


def test_simulated_hour_on_real_dask_with_sleeping_threads(benchmark, long):
    table, options, alone, stretch = an_hour_of("proof")
    with local_cluster(8, 32) as client:
        arguments = table, options, client, stretch
        result = benchmark.pedantic(sleep_through, arguments, rounds=1)
    print(
        f"\nSIMULATION of an hour (proof) on 256 sleeping threads of a real cluster:"
        f" {result.seconds:.1f} s, {HOUR / result.seconds / 256:.0%} of perfect"
    )
    assert (result.status, result.solutions) == ("optimal", alone.solutions)
    assert HOUR / result.seconds >= 0.25 * 256
