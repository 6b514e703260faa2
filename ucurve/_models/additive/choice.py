"""The search over terms: propose forms, move among them, refit, and keep what pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ..._utils.stopping import check_limits
from .dictionary import Dictionary, Proposal
from .frozen import FrozenTerms, frozen_terms
from .laplace import Laplace, Posterior
from .moves import LEAST_GAIN, Moves
from .prior import ModelPrior
from .proposals import Proposals
from .tables import Scan, TableFinder

Proposer = Callable[[Posterior, float], Iterable[Proposal]]
Attempt = Callable[[Posterior, float], Posterior | None]

# The sizes of the subsets that are scanned, and the parts of their columns.
_SCANS = ((2, 2), (2, 4), (3, 2), (2, 8), (4, 2), (5, 2), (3, 4))
_MOST_ROUNDS = 150
# The first two sources of forms are tried after every gain. Any other that has failed
# waits until the model has a new column, or has gained so many nats.
_QUICK = 2
_NEWS = 30.0
# After so many interactions in a row that bring no new column, no more are sought.
_PATIENCE = 12
_MOST_PARAMETERS = 600  # that are proposed at once
_ATTEMPTS = 3  # at a refit, when the approximation has promised too much
# Many weak columns hide each other in the noise. So where rows are few, they are first
# let in at this share of their charge, and then have to earn their place together.
_DISCOUNT = 0.25
_FEW_ROWS = 5_000


class TermSearch:
    """`best` is a valid model at all times, so a limit may end the search.

    `first` is the model of the covariates alone. Without `scan`, no tables are sought.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        laplace: Laplace,
        model_prior: ModelPrior,
        penalty: float,
        scan: Scan | None,
        max_order: int | None = None,
    ) -> None:
        self.dictionary = dictionary
        self.proposals = Proposals(dictionary, laplace, model_prior)
        self._finder = TableFinder(dictionary, laplace, self.proposals, scan)
        self.laplace, self.model_prior = laplace, model_prior
        self.penalty, self._max_order = penalty, max_order or math.inf
        self._work = 0
        self.first = self.best = laplace.fit(
            [t for slot in model_prior.required for t in dictionary.covariate(slot)]
        )

    @property
    def work(self) -> int:
        return self._work + self.laplace.work + self.proposals.work + self._finder.work

    def run(self) -> None:
        """After any gain, the cheaper sources of forms come first again."""
        proposals = self.proposals
        sources: list[Proposer] = [proposals.singles, proposals.neighbours]
        if self._max_order > 1:
            sources.append(proposals.products)
        scans: Iterable[Proposer] = (
            partial(self._finder.tables, size=size, parts=parts)
            for size, parts in _SCANS
            if size <= self._max_order
        )
        steps: list[Attempt] = [partial(self._improved, s) for s in (*sources, *scans)]
        if self.laplace.table.observations <= _FEW_ROWS:
            steps.append(self._leap)
        idle, seen = 0, set()
        # The length at which each step last failed, since the columns last changed.
        failed = dict.fromkeys(steps, math.inf)
        for _ in range(_MOST_ROUNDS):
            length, fit = self._length(self.best, self.penalty), None
            for step in steps if idle < _PATIENCE else steps[:_QUICK]:
                if step in steps[:_QUICK] or length < failed[step] - _NEWS:
                    if fit := step(self.best, self.penalty):
                        break
                    failed[step] = length
            if fit is None:
                return
            self.best, atoms = fit, frozenset(self.model_prior.atoms(fit.terms))
            if atoms in seen:
                idle += step not in steps[:_QUICK]
            else:
                idle, failed = 0, dict.fromkeys(steps, math.inf)
                seen.add(atoms)

    def frozen(self, *, others: bool) -> FrozenTerms:
        """With `others`, each column outside the model gets its best form too."""
        more = self.proposals.others(self.best, self.penalty) if others else ()
        return frozen_terms(self.laplace, self.model_prior, self.best, more, self.work)

    def rivals(self) -> Iterator[Proposal]:
        """Forms that come near to joining the best model, or to replacing its own."""
        yield from self.proposals.neighbours(self.best, self.penalty)
        if self._max_order > 1:
            yield from self.proposals.products(self.best, self.penalty)

    def _leap(self, fit: Posterior, penalty: float) -> Posterior | None:
        """Let single columns in at a discount, and then charge them in full."""
        singles, trial = self.proposals.singles, fit
        for factor in (_DISCOUNT, _DISCOUNT, 1, 1):
            trial = self._improved(singles, trial, factor * penalty) or trial
            if trial is fit:
                return None
        gain = self._length(fit, penalty) - self._length(trial, penalty)
        other = {term.key for term in trial.terms} != {term.key for term in fit.terms}
        return trial if other and gain > LEAST_GAIN else None

    def _improved(
        self, source: Proposer, fit: Posterior, penalty: float
    ) -> Posterior | None:
        """A model with a shorter code, from moves among its forms and the source's."""
        check_limits()
        more = self._new(fit, source(fit, penalty))
        if (not more and source != self.proposals.singles) or not (more or fit.terms):
            return None
        check_limits()
        forms, outcomes = (*fit.terms, *more), self.laplace.outcomes
        quadratic = self.laplace.expand(fit, more)
        moves = Moves(forms, quadratic, outcomes, self.model_prior, penalty)
        goal = self._length(fit, penalty) - LEAST_GAIN
        try:
            for _ in range(_ATTEMPTS):
                first, *path = moves.path(np.arange(len(forms)) < len(fit.terms))
                for state in path[-1:] + path[:-1][:1]:
                    check_limits()
                    terms = [forms[i] for i in np.flatnonzero(state.inside)]
                    trial = self.laplace.fit(
                        terms, state.coefficients.reshape(-1, outcomes)
                    )
                    if self._length(trial, penalty) < goal:
                        return trial
                if not path:
                    break
                moves.barred |= path[0].inside != first.inside
            return None
        finally:
            self._work += moves.work

    def _new(self, fit: Posterior, proposed: Iterable[Proposal]) -> list[Proposal]:
        """Those that the model lacks and has room for, each once."""
        seen = {(term.key, term.prior_precision) for term in fit.terms}
        new, room = [], _MOST_PARAMETERS
        for each in proposed:
            parameters = each.form.width * self.laplace.outcomes
            fits = self.model_prior.size([each]) <= self.model_prior.capacity
            if (
                fits
                and (each.key, each.prior_precision) not in seen
                and parameters <= room
            ):
                seen.add((each.key, each.prior_precision))
                new.append(each)
                room -= parameters
        return new

    def _length(self, fit: Posterior, penalty: float) -> float:
        return fit.length + penalty * self.model_prior.of_model(fit.terms)
