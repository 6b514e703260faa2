"""`average`: its options, and its folds."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._costs import MODEL_COSTS
from .._options import Options, Seed
from .._result import Frozen
from .._search.dispatch import prepare_for
from .._search.repeats import seeded_options
from .._search.settings import row_settings
from .._table.genotypes import sex_notes
from .._table.raw import RawTable
from .._utils.checks import Column, warn, whole_number
from .averaging import averaged
from .folds import Folds
from .result import Average

_MOST_FOLDS = 1000


def average(
    X: Any,
    y: Any,
    *,
    cost: str = "additive",
    folds: int | None = None,
    task: str = "auto",
    max_order: int | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    var_weights: Any = None,
    clusters: Any = None,
    max_features: int | None = None,
    required: Iterable[Column] = (),
    groups: Iterable[Iterable[Column]] | None = None,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    executor: Any = None,
    random_state: Seed = 0,
    progress: bool = False,
) -> Average:
    """Give each column of `X` its probability of mattering for `y`.

    It averages over the sparse additive models of `search(cost="additive")`, under a
    prior that it learns from the table. So it finds weak and alike columns, which no
    single best subset shows, and says how many of its findings may be false.

    Parameters
    ----------
    X, y
        As for `search`. The target is a quantity, classes, counts or censored times.
    cost
        Under "bic", "aic" or "aicc" it averages linear models instead, each with the
        weight exp(-cost / 2). Those weights promise no error rate.
    folds
        With a number, the whole is repeated on each of so many folds, for the held-out
        scores in `Average.validation`.
    task, max_order, sample_weight, exposure, var_weights, clusters
        As for `search`.
    max_features
        The most columns in any one model, required ones included.
    required
        Covariates: the others are judged after adjusting for them.
    groups
        Lists of columns that are in a model or out of it together.
    time_limit
        Seconds, of which the search for terms may take half. Each fold gets as much as
        the whole table. The final fit is not cut short. With or without a limit, the
        chains end after a counted amount of work.
    n_jobs, executor
        Where the four chains and the folds run. The answer does not depend on it.
    random_state
        A seed, a `numpy.random.Generator`, or None.
    progress
        Show a live line on a terminal or in a notebook.

    Returns
    -------
    Average
        The probabilities, the findings, and a model that predicts.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 30))
    >>> y = X[:, 1] + 0.5 * np.abs(X[:, 4]) + rng.normal(size=500)
    >>> [each.names for each in average(X, y).findings(fdr=0.01)]
    [('x1',), ('x4',)]
    """
    keywords, started = dict(locals()), time.perf_counter()
    del keywords["X"], keywords["y"], keywords["folds"]
    options, encoding = seeded_options("average", keywords)
    if cost not in MODEL_COSTS:
        raise ValueError(f"cost must be one of {MODEL_COSTS} to average, not {cost!r}")
    if folds is not None and (folds := whole_number("folds", folds, 2)) > _MOST_FOLDS:
        raise ValueError(f"folds must be at most {_MOST_FOLDS:,}, not {folds}")
    limit = options.time_limit
    if folds and limit is not None:
        options = replace(options, time_limit=limit / (folds + 1))
    table = prepare_for(X, y, options, encoding)
    assert isinstance(table, RawTable)
    parts = Folds(X, y, folds, options, encoding) if folds else None
    found = averaged(table, options, started)
    if found.stop_reason == "interrupt":
        warn("the sampling was interrupted, so its probabilities are rough")
    elif parts and found._model:
        found = _validated(found, parts, options)
    settings = {"time_limit": limit, "folds": folds, **row_settings(table, encoding)}
    chosen = (
        j for each in found._sets if each.probability > 0.5 for j in each.features
    )
    notes = (*found.notes, *sex_notes(X, chosen))
    if max_order is not None and cost != "additive":
        notes += (f'max_order={max_order} has no effect under cost="{cost}".',)
    return replace(
        found,
        notes=notes,
        settings=Frozen({**found.settings, **settings}),
        seconds=time.perf_counter() - started,
    )


def _validated(found: Average, folds: Folds, options: Options) -> Average:
    shortlists = found._shortlists()
    try:
        sizes = range(max(shortlists.least, 1), shortlists.default_size() + 1)
        scores, reason = folds.scores(sizes, options), "time_limit"
    except KeyboardInterrupt:
        warn("the folds were interrupted, so there are no held-out scores")
        scores, reason = None, "interrupt"
    if scores is None:
        notes = (*found.notes, "The folds were stopped, so nothing was validated.")
        return replace(found, status="stopped", stop_reason=reason, notes=notes)
    settings = Frozen({**found.settings, "score": folds.score_name})
    return replace(found, validation=Frozen(scores), settings=settings)
