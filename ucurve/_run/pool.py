"""Threads, a user's executor or a Dask client, behind one face."""

from __future__ import annotations

import contextlib
import math
import os
import queue
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._options import Options, usable_cores

PATIENCE = 0.05  # seconds that a wait may block, so that limits are checked between
_RECOUNT_SECONDS = 0.5
_SILENCE_SECONDS = 300.0  # Dask gives a silent worker as long


class Pool:
    """Runs functions on a `concurrent.futures.Executor`.

    If the executor is lost, `check`, `share`, `submit` and `result` say so. The methods
    that tidy up never raise, so that a search still keeps what it has found.
    """

    def __init__(self, executor: Any, slots: int, *, local: bool) -> None:
        self._executor = executor
        self._slots = slots
        self.local = local  # whether functions run in this process
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def slots(self) -> int:
        """How many functions can run at once."""
        return self._slots

    def check(self) -> None:
        """Raise if no pending future can be expected to end any more."""
        if reason := self._breakage:
            from concurrent.futures import BrokenExecutor

            self._executor.submit(int)  # which refuses, with the executor's own error
            raise BrokenExecutor(reason)

    def share(self, value: object) -> object:
        """An argument for `submit` that stands for `value` in many calls."""
        return value

    def submit(self, function: Callable[..., Any], *arguments: object) -> Any:
        return self._executor.submit(function, *arguments)

    def result(self, future: Any, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for one future, calling `meanwhile` now and then."""
        from concurrent.futures import CancelledError, wait

        while not (future.done() or wait([future], PATIENCE).done):
            self.check()
            meanwhile()
        if future.cancelled() or future.exception():
            self.check()
        if future.cancelled():
            raise CancelledError(
                "the executor cancelled a task of the search; was it shut down?"
            )
        return future.result()

    def watch(self, future: Any) -> None:
        """Have `ended` return this future. Unlike `result`, it suits thousands."""
        future.add_done_callback(self._ended.put)

    @property
    def has_ended(self) -> bool:
        """Whether `ended` would return a future at once."""
        return not self._ended.empty()

    def ended(self) -> list[Any]:
        """The watched futures that are newly done, after waiting briefly for one."""
        try:
            futures = [self._ended.get(timeout=PATIENCE)]
        except queue.Empty:
            return []
        return futures + [self._ended.get() for _ in range(self._ended.qsize())]

    def cancel(self, futures: Iterable[Any]) -> None:
        # A broken pool is failing its futures. Before Python 3.12, meeting a cancelled
        # one stops it, and its processes are then never ended.
        if not self._breakage:
            for future in futures:
                future.cancel()

    def recall(
        self, futures: Iterable[Any], shared: Any, tell: Callable[[Any], None]
    ) -> None:
        """Have the futures end soon, keeping the results of those that have begun.

        `tell` is called on each copy of the shared value that can be reached.
        """
        tell(shared)
        self.cancel(futures)

    @property
    def _breakage(self) -> str | None:
        """Why one of the standard executors is broken, if it is."""
        reason = getattr(self._executor, "_broken", None)
        return reason if isinstance(reason, str) else None


class ProcessPool(Pool):
    """Runs functions on a `ProcessPoolExecutor`, which can miss a worker's death.

    If a worker is killed while it sends a result, the executor waits for the rest of
    it for ever, and can then not even be shut down. So the workers are watched here.
    """

    def check(self) -> None:
        from concurrent.futures.process import BrokenProcessPool

        died = self._end_if_a_worker_died()
        super().check()
        if died:
            raise BrokenProcessPool("a process of the executor terminated abruptly")

    def cancel(self, futures: Iterable[Any]) -> None:
        if not self._end_if_a_worker_died():
            super().cancel(futures)

    def _end_if_a_worker_died(self) -> bool:
        """End the other workers, as the executor would, and say whether one died."""
        workers = getattr(self._executor, "_processes", None) or {}
        # The executor drops a worker that retires before it reads the exit code.
        if not any(p.exitcode and p.pid in workers for p in list(workers.values())):
            return False
        for worker in list(workers.values()):
            worker.kill()
        # Once no process can write to the pipe, the wait for the result ends.
        with contextlib.suppress(AttributeError):  # if it has been shut down meanwhile
            self._executor._result_queue._writer.close()
        return True


class DaskPool(Pool):
    """Runs functions on a `dask.distributed.Client`, whose workers come and go.

    Dask's own calls can block for long: even a finished future waits for a new
    worker if its holder has died. So they run on the client's event loop, and the
    caller sees standard futures that are done once their result has arrived.
    """

    def __init__(self, client: Any, placement: dict[str, Any]) -> None:
        if client.asynchronous:
            raise ValueError("executor must not be an asynchronous Dask client")
        super().__init__(client, 0, local=False)
        self._placement = {**placement, "pure": False}
        self._counted = time.monotonic()
        self._remote: dict[Any, Any] = {}  # Dask's future for each that is pending
        self._shared: list[Any] = []
        self._connection = client.scheduler_comm
        self._silence = 0.0  # seconds spent waiting since the scheduler last answered
        self._checked = time.monotonic()
        with self._explained():
            self._slots = sum(client.nthreads().values())

    @property
    def slots(self) -> int:
        self._recount()
        return max(1, self._slots)

    def check(self) -> None:
        # One long gap is the caller's own absence, and no silence of the scheduler.
        before, self._checked = self._checked, time.monotonic()
        self._silence += min(self._checked - before, _RECOUNT_SECONDS)
        if loss := self._loss():
            raise ConnectionError(f"the search cannot go on: {loss}")
        for remote in self._shared:
            if remote.status == "error":  # its tasks would only say that it is lost
                remote.result()
        self._recount()

    def share(self, value: object) -> object:
        # Unlike scattered data, a task's result is rebuilt when its holders die,
        # and needs no worker to be there yet. That is worth one large graph.
        key = f"ucurve-shared-{os.urandom(16).hex()}"
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            remote = self._executor.submit(_Parcel(value), key=key, **self._placement)
        self._shared.append(remote)
        return remote

    def submit(self, function: Callable[..., Any], *arguments: object) -> Any:
        from concurrent.futures import Future

        with self._explained():
            remote = self._executor.submit(function, *arguments, **self._placement)
        future: Future[Any] = Future()
        self._remote[future] = remote
        self._executor.loop.add_callback(self._fetch, remote, future)
        return future

    def cancel(self, futures: Iterable[Any]) -> None:
        # Dask drops a task that is released. Its `cancel` would block, or raise.
        for future in futures:
            if future.cancel() and (remote := self._remote.pop(future, None)):
                remote.release()

    def recall(
        self, futures: Iterable[Any], shared: Any, tell: Callable[[Any], None]
    ) -> None:
        # Cancelling would leave a running function running, and lose its result.
        if self._slots and not self._loss():
            self._executor.loop.add_callback(self._broadcast, shared.key, tell)
        else:
            self.cancel(futures)

    def close(self) -> None:
        """Free the workers' copies now, not when a traceback lets go of them."""
        for remote in self._shared:
            remote.release()

    def _loss(self) -> str | None:
        """What has cut the search off from the cluster, if anything has."""
        client, connection = self._executor, self._connection
        if client.status in ("closing", "closed"):
            return "the Dask client was closed, or its cluster shut down"
        # A client may connect anew, but the scheduler has dropped its tasks by then.
        if not connection or connection.closed():
            return "the connection to the Dask scheduler was lost"
        if any(remote.cancelled() for remote in self._shared):
            return "the Dask cluster was restarted, or the search's data was cancelled"
        if self._silence > _SILENCE_SECONDS:
            return f"the Dask scheduler has not answered for {_SILENCE_SECONDS:g} s"
        return None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        """Around a call to Dask, whose own errors do not say that it is cut off."""
        self.check()
        try:
            yield
        except Exception:
            self.check()
            raise

    def _recount(self) -> None:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._counted = math.inf  # until the answer is in
            self._executor.loop.add_callback(self._count)

    async def _count(self) -> None:
        with contextlib.suppress(Exception):  # `check` reports a lost scheduler
            self._slots = sum((await self._executor.nthreads()).values())
            self._silence = 0.0
        self._counted = time.monotonic()

    async def _fetch(self, remote: Any, future: Any) -> None:
        try:
            outcome, deliver = await remote, future.set_result
        except BaseException as error:
            outcome, deliver = error, future.set_exception
        if future.set_running_or_notify_cancel():
            del self._remote[future]
            remote.release()
            deliver(outcome)

    async def _broadcast(self, key: str, tell: Callable[[Any], None]) -> None:
        with contextlib.suppress(Exception):  # a worker not reached ends by itself
            await self._executor.run(_tell_copy, key, tell, on_error="ignore")


def _tell_copy(key: str, tell: Callable[[Any], None], dask_worker: Any) -> None:
    if key in dask_worker.data:
        tell(dask_worker.data[key])


class _Parcel:
    """Keeps Dask from reading a value as a task or a collection."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __call__(self) -> object:
        return self._value


@contextlib.contextmanager
def open_pool(options: Options) -> Iterator[Pool]:
    """The user's executor, or else `n_jobs` threads that end with the block."""
    from concurrent.futures import ThreadPoolExecutor

    executor = options.executor
    client = getattr(executor, "_client", executor)
    distributed = sys.modules.get("distributed")
    processes = sys.modules.get("concurrent.futures.process")
    if executor is None:
        threads = ThreadPoolExecutor(options.threads, "ucurve")
        try:
            yield Pool(threads, options.threads, local=True)
        finally:
            threads.shutdown(cancel_futures=True)
    elif distributed and isinstance(client, distributed.Client):
        # The wrapper from `get_executor()` would send the table with every task.
        placement = getattr(executor, "_kwargs", {})
        with contextlib.closing(DaskPool(client, placement)) as pool:
            yield pool
    else:
        # The Executor interface does not tell its size; the standard ones hold it here.
        size = getattr(executor, "_max_workers", None) or usable_cores()
        slots = size if options.n_jobs is None else options.threads
        if processes and isinstance(executor, processes.ProcessPoolExecutor):
            yield ProcessPool(executor, slots, local=False)
        else:
            yield Pool(executor, slots, local=isinstance(executor, ThreadPoolExecutor))
