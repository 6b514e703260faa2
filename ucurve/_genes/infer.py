"""`infer_network`: a search and a row of scores for each target."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from .._costs import choose_cost
from .._display.progress import live_count
from .._io.errors import listed
from .._options import Options
from .._result import BySize, Result, Solution
from .._run.lattice import Lattice
from .._search.dispatch import (
    choose_method,
    prepare_for,
    raise_if_interrupted,
    search_table,
)
from .._search.many import run_many
from .._table import Encoding
from .._table.named import named
from .._utils.checks import Column, column_list, positions, warn, whole_number
from .network import Network
from .pairs import Pairs, paired
from .quantize import varies
from .score import edge_scores
from .series import checked_series


def infer_network(
    series: Any,
    *,
    names: Iterable[str] | None = None,
    targets: Iterable[Column] | None = None,
    levels: int = 3,
    lag: int = 1,
    **options: Any,
) -> Network:
    """Find each gene's best predictors `lag` time points before, and rank all edges.

    Parameters
    ----------
    series
        A list of tables, or one, with a row for each time point and a column for
        each gene. NaN is missing. Frames are matched by their columns' names, and
        split and ordered by any columns called "series" and "time", or "Time (h)".
    names
        The genes' names; by default those of the frames, or x0, x1 and so on.
    targets
        The genes to predict, by name or position; by default all.
    levels
        2 or 3. Data with at most `levels` distinct whole numbers is kept as it is.
    lag
        How many time points the predictors precede the target.
    **options
        Those of `ucurve.search` that are not about the table, such as `cost`, except
        `checkpoint`. `top_k` defaults to "ties". Limits apply to each target, and
        `n_jobs` and `executor` run targets side by side. With more than a few dozen
        genes, set `max_features`.

    Returns
    -------
    Network

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C.

    Examples
    --------
    >>> import numpy as np
    >>> course = np.random.default_rng(0).integers(3, size=(60, 4))
    >>> course[1:, 3] = (course[:-1, 0] + course[:-1, 1]) % 3
    >>> infer_network(course, names=list("ABCD")).predictors["D"].names
    ('A', 'B')
    """
    options.setdefault("top_k", "ties")
    checked = Options.from_keywords("infer_network", options)
    choose_method(replace(checked, checkpoint=None), proofs=True)  # fail at once
    levels, lag = whole_number("levels", levels, 2), whole_number("lag", lag, 1)
    pairs = paired(*checked_series(series, names), levels, lag)
    chosen = _checked_targets(pairs, targets)

    predictors, scores = {}, []
    outcomes = run_many(_solve, pairs, chosen, checked)
    with (
        live_count(len(chosen), "target", shown=checked.progress) as advance,
        closing(outcomes),
    ):
        for target, (result, row) in zip(chosen, outcomes, strict=True):
            raise_if_interrupted(result)
            predictors[pairs.names[target]] = result
            scores.append(row)
            advance()
    edges = _ranked(pairs.names, np.array(chosen), np.array(scores))
    return Network(names=pairs.names, predictors=predictors, edges=edges)


def _checked_targets(pairs: Pairs, targets: Iterable[Column] | None) -> list[int]:
    chosen = list(range(len(pairs.names)))
    if targets is not None:
        given = positions("targets", column_list("targets", targets), pairs.names)
        chosen = list(dict.fromkeys(given))
    if not chosen:
        raise ValueError("targets is empty")
    if scarce := [pairs.names[j] for j in chosen if len(pairs.observed(j)) < 2]:
        raise ValueError(
            "a target needs values at 2 or more time points that follow another, "
            f"and these have fewer: {listed(scarce)}"
        )
    changes = varies(pairs.levels[pairs.after])
    if constant := [pairs.names[j] for j in chosen if not changes[j]]:
        warn(f"targets that stay at one level need no predictor: {listed(constant)}")
    return chosen


def _solve(pairs: Pairs, target: int, options: Options) -> tuple[Result, np.ndarray]:
    result = _best_predictors(pairs, target, options)
    return result, edge_scores(pairs, target, result, options.max_features)


def _best_predictors(pairs: Pairs, target: int, options: Options) -> Result:
    rows = pairs.observed(target)
    # A cost that can take a quantity gets the values themselves, where there are any.
    data = pairs.levels
    if "task" in choose_cost(options.cost).reads:
        if pairs.z is not None and options.task != "classification":
            data, options = pairs.z, replace(options, task="regression")
        elif options.task == "auto":
            options = replace(options, task="classification")
    X, y = data[pairs.before[rows]], data[pairs.after[rows], target]
    if not varies(y):
        return _nothing_to_predict(pairs.names, options)
    table = prepare_for(
        named(X, pairs.names), y, options, Encoding(discretize="none"), warn=False
    )
    return search_table(table, options)


def _nothing_to_predict(names: tuple[str, ...], options: Options) -> Result:
    """A search needs two classes. With one, the least allowed subset is the answer."""
    lattice = Lattice(names, range(len(names)), options)
    features = lattice.columns(lattice.first)
    least = Solution(
        features=features, names=tuple(names[j] for j in features), cost=0.0
    )
    return Result(
        **vars(least),
        support=np.isin(np.arange(len(names)), features),
        status="optimal",
        stop_reason=None,
        lower_bound=0.0,
        solutions=(least,),
        truncated=False,
        best_by_size=BySize({len(features): least}),
        evaluations=0,
        seconds=0.0,
        history=(),
        cost_name=options.cost,
        evidence=(0.0,) * len(features),
    )


def _ranked(
    names: tuple[str, ...], targets: np.ndarray, scores: np.ndarray
) -> list[tuple[str, str, float]]:
    """Strongest first; equal scores by target, then by regulator."""
    rows, regulators = np.nonzero(targets[:, None] != np.arange(len(names)))
    order = np.argsort(-scores[rows, regulators], kind="stable")
    rows, regulators = rows[order], regulators[order]
    named = np.array(names, object)
    columns = named[regulators], named[targets[rows]], scores[rows, regulators]
    return list(zip(*(column.tolist() for column in columns), strict=True))
