"""Keeping BLAS to one thread while tasks of ours run side by side.

Otherwise each task starts a thread for every core, and they all slow each other down.
"""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_held = threading.Lock()


@contextlib.contextmanager
def one_blas_thread(wanted: bool = True) -> Iterator[None]:
    """The limit holds for the whole process, so only one thread at a time sets it."""
    with contextlib.ExitStack() as ending:
        if wanted and _held.acquire(blocking=False):
            ending.callback(_held.release)
            ending.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
