"""Ctrl-C and SIGTERM, put off until the proof's state is whole."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

from .._run.run import Run


@contextlib.contextmanager
def deferred_signals(run: Run, *, terminate: bool) -> Iterator[None]:
    """Turn a signal into `run.interrupted`. SIGTERM takes its course after the block.

    A second Ctrl-C is not put off, and a handler of the user's for it is left alone.
    """
    caught: list[int] = []
    previous = {}

    def handle(number: int, frame: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)
        run.interrupted = True

    if threading.current_thread() is threading.main_thread():
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            previous[signal.SIGINT] = signal.signal(signal.SIGINT, handle)
        if terminate and signal.getsignal(signal.SIGTERM) not in (signal.SIG_IGN, None):
            previous[signal.SIGTERM] = signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if signal.SIGTERM in caught:
            signal.raise_signal(signal.SIGTERM)
    if caught:  # too late to stop the proof, but a loop around it must still hear
        run.check_effort()
