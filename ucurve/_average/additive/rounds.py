"""Averaging the additive model: short rounds find the fit, and then the chains run.

The likelihood is expanded around the averaged fit, which makes one sampler serve every
family. On a wide table each round also chooses the forms afresh, and those that find no
room get their probability from their scores.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from ..._models.additive.choice import TermSearch
from ..._models.additive.laplace import precisions
from ..._models.additive.response import response_of
from ..._models.design import Design
from ..._models.linear import identifier_notes
from ..._models.newton import maximize
from ..._run.pool import Pool, open_pool
from ..._search.modelling import searched_terms
from ..._search.stages import Freezing
from ..._table.raw import RawTable
from ..._utils.stopping import Stop, until_stopped
from ..chains import CHAINS, Chains, Tally, Weighed
from ..findings import clusters
from .fitted import averaged_fit
from .prior import Shares
from .problem import Expansion, Point, State
from .units import Candidates

_MOST_ROUNDS = 4
_SETTLED = 0.1  # the relative change in the working weights that needs no new round
_LIKELY = 0.3
_SLACK = 4  # by which averaging may raise the deviance, for each column and outcome
_LEAST_MEMBER = 0.02  # the probability that it takes to be part of a finding
_HUGE, _LEAST_PRECISION = 20.0, 0.3  # a coefficient in standard units, and its remedy
_SEARCH_SHARE = 0.5  # of a time limit
_ROUGH_NOTE = (
    "The model fits many rows almost perfectly, so the probabilities of all but the "
    "strongest columns are rough."
)
_SHORT_NOTE = (
    "The time limit cut short the search for terms, so interactions may be missed, and "
    "a strong curve may be credited to a column's neighbours."
)


def weighed(
    table: RawTable, freezing: Freezing, report: Callable[[float], None]
) -> tuple[Weighed | None, str | None]:
    """What is known by the end, and the reason if that was a stop."""
    options, response = freezing.options, response_of(table)
    search, copies, search_stop = searched_terms(response, _hurried(freezing))
    if search is None or search_stop == "interrupt":
        return None, search_stop
    rounds = Rounds(search, np.random.default_rng(options.random_state))
    with until_stopped(freezing.check) as ending, open_pool(options) as pool:
        rounds.run(pool, report)
    reason = ending.reason or search_stop
    if rounds.chains is None:
        return None, reason
    (by_atom, holds), family = rounds.probabilities(), response.family
    shared = rounds.is_complete and not reason
    model = averaged_fit(rounds.expansion, rounds.tally, family, shared=shared)
    notes = [*identifier_notes(response.table, linear=False)]
    notes += [_ROUGH_NOTE] * (not holds) + [_SHORT_NOTE] * bool(search_stop)
    sets, error = rounds.sets(by_atom), rounds.chains.error
    return Weighed(by_atom, sets, error, model, family, (*notes,), copies), reason


def _first_point(search: TermSearch) -> Point:
    """The search's fit, unless that lies far beyond what the chains' prior allows."""
    terms, b, laplace = search.best.terms, search.best.coefficients, search.laplace
    forms = [term.form for term in terms]
    if np.abs(b[1:]).max(initial=0) > _HUGE and not laplace.family.has_dispersion:
        ridge = np.diag(precisions(terms, 1).clip(_LEAST_PRECISION))
        design = Design(laplace.table, forms)
        b = maximize(laplace.family, design, ridge, 0 * b).coefficients
    return Point.of(forms, b)


def _hurried(freezing: Freezing) -> Freezing:
    """It leaves the chains their share of a time limit."""
    if (limit := freezing.options.time_limit) is None:
        return freezing
    end = time.perf_counter() + _SEARCH_SHARE * limit

    def check() -> None:
        freezing.check()
        if time.perf_counter() >= end:
            raise Stop("time_limit")

    return freezing._replace(check=check)


class Rounds:
    """After a stop, `chains` and `expansion` belong together, if there are any."""

    def __init__(self, search: TermSearch, rng: np.random.Generator) -> None:
        self._search, self._rng = search, rng
        self._atom_of = search.model_prior.atom_of
        self.chains: Chains | None = None

    def run(self, pool: Pool, report: Callable[[float], None]) -> None:
        search, fit = self._search, self._search.best
        self._candidates = candidates = Candidates(search)
        point = _first_point(search)
        likely = search.proposals.chosen(fit)
        log_weights = self._log_weights(fit.mean, Shares.unlearned())
        for _ in range(_MOST_ROUNDS):
            units, left_out = candidates.units(log_weights, likely)
            expansion = Expansion(search, units, candidates.menu.charges, point)
            problem = expansion.problem
            start = State.at(problem, [unit.start for unit in units])
            chains = Chains(problem, [start], self._rng)
            chains.pilot(pool)
            self.chains, self.expansion, self._left_out = chains, expansion, left_out
            point, mean, log_weights, _ = self._averaged()
            now = self._probabilities(log_weights)[self._atom_of] > _LIKELY
            has_news = left_out.any() and (now & ~likely).any()
            likely = likely | now
            if not has_news and self._change(mean) < _SETTLED:
                break
        # Half of the chains start from nothing, so that a second mode would show.
        starts = [start, State.at(problem, [-1] * len(units))] * (CHAINS // 2)
        chains = Chains(problem, starts, self._rng)
        try:
            chains.run(pool, report)
        finally:
            self.chains = chains if chains.tallies else self.chains

    @property
    def tally(self) -> Tally:
        assert self.chains is not None
        return self.chains.tally

    @property
    def is_complete(self) -> bool:
        """Whether nearly all of the menu was sampled."""
        return self._left_out.sum() <= 0.2 * np.count_nonzero(
            self._candidates.menu.weights
        )

    def probabilities(self) -> tuple[np.ndarray, bool]:
        """By atom, and whether the quadratic still holds at the averaged fit."""
        *_, log_weights, holds = self._averaged()
        return self._probabilities(log_weights)[:-1], holds

    def sets(self, probabilities: np.ndarray) -> list[tuple[list[int], float]]:
        """Clusters of atoms, each with the probability that one of them is in."""
        expansion, draws = self.expansion, self.tally.draws
        atoms, of_units = expansion.atoms, expansion.problem.atoms
        members = np.flatnonzero(probabilities[atoms] > _LEAST_MEMBER)
        alone = np.array([len(unit.slots) == 1 for unit in expansion.units], bool)
        units = np.flatnonzero(alone & np.isin(of_units[:, 0], members))
        places = members.searchsorted(of_units[units, 0])
        similarity = np.zeros((len(members),) * 2, np.float32)
        np.maximum.at(
            similarity,
            np.ix_(places, places),
            expansion.similarity[np.ix_(units, units)],
        )
        return [
            (atoms[members[each]].tolist(), draws[:, members[each]].any(axis=1).mean())
            for each in clusters(similarity)
        ]

    def _averaged(self) -> tuple[Point, np.ndarray, np.ndarray, bool]:
        """The averaged fit, its mean, and the menu's weights from its residuals.

        The last says whether the quadratic holds as far as that fit.
        """
        expansion, tally = self.expansion, self.tally
        b = expansion.coefficients(tally.sums / tally.sweeps)
        step, mean = self._safe_step(expansion.design.predictor(b.T))
        b = expansion.centre + step * (b - expansion.centre)
        shares = Shares(
            tally.kinds / tally.sweeps,
            tally.scales / tally.sweeps,
            1 / expansion.problem.ridges,
        )
        return (
            Point.of(expansion.design.forms, b),
            mean,
            self._log_weights(mean, shares),
            step == 1,
        )

    def _safe_step(self, target: np.ndarray) -> tuple[float, np.ndarray]:
        """How far towards this predictor the quadratic holds, and the mean there.

        Where classes are nearly separable, it takes a poor fit for a good one.
        """
        expansion, family = self.expansion, self.expansion.family
        size = self.tally.draws.sum() / self.tally.sweeps * family.outcomes
        most = family.evaluate(expansion.predictor)[0]
        most += _SLACK * (size + 1) * expansion.dispersion
        for step in 1, 0.5, 0.25, 0.125:
            moved = expansion.predictor + step * (target - expansion.predictor)
            deviance, mean = family.evaluate(moved)
            if deviance <= most:
                return step, mean
        return 0, expansion.mean

    def _log_weights(self, mean: np.ndarray, shares: Shares) -> np.ndarray:
        search = self._search
        contrasts = search.laplace.contrasts(search.best._replace(mean=mean))
        statistics = search.dictionary.statistics(*contrasts)
        return shares.log_weights(self._candidates.menu, *statistics)

    def _probabilities(self, log_weights: np.ndarray) -> np.ndarray:
        """An atom is in by a form that was sampled, or else by one that was not."""
        model_prior, tally = self._search.model_prior, self.tally
        found = np.zeros(len(model_prior.sizes))
        found[self.expansion.atoms] = tally.inclusion / tally.sweeps
        if self._left_out.any():
            problem, counts = self.expansion.problem, tally.draws.sum(axis=1, dtype=int)
            odds = np.append(np.exp(np.diff(problem.by_count)), 0)[counts]
            odds = odds * (tally.draws @ problem.sizes < problem.capacity)
            factors = np.exp(log_weights.clip(max=100)).sum(
                axis=1, where=self._left_out
            )
            factors = np.bincount(self._atom_of, factors, len(found))
            factors *= odds.mean() * np.exp(-self._candidates.menu.charges)
            found += (1 - found) * factors / (1 + factors)
        found[-1] = 1
        return found.clip(0, 1)

    def _change(self, mean: np.ndarray) -> float:
        old, new = map(
            self.expansion.family.working_weights, (self.expansion.mean, mean)
        )
        return float(np.abs(new - old).sum() / max(old.sum(), 1e-300))
