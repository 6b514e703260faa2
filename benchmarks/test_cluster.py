"""Proofs on a LocalCluster, with a checkpoint, and on a simulated cluster."""

import math
import time
from dataclasses import dataclass

import pytest
from cluster_simulator import limits, measure_overheads, record, replay, worker_seconds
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


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(exec, "import ucurve._proof.tasks", {})
        yield client


@pytest.fixture(scope="module")
def sonar(data):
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
    assert timed.result.solutions == prove(table, n_jobs=2).result.solutions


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


@pytest.mark.parametrize("workers", [16, 256, 4096])
def test_simulated_cluster(benchmark, sonar, threads, client, workers):
    result, recorder = benchmark.pedantic(
        record, (*sonar, workers), {"discretize": "mean"}, rounds=1
    )
    steps, overheads = recorder.steps, measure_overheads(client, recorder.sample)
    seconds, floors = (
        replay(steps, workers, overheads),
        limits(steps, workers, overheads),
    )
    print(
        f"\nSIMULATION of sonar on {workers} workers: {seconds:.2f} s,"
        f" a speed-up of {threads.caller / seconds:.1f} over one core,"
        f" limited by {max(floors, key=floors.get)}"
    )
    print("  least times:", ", ".join(f"{k} {v:.2f} s" for k, v in floors.items()))
    costs = ", ".join(f"{k} {1e3 * v:.2f} ms" for k, v in vars(overheads).items())
    print(f"  {len(steps)} tasks; measured for each: {costs}")
    print(f"  evaluations ×{result.evaluations / threads.result.evaluations:.3f}")
    assert result.solutions == threads.result.solutions
    assert seconds >= 0.999 * max(floors.values())
