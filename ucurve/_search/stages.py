"""What happens to a table around its search. It is read, frozen, and explained.

Freezing makes the choices that use the target, of cuts or of terms, once and for all.
"""

from __future__ import annotations

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._options import Callback, Options
from .._result import BySize, Result, Solution
from .._run.lattice import Lattice
from .._run.run import Run
from .._table import Encoding
from .._utils.stopping import Stop

_TICK_SECONDS = 0.9  # most tables are frozen before the callback is first due


class AnyTable(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def columns(self) -> np.ndarray: ...
    @property
    def rows(self) -> int: ...
    @property
    def observations(self) -> int: ...


class Freezing(NamedTuple):
    """What the choice of cuts or terms may use."""

    lattice: Lattice
    options: Options
    check: Callable[[], None]  # raises `Stop` when the choice must end
    search: Callable[[Any, Options], Result]  # of another table, unexplained


class FrozenTable(NamedTuple):
    table: Any  # as the cost's scorer takes it; None if there was no time to make it
    subset: tuple[int, ...] = ()  # the columns that the choices were made with
    stop_reason: str | None = None  # why they were cut short
    stored: dict[str, Any] | None = None  # what a checkpoint keeps of them
    budget: float = math.inf  # the default budget of work, if it is less than usual


class Explainer(Protocol):
    """Each step adds to the last. Those after the first may raise what `check` does."""

    def described(self, result: Result) -> Result: ...

    def weighed(self, result: Result) -> Result:
        """With the evidence, and what follows from it."""

    def compared(self, result: Result) -> Result:
        """With what the columns that were left out could have done."""

    def scores(self) -> np.ndarray:
        """The evidence for each of the table's `columns`."""


class Stages(ABC):
    @abstractmethod
    def read(
        self,
        X: Any,
        y: Any,
        options: Options,
        encoding: Encoding,
        *,
        end: float,
        warn: bool,
    ) -> AnyTable:
        """Check the user's table. What is slow may be left undone after `end`."""

    def compacted(self, table: Any) -> AnyTable:
        """The table in the form in which it is best kept to the end of one search."""
        return table

    def settle(self, table: Any, freezing: Freezing) -> tuple[Any, str | None]:
        """The table as it must be before it is frozen; or None, and why not."""
        return table, None

    @abstractmethod
    def freeze(self, table: Any, freezing: Freezing) -> FrozenTable: ...

    def shortcut(self, table: Any, freezing: Freezing) -> FrozenTable | None:
        """Freeze only as far as the subset, if that is as good as a search's."""
        return None

    @abstractmethod
    def explainer(
        self,
        table: Any,
        result: Result,
        lattice: Lattice,
        check: Callable[[], None],
    ) -> Explainer:
        """For the result of a search of the frozen `table`."""


def deadline(options: Options, started: float) -> float:
    """A checkpoint keeps its cuts or terms for good, so the clock may not move them."""
    if options.time_limit is None or options.checkpoint is not None:
        return math.inf
    return started + options.time_limit


def checker(
    columns: int, options: Options, started: float, display: Callback | None
) -> Callable[[], None]:
    """The `check` of a `Freezing`. It also informs the callback and the display."""
    end, next_tick = deadline(options, started), started + _TICK_SECONDS

    def check() -> None:
        nonlocal next_tick
        now = time.perf_counter()
        if now >= end:
            raise Stop("time_limit")
        if now >= next_tick and (options.callback or display):
            result = _nothing_yet(columns, options, now - started)
            if display is not None:
                display(result)
            answer = options.callback and options.callback(result)
            next_tick = time.perf_counter() + _TICK_SECONDS
            if isinstance(answer, bool | np.bool_) and answer:
                raise Stop("callback")

    return check


def after_freezing(
    method: Callable[[Run], str], frozen: FrozenTable, *, head_start: bool
) -> Callable[[Run], str]:
    """With `head_start`, the method knows the subset that the table was frozen with.

    If that choice was cut short, the subset is all that the search can offer.
    """

    def run_method(run: Run) -> str:
        lattice = run.lattice
        subset = subset_with(lattice, frozen.subset)
        if frozen.stop_reason is not None:
            run.deadline = -math.inf
            with contextlib.suppress(Stop):
                _enter(run, subset)
                _enter(run, lattice.first)
                run.count(1, 0)
            raise Stop(frozen.stop_reason)
        if frozen.subset and head_start:
            _enter(run, subset)
        if run.work_limit < math.inf:
            run.work_limit = min(run.work_limit, run.work + frozen.budget)
        return method(run)

    return run_method


def _enter(run: Run, subset: int) -> None:
    """If there is no time for its cost, the subset is reported without one."""
    cost = math.inf
    try:
        cost = run.objective.cost(subset)
    finally:
        if cost < math.inf or not run.ledger.kept.entries:
            run.ledger.enter(subset, cost)


def subset_with(lattice: Lattice, columns: tuple[int, ...]) -> int:
    """The least subset of atoms that has these columns."""
    chosen = {*columns}
    return sum(1 << i for i, own in enumerate(lattice.atoms) if chosen & {*own})


def _nothing_yet(columns: int, options: Options, seconds: float) -> Result:
    """What a callback gets before any subset has a cost."""
    return Result(
        features=(),
        names=(),
        support=np.zeros(columns, bool),
        cost=math.inf,
        cost_name=options.cost,
        status="running",
        stop_reason=None,
        lower_bound=-math.inf,
        solutions=(Solution(features=(), names=(), cost=math.inf),),
        truncated=False,
        best_by_size=BySize({}),
        evaluations=0,
        seconds=seconds,
        history=(),
    )
