"""The permutation test: the same search, repeated on shuffled labels."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._display.progress import live_count
from .._options import Options
from .._result import Result
from .._search.dispatch import (
    prepare_for,
    raise_if_interrupted,
    search_table,
    warn_if_empty,
)
from .._search.explain import with_times
from .._search.many import run_many
from .._table import Encoding, Table
from .._table.raw import RawTable
from .._utils.checks import whole_number
from .redraw import Redrawn
from .shuffle import Observations

_MOST_PERMUTATIONS = 1_000_000
_NULL_MODELS: dict[type, Any] = {Table: Observations, RawTable: Redrawn}
_TRUE_LABELS = 0  # shuffles are numbered from 1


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
    "additive", "bic" and "aic", it is that only the `required` columns matter.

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
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> test = permutation_test(X, X[:, 2] > 1, cost="bayes", permutations=19)
    >>> test.result.features, test.p_value
    ((2,), 0.05)
    """
    count = whole_number("permutations", permutations, 1)
    if count > _MOST_PERMUTATIONS:
        raise ValueError(
            f"permutations must be at most {_MOST_PERMUTATIONS:,}, not {count}"
        )
    encoding = Encoding.taken_from(options)
    checked = Options.from_keywords("permutation_test", options)
    seed = checked.random_state
    if not isinstance(seed, int):
        seed = int(np.random.default_rng(seed).integers(1 << 63))
    checked = replace(checked, random_state=seed)
    table = prepare_for(X, y, checked, encoding)
    observations = _NULL_MODELS[type(table)](table, checked)

    # The true labels take a random turn, so that under a time limit they gain nothing
    # from a machine whose load changes.
    numbers = _stream(seed, _TRUE_LABELS).permutation(count + 1).tolist()
    costs, baselines = [0.0] * (count + 1), [0.0] * (count + 1)
    runs = run_many(_search_one, (observations, seed), numbers, checked)
    with live_count(count, "shuffle", shown=checked.progress) as advance, closing(runs):
        for number, (found, baseline) in zip(numbers, runs, strict=True):
            raise_if_interrupted(found)
            costs[number], baselines[number] = found.cost, baseline
            if number == _TRUE_LABELS:
                result = found
            else:
                advance()
    warn_if_empty(result)
    if any(baselines):  # each search is judged by what it gains over its covariates
        gain = result.cost - baselines[_TRUE_LABELS]
        costs = [
            result.cost + (c - b - gain) for c, b in zip(costs, baselines, strict=True)
        ]
    return PermutationResult(
        p_value=sum(cost <= result.cost for cost in costs) / len(costs),
        result=with_times(result, X),
        null_costs=tuple(costs[1:]),
    )


def _search_one(
    shared: tuple[Any, int], number: int, options: Options
) -> tuple[Result, float]:
    """The result, and the baseline from which its cost counts."""
    observations, seed = shared
    if number == _TRUE_LABELS:
        table = observations.labelled()
        result = search_table(table, options)
    else:
        table = observations.shuffled(_stream(seed, number))
        result = search_table(table, options, explain=False)
        result = replace(
            result, solutions=(), best_by_size={}, history=()
        )  # travel light
    return result, observations.baseline(table, options)


def _stream(seed: int, number: int) -> np.random.Generator:
    """Random numbers that do not depend on where or when they are asked for."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
