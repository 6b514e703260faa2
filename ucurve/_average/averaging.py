"""From a table that has been read to its `Average`."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._display.progress import live_count
from .._evidence import doubts
from .._models.effects import described_terms, intercept_fields
from .._options import Options
from .._result import Frozen
from .._run.lattice import Lattice
from .._search.dispatch import freezing_of
from .._search.settings import family_settings, option_settings, release
from .._search.settling import settle
from .._table.raw import RawTable
from .._utils.text import distinct_names
from .additive import rounds
from .chains import Weighed
from .criteria import weights
from .findings import LEAST_PROBABILITY, Finding
from .result import Average
from .shortlists import covariances

_KEPT = (
    *("cost", "task", "max_order", "max_features", "required", "groups"),
    *("time_limit", "n_jobs", "random_state"),
)
_LARGE_ERROR = 0.05
_DIGITS = 8


def averaged(table: RawTable, options: Options, started: float) -> Average:
    """It raises `KeyboardInterrupt` if Ctrl-C came before anything was known."""
    freezing, linear = freezing_of(table, options, started), options.cost != "additive"
    with live_count(100, "step", shown=options.progress) as advance:
        found, (ready, reason) = None, settle(table, freezing)
        if ready is not None:
            found, reason = (weights if linear else rounds).weighed(
                ready, freezing, lambda share: advance(int(100 * share))
            )
    if found is None and reason == "interrupt":
        raise KeyboardInterrupt
    keys = distinct_names(range(len(table.names)), table.names)
    every = option_settings(options)
    settings = {name: every[name] for name in _KEPT}
    settings.update(
        {} if found is None else family_settings(found.family),
        rows=table.rows,
        observations=table.observations,
        columns=len(table.names),
        release=release(),
        **{option: table.names[j] for option, j in table.named.items()},
    )
    cause = "A fit failed" if reason == "no_convergence" else "The time limit came"
    unknown = Average(
        probability=Frozen(dict.fromkeys(keys, math.nan)),
        status="stopped",
        stop_reason=reason,
        error=math.inf,
        notes=(*table.notes, f"{cause} before any sampling, so nothing is known."),
        settings=Frozen(settings),
        seconds=time.perf_counter() - started,
        _names=table.names,
    )
    if found is None:
        return unknown
    by_column, sets = _by_column(found, freezing.lattice)
    model, required = found.model, freezing.lattice.required
    notes = (*model.design.table.notes, *found.family.notes(), *found.notes)
    notes += (*doubts.of_covariates(model.design, required),)
    notes += (*doubts.of_row_order(model, found.family), *_error_notes(found.error))
    return replace(
        unknown,
        probability=Frozen(dict(zip(keys, by_column, strict=True))),
        status="stopped" if reason else "exact" if found.error is None else "sampled",
        error=found.error or 0.0,
        notes=tuple(dict.fromkeys(notes)),
        _sets=sets,
        **_model_fields(found, linear=linear),
        seconds=time.perf_counter() - started,
    )


def _model_fields(found: Weighed, *, linear: bool) -> dict[str, Any]:
    model, shares = found.model, covariances(found.model).tolist()
    terms = described_terms(model, {}, linear=linear)
    pairs = zip(terms, model.fitted_terms(), strict=True)
    return {
        **intercept_fields(model, found.family, linear=linear),
        "terms": tuple(term for term, fitted in pairs if fitted.forms),
        "_model": model.record(found.family),
        "_covariances": tuple(tuple(row[: i + 1]) for i, row in enumerate(shares)),
    }


def _by_column(
    found: Weighed, lattice: Lattice
) -> tuple[list[float], tuple[Finding, ...]]:
    """Each column's probability, and the sets that may become findings.

    Copies that were sampled as one column share its probability and its finding.
    """
    by_atom, names = found.by_atom, lattice.names
    later: dict[int, list[int]] = {}
    for copy, original in found.copies.items():
        later.setdefault(original, []).append(copy)
    members = [[*atom, *later.get(atom[0], ())] for atom in lattice.atoms]
    by_column = np.zeros(len(names))
    for atom, columns, p in zip(lattice.atoms, members, by_atom, strict=True):
        by_column[columns] += p * len(atom) / len(columns)
    by_column[list(lattice.required)] = 1
    likely = np.flatnonzero(by_atom > LEAST_PROBABILITY).tolist()
    sets = []
    for atoms, p in [([a], 0.0) for a in likely] + found.sets:
        if (p := max(p, by_atom[atoms].max())) > LEAST_PROBABILITY:
            features = tuple(sorted(j for atom in atoms for j in members[atom]))
            own = tuple(names[j] for j in features)
            probability = round(float(p), _DIGITS)
            sets.append(Finding(features=features, names=own, probability=probability))
    return by_column.round(_DIGITS).tolist(), tuple(sets)


def _error_notes(error: float | None) -> Iterator[str]:
    if error == math.inf:
        yield "Only one short chain has run, so the probabilities are rough."
    elif error and error > _LARGE_ERROR:
        yield (
            f"The chains disagree: a probability has a standard error of {error:.2f}. "
            "Several sets of columns may explain the target about equally well, or "
            "almost perfectly."
        )
