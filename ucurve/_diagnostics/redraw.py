"""New targets for a model's table, under which only the covariates matter."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from .._models.estimates import Estimated
from .._models.families import Family
from .._models.newton import NoConvergence
from .._options import Options
from .._run.lattice import Lattice
from .._search.dispatch import freeze, raise_if_interrupted, search_table
from .._search.settling import in_order
from .._table.encoding import SIDES
from .._table.raw import RawColumn, RawTable

_MOST_CELLS = 1 << 28
_NO_NULL_MODEL = "the model of the required columns alone does not converge"


class Redrawn:
    """Without covariates or side columns, the target is shuffled.

    With them, the family draws it from the covariates' model.
    """

    def __init__(self, table: RawTable, options: Options) -> None:
        self._own, self._table = table, in_order(_without_weights(table))
        self._required = Lattice(table.names, list(table.data), options).required
        self._null: tuple[Family, np.ndarray] | None = None
        if self._required or table.target.arrays.keys() & {*SIDES}:
            alone = self._covariates_only(options)
            blank = {next(iter(table.data)): RawColumn(np.zeros(self._table.rows))}
            data = {j: self._table.data[j] for j in self._required} or blank
            try:
                null = replace(self._table, data=data)
                frozen = freeze(null, alone, time.perf_counter())[0]
                raise_if_interrupted(frozen)
                if (model := frozen.table) is None:
                    raise NoConvergence
                self._null = (
                    model.family,
                    Estimated.of(model, self._required).predictor(),
                )
            except NoConvergence:
                raise ValueError(_NO_NULL_MODEL) from None

    def labelled(self) -> RawTable:
        return self._own

    def shuffled(self, rng: np.random.Generator) -> RawTable:
        if self._null is None:
            target = self._table.target.of_rows(rng.permutation(self._table.rows))
        else:
            family, predictor = self._null
            target = family.draw(predictor, rng)._replace(nuisance=None)
        return replace(self._table, target=target)

    def baseline(self, table: RawTable, options: Options) -> float:
        """What the covariates alone cost. A redrawn target has a cost of its own."""
        if self._null is None and table.target.nuisance is None:
            return 0.0
        result = search_table(table, self._covariates_only(options), explain=False)
        raise_if_interrupted(result)
        if result.cost == math.inf:
            raise ValueError(_NO_NULL_MODEL)
        return result.cost

    def _covariates_only(self, options: Options) -> Options:
        return Options(
            cost=options.cost,
            penalty=options.penalty,
            max_order=options.max_order,
            required=self._required,
            max_features=len(self._required),
        )


def _without_weights(table: RawTable) -> RawTable:
    """Each observation gets a row, so that each can get a target of its own."""
    if table.weights is None:
        return table
    if table.observations * len(table.data) > _MOST_CELLS:
        raise ValueError(
            f"sample_weight adds up to {table.observations:,} observations, which are "
            "too many to shuffle under a cost that fits a model"
        )
    return replace(
        table.of_rows(np.arange(table.rows).repeat(table.weights)), weights=None
    )
