"""The two entry points: check the arguments, run a method, report.

The methods and the kernels load on the first call, which keeps the import light.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any, Literal

from .._options import Callback, Options, Seed
from .._result import Result
from .._utils.checks import Column, listed, warn, whole_number
from .penalized_entropy import PenalizedEntropy

_MOST_FEATURES = 10_000_000


def search(
    X: Any,
    y: Any,
    *,
    method: str = "auto",
    cost: str = "entropy",
    task: str = "auto",
    penalty: float = 1.0,
    max_order: int | None = None,
    discretize: str = "auto",
    bins: int = 3,
    target_bins: int | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    var_weights: Any = None,
    clusters: Any = None,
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
    """Find the columns of `X` that predict `y` at the least cost.

    An integer is a column's position, and a string its name. Unnamed columns are
    called x0, x1 and so on.

    Parameters
    ----------
    X
        An array, a list of rows, a pandas or Polars frame, or a sparse matrix.
    y
        One class label per row. Under a cost that fits a model it may be a quantity,
        counts, or two columns: a time, and an event that is Boolean or 0 and 1.
    method
        "auto" finds a good subset and proves it best; "exhaustive" evaluates every
        allowed subset, in constant memory. Both end as "optimal". "ucurve" is the
        paper's algorithm with sound pruning, and ends as "optimal-if-u-shaped". The
        others end as "heuristic" unless they say otherwise: "ucurve-original", as
        published; "guided", the U-curve search with learned starts and steps, which
        goes on until its budget or the lattice is spent; "sffs" and "sbfs", floating
        forward and backward; "sfs" and "sbs", one greedy chain; "best-first"; and
        "genetic". Each first evaluates a least allowed subset, so that any stop has
        a result.
    cost
        "additive" answers "which columns matter?". It is the length of a code for `y`
        under a sum of slopes, curves, steps, categories and interactions. "bic", "aic"
        and, for few rows, "aicc" are the criteria of a linear, logistic or multinomial
        model. Those four fit a model. The others count rows in the cells of a
        contingency table: "entropy" is the paper's penalized conditional entropy;
        "bayes" is the length of a code for the labels; and "information" is the
        entropy without its penalty, for use with `max_features`. "cfs" is minus Hall's
        correlation-based merit; only "exhaustive" proves it.
    task
        Under a cost that fits a model: "regression", "classification", "counts" for any
        amounts that are not negative, or "survival". "auto" takes numbers with
        fractions, or with more than 20 values, as a quantity, and two columns as
        survival. It never chooses "counts".
    penalty
        Under those costs, a factor on what columns and terms are charged. Below 1,
        many picks may be false: `average` finds weak columns at a stated error rate.
    max_order
        Under "additive", the most columns in a term. 1 rules out interactions.
    discretize, bins
        How numbers become levels: "mean" cuts there; "quantile" and "uniform" make up
        to `bins` levels; "supervised" chooses cuts with the labels; "none" keeps every
        value. "auto" is "supervised" under "bayes" and "cfs". Otherwise it is "mean",
        except that up to 10 whole numbers are kept.
    target_bins
        Cut a numeric `y` into so many classes of about equal weight.
    sample_weight
        Whole-number counts: weight 3 counts the row three times.
    exposure
        For counts: what their mean is proportional to, such as years at risk. Like the
        next two, it is a vector, or names a column of `X`, which is then no candidate.
    var_weights
        For a quantity or counts: positive numbers, inverse to each row's variance.
        Unlike `sample_weight`, they add no observations.
    clusters
        Labels of rows that belong together, such as subjects or sites. Each gets a
        random intercept. Survival and the costs that count cells cannot take them.
    min_nonzero
        Leave out columns with fewer non-zero values, and the groups that hold them.
    min_features, max_features
        The fewest and the most columns in a subset, required ones included.
    required
        Columns that every subset has, with their groups. Under a cost that fits a
        model they are covariates: the others are judged after adjusting for them.
    groups
        Lists of columns that enter or leave together. Groups that overlap become one.
    top_k
        How many subsets to keep, or "ties" for the first 10,000 of minimum cost.
    time_limit
        Seconds; `math.inf` runs to the end. Reading the table counts, but is not cut
        short. With neither this nor `max_evaluations`, a budget of about 20 seconds'
        work applies; under "additive", as much as choosing the terms took, or one
        second's. Work is counted, not timed, so on one thread the same call gives the
        same result.
    max_evaluations
        Exact, except in a proof, which evaluates a node's children together and may
        end under 10% above it, or below it.
    stop_at
        Stop once a cost is at or below this.
    direction
        For the U-curve methods: the probability of going down-up, or "adaptive".
    delta
        "sffs" stops when its subset is so much larger than the best one, and "sbfs"
        when it is so much smaller. "sffs" may pass `max_features` by as much, but
        returns an allowed subset.
    max_failures
        For the U-curve methods: leave one side of an element after so many costlier
        neighbours in a row. The status is then "heuristic" at best. "best-first" ends
        after so many expansions in a row without a gain, by default 5.
    n_jobs
        Threads for "auto" and "exhaustive": None is 1, and -1 every usable core.
    random_state
        A seed, a `numpy.random.Generator`, or None.
    callback
        Gets the `Result` so far on every improvement and, between evaluations, at
        least once a second. Returning True stops the search. While cuts or terms are
        being chosen, that result has no features and an infinite cost.
    progress
        Show a live line on a terminal or in a notebook.
    checkpoint
        A file in which to save the proof, and from which it resumes.
    executor
        A `concurrent.futures.Executor` or a Dask client, in place of threads.

    Returns
    -------
    Result
        Its `status` says what was proved. After Ctrl-C it is the best so far, with a
        warning. The empty subset is a valid answer, and also comes with a warning.

    Raises
    ------
    ValueError, TypeError
        For bad input, naming the argument or column. An exception in the callback
        ends all threads and is passed on.

    Notes
    -----
    The environment variable UCURVE_SIMD can be "portable", "popcnt", "avx2" or
    "avx512", or the variants "avx2-no-pext" and "avx512-no-popcnt". The default is the
    best that the processor has, and all give the same costs.

    References
    ----------
    M. Ris, J. Barrera and D. C. Martins Jr., "U-curve: a branch-and-bound optimization
    algorithm for U-shaped cost functions on Boolean lattices applied to the feature
    selection problem".

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).integers(0, 100, (500, 6))
    >>> y = (X[:, 1] >= 30) ^ (X[:, 4] >= 60)
    >>> result = search(X, y, cost="bayes")
    >>> result.names, result.status
    (('x1', 'x4'), 'optimal')
    >>> result.cuts
    {'x1': (29.5,), 'x4': (59.5,)}
    """
    arguments = dict(locals())
    from .._table import Encoding
    from .dispatch import search_data, warn_if_empty

    options, encoding = _options(arguments), Encoding.taken_from(arguments)
    result = search_data(X, y, options, encoding).result
    _warn_if_interrupted(result)
    warn_if_empty(result)
    return result


def minimize(
    cost: Callable[[tuple[int, ...]], float],
    n_features: int,
    *,
    names: Iterable[str] | None = None,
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

    Parameters
    ----------
    cost
        Takes a tuple of ascending positions, the empty one included, and is called at
        most once per subset. It may return an infinity, but NaN is a `ValueError`. An
        exception in it ends all threads and is passed on.
    n_features
        How many features there are.
    names
        A name for each, which the result, `required` and `groups` then use. By default
        they are x0, x1 and so on, or those of a `PenalizedEntropy`'s table.
    method
        As for `search`, except that "auto" is "ucurve" with a check of its premise. If
        three subsets show that the cost is not U-shaped, a note names them, and the
        floating and the guided search are run too. Only "exhaustive" proves the
        minimum of any cost. For a very costly function, try "guided".
    min_features, max_features, required, groups, top_k
        As for `search`.
    time_limit, max_evaluations, stop_at
        As for `search`, but the default budget is 1,000,000 evaluations.
    direction, delta, max_failures, random_state, callback, progress
        As for `search`.
    n_jobs, executor
        Threads, or a `concurrent.futures.Executor` or Dask client, that evaluate
        neighbours side by side.
    checkpoint
        Refused: only the proof in `search` can resume.

    Returns
    -------
    Result
        Its `status` says what was proved. After Ctrl-C it is the best so far, with a
        warning.

    Examples
    --------
    >>> sizes = (3, 1, 4, 2, 5)
    >>> result = minimize(lambda s: abs(sum(sizes[i] for i in s) - 9), 5)
    >>> result.cost, result.status
    (0.0, 'optimal-if-u-shaped')
    """
    options = _options({**locals(), "cost": Options.cost})
    from .dispatch import minimize_function, search_table
    from .settings import with_settings

    if not callable(cost):
        raise TypeError(f"cost must be callable, not {cost!r}")
    count = whole_number("n_features", n_features, 1)
    if count > _MOST_FEATURES:
        raise ValueError(f"n_features must be at most {_MOST_FEATURES:,}, not {count}")
    columns = len(cost._table.names) if type(cost) is PenalizedEntropy else 0
    if 0 < columns < count:
        raise ValueError(f"n_features is {count}, but cost has {columns} features")
    given = None if names is None else _names(names, count)
    if isinstance(cost, PenalizedEntropy) and columns == count:
        table = replace(cost._table, names=given) if given else cost._table
        found = search_table(table, options, proofs=False, explain=False)
        result = replace(found, cost_name=None)
    else:
        result = minimize_function(
            cost, given or map("x{}".format, range(count)), options
        )
    _warn_if_interrupted(result)
    return with_settings(result, options)


def _names(names: Iterable[str], count: int) -> tuple[str, ...]:
    given = tuple(map(str, listed("names", names)))
    if len(given) != count:
        raise ValueError(f"n_features is {count}, but there are {len(given)} names")
    return given


def _warn_if_interrupted(result: Result) -> None:
    if result.stop_reason == "interrupt":
        warn("the search was interrupted: the result is the best subset so far")


def _options(arguments: dict[str, Any]) -> Options:
    names = arguments.keys() & {each.name for each in fields(Options)}
    return Options(**{name: arguments[name] for name in names})
