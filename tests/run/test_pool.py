"""Proofs and `minimize` on standard executors and on a Dask cluster on loopback."""

import json
import math
import multiprocessing
import os
import pickle
import signal
import warnings
from concurrent.futures import (
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from dataclasses import is_dataclass

import numpy as np
import plain
import pytest
from executors import ENDLESS, X, Y, alone, answer, eventually, midway, posix, prove
from pacing import pace

from ucurve import cli, minimize, permutation_test, search
from ucurve._options import Options
from ucurve._proof.cells.problem import CellProblem
from ucurve._run.pool import open_pool

pytestmark = [
    pytest.mark.filterwarnings("ignore:no feature helps"),
    pytest.mark.usefixtures("short_turns"),
]


class Lossy(ThreadPoolExecutor):
    """Loses the tasks whose number `lost` picks, by an error or by cancelling."""

    def __init__(self, lost):
        super().__init__(2)
        self.lost, self.count = lost, 0

    def submit(self, *arguments):
        self.count += 1
        if not self.lost(self.count):
            return super().submit(*arguments)
        future = Future()
        if self.count % 2:
            future.set_exception(ConnectionError("lost"))
        else:
            future.cancel()
        return future


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("make", [lambda: ThreadPoolExecutor(2), processes])
def test_standard_executors(make):
    with make() as executor:
        assert answer(prove(executor)) == answer(alone())
        stopped = search(*ENDLESS, executor=executor, max_evaluations=100_000)
        assert stopped.evaluations == pytest.approx(100_000, rel=0.1)
        assert executor.submit(abs, -1).result() == 1  # it is still the user's


def test_arrays_that_arrive_at_odd_addresses_reach_the_kernels_aligned():
    def arrays(value):
        if isinstance(value, np.ndarray):
            yield value
        elif is_dataclass(value):
            yield from arrays(tuple(vars(value).values()))
        elif isinstance(value, tuple):
            for each in value:
                yield from arrays(each)

    class Shifting(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            buffers = []
            message = pickle.dumps(arguments, 5, buffer_callback=buffers.append)
            odd = [memoryview(bytearray(1) + each.raw())[1:] for each in buffers]
            arguments = pickle.loads(message, buffers=odd)
            aligned.extend(each.flags.aligned for each in arrays(arguments))
            return super().submit(function, *arguments)

    aligned = []
    with Shifting(2) as executor:
        assert answer(prove(executor)) == answer(alone())
    assert set(aligned) == {True}


def test_a_broken_process_pool_raises_and_the_checkpoint_resumes(tmp_path):
    path = tmp_path / "proof.ckpt"
    with processes() as executor, pytest.raises(BrokenExecutor):
        crash = midway(lambda: executor.submit(os._exit, 1).exception())
        prove(executor, callback=crash, checkpoint=path)
    assert json.loads(path.read_bytes())["state"]["open"]
    assert answer(prove(None, checkpoint=path)) == answer(alone())


def test_lost_tasks_are_repeated():
    with Lossy(lambda number: number % 3 == 1) as executor:
        assert answer(prove(executor)) == answer(alone())
    assert executor.count > 3


def test_tasks_that_are_always_lost_raise():
    lossy = Lossy(lambda number: number > 3)
    with lossy, pytest.raises(Exception) as caught:
        prove(lossy)
    assert caught.typename in ("ConnectionError", "CancelledError")


def test_a_task_that_never_returns_prevents_the_proof(tmp_path, monkeypatch):
    class Swallowing(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(
                Future() if len(futures) == 3 else super().submit(*arguments)
            )
            return futures[-1]

    def all_else_is_done(result):
        quiet = len(futures) > 3 and sum(not each.done() for each in futures) == 1
        turns.append(len(futures) if quiet else None)
        return quiet and turns[-5:] == [len(futures)] * 5

    futures, turns, path = [], [], tmp_path / "proof.ckpt"
    with Swallowing(2) as executor:
        result = prove(executor, callback=all_else_is_done, checkpoint=path)
    assert (result.status, result.stop_reason) == ("stopped", "callback")
    assert answer(prove(None, checkpoint=path)) == answer(alone())


@contextmanager
def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    # A worker would try for 30 s to fetch the table from one that has been killed.
    timeouts = {"distributed.comm.timeouts.connect": "3s"}
    # On a busy machine, the cluster would give up a worker that is still restarting.
    timeouts["distributed.deploy.lost-worker-timeout"] = "300s"
    with (
        pytest.importorskip("dask").config.set(timeouts),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, timeout=60, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def two_workers():
    with local_cluster(2) as client:
        yield client


@pytest.fixture
def client(two_workers):
    two_workers.wait_for_workers(2, timeout=60)
    yield two_workers
    eventually(lambda: not two_workers.cluster.scheduler.tasks)


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def tasks_running(client):
    return sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())


@pytest.mark.parametrize("wrapped", [False, True], ids=["client", "get_executor"])
def test_workers_prove_and_get_the_table_once(client, wrapped, monkeypatch):
    def forbidden(*arguments):
        raise AssertionError("the caller searched an interval itself")

    def pickled(problem):
        sent.append(problem)
        return state_of(problem)

    def copies(dask_worker):
        log = dask_worker.transfer_incoming_log
        return sum("ucurve-shared" in key for each in log for key in each["keys"])

    client.amm.stop()  # Dask's memory manager may drop an idle worker's copy
    expected, sent, state_of = answer(alone()), [], CellProblem.__getstate__
    monkeypatch.setattr(CellProblem, "prover", forbidden)
    monkeypatch.setattr(CellProblem, "__getstate__", pickled)
    tasks, fetched = tasks_run(client), sum(client.run(copies).values())
    assert answer(prove(client.get_executor() if wrapped else client)) == expected
    assert all(count > tasks[name] + 1 for name, count in tasks_run(client).items())
    # To Dask's scheduler, which is in this process, and on to the first worker.
    assert len(sent) in (1, 2)
    assert sum(client.run(copies).values()) == fetched + 1
    client.amm.start()


@pytest.mark.parametrize("cost", ["aic", "additive"])
def test_workers_prove_the_best_model(client, cost):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 9))
    quantity = table[:, :3].sum(axis=1) + rng.normal(size=200)
    for y in (quantity, quantity > 0):
        found = search(table, y, cost=cost, top_k=4, executor=client, time_limit=300)
        assert answer(found) == answer(search(table, y, cost=cost, top_k=4))


def test_a_large_table_brings_no_warning(client):
    with warnings.catch_warnings(), open_pool(Options(executor=client)) as pool:
        warnings.simplefilter("error")
        future = pool.submit(len, pool.share(bytes(11_000_000)))
        assert future.result(60) == 11_000_000


def test_tasks_cancelled_by_someone_else_are_repeated(client):
    def cancel():
        pending = [key for key in list(client.futures) if "on_worker" in key]
        client.cancel([distributed.Future(key, client) for key in pending])

    distributed = pytest.importorskip("distributed")
    callback = midway(cancel)
    assert answer(prove(client, callback=callback)) == answer(alone())
    assert callback.acted


def test_ctrl_c_leaves_no_task_running(client, monkeypatch):
    def interrupt(result):
        if not sent and tasks_running(client):
            sent.append(result)
            signal.raise_signal(signal.SIGINT)

    # Only being told can end these tasks.
    pace(
        monkeypatch,
        first_slice=10**15,
        remote_slice=10**15,
        dispatch_work=10**15,
        drain_seconds=60,
    )
    sent, options = [], {"method": "exhaustive", "time_limit": math.inf}
    with pytest.warns(UserWarning, match="interrupted"):
        result = search(*ENDLESS, executor=client, callback=interrupt, **options)
    assert result.stop_reason == "interrupt"
    assert tasks_running(client) == 0


@pytest.mark.parametrize("method", ["ucurve", "sffs"])
def test_minimize_gives_the_same_answer(client, method):
    def cost(features):
        return abs(sum(features) - 8.2) + len(features) / 10

    before = sum(tasks_run(client).values())
    here, there = (minimize(cost, 6, method=method, executor=e) for e in (None, client))
    assert (answer(there), there.evaluations) == (answer(here), here.evaluations)
    assert sum(tasks_run(client).values()) > before + 5


def test_an_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        minimize(lambda s: 1 / (len(s) - 1), 4, method="sfs", executor=client)


def test_permutations_give_the_same_costs(client):
    table = plain.noisy_table(60, 9)
    here, there = (
        permutation_test(*table, permutations=5, executor=e) for e in (None, client)
    )
    assert list(there.null_costs) == list(here.null_costs)


def test_the_command_line_takes_a_scheduler(client, tmp_path, capsys):
    path, table = tmp_path / "table.csv", plain.noisy_table(60, 12)
    np.savetxt(path, np.column_stack(table), "%d", ",")
    before, address = sum(tasks_run(client).values()), client.scheduler.address
    assert cli.main(["search", str(path), "--json", "--scheduler", address]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == search(*table).cost
    assert sum(tasks_run(client).values()) > before


@posix
@pytest.mark.parametrize("victims", [1, 2])
def test_the_answer_survives_killed_workers(client, victims):
    def kill():
        for pid in list(pids.values())[:victims]:
            os.kill(pid, signal.SIGKILL)

    pids, callback = client.run(os.getpid), midway(kill)
    assert answer(prove(client, callback=callback)) == answer(alone())
    assert callback.acted
    eventually(lambda: len(client.nthreads().keys() - pids.keys()) == victims)


def test_a_cluster_that_starts_empty_and_grows(monkeypatch):
    def grow(workers):
        client.cluster.scale(workers)
        client.wait_for_workers(workers, timeout=60)

    def callback(result):
        if not client.cluster.scheduler.workers and client.cluster.scheduler.tasks:
            grow(1)
        second(result)

    # With no worker there is no task to wait for at a stop.
    pace(monkeypatch, drain_seconds=math.inf, recount_seconds=0)
    second = midway(lambda: grow(2))
    with local_cluster(0) as client:
        idle = search(X, Y, executor=client, time_limit=0.3)
        assert (idle.status, idle.stop_reason) == ("stopped", "time_limit")
        eventually(lambda: not client.cluster.scheduler.tasks)
        assert answer(prove(client, callback=callback)) == answer(alone())
        assert second.acted


def test_a_worker_that_joins_gets_work(monkeypatch):
    def callback(result):
        counts = tasks_run(client).values()
        if len(counts) == 1 and min(counts) > 3:
            client.cluster.scale(2)
            client.wait_for_workers(2, timeout=60)
        return len(counts) == 2 and min(counts) > 1

    monkeypatch.undo()  # Dask moves only tasks of the real length to an idle worker
    with local_cluster(1) as client:
        result = search(*ENDLESS, executor=client, time_limit=120, callback=callback)
    assert result.stop_reason == "callback"
