"""Helper processes, for jobs that hold Python's lock too long to gain from threads.

A thread hands its job to a helper that is ready, and otherwise does it itself. So no
job waits for a process to start, and a helper that fails in any way is only dropped.
Unlike those of `multiprocessing`, a helper neither forks nor runs the user's script.
"""

from __future__ import annotations

import contextlib
import io
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

# Each helper has a copy of what the jobs share. On a larger table they spend their time
# in NumPy and the kernels, where threads do as well.
_MOST_BYTES = 1 << 25
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


class Helpers:
    """Up to `count` processes that call `function(shared, *arguments)`."""

    def __init__(self, count: int, function: Callable[..., Any], shared: Any) -> None:
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        # In a program that embeds Python, `sys.executable` is that program.
        if not count or not os.path.basename(sys.executable or "").startswith("python"):
            return
        with contextlib.suppress(Exception):
            opening = _Bounded()
            pickle.dump(sys.path, opening)
            pickle.dump((function, shared), opening, pickle.HIGHEST_PROTOCOL)
            for _ in range(count):
                self._start(opening.getvalue())

    def ask(self, *arguments: Any) -> list[Any]:
        """A list of the function's value, which is empty if no helper gave it."""
        try:
            return self._exchange(self._idle.get_nowait(), pickle.dumps(arguments))
        except Exception:
            return []

    def close(self) -> None:
        for process, _ in self._started:
            process.kill()
        for process, thread in self._started:
            thread.join()
            with contextlib.suppress(OSError), process:
                pass  # leaving the block closes the pipes, and waits for the end
            process.wait()

    def _start(self, opening: bytes) -> None:
        def greet() -> None:
            with contextlib.suppress(Exception):
                self._exchange(process, opening)

        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        thread = threading.Thread(target=greet, name="ucurve", daemon=True)
        thread.start()
        self._started.append((process, thread))

    def _exchange(self, process: subprocess.Popen[bytes], message: bytes) -> list[Any]:
        assert process.stdin and process.stdout
        process.stdin.write(message)
        process.stdin.flush()
        answer = pickle.load(process.stdout)
        self._idle.put(process)
        return [answer]


class _Bounded(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > _MOST_BYTES:
            raise MemoryError
        return super().write(data)


def serve() -> None:
    """A helper's life. An error or a warning ends it, so the caller meets it itself."""
    questions, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    function, shared = pickle.load(questions)
    answer = None
    with warnings.catch_warnings(record=True) as given:
        while not given:
            pickle.dump(answer, answers)
            answers.flush()
            answer = function(shared, *pickle.load(questions))
