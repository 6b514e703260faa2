"""Censored times under Cox's proportional hazards, with Efron's rule for ties.

The partial likelihood ignores the intercept. So that no solver needs to know that, the
deviance also has the square of the predictor's mean, times the number of events. The
intercept of any fit then makes that mean 0, which leaves the partial likelihood alone.

Fits need the rows in the family's `order`, and their *mean* is the state of
`risk_sets.pyx`, with a last row for the predictor's mean.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._result.model.link import Link
from ..._table.target import GivenTarget, Target
from .family import Blocks, Family, gram, total
from .risk_sets import EXPECTED, STATE_ROWS, Deviations, RiskSets

_MOST_KNOTS = 2000  # of the baseline hazard
_MOST_EVENTS = 1 << 26


class Cox(Family):
    name = "cox"
    link_name = "hazard"
    predictor_name = "log hazard of y"
    ratio_name = "hazard ratio"
    score_name = "concordance"
    has_intercept = False
    unbounded_note = (
        "The chosen features order some of the events perfectly. The cost is the limit "
        "as some coefficients grow without end, so their sizes and their columns' "
        "evidence mean nothing."
    )

    def __init__(self, target: Target, weights: np.ndarray | None = None) -> None:
        super().__init__(target, weights)
        assert target.events is not None
        self._events, self._counts = target.events, self.weighted(np.ones(self.rows))
        self.sample_size = int(self._counts @ self._events)
        if self.sample_size > _MOST_EVENTS:
            raise ValueError(
                f"y has {self.sample_size:,} events, counted with their weights; the "
                f"limit is {_MOST_EVENTS:,}"
            )

    @classmethod
    def read(cls, y: GivenTarget, task: str) -> Target:
        return y.as_times(task)

    def order(self) -> np.ndarray:
        """The latest first. A row censored at the time of an event was at risk."""
        return np.lexsort((self._events, -self.y))

    @property
    def risk_sets(self) -> RiskSets:
        return RiskSets(self._counts, self._events.view(np.uint8), self._ends)

    def start(self) -> np.ndarray:
        return np.zeros(1)

    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        state = np.empty((STATE_ROWS + 1, self.rows))
        state[-1] = centre = self._counts @ predictor[0] / self.observations
        deviance = self.risk_sets.evaluate(np.ascontiguousarray(predictor[0]), state)
        return deviance + self.sample_size * float(centre) ** 2, state

    def score(self, mean: np.ndarray) -> np.ndarray:
        pull = self.sample_size / self.observations * mean[-1]
        return (self._counts * (self._events - pull) - mean[EXPECTED])[None]

    def working_weights(self, mean: np.ndarray) -> np.ndarray:
        """The expected numbers of events, which are near the Hessian's diagonal."""
        return mean[None, EXPECTED]

    def information(self, mean: np.ndarray, blocks: Blocks) -> np.ndarray:
        deviations, sums = Deviations(self.risk_sets, mean), []

        def of_block(rows: slice, part: np.ndarray) -> np.ndarray:
            sums.append(part @ self._counts[rows])
            return gram(deviations.of_next(part))

        within = total(of_block(*block) for block in blocks)
        centres = total(sums) / self.observations
        return within + np.outer(self.sample_size * centres, centres)

    def link(self, predictor: Callable[[], np.ndarray]) -> Link:
        """With Breslow's estimate of the baseline's cumulative hazard."""
        at_risk = np.logaddexp.accumulate(predictor()[0] + np.log(self._counts))
        lasts = np.flatnonzero(self._ends & self._events)
        events = np.diff((self._counts * self._events).cumsum()[lasts], prepend=0)
        logs = np.logaddexp.accumulate((np.log(events) - at_risk[lasts])[::-1])
        kept = np.linspace(0, len(lasts) - 1, min(len(lasts), _MOST_KNOTS)).astype(int)
        times = tuple(self.y[lasts[::-1]][kept].tolist())
        return Link(self.link_name, values=tuple(logs[kept].tolist()), knots=times)

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """The same times are dealt out anew, from the earliest on.

        An event goes to a row in proportion to its hazard, and a censoring to any row
        (Abrahamowicz, MacKenzie and Esdaile, 1996).
        """
        by_hazard = np.argsort(-predictor[0] - rng.gumbel(size=self.rows))
        queues = iter(rng.permutation(self.rows).tolist()), iter(by_hazard.tolist())
        places = [-1] * self.rows
        for place, is_event in reversed([*enumerate(self._events.tolist())]):
            places[next(row for row in queues[is_event] if places[row] < 0)] = place
        return self.target.of_rows(np.array(places))

    def gained(
        self, whole: Family, link: Link, predictor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Harrell's concordant pairs, of which a tie is half, and all that compare."""
        ranks = np.unique(predictor[0], return_inverse=True)[1][order := self.order()]
        concordant, pairs = self.of_rows(order).risk_sets.concordance(ranks)
        return np.array([concordant]), np.array([pairs])

    def strata(self) -> np.ndarray:
        return self._events.view(np.uint8)

    def settings(self) -> dict[str, float | None]:
        return {"events": self.sample_size, "intercept": False}

    @cached_property
    def _ends(self) -> np.ndarray:
        """Which rows end their group: the events of one time, or one censored row."""
        assert (np.diff(self.y) <= 0).all()
        return np.append(~(self._events[:-1] & (self.y[:-1] == self.y[1:])), True)
