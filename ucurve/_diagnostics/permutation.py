"""The permutation test: the same search, repeated on shuffled labels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from .._options import Options
from .._result import Result
from .._search.dispatch import (
    finisher,
    prepare_for,
    raise_if_interrupted,
    search_table,
    settled,
    warn_if_empty,
)
from .._search.repeats import ORIGINAL, repeat_count, repeated, seeded_options, stream
from .._table import Table
from .._table.raw import RawTable
from .redraw import Redrawn
from .shuffle import Observations

_NULL_MODELS: dict[type, Any] = {Table: Observations, RawTable: Redrawn}


@dataclass(frozen=True, kw_only=True, repr=False)
class PermutationResult:
    """How a search's cost compares with what it finds when the labels mean nothing.

    Attributes
    ----------
    p_value
        The share of all the searches, that on the true labels included, whose cost
        is at most `result.cost`. It is at least 1 / (permutations + 1).
    result
        The search on the true labels.
    null_costs
        The cost that the search reached on each shuffle. With covariates, it is moved
        so that they alone cost what they do on the true target.

    Examples
    --------
    >>> test = permutation_test([[0], [1]] * 20, [0, 1] * 20, permutations=9)
    >>> test.p_value, test.result.cost, len(test.null_costs)
    (0.1, 0.0, 9)
    """

    p_value: float
    result: Result
    null_costs: tuple[float, ...]

    def __repr__(self) -> str:
        result, newline, notes = repr(self.result).partition("\n")
        return (
            f"PermutationResult(p_value={self.p_value:.4g}, "
            f"permutations={len(self.null_costs)}, result={result}){newline}{notes}"
        )


def permutation_test(
    X: Any, y: Any, *, permutations: int = 99, **options: Any
) -> PermutationResult:
    """Test whether `search` finds a lower cost on `y` than on shuffles of it.

    The null hypothesis is that `y` is independent of all the columns of `X`. Under
    a cost that fits a model, it is that only the `required` columns matter.

    Parameters
    ----------
    X, y
        As for `ucurve.search`.
    permutations
        How many shuffles to search.
    **options
        Those of `ucurve.search`, except `checkpoint`. Limits, `stop_at` and
        `callback` apply to each search alike, which keeps the test valid. `n_jobs`
        and `executor` run searches side by side, each on one thread. `progress`
        counts the finished shuffles. Cuts and terms that are chosen with the target
        are chosen afresh for each shuffle.

    Returns
    -------
    PermutationResult

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> test = permutation_test(X, X[:, 2] > 1, cost="bayes", permutations=19)
    >>> test.result.features, test.p_value
    ((2,), 0.05)
    """
    count = repeat_count("permutations", permutations)
    checked, encoding = seeded_options("permutation_test", options)
    table = prepare_for(X, y, checked, encoding)
    observations = _NULL_MODELS[type(table)](table, checked)

    # The true labels take a random turn, so that under a time limit they gain nothing
    # from a machine whose load changes.
    numbers = stream(checked, ORIGINAL).permutation(count + 1).tolist()
    runs = repeated(_search_one, observations, numbers, checked, "shuffle")
    result, baselines = runs[ORIGINAL][0], [baseline for _, baseline in runs]
    costs = [found.cost for found, _ in runs]
    result = finisher(X, table, checked, encoding)(result)
    warn_if_empty(result)
    if any(baselines) and result.cost < math.inf:
        # Each search is judged by what it gains over its covariates.
        gain = result.cost - baselines[ORIGINAL]
        costs = [
            result.cost + (c - b - gain) for c, b in zip(costs, baselines, strict=True)
        ]
    return PermutationResult(
        p_value=sum(cost <= result.cost for cost in costs) / len(costs),
        result=result,
        null_costs=tuple(costs[1:]),
    )


def _search_one(
    observations: Any, number: int, options: Options
) -> tuple[Result, float]:
    """The result, and the baseline from which its cost counts."""
    if number == ORIGINAL:
        table = settled(observations.labelled(), options)
        result = search_table(table, options)
    else:
        table = settled(observations.shuffled(stream(options, number)), options)
        result = search_table(table, options, explain=False)
        # It may have to travel between machines.
        result = replace(result, solutions=(), best_by_size={}, history=())
    raise_if_interrupted(result)
    return result, observations.baseline(table, options)
