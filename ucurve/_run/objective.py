"""The cost as the methods see it: a value for each subset of atoms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any

from .._costs.cost import Scorer
from .._utils.checks import checked_cost
from .lattice import Lattice
from .pool import Pool


class TableObjective:
    """A built-in cost on a table. A cell cost has integer values, so ties are exact."""

    def __init__(self, scorer: Scorer, frozen: dict[str, Any] | None = None) -> None:
        self.scorer, self.cost, self.to_float = scorer, scorer.cost, scorer.to_float
        self.frozen = frozen or {}  # what was settled before the search, as JSON data

    @property
    def work(self) -> int:
        """Estimated nanoseconds spent so far."""
        return self.scorer.work


class Observed(ABC):
    """A cost that is shown each of its values here, wherever they were computed."""

    @abstractmethod
    def observe(self, features: tuple[int, ...], cost: float) -> None: ...


class FunctionObjective:
    """A user's function of column positions, run here or on a pool."""

    work = 0  # its evaluations are counted instead

    def __init__(
        self,
        function: Callable[[tuple[int, ...]], Any],
        lattice: Lattice,
        pool: Pool | None,
    ) -> None:
        self._function = function
        self._observe = function.observe if isinstance(function, Observed) else None
        self._lattice = lattice
        self.pool = pool
        self._shared = None if pool is None else pool.share(function)

    def cost(self, subset: int) -> float:
        columns = self._lattice.columns(subset)
        value = checked_cost(self._function, columns)
        if self._observe is not None:
            self._observe(columns, value)
        return value

    def costs(
        self, subsets: Sequence[int], meanwhile: Callable[[], None]
    ) -> Generator[float, None, None]:
        """The values of any subsets from the pool. Waiting calls `meanwhile`.

        They are taken in order, so the search is the one that no pool would give.
        """
        pool, columns = self.pool, list(map(self._lattice.columns, subsets))
        assert pool is not None
        futures = [pool.submit(checked_cost, self._shared, each) for each in columns]
        try:
            for each, future in zip(columns, futures, strict=True):
                value = pool.result(future, meanwhile)
                if self._observe is not None:
                    self._observe(each, value)
                yield value
        finally:
            pool.cancel(futures)

    def to_float(self, value: float) -> float:
        return value


Objective = TableObjective | FunctionObjective
