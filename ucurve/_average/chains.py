"""Independent chains, advanced in short turns until they agree or the work is spent.

Each turn has a seed of its own, so no answer depends on where the turns are run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._models.estimates import Estimated
from .._models.families import Family
from .._run.pool import Pool
from .._utils.stopping import check_limits

CHAINS = 4
_WARM_UP = 60  # sweeps that are not counted
_LEAST_SWEEPS, _MOST_SWEEPS = 200, 3000  # of each chain
_BUDGET = 600_000_000  # of work, beyond which chains do only their least sweeps
_TURN_WORK, _TURN_SWEEPS = 50_000_000, 200
_SIMILAR = 0.4  # the correlation from which two parts of a model may swap places
_PARTNERS = 6


class Tally(NamedTuple):
    """The draws of some sweeps, and sums over them. A sampler may leave some empty."""

    draws: np.ndarray  # by sweep and atom: whether it was in
    costs: np.ndarray  # by sweep
    inclusion: np.ndarray  # by atom
    sums: np.ndarray = np.zeros(0)  # of the coefficients
    squares: np.ndarray = np.zeros(0)
    kinds: np.ndarray = np.zeros(0)  # their shares
    scales: np.ndarray = np.zeros(0)

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        draws, costs, *summed = zip(*parts, strict=True)
        sums = (np.sum(each, axis=0) for each in summed)
        return cls(np.vstack(draws), np.concatenate(costs), *sums)

    @property
    def sweeps(self) -> int:
        return len(self.draws)


class Sampled(Protocol):
    """A distribution over models."""

    @property
    def wanted_error(self) -> float: ...

    def sweep_work(self, states: Sequence[Any]) -> int: ...

    def turn(self, state: Any, sweeps: int, seed: int) -> tuple[Any, Tally]:
        """It leaves the given state as it is."""


class Weighed(NamedTuple):
    """What chains or exact sums have found."""

    by_atom: np.ndarray
    sets: list[tuple[list[int], float]]  # atoms, and the probability that one is in
    error: float | None  # None if it is exact
    model: Estimated
    family: Family
    notes: tuple[str, ...]
    copies: Mapping[int, int] = {}  # columns that were left out, and whom each repeats


class Chains:
    """After a stop, `tallies` still holds the turns that all chains have ended."""

    def __init__(
        self, problem: Sampled, states: list[Any], rng: np.random.Generator
    ) -> None:
        self._problem, self._states, self._rng = problem, states, rng
        self.tallies: list[Tally] = []  # by chain

    @property
    def error(self) -> float:
        return standard_error([each.inclusion / each.sweeps for each in self.tallies])

    @cached_property
    def tally(self) -> Tally:
        """Of all chains together. It is read only once they have ended."""
        return Tally.joined(self.tallies)

    def pilot(self, pool: Pool) -> None:
        """Just enough sweeps to show roughly where the averaged fit lies."""
        shared = pool.share(self._problem)
        self._advance(pool, shared, _WARM_UP // 2, counted=False)
        self._advance(pool, shared, _WARM_UP)

    def run(self, pool: Pool, report: Callable[[float], None]) -> None:
        """`report` gets the share of the greatest effort that has been spent."""
        shared = pool.share(self._problem)
        self._advance(pool, shared, _WARM_UP, counted=False)
        most = _BUDGET // (len(self._states) * self._sweep_work())
        most, done = min(max(most, _LEAST_SWEEPS), _MOST_SWEEPS), 0
        while done < most and not (
            done >= 2 * _LEAST_SWEEPS and self.error <= self._problem.wanted_error
        ):
            sweeps = min(self._turn_sweeps(), most - done)
            self._advance(pool, shared, sweeps)
            report((done := done + sweeps) / most)

    def _advance(
        self, pool: Pool, shared: object, sweeps: int, *, counted: bool = True
    ) -> None:
        while sweeps:
            some = min(sweeps, self._turn_sweeps())
            seeds = self._rng.integers(1 << 63, size=len(self._states)).tolist()
            pairs = zip(self._states, seeds, strict=True)
            tasks = [(shared, state, some, seed) for state, seed in pairs]
            ended = [*results(pool, type(self._problem).turn, tasks)]
            self._states, new = [state for state, _ in ended], [t for _, t in ended]
            if counted and self.tallies:
                new = [*map(Tally.joined, zip(self.tallies, new, strict=True))]
            self.tallies, sweeps = new if counted else [], sweeps - some

    def _turn_sweeps(self) -> int:
        return min(max(_TURN_WORK // self._sweep_work(), 1), _TURN_SWEEPS)

    def _sweep_work(self) -> int:
        return self._problem.sweep_work(self._states)


def results(
    pool: Pool,
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    report: Callable[[float], None] | None = None,
) -> Iterator[Any]:
    """In order, with the limits checked. `report` gets the share that is done."""
    futures = [pool.submit(function, *task) for task in tasks]
    try:
        while futures:
            check_limits()
            yield pool.result(futures[0], check_limits)
            del futures[0]
            if report:
                report(1 - len(futures) / len(tasks))
    finally:
        pool.cancel(futures)


def standard_error(by_chain: np.ndarray | Sequence[np.ndarray]) -> float:
    """The largest one of the chains' mean probabilities."""
    if len(by_chain) < 2:
        return math.inf
    spread = np.std(by_chain, axis=0, ddof=1).max(initial=0)
    return float(spread) / math.sqrt(len(by_chain))


def similar_pairs(similarity: np.ndarray) -> np.ndarray:
    pairs = set()
    for unit, row in enumerate(similarity):
        close = np.flatnonzero(row > _SIMILAR)
        for other in close[np.argsort(-row[close], kind="stable")[:_PARTNERS]].tolist():
            pairs.add((min(unit, other), max(unit, other)))
    return np.array(sorted(pairs), np.intp).reshape(-1, 2)
