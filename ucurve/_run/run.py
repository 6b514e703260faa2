"""One search in progress: evaluations, limits and the callback."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing

import numpy as np

from .._options import Callback, Options
from .._result import Result
from .._utils.stopping import Stop, after_grace, watching
from .lattice import Lattice
from .ledger import Ledger
from .objective import FunctionObjective, Objective, TableObjective

# Work is estimated from counts alone. Its unit is a nanosecond or two.
DEFAULT_WORK = 20_000_000_000
DEFAULT_EVALUATIONS = 1_000_000
_CALL_WORK = 4_000
_BATCH_WORK = 30_000
_RECALL_WORK = 80
_LONGEST_BATCH = 20_000_000  # limits are checked between batches
_TICK_SECONDS = 0.25


class Run:
    """Every evaluation goes through here, and may raise `Stop`."""

    def __init__(
        self,
        objective: Objective,
        lattice: Lattice,
        options: Options,
        started: float,
        *,
        budget_in_work: bool,
        display: Callback | None = None,
    ) -> None:
        self.objective = objective
        self.lattice = lattice
        self.options = options
        self._rng: np.random.Generator | None = None
        self.ledger = Ledger(lattice, options.top_k, objective.to_float, started)
        self.evaluations = 0  # of this call; the ledger counts a resumed search whole
        self.extra_work = 0  # spent outside the objective
        self.interrupted = False  # set by a signal that was put off
        # While this holds, no evaluation is cut short. A checkpoint must be loaded
        # whole, and its search must advance.
        self.patient = options.checkpoint is not None
        self.known: dict[int, float] = {}  # in the order of their evaluation
        self.notes: list[str] = []  # for the result
        # Charging for the cache's bytes bounds its memory under the default budget.
        self._entry_work = 1_500 + 3 * len(lattice.atoms)
        self._display = display
        self._next_tick = started + _TICK_SECONDS

        limit = options.time_limit
        self.deadline = math.inf if limit is None else started + limit
        self.evaluation_limit = options.max_evaluations or math.inf
        self.work_limit = math.inf
        if limit is None and options.max_evaluations is None:
            if budget_in_work:
                self.work_limit = DEFAULT_WORK
            else:
                self.evaluation_limit = DEFAULT_EVALUATIONS

    @property
    def rng(self) -> np.random.Generator:
        """Made on first use. `cached_property` would slow all the other attributes."""
        if self._rng is None:
            self._rng = np.random.default_rng(self.options.random_state)
        return self._rng

    @property
    def work(self) -> int:
        return self.objective.work + self.extra_work

    def execute(self, method: Callable[[Run], str]) -> Result:
        """Run a method to its end or to a stop, and report."""
        reason = None
        try:
            with watching(after_grace(self._check_midway)):
                status = method(self)
        except Stop as stop:
            status, reason = "stopped", stop.args[0]
        except KeyboardInterrupt:
            if not self.ledger.kept.entries:
                raise
            status, reason = "stopped", "interrupt"
        except RuntimeError as error:
            # A user's StopIteration changes its type on its way through a generator.
            if str(error) == "generator raised StopIteration" and error.__cause__:
                raise error.__cause__ from None
            raise
        if status == "optimal":
            self.ledger.bound = math.inf
        self.ledger.mark()
        return self.ledger.result(status, reason)

    def knows(self, subset: int) -> bool:
        """Whether the value of a subset is remembered."""
        return subset in self.known

    def cheaper_neighbour(self, subset: int) -> int | None:
        """A remembered neighbour that costs less than `subset`, if there is one."""
        value, recall = self.cached_cost(subset), self.known.get
        count = len(self.lattice.atoms)
        self.extra_work += count * _RECALL_WORK
        for atom in range(count):
            if recall(subset ^ 1 << atom, value) < value:
                return subset ^ 1 << atom
        return None

    def cached_cost(self, subset: int) -> float:
        """The value of a subset, computed at most once."""
        value = self.known.get(subset)
        if value is None:
            self.extra_work += self._entry_work
            value = self.known[subset] = self.fresh_cost(subset)
        return value

    def cached_costs(self, subsets: Sequence[int]) -> list[float]:
        """The values of any subsets, each computed at most once, and side by side."""
        if isinstance(self.objective, FunctionObjective) and self.objective.pool:
            missing = [s for s in dict.fromkeys(subsets) if s not in self.known]
            self._remember(missing, self._fresh_costs(self.objective, missing))
        return [self.cached_cost(each) for each in subsets]

    def neighbours(self, subset: int, atoms: np.ndarray) -> np.ndarray:
        """The values with each atom flipped, remembered only if they are slow."""
        if isinstance(self.objective, FunctionObjective):
            return np.array(self.cached_neighbours(subset, atoms.tolist()))
        return self.fresh_neighbours(subset, atoms)

    def cached_neighbours(self, subset: int, atoms: Sequence[int]) -> list[float]:
        """The values with each atom flipped in turn, each computed at most once."""
        neighbours = [subset ^ 1 << atom for atom in atoms]
        if len(atoms) > 1 and isinstance(self.objective, TableObjective):
            missing = [a for a in atoms if subset ^ 1 << a not in self.known]
            if len(missing) > 1:
                values = self.fresh_neighbours(subset, np.array(missing, np.intc))
                self._remember([subset ^ 1 << a for a in missing], values.tolist())
        return self.cached_costs(neighbours)

    def fresh_cost(self, subset: int) -> float:
        """The value of a subset, neither looked up nor remembered."""
        ledger = self.ledger
        if ledger.kept.entries:  # the first is always made, to have a result
            self.check()
        value = self.objective.cost(subset)
        self.count(1, _CALL_WORK)
        if ledger.enter(subset, value):
            self.announce()
        return value

    def fresh_neighbours(self, subset: int, atoms: np.ndarray) -> np.ndarray:
        """The values with each atom flipped, neither looked up nor remembered.

        The atoms lie all inside `subset` or all outside it.
        """
        objective = self.objective
        if len(atoms) == 0:
            return np.empty(0, np.int64)
        if isinstance(objective, FunctionObjective):
            subsets = [subset ^ 1 << atom for atom in atoms.tolist()]
            return np.array(self._fresh_costs(objective, subsets))
        self.check()
        left = self.evaluations_left
        allowed = atoms if left >= len(atoms) else atoms[: int(left)]
        parts, done = [], 0
        while done < len(allowed):
            values = objective.scorer.neighbours(subset, allowed[done:], _LONGEST_BATCH)
            self.count(len(values), _BATCH_WORK)
            self._enter_batch(subset, atoms[done:], values)
            parts.append(values)
            done += len(values)
            if done < len(atoms):
                self.check()
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @property
    def evaluations_left(self) -> float:
        return self.evaluation_limit - self.evaluations

    def count(self, evaluations: int, work: int) -> None:
        self.evaluations += evaluations
        self.ledger.evaluations += evaluations
        self.extra_work += work

    def announce(self) -> None:
        """Act on an improvement."""
        self.ledger.mark()
        self._call_back()
        goal = self.options.stop_at
        if goal is not None and self.ledger.history[-1].cost <= goal:
            raise Stop("stop_at")

    def check(self) -> None:
        """Stop if a limit is reached, and keep the callback informed."""
        if self.evaluations >= self.evaluation_limit:
            raise Stop("max_evaluations" if self.options.max_evaluations else "budget")
        self.check_effort()

    def check_effort(self) -> None:
        """As `check`, for work that may need no further evaluation."""
        if self.objective.work + self.extra_work >= self.work_limit:
            raise Stop("interrupt" if self.interrupted else "budget")
        self._check_clock()

    def _check_midway(self) -> None:
        """Within an evaluation. The counted budget is checked only between them."""
        if not self.patient:
            self._check_clock()

    def _check_clock(self) -> None:
        if self.interrupted:
            raise Stop("interrupt")
        now = time.perf_counter()
        if now >= self.deadline:
            raise Stop("time_limit")
        if now >= self._next_tick:
            self._call_back()

    def _fresh_costs(
        self, objective: FunctionObjective, subsets: Sequence[int]
    ) -> list[float]:
        if not objective.pool or len(subsets) < 2:
            return [self.fresh_cost(each) for each in subsets]
        self.check()
        allowed = subsets[: int(min(self.evaluations_left, len(subsets)))]
        values: list[float] = []
        with closing(objective.costs(allowed, self.check)) as arrivals:
            for subset, value in zip(allowed, arrivals, strict=True):
                self.count(1, _CALL_WORK)
                if self.ledger.enter(subset, value):
                    self.announce()
                values.append(value)
                if len(values) < len(subsets):
                    self.check()
        return values

    def _remember(self, subsets: Sequence[int], values: Sequence[float]) -> None:
        self.known.update(zip(subsets, values, strict=True))
        self.extra_work += self._entry_work * len(subsets)

    def _enter_batch(self, subset: int, atoms: np.ndarray, values: np.ndarray) -> None:
        ledger = self.ledger
        size = (subset ^ 1 << atoms.item(0)).bit_count()
        chosen: Iterable[int] = range(len(values))
        if self.lattice.uniform:
            # All have one size, so only the first few in the results' order can enter.
            cutoff, least = ledger.cutoff(size), values.item(values.argmin())
            if least > cutoff:
                return
            most = min(ledger.kept.capacity, len(values))
            if most == 1 or ledger.kept.ties:
                cutoff = least
            order = (values <= cutoff).nonzero()[0]
            if len(order) > 1:
                rank = atoms[order] if size > subset.bit_count() else -atoms[order]
                order = order[np.lexsort((rank, values[order]))[:most]]
            chosen = order.tolist()
        improved = False
        for count, i in enumerate(chosen, 1):
            improved |= ledger.enter(subset ^ 1 << atoms.item(i), values.item(i))
            self.extra_work += _CALL_WORK + 30 * size
            if count % 256 == 0:
                self.check_effort()
        if improved:
            self.announce()

    def _call_back(self) -> None:
        callback = self.options.callback
        if callback is None and self._display is None:
            self._next_tick = math.inf
            return
        result = self.ledger.result("running")
        if self._display is not None:
            self._display(result)
        answer = None if callback is None else callback(result)
        self._next_tick = time.perf_counter() + _TICK_SECONDS
        if isinstance(answer, bool | np.bool_) and answer:
            raise Stop("callback")
