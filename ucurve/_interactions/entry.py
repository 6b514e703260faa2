"""`interactions`: check the arguments, screen, test, and report."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator
from typing import Any

from .._models.families import check_task
from .._options import Options
from .._table.genotypes import Genotypes
from .._utils.checks import OtherProblem, warn, whole_number
from .._utils.text import counted
from .hazards import Hazards
from .likelihood import LEVEL, Models, Test
from .main_effects import main_effects
from .ranking import Folding, tests
from .result import Interactions, Pair
from .screen import Screened, screen, screen_of_whole
from .study import MOST_LEVELS, read_study

_TESTING_SECONDS = 2.0  # beyond the time limit, or after the scan was interrupted


def interactions(
    X: Any,
    y: Any,
    *,
    covariates: Any = None,
    top: int = 100,
    task: str = "auto",
    bins: int = 3,
    include_x: bool = False,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Interactions:
    """Rank the pairs of columns whose effect on `y` is not the sum of their own.

    All pairs are screened, and the leaders are tested by the likelihood ratio of a
    logistic, multinomial or linear model. Where something else could pass for the
    interaction, such as a strong column that is correlated with the pair, the test
    adjusts for it. The screen is not a proof. Rows are taken to be independent, and
    those that lack either column are left out of that pair.

    Parameters
    ----------
    X
        A table as for `search`, or bed-reader's `open_bed`.
    y
        A class or a quantity for each row. A quantity is not transformed.
    covariates
        A table with the same rows, or one column. A number enters both models with a
        slope, and a category with its levels. Rows that lack one are left out.
    top
        How many pairs to return, without counting their echoes.
    task
        "regression" or "classification". "auto" takes numbers with fractions, or with
        more than 20 values, as a quantity.
    bins
        A column of more than 10 different numbers is cut at quantiles into so many
        levels, 16 at most.
    include_x
        The variants of a .bed file that lie on X, Y or MT are left out. This takes in
        those on X, and adjusts for the sex that the .fam file gives.
    time_limit
        Seconds; by default all pairs are screened. Preparing the table counts, but is
        not cut short, and the tests may take two seconds more.
    n_jobs, progress, checkpoint, executor
        For the screen, as in `search`.

    Returns
    -------
    Interactions
        Its `pairs` are best first. After Ctrl-C they are the best so far, with a
        warning.

    Raises
    ------
    ValueError, TypeError
        For bad input, naming the argument or column.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.binomial(2, 0.5, (1000, 30))
    >>> y = X[:, 0] + (X[:, 4] + X[:, 9]) % 2 + rng.normal(size=1000)
    >>> best = interactions(X, y, top=5).pairs[0]
    >>> best.names, best.df, best.adjusted_p < 1e-20
    (('x4', 'x9'), 4, True)
    """
    started = time.perf_counter()
    options = Options(
        task=task,
        time_limit=math.inf if time_limit is None else time_limit,
        n_jobs=n_jobs,
        progress=progress,
        checkpoint=checkpoint,
        executor=executor,
    )
    check_task(task)
    if include_x not in (True, False):
        raise TypeError(f"include_x must be True or False, not {include_x!r}")
    top, bins = whole_number("top", top, 1), whole_number("bins", bins, 2)
    if bins > MOST_LEVELS:
        raise ValueError(f"bins must be at most {MOST_LEVELS}, not {bins}")
    genotypes = Genotypes.of(X)
    unusual = genotypes.non_autosomes() if genotypes else {}
    study = read_study(X, y, covariates, task, bins, unusual, include_x)
    models = Models(study)
    effects = main_effects(models)
    try:
        screened = screen(models, effects, top, options, started)
    except OtherProblem:
        if include_x or not unusual:
            raise
        whole = read_study(X, y, covariates, task, bins)
        screened = screen_of_whole(whole, study, top, options, started)
    hazards = Hazards(models, effects.strong)
    found, reason = _tested(hazards, screened, top, started + (options.time_limit or 0))
    folding = Folding(study)
    for test in sorted(found):
        folding.add(test)

    def pair(test: Test, *echoes: Test) -> Pair:
        features = tuple(study.columns.item(slot) for slot in test.slots)
        loci = [genotypes.locus(j) if genotypes else (None, None) for j in features]
        return Pair(
            features=features,
            names=tuple(study.names[j] for j in features),
            statistic=test.statistic,
            df=test.df,
            p_value=math.exp(test.log_p),
            adjusted_p=min(math.exp(test.log_p) * screened.pairs, 1.0),
            chromosomes=tuple(chromosome for chromosome, _ in loci),
            positions=tuple(position for _, position in loci),
            echoes=tuple(map(pair, echoes)),
            adjusted_for=test.adjusted_for,
            flags=hazards.flags(test.slots, loci),
        )

    if reason == "interrupt":
        warn("the search was interrupted: the pairs are the best so far")
    pairs = tuple(pair(*group) for group in folding.groups[:top])
    doubts = [*_doubts(models, screened, found, folding, top)]
    if any(each.flags and each.adjusted_p < LEVEL for each in pairs):
        doubts.append(
            "Two columns that are correlated, or close on a chromosome, can seem to "
            "interact when together they only mark a cause that the table lacks. No "
            "test can tell, so doubt the flagged pairs."
        )
    return Interactions(
        pairs=pairs,
        tested=screened.pairs,
        status="stopped" if reason else "complete",
        stop_reason=reason,
        task=study.target.task,
        rows=study.rows,
        seconds=time.perf_counter() - started,
        notes=(*study.notes, *screened.notes, *doubts),
    )


def _tested(
    hazards: Hazards, screened: Screened, top: int, deadline: float
) -> tuple[list[Test], str | None]:
    """The tests that there was time for, and why the work was stopped."""
    found, reason, now = [], screened.stop_reason, time.perf_counter()
    end = (now if reason else max(now, deadline)) + _TESTING_SECONDS
    try:
        for test in tests(hazards, screened.leaders, top, screened.pairs):
            found.append(test)
            if time.perf_counter() > end:
                return found, reason or "time_limit"
    except KeyboardInterrupt:
        reason = "interrupt"
    return found, reason


def _doubts(
    models: Models, screened: Screened, found: list[Test], folding: Folding, top: int
) -> Iterator[str]:
    bar, leaders = math.log(LEVEL / screened.pairs), len(screened.leaders)
    significant = sum(test.log_p < bar for test in found)
    is_full = leaders < screened.pairs and 2 * significant > leaders
    if is_full or any(group[0].log_p < bar for group in folding.groups[top:]):
        yield (
            f"So many pairs have an adjusted p under {LEVEL} that some may be missing; "
            f"ask for more, as with top={10 * top}."
        )
    if models.unconverged:
        lost = counted(models.unconverged, "pair")
        yield f"Left out, for a model whose fit did not converge: {lost}."
    if models.family.has_heavy_tails(models.null.mean):
        yield (
            "The target has heavy tails or outliers, so the p-values of pairs with "
            "small cells are too low. Transform it, for example to normal scores."
        )
