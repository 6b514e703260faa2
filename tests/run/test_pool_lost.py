"""A search whose cluster or executor goes away says why, and loses nothing."""

import importlib
import json
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from multiprocessing.connection import Connection
from traceback import format_exception
from types import SimpleNamespace

import pytest
from executors import ENDLESS, alone, answer, eventually, midway, posix, prove
from pacing import pace
from paths import TESTS

from ucurve import minimize, permutation_test, search

pytestmark = [
    pytest.mark.usefixtures("short_turns"),
    pytest.mark.filterwarnings("ignore:no feature helps"),
    pytest.mark.filterwarnings("ignore:os.fork|This process:DeprecationWarning"),
]

SERVER = """
import asyncio, sys, distributed

sys.path += sys.argv[1:]

async def serve():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as scheduler, distributed.Worker(
        scheduler.address, host="127.0.0.1", nthreads=2, dashboard_address="127.0.0.1:0"
    ):
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


@contextmanager
def server():
    """A scheduler and its worker in a process that can be killed."""
    pytest.importorskip("distributed")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    command = [sys.executable, "-c", SERVER, TESTS, os.path.dirname(__file__)]
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield SimpleNamespace(
                process=process, address=process.stdout.readline().strip()
            )
        finally:
            process.kill()


def connect(cluster):
    distributed = pytest.importorskip("distributed")
    return distributed.Client(cluster.address, timeout=5, set_as_default=False)


@pytest.fixture(scope="module")
def lasting():
    with server() as cluster:
        yield cluster


def slow_cost(features):
    time.sleep(0.02)
    return -len(features)


def run_minimize(executor):
    minimize(slow_cost, 200, method="sfs", executor=executor)


def run_permutations(executor):
    permutation_test(
        *ENDLESS, permutations=200, max_evaluations=200_000, executor=executor
    )


def run_proof(executor):
    search(*ENDLESS, time_limit=math.inf, executor=executor)


every_user = pytest.mark.parametrize("use", [run_minimize, run_permutations, run_proof])


def at_task(executor, number, change):
    """Pass the function of the task of this number through `change`.

    Return a list that fills with the futures of all tasks.
    """

    def submit(function, *arguments, **options):
        if len(futures) == number:
            function = change(function)
        futures.append(original(function, *arguments, **options))
        return futures[-1]

    futures, original, executor.submit = [], executor.submit, submit
    return futures


@contextmanager
def once_busy(executor, action):
    """Act from another thread, soon after the search submits its third task."""

    def start(function):
        timer.start()
        return function

    timer = threading.Timer(0.1, action)
    at_task(executor, 2, start)
    yield
    timer.join()


async def exit_at_once():
    os._exit(1)


def crash(cluster, client):
    """The server ends without a word, from within its event loop.

    If it were killed while it waits on its sockets, Wine might keep them open.
    """
    pytest.importorskip("distributed").fire_and_forget(client.submit(exit_at_once))
    assert cluster.process.wait(60) == 1


@pytest.mark.parametrize(
    ("loss", "cause"),
    [
        (lambda cluster, client: client.close(), "client was closed"),
        (lambda cluster, client: client.shutdown(), "shut down"),
        (lambda cluster, client: client.restart(wait_for_workers=False), "restarted"),
        (crash, "scheduler was lost"),
    ],
    ids=["closed", "shut down", "restarted", "crashed"],
)
def test_a_proof_that_loses_its_cluster_is_saved(tmp_path, monkeypatch, loss, cause):
    pace(monkeypatch, save_seconds=math.inf, drain_seconds=math.inf)
    path = tmp_path / "proof.ckpt"
    with server() as cluster, connect(cluster) as client:
        callback = midway(lambda: loss(cluster, client))
        with pytest.raises(ConnectionError, match=cause):
            prove(client, callback=callback, checkpoint=path)
    saved = json.loads(path.read_bytes())["state"]
    assert saved["open"] and saved["evaluations"] > alone().evaluations / 5
    assert answer(prove(None, checkpoint=path)) == answer(alone())


@posix
def test_a_scheduler_that_falls_silent_is_given_up(lasting, monkeypatch):
    def freeze():
        pace(monkeypatch, silence_seconds=0.3)
        lasting.process.send_signal(signal.SIGSTOP)

    with connect(lasting) as client:
        try:
            with pytest.raises(ConnectionError, match="has not answered"):
                prove(client, callback=midway(freeze))
        finally:
            lasting.process.send_signal(signal.SIGCONT)


def test_a_stop_as_the_client_closes_keeps_its_result(lasting):
    def callback(result):
        close(result)
        return close.acted

    with connect(lasting) as client:
        close = midway(client.close)
        result = prove(client, callback=callback)
    assert result.stop_reason == "callback"
    assert result.evaluations > alone().evaluations / 5


@every_user
def test_a_client_closed_by_another_thread(lasting, use):
    client = connect(lasting)
    with once_busy(client, client.close), pytest.raises(ConnectionError, match="clos"):
        use(client)
    with pytest.raises(ConnectionError, match="client was closed"):
        use(client)


def test_a_cost_that_the_cluster_cannot_import(lasting, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def cost(features): return 0")
    monkeypatch.syspath_prepend(tmp_path)
    cost = importlib.import_module("only_here").cost
    with connect(lasting) as client, pytest.raises(Exception) as caught:
        minimize(cost, 5, method="sfs", executor=client)
    assert "No module named 'only_here'" in "".join(format_exception(caught.value))


@every_user
def test_an_executor_that_is_shut_down(use):
    executor = ThreadPoolExecutor(2)
    with (
        once_busy(executor, lambda: executor.shutdown(cancel_futures=True)),
        pytest.raises((RuntimeError, CancelledError), match=r"shut ?down"),
    ):
        use(executor)


@posix
@every_user
def test_a_process_pool_that_breaks(use):
    def kill():
        next(iter(executor._processes.values())).kill()

    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor,
        once_busy(executor, kill),
        pytest.raises(BrokenExecutor, match="abruptly"),
    ):
        use(executor)


def die_while_sending(*_):
    """The executor is left waiting for the last byte of this task's result."""

    def send(connection, message):
        os.write(connection.fileno(), message[:-1])
        os.kill(os.getpid(), signal.SIGKILL)

    Connection._send = send


