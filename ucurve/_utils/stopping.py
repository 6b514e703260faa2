"""Ending long work early, from the loops deep inside it.

A fit can take many seconds, and is called from several stages and threads, each with
limits of its own. The stage says what to check with `watching`, and every long loop of
the model layer calls `check_limits`.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_GRACE_SECONDS = 0.5


class Stop(BaseException):
    """Unwinds the work in hand when it must end. Its argument is the reason."""


def never() -> None:
    """The check of work that has no limit."""


_check: ContextVar[Callable[[], None]] = ContextVar("check", default=never)


@contextlib.contextmanager
def watching(check: Callable[[], None]) -> Iterator[None]:
    """Within the block, `check_limits` calls `check`, which may raise `Stop`."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


class Ending:
    reason: str | None = None  # why the work was stopped, if it was


@contextlib.contextmanager
def until_stopped(check: Callable[[], None]) -> Iterator[Ending]:
    """As `watching`, but a stop or Ctrl-C only ends the block."""
    ending = Ending()
    try:
        with watching(check):
            yield ending
    except Stop as stop:
        ending.reason = stop.args[0]
    except KeyboardInterrupt:
        ending.reason = "interrupt"


def after_grace(check: Callable[[], None]) -> Callable[[], None]:
    """It waits a moment before it checks, so that a quick stage still has a result."""
    begins = time.perf_counter() + _GRACE_SECONDS
    return lambda: check() if time.perf_counter() >= begins else None


def check_limits() -> None:
    _check.get()()
