"""The weights exp(-cost / 2) of all subsets: summed where that is quick, or sampled.

The sampler sees only the quadratic. The subsets that it draws are then fitted, which
gives their coefficients, and importance weights that correct for the quadratic's error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from ..._costs import choose_cost
from ..._costs.criteria import Criterion
from ..._costs.model_cost import ModelScorer
from ..._options import Options
from ..._run.lattice import Lattice
from ..._run.pool import Pool, open_pool
from ..._run.run import DEFAULT_WORK
from ..._search.modelling import LinearStages
from ..._search.stages import Freezing
from ..._table.raw import RawTable
from ..._utils.stopping import until_stopped
from ..chains import CHAINS, Chains, Weighed, results, standard_error
from ..findings import clusters
from .moments import Moments, fitted, summed
from .quadratic import Quadratic

_MOST_PARAMETERS = 1000
_MOST_ATOMS, _MOST_SUMMED_PARAMETERS = 63, 200  # of an exact sum by the quadratic
_SUM_BUDGET, _FIT_BUDGET, _TASK_WORK = 2.5e9, 2e9, 5e7
_SUBSET_WORK, _FIT_WORK = 30, 200_000  # beside that of the arithmetic
_LEAST_FITS, _MOST_FITS = 32, 2000  # of sampled subsets
_ROUNDS = 3  # that move the quadratic to the averaged fit
_FEW_DRAWS = 10  # an effective number
_POOR = 0.005  # an error for which all subsets are fitted, if a search's budget allows
_NOTABLE = 0.01  # a share of the weight
_UNBOUNDED_NOTE = (
    "Some of the likely models fit rows perfectly, so the averaged coefficients and "
    "their errors mean little."
)


def weighed(
    table: RawTable, freezing: Freezing, report: Callable[[float], None]
) -> tuple[Weighed | None, str | None]:
    """What is known by the end, and the reason if that was a stop."""
    options, weights, found = freezing.options, None, None
    frozen = LinearStages().freeze(table, freezing)
    if frozen.table is None:
        return None, frozen.stop_reason
    with until_stopped(freezing.check) as ending, open_pool(options) as pool:
        cost, lattice = choose_cost(options.cost), freezing.lattice
        assert isinstance(cost, Criterion)
        scorer = cost.scorer(frozen.table, lattice.atoms, lattice.required)
        weights = _Weights(scorer, lattice, np.random.default_rng(options.random_state))
        found = weights.run(pool, report)
    if (
        found is None
        and weights
        and weights.chains
        and ending.reason != "no_convergence"
    ):
        with open_pool(Options()) as pool:
            found = weights.found or weights.sampled(pool, _LEAST_FITS)
    return found, ending.reason


class _Weights:
    """After a stop, `chains` are those of the present quadratic, if there are any."""

    def __init__(
        self, scorer: ModelScorer, lattice: Lattice, rng: np.random.Generator
    ) -> None:
        self._scorer, self._lattice, self._rng = scorer, lattice, rng
        self._width, family = scorer.regression.design.width, scorer.table.family
        if (count := self._width * family.outcomes) > _MOST_PARAMETERS:
            raise ValueError(
                f"the columns have {count:,} coefficients, and a criterion's weights "
                f'are found for at most {_MOST_PARAMETERS:,}; use cost="additive", '
                "which also charges for the choice among so many columns"
            )
        self.chains: Chains | None = None
        self.found: Weighed | None = None  # from those chains, once they have ended
        self._fit_work = _FIT_WORK

    def run(self, pool: Pool, report: Callable[[float], None]) -> Weighed:
        self._expand(pool)
        quadratic, count = self._quadratic, len(self._lattice.atoms)
        by_last = quadratic.subsets_by_last_atom()
        squares = np.cumsum(np.arange(len(quadratic.matrix)) ** 2)
        work = by_last @ (_SUBSET_WORK + np.diff(squares[quadratic.starts[:-1] - 1]))
        if (
            work <= _SUM_BUDGET
            and count <= _MOST_ATOMS
            and len(quadratic.matrix) <= _MOST_SUMMED_PARAMETERS
            and quadratic.is_exact
        ):
            return self._summed(pool, work, report)
        most = max(int(_FIT_BUDGET / self._fit_work), _LEAST_FITS)
        if by_last.sum() >= most:
            self.found = self._sample(pool, min(most, _MOST_FITS), report)
            is_poor = (self.found.error or 0) > _POOR
            if not is_poor or by_last.sum() * self._fit_work > DEFAULT_WORK:
                return self.found
        subsets = self._lattice.masks([*self._lattice.allowed()])
        costs, moments = self._fitted(pool, subsets, np.zeros(len(subsets)), report)
        return self._weighed(
            moments.shares(costs) @ self._happened(subsets), moments, None
        )

    def sampled(self, pool: Pool, most: int) -> Weighed:
        """From the chains, with fits of at most so many subsets.

        The chains' own means are far less noisy than those of the fitted draws. So they
        serve as a control variate, as far as the importance weights are even. Where a
        few draws hold all the weight, the answer leans on those means instead.
        """
        assert self.chains is not None
        draws, weights, moments = self._importance(pool, most)
        count, effective = len(self._lattice.atoms), 1 / np.sum(weights**2)
        evenness = min(effective / weights.size, 1)
        means = np.array([self._happened(t.draws).mean(0) for t in self.chains.tallies])
        means[:, :count] = [t.inclusion / t.sweeps for t in self.chains.tallies]
        drawn = np.array([*map(self._happened, draws)], float)
        controls = evenness * (means - drawn.mean(axis=1))
        sums = np.einsum("cd,cde->ce", weights, drawn)
        by_chain = sums / weights.sum(axis=1, keepdims=True).clip(1e-300) + controls
        found = sums.sum(axis=0) + controls.mean(axis=0)
        found += (means.mean(axis=0) - found) / (1 + effective / _FEW_DRAWS)
        # So few draws may agree with each other by chance.
        least = math.sqrt((1 - evenness) / effective) / 2
        error = max(standard_error(by_chain[:, :count]), least)
        return self._weighed(found, moments, error)

    def _expand(self, pool: Pool) -> None:
        """Short chains find the averaged fit, unless the quadratic is exact anyway."""
        scorer, family = self._scorer, self._scorer.table.family.standardized()
        point = np.pad(family.start()[:, None], ((0, 0), (0, self._width)))
        state = np.zeros(len(self._lattice.atoms), np.uint8)
        for left in reversed(range(1 if family.has_dispersion else _ROUNDS)):
            quadratic = Quadratic.of(scorer, self._lattice.capacity, point)
            chains = Chains(quadratic, [state], self._rng)
            chains.pilot(pool)
            self.chains, self._quadratic = chains, quadratic
            self._clusters = [*clusters(quadratic.similarity)]
            if left:
                point = self._importance(pool, _LEAST_FITS // 4)[2].mean
        columns = scorer.within(np.append(chains.tally.draws[-1], [1, 0]).astype(bool))
        self._fit_work += scorer.regression.fit(columns).work

    def _sample(
        self, pool: Pool, most: int, report: Callable[[float], None]
    ) -> Weighed:
        """Half of the chains start from nothing, so that a second mode would show."""
        assert self.chains is not None
        last = self.chains.tally.draws[-1]
        chains = Chains(self._quadratic, [last, 0 * last] * (CHAINS // 2), self._rng)
        try:
            chains.run(pool, report)
        finally:
            self.chains = chains if chains.tallies else self.chains
        return self.sampled(pool, most)

    def _summed(
        self, pool: Pool, work: float, report: Callable[[float], None]
    ) -> Weighed:
        """Each task has one choice among the highest atoms."""
        count = len(self._lattice.atoms)
        events = [1 << atom for atom in range(count)]
        events += [sum(1 << atom for atom in each) for each in self._clusters]
        low = count - min(int(work / _TASK_WORK).bit_length(), count)
        shared, high = pool.share(self._quadratic), (1 << count) - (1 << low)
        tasks = [
            (shared, self._width, events, taken, high - taken)
            for taken in range(0, 1 << count, 1 << low)
        ]
        moments = reduce(Moments.plus, results(pool, summed, tasks, report))
        return self._weighed(moments.events / moments.total, moments, None)

    def _importance(
        self, pool: Pool, most: int
    ) -> tuple[np.ndarray, np.ndarray, Moments]:
        """Evenly spaced draws and their weights, both by chain, and their moments."""
        assert self.chains is not None
        tallies, step = self.chains.tallies, 1
        while True:
            draws = np.array([tally.draws[::step] for tally in tallies], bool)
            rows = draws.reshape(math.prod(draws.shape[:2]), -1)
            keys = np.array(
                [each.tobytes() + b"." for each in np.packbits(rows, axis=1)]
            )
            _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
            if len(firsts) <= most:
                break
            step = max(step * len(firsts) // most, step + 1)
        counts = np.bincount(places)
        costs = np.concatenate([tally.costs[::step] for tally in tallies])[firsts]
        costs, moments = self._fitted(pool, rows[firsts], -costs - 2 * np.log(counts))
        weights = moments.shares(costs) / counts
        return draws, weights[places].reshape(draws.shape[:2]), moments

    def _fitted(
        self,
        pool: Pool,
        subsets: np.ndarray,
        offsets: np.ndarray,
        report: Callable[[float], None] | None = None,
    ) -> tuple[np.ndarray, Moments]:
        """As `fitted`, on the pool."""
        shared, step = pool.share(self._scorer), math.ceil(_TASK_WORK / self._fit_work)
        tasks = [
            (shared, self._quadratic.charges, subsets[i:][:step], offsets[i:][:step])
            for i in range(0, len(subsets), step)
        ]
        costs: list[float] = []

        def parts() -> Iterator[Moments]:
            for some, moments in results(pool, fitted, tasks, report):
                costs.extend(some)
                yield moments

        moments = reduce(Moments.plus, parts())
        return np.array(costs), moments

    def _happened(self, subsets: np.ndarray) -> np.ndarray:
        """By subset and event: whether it has each atom, and any of each cluster."""
        anys = (subsets[:, each].any(axis=1) for each in self._clusters)
        return np.column_stack([subsets.astype(bool), *anys])

    def _weighed(
        self, events: np.ndarray, moments: Moments, error: float | None
    ) -> Weighed:
        table, count = self._scorer.table, len(self._lattice.atoms)
        events = events.clip(0, 1)
        unbounded = moments.unbounded > _NOTABLE * moments.total
        return Weighed(
            events[:count],
            [*zip(self._clusters, events[count:].tolist(), strict=True)],
            error,
            moments.model(self._scorer),
            table.family,
            (*table.notes, *[_UNBOUNDED_NOTE] * bool(unbounded)),
        )