@posix
@every_user
def test_a_worker_that_dies_while_it_sends_a_result(use):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        futures = at_task(executor, 3, lambda _: die_while_sending)
        with pytest.raises(BrokenExecutor, match="abruptly"):
            use(executor)
    assert isinstance(futures[3].exception(0), BrokenExecutor)


def test_workers_that_retire_do_not_break_a_search():
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as executor:
        assert minimize(len, 2, method="sfs", executor=executor).cost == 0


def handlers():
    return signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)


@posix
def test_forked_workers_keep_the_earlier_signal_handlers(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        assert answer(prove(executor, checkpoint=tmp_path / "c")) == answer(alone())
        assert executor.submit(handlers).result() == handlers()
        worker = next(iter(executor._processes.values()))
        worker.terminate()
        eventually(lambda: worker.exitcode == -signal.SIGTERM)


def press_ctrl_c(*_):
    """A terminal signals the caller and its workers alike.

    This worker gets the signal inside a task. Between tasks, it could leave a lock of
    the standard library's queue held.
    """
    os.kill(os.getppid(), signal.SIGINT)
    signal.raise_signal(signal.SIGINT)


@posix
def test_ctrl_c_that_reaches_forked_workers_too_keeps_the_result():
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor,
        pytest.warns(UserWarning, match="interrupted"),
    ):
        futures = at_task(executor, 5, lambda _: press_ctrl_c)
        result = search(*ENDLESS, time_limit=math.inf, executor=executor)
    assert result.stop_reason == "interrupt"
    assert isinstance(futures[5].exception(), KeyboardInterrupt)
