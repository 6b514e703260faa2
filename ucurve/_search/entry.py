"""The two entry points: check the arguments, run a method, report.

The methods and the kernels load on the first call, which keeps the import light.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any, Literal

from .._cost import PenalizedEntropy
from .._options import Callback, Options, Seed
from .._result import Result
from .._utils.checks import Column, warn, whole_number

_MOST_FEATURES = 10_000_000


def search(
    X: Any,
    y: Any,
    *,
    method: str = "auto",
    cost: str = "entropy",
    discretize: str = "auto",
    bins: int = 3,
    sample_weight: Any = None,
    min_nonzero: int = 0,
    min_features: int = 0,
    max_features: int | None = None,
    required: Iterable[Column] = (),
    groups: Iterable[Iterable[Column]] | None = None,
    top_k: int | Literal["ties"] = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    stop_at: float | None = None,
    direction: float | Literal["adaptive"] = "adaptive",
    delta: int = 3,
    max_failures: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Result:
    """Find the columns of `X` that give `y` the least penalized conditional entropy.

    Parameters
    ----------
    X
        An array, a list of rows, a pandas or Polars frame, or a sparse matrix.
    y
        One class label per row.
    method
        "auto" finds a good subset and proves it best. The others are "ucurve",
        "ucurve-original", "sffs", "sfs", "sbfs", "sbs" and "exhaustive".
    cost
        "entropy" is the paper's penalized conditional entropy, "information" the same
        without the penalty, and "bayes" the length of a code for the labels.
    discretize, bins
        How numbers become levels: "auto", "mean", "none", or "quantile" or
        "uniform" with `bins` levels.
    sample_weight
        Whole-number counts: weight 3 equals three copies of the row.
    min_nonzero
        Leave out columns with fewer non-zero values.
    min_features
        The fewest columns allowed.
    max_features, required, groups
        The most columns allowed; columns that every subset has; lists of columns
        that enter or leave together. An integer is a position, a string a name.
    top_k
        How many subsets to keep, or "ties" for all of minimum cost.
    time_limit, max_evaluations
        With neither, a budget of about 30 seconds applies. `time_limit=math.inf`
        runs to the end.
    stop_at
        Stop once a cost is at or below this.
    direction, max_failures
        For the U-curve methods: the probability of going down-up, or "adaptive";
        how many costlier neighbours in a row end the exhausting of an element.
    delta
        How far a floating search goes past the size of its best subset.
    n_jobs, executor
        Threads for the proof (-1: all cores), or a `concurrent.futures.Executor`
        or Dask client to run it on.
    random_state
        A seed, a `numpy.random.Generator`, or None.
    callback
        Gets the `Result` so far on every improvement and at least once a second.
        Returning True stops the search.
    progress
        Show a live line on a terminal or in a notebook.
    checkpoint
        A file in which to save the proof, and from which it resumes.

    Returns
    -------
    Result
        Its `status` says what was proved. After Ctrl-C it is the best so far.
    """
    options = _options(locals())
    started = time.perf_counter()
    from .._table import encode
    from .dispatch import choose_method, search_table, warn_if_empty

    choose_method(options, proofs=True)  # fail before the table is read
    result = search_table(
        encode(
            X,
            y,
            discretize=discretize,
            bins=bins,
            sample_weight=sample_weight,
            min_nonzero=min_nonzero,
        ),
        options,
        started,
    )
    _warn_if_interrupted(result)
    warn_if_empty(result)
    return result


def minimize(
    cost: Callable[[tuple[int, ...]], float],
    n_features: int,
    *,
    method: str = "auto",
    min_features: int = 0,
    max_features: int | None = None,
    required: Iterable[Column] = (),
    groups: Iterable[Iterable[Column]] | None = None,
    top_k: int | Literal["ties"] = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    stop_at: float | None = None,
    direction: float | Literal["adaptive"] = "adaptive",
    delta: int = 3,
    max_failures: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Result:
    """Minimize any cost over the subsets of `range(n_features)`.

    `cost` takes a tuple of ascending positions, the empty one included, and is
    called at most once per subset. The options are those of `search`, except that
    "auto" means "ucurve", the default budget is 1,000,000 evaluations, `n_jobs` and
    `executor` evaluate neighbours side by side, and no method takes a `checkpoint`.
    """
    options = _options({**locals(), "cost": Options.cost})
    from .dispatch import minimize_function, search_table

    if not callable(cost):
        raise TypeError(f"cost must be callable, not {cost!r}")
    count = whole_number("n_features", n_features, 1)
    if count > _MOST_FEATURES:
        raise ValueError(f"n_features must be at most {_MOST_FEATURES:,}, not {count}")
    columns = len(cost._table.names) if type(cost) is PenalizedEntropy else 0
    if 0 < columns < count:
        raise ValueError(f"n_features is {count}, but cost has {columns} features")
    if isinstance(cost, PenalizedEntropy) and columns == count:
        result = search_table(cost._table, options, proofs=False)
    else:
        result = minimize_function(cost, [f"x{i}" for i in range(count)], options)
    _warn_if_interrupted(result)
    return result


def _warn_if_interrupted(result: Result) -> None:
    if result.stop_reason == "interrupt":
        warn("the search was interrupted: the result is the best subset so far")


def _options(arguments: dict[str, Any]) -> Options:
    return Options(**{each.name: arguments[each.name] for each in fields(Options)})
