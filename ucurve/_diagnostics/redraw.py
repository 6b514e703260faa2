"""New targets for a model's table, under which only the covariates matter."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from .._options import Options
from .._run.lattice import Lattice
from .._search.dispatch import freeze, search_table
from .._table.raw import RawColumn, RawTable
from .._table.target import Target

_MOST_CELLS = 1 << 28


class Redrawn:
    """Without covariates, the target is shuffled.

    With them, a quantity gets its residuals back shuffled (Freedman and Lane, 1983),
    and classes are drawn from the covariates' model.
    """

    def __init__(self, table: RawTable, options: Options) -> None:
        self._own, self._table = table, _without_weights(table)
        self._required = Lattice(table.names, list(table.data), options).required
        self._predictions = None
        if self._required:
            alone = self._covariates_only(options)
            model = freeze(self._table, alone, time.perf_counter())[0].table
            self._predictions = model.predictions(self._required)
            target = model.raw.target._replace(values=model.regression.y)
            self._table = replace(self._table, target=target)

    def labelled(self) -> RawTable:
        return self._own

    def shuffled(self, rng: np.random.Generator) -> RawTable:
        target, predictions = self._table.target, self._predictions
        if predictions is None:
            target = target._replace(values=rng.permutation(target.values))
        elif not target.classes:
            target = Target(
                predictions[0] + rng.permutation(target.values - predictions[0])
            )
        else:
            target = _drawn(target, predictions, rng)
        return replace(self._table, target=target)

    def baseline(self, table: RawTable, options: Options) -> float:
        """What the covariates alone cost. A redrawn target has a cost of its own."""
        if self._predictions is None:
            return 0.0
        result = search_table(table, self._covariates_only(options), explain=False)
        return result.cost

    def _covariates_only(self, options: Options) -> Options:
        return Options(
            cost=options.cost,
            penalty=options.penalty,
            required=self._required,
            max_features=len(self._required),
        )


def _drawn(target: Target, log_odds: np.ndarray, rng: np.random.Generator) -> Target:
    """A class that is not drawn is no longer one, but two must remain."""
    odds = np.vstack([np.zeros(log_odds.shape[1]), log_odds])
    while True:
        drawn = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
        classes, codes = np.unique(drawn, return_inverse=True)
        if len(classes) > 1:
            return Target(codes, tuple(target.labels[k] for k in classes))


def _without_weights(table: RawTable) -> RawTable:
    """Each observation gets a row, so that each can get a target of its own."""
    if table.weights is None:
        return table
    if table.observations * len(table.data) > _MOST_CELLS:
        raise ValueError(
            f"sample_weight adds up to {table.observations:,} observations, which are "
            "too many to shuffle under a cost that fits a model"
        )
    data = {
        position: RawColumn(
            column.floats().repeat(table.weights),
            *(
                column.levels,
                column.labels,
                column.ordered,
                column.origin,
                column.dates,
            ),
        )
        for position, column in table.data.items()
    }
    target = table.target._replace(values=table.target.values.repeat(table.weights))
    return replace(table, data=data, target=target, weights=None)
