"""Ctrl-C and SIGTERM, put off until the proof's state is whole."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any

from .._run.run import Run

# For each block that the main thread is in, the handlers that it has replaced.
_replaced: list[dict[signal.Signals, Any]] = []


@contextlib.contextmanager
def deferred_signals(run: Run, *, terminate: bool) -> Iterator[None]:
    """Turn a signal into `run.interrupted`. SIGTERM takes its course after the block.

    A second Ctrl-C is not put off, and a handler of the user's for it is left alone.
    """
    caught: list[int] = []
    previous: dict[signal.Signals, Any] = {}

    def handle(number: int, frame: object) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)
        run.interrupted = True

    if threading.current_thread() is threading.main_thread():
        _replaced.append(previous)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            previous[signal.SIGINT] = signal.signal(signal.SIGINT, handle)
        if terminate and signal.getsignal(signal.SIGTERM) not in (signal.SIG_IGN, None):
            previous[signal.SIGTERM] = signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        if _replaced and _replaced[-1] is previous:
            _restore_handlers()
        if signal.SIGTERM in caught:
            signal.raise_signal(signal.SIGTERM)
    if caught:  # too late to stop the proof, but a loop around it must still hear
        run.check_effort()


def _restore_handlers() -> None:
    for number, handler in _replaced.pop().items():
        signal.signal(number, handler)


def _restore_in_child() -> None:
    """A forked worker has no proof to stop, and would ignore the signals for ever."""
    while _replaced:
        _restore_handlers()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_in_child)
