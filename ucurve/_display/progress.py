"""The live line: of one search, or of the count of many."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from .._utils.text import counted, duration
from .wording import bound_text

if TYPE_CHECKING:
    from .._result import Result

_FRAME_SECONDS = 0.1
_FIRST_LOG_SECONDS = 2.0
_LONGEST_LOG_GAP = 60.0


@contextlib.contextmanager
def live_display() -> Iterator[Callable[[Result], None] | None]:
    """A function that shows a result, or None where nobody would see it."""
    with _open_line() as line:

        def show(result: Result) -> None:
            if line and line.is_due(last=result.status != "running"):
                line.write(progress_line(result))

        yield show if line else None


@contextlib.contextmanager
def live_count(total: int, noun: str, *, shown: bool) -> Iterator[Callable[..., None]]:
    """A function to call when one of `total` things is done, or with how many are."""
    started, counter = time.monotonic(), itertools.count()
    with _open_line() if shown else contextlib.nullcontext() as line:

        def advance(done: int | None = None) -> None:
            done = next(counter) if done is None else done
            if line and line.is_due(last=done == total):
                elapsed = duration(time.monotonic() - started)
                line.write(f"{elapsed} | {done:,} of {counted(total, noun)}")

        advance()
        yield advance


def progress_line(result: Result) -> str:
    if not result.evaluations and result.cost == math.inf:
        return f"{duration(result.seconds)} | preparing the table"
    parts = [f"best {result.cost:.6g} ({counted(len(result.features), 'feature')})"]
    if result.status == "optimal":
        parts.append("proved")
    elif math.isfinite(result.lower_bound):
        parts.append(f"bound {bound_text(result.lower_bound)}")
    if result.seconds > 0:
        parts.append(f"{_rounded(result.evaluations / result.seconds)} evals/s")
    return " | ".join([duration(result.seconds), *parts])


def _rounded(number: float) -> str:
    for unit, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if number >= size:
            return f"{number / size:.1f}{unit}"
    return f"{number:.0f}" if number >= 10 else f"{number:.2g}"


class _Line:
    """A line that is redrawn no faster than it can be read."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._due = -math.inf

    def is_due(self, *, last: bool) -> bool:
        return last or time.monotonic() >= self._due

    def write(self, text: str) -> None:
        self._write(text)
        self._due = time.monotonic() + _FRAME_SECONDS


class _Log:
    """Plain lines where none can be redrawn: ever fewer, and none for a short run."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._started = time.monotonic()
        self._due = self._started + _FIRST_LOG_SECONDS
        self._written = False

    def is_due(self, *, last: bool) -> bool:
        return (last and self._written) or time.monotonic() >= self._due

    def write(self, text: str) -> None:
        # A full disk or a closed pipe must not cost the search its result.
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(text + "\n")
            self._stream.flush()
        now = time.monotonic()
        self._due = now + min(now - self._started, _LONGEST_LOG_GAP)
        self._written = True


@contextlib.contextmanager
def _open_line() -> Iterator[_Line | _Log | None]:
    if _in_notebook():
        yield _Line(_notebook_line())
    elif _is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb":
        with _terminal_line() as write:
            yield _Line(write)
    else:
        yield None if sys.stderr is None else _Log(sys.stderr)


@contextlib.contextmanager
def _terminal_line() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True, force_terminal=True, force_jupyter=False)
    with Live(
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=_is_terminal(sys.stdout),  # piped output must stay piped
    ) as live:
        console.show_cursor()  # or a killed search would leave it hidden
        yield lambda line: live.update(
            Text(line, no_wrap=True, overflow="crop"), refresh=True
        )


def _notebook_line() -> Callable[[str], None]:
    from IPython.display import display  # rich's Live would need ipywidgets

    handle = display({"text/plain": ""}, raw=True, display_id=True)
    return lambda line: handle.update({"text/plain": line}, raw=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_terminal(stream: Any) -> bool:
    try:
        return bool(stream.isatty())
    except (AttributeError, ValueError):  # absent or closed
        return False
