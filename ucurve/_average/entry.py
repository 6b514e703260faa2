"""`average`: read the table, search for terms, sample, and report."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._display.progress import live_count
from .._evidence import doubts
from .._models.additive.response import Response, response_of
from .._models.effects import described_terms
from .._models.linear import identifier_notes
from .._options import Options, Seed
from .._result import Frozen
from .._run.lattice import Lattice
from .._run.pool import open_pool
from .._search.dispatch import freezing_of, prepare_for
from .._search.modelling import Searched, searched_terms
from .._search.settings import family_settings, release
from .._search.stages import checker
from .._table import Encoding
from .._table.raw import RawTable
from .._utils.checks import Column, warn
from .._utils.stopping import Stop, watching
from .._utils.text import distinct_names
from .findings import LEAST_PROBABILITY, Finding
from .fitted import averaged_fit
from .result import Average
from .rounds import Rounds

_KEPT = ("cost", "task", "max_order", "max_features", "required", "groups", "n_jobs")
_SEARCH_SHARE = 0.5  # of a time limit
_LARGE_ERROR = 0.05
_DIGITS = 6
_ROUGH_NOTE = (
    "The model fits many rows almost perfectly, so the probabilities of all but the "
    "strongest columns are rough."
)


def average(
    X: Any,
    y: Any,
    *,
    task: str = "auto",
    max_order: int | None = None,
    sample_weight: Any = None,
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
        As for `search`. The target is a quantity or classes.
    task, max_order, sample_weight
        As for `search`.
    max_features
        The most columns in any one model, required ones included.
    required
        Covariates: the others are judged after adjusting for them.
    groups
        Lists of columns that are in a model or out of it together.
    time_limit
        Seconds, of which the search for terms may take half. The final fit is not cut
        short. With or without it, the chains end after a counted amount of work.
    n_jobs, executor
        Where the four chains run. The answer does not depend on it.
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
    keywords = dict(locals())
    del keywords["X"], keywords["y"]
    started, encoding = time.perf_counter(), Encoding.taken_from(keywords)
    options = Options(cost="additive", **keywords)
    table = prepare_for(X, y, options, encoding)
    assert isinstance(table, RawTable)
    limit = None if time_limit is None else _SEARCH_SHARE * time_limit
    freezing = freezing_of(table, replace(options, time_limit=limit), started)
    with live_count(100, "step", shown=options.progress) as advance:
        response = response_of(table)
        searched = searched_terms(response, freezing)
        rounds, reason = None, searched.stop_reason
        if searched.search is not None and reason != "interrupt":
            rounds = Rounds(searched.search, np.random.default_rng(random_state))
            check = checker(len(table.names), options, started, None)
            try:
                with open_pool(options) as pool, watching(check):
                    rounds.run(pool, lambda share: advance(int(100 * share)))
            except Stop as stop:
                reason = stop.args[0]
            except KeyboardInterrupt:
                reason = "interrupt"
    if reason == "interrupt":
        if rounds is None or rounds.chains is None:
            raise KeyboardInterrupt
        warn("the sampling was interrupted, so its probabilities are rough")
    found = _described(response, freezing.lattice, searched, rounds, reason)
    settings = {name: getattr(options, name) for name in _KEPT}
    settings.update(
        family_settings(response.family),
        random_state=random_state if isinstance(random_state, int) else None,
        sample_weight=sample_weight is not None,
        rows=table.rows,
        observations=table.observations,
        columns=len(table.names),
        release=release(),
    )
    seconds = time.perf_counter() - started
    return Average(**found, settings=Frozen(settings), seconds=seconds)


def _described(
    response: Response,
    lattice: Lattice,
    searched: Searched,
    rounds: Rounds | None,
    reason: str | None,
) -> dict[str, Any]:
    """The fields of an `Average` that depend on the sampling."""
    table, family = response
    keys = distinct_names(range(len(table.names)), table.names)
    fields: dict[str, Any] = {"status": "stopped" if reason else "sampled"}
    fields["stop_reason"] = reason
    if rounds is None or rounds.chains is None:
        note = "The time limit came before any sampling, so nothing is known."
        return fields | {
            "probability": Frozen(dict.fromkeys(keys, math.nan)),
            "error": math.inf,
            "terms": (),
            "intercept": Frozen({}),
            "notes": (*table.notes, note),
        }
    by_column, sets = _by_column(rounds, lattice, searched.copies)
    model = averaged_fit(
        rounds.expansion, rounds.tally, family, shared=rounds.is_complete and not reason
    )
    notes = [*table.notes, *identifier_notes(table, linear=False)]
    notes += doubts.of_covariates(model.design, lattice.required)
    notes += doubts.of_row_order(model, family)
    notes += [_ROUGH_NOTE] * rounds.is_rough
    notes += _sampling_notes(rounds.chains.error, searched.stop_reason)
    intercept = model.estimate.coefficients[:, 0].tolist()
    return fields | {
        "probability": Frozen(dict(zip(keys, by_column, strict=True))),
        "error": rounds.chains.error,
        "terms": described_terms(model, {}, linear=False),
        "intercept": Frozen(dict(zip(family.outcome_names(), intercept, strict=True))),
        "notes": tuple(notes),
        "_sets": sets,
        "_model": model.record(family),
    }


def _by_column(
    rounds: Rounds, lattice: Lattice, copies: dict[int, int]
) -> tuple[list[float], tuple[Finding, ...]]:
    """Each column's probability, and the sets that may become findings.

    Copies were sampled as one column, so they share its probability and its finding.
    """
    by_atom, names = rounds.probabilities(), lattice.names
    later: dict[int, list[int]] = {}
    for copy, original in copies.items():
        later.setdefault(original, []).append(copy)
    members = [[*atom, *later.get(atom[0], ())] for atom in lattice.atoms]
    found = np.zeros(len(names))
    for atom, columns, p in zip(lattice.atoms, members, by_atom, strict=False):
        found[columns] += p * len(atom) / len(columns)
    found[list(lattice.required)] = 1
    likely = np.flatnonzero(by_atom[:-1] > LEAST_PROBABILITY).tolist()
    sets = []
    for atoms, p in [([a], 0.0) for a in likely] + rounds.sets(by_atom):
        if (p := max(p, by_atom[atoms].max())) > LEAST_PROBABILITY:
            features = tuple(sorted(j for atom in atoms for j in members[atom]))
            own = tuple(names[j] for j in features)
            probability = round(float(p), _DIGITS)
            sets.append(Finding(features=features, names=own, probability=probability))
    return found.round(_DIGITS).tolist(), tuple(sets)


def _sampling_notes(error: float, search_stop: str | None) -> Iterator[str]:
    if search_stop:
        yield (
            "The time limit cut short the search for terms, so interactions may be "
            "missed, and a strong curve may be credited to a column's neighbours."
        )
    if error == math.inf:
        yield "Only one short chain has run, so the probabilities are rough."
    elif error > _LARGE_ERROR:
        yield (
            f"The chains disagree: a probability has a standard error of {error:.2f}. "
            "Several sets of columns may explain the target about equally well."
        )
