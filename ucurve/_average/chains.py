"""Independent chains, advanced in short turns until they agree or the work is spent.

Each turn has a seed of its own, so no answer depends on where the turns are run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._run.pool import Pool
from .._utils.stopping import check_limits
from .problem import Problem
from .sampler import Chain

CHAINS = 4
_WARM_UP = 60  # sweeps that are not counted
_LEAST_SWEEPS, _MOST_SWEEPS = 200, 3000  # of each chain
_WANTED_ERROR = 0.02
_BUDGET = 600_000_000  # of work, beyond which chains do only their least sweeps
_TURN_WORK, _TURN_SWEEPS = 50_000_000, 200


class State(NamedTuple):
    forms: np.ndarray  # by unit, or -1
    scales: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def at(cls, problem: Problem, options: Sequence[int]) -> State:
        """The mode with these options of the units in, at the widest prior."""
        chosen = np.array(options, np.intp)
        forms = np.where(chosen < 0, -1, problem.unit_starts[:-1] + chosen)
        is_in = np.isin(np.arange(len(problem.kinds)), forms)
        inside = np.flatnonzero(is_in.repeat(np.diff(problem.form_starts)))
        hessian = problem.hessian[np.ix_(inside, inside)]
        hessian += (problem.ridges[-1] + 1e-12) * np.eye(len(inside))
        x = np.zeros(len(problem.linear))
        x[inside] = np.linalg.solve(hessian, problem.linear[inside])
        return cls(forms, np.full(len(forms), len(problem.ridges) - 1), x)


class Tally(NamedTuple):
    """Sums over sweeps."""

    inclusion: np.ndarray  # by atom
    sums: np.ndarray  # of the coefficients
    squares: np.ndarray
    kinds: np.ndarray  # their shares
    scales: np.ndarray
    draws: np.ndarray  # by sweep and atom: whether it was in

    @classmethod
    def empty(cls, problem: Problem, sweeps: int) -> Tally:
        return cls(
            inclusion=np.zeros(len(problem.sizes)),
            sums=np.zeros(len(problem.linear)),
            squares=np.zeros(len(problem.linear)),
            kinds=np.zeros(len(problem.kind_prior)),
            scales=np.zeros(len(problem.ridges)),
            draws=np.zeros((sweeps, len(problem.sizes)), np.uint8),
        )

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        *summed, draws = zip(*parts, strict=True)
        return cls._make([*(np.sum(each, axis=0) for each in summed), np.vstack(draws)])

    @property
    def sweeps(self) -> int:
        return len(self.draws)


def turn(problem: Problem, state: State, sweeps: int, seed: int) -> tuple[State, Tally]:
    state, tally = State._make(map(np.copy, state)), Tally.empty(problem, sweeps)
    Chain(problem, state, seed).run(sweeps, tally)
    return state, tally


class Chains:
    """After a stop, `tallies` still holds the turns that all chains have ended."""

    def __init__(
        self, problem: Problem, states: list[State], rng: np.random.Generator
    ) -> None:
        self._problem, self._states, self._rng = problem, states, rng
        self.tallies: list[Tally] = []  # by chain

    @property
    def error(self) -> float:
        """The largest standard error of a probability, from the chains' spread."""
        if len(self.tallies) < 2:
            return math.inf
        means = np.array([each.inclusion / each.sweeps for each in self.tallies])
        return float(means.std(axis=0, ddof=1).max(initial=0)) / math.sqrt(len(means))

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
            done >= 2 * _LEAST_SWEEPS and self.error <= _WANTED_ERROR
        ):
            sweeps = min(self._turn_sweeps(), most - done)
            self._advance(pool, shared, sweeps)
            report((done := done + sweeps) / most)

    def _advance(
        self, pool: Pool, shared: object, sweeps: int, *, counted: bool = True
    ) -> None:
        while sweeps:
            check_limits()
            some = min(sweeps, self._turn_sweeps())
            seeds = self._rng.integers(1 << 63, size=len(self._states)).tolist()
            futures = [
                pool.submit(turn, shared, state, some, seed)
                for state, seed in zip(self._states, seeds, strict=True)
            ]
            try:
                ended = [pool.result(future, check_limits) for future in futures]
            finally:
                pool.cancel(futures)
            self._states, new = [state for state, _ in ended], [t for _, t in ended]
            if counted and self.tallies:
                new = [*map(Tally.joined, zip(self.tallies, new, strict=True))]
            self.tallies, sweeps = new if counted else [], sweeps - some

    def _turn_sweeps(self) -> int:
        return min(max(_TURN_WORK // self._sweep_work(), 1), _TURN_SWEEPS)

    def _sweep_work(self) -> int:
        problem = self._problem
        inside = max(int(np.count_nonzero(s.coefficients)) for s in self._states)
        return 2_000 + 12 * problem.offsets.size + 2 * inside * len(problem.linear)
