"""The stages of the costs that fit a model: a raw table, and its terms."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._costs import choose_cost
from .._costs.criteria import AIC, Criterion
from .._costs.model_cost import ModelScorer
from .._models.additive.binned import BinnedColumns
from .._models.additive.choice import TermSearch
from .._models.additive.dictionary import Dictionary
from .._models.additive.frozen import FrozenTerms
from .._models.additive.laplace import Laplace
from .._models.additive.prior import ModelPrior
from .._models.additive.response import Response, response_of
from .._models.copies import copies
from .._models.families import read_target
from .._models.table import ModelTable
from .._options import Options
from .._proof.driver import prove
from .._result import Result
from .._run.lattice import Lattice
from .._run.objective import TableObjective
from .._run.run import Run
from .._table import Encoding, encode
from .._table.raw import RawTable, read_raw
from .._utils.checks import positions
from .._utils.stopping import Stop, after_grace, until_stopped, watching
from .model_explainer import ModelExplainer
from .settling import settle
from .stages import Freezing, FrozenTable, Stages, after_freezing, subset_with

_LEAST_BUDGET = 1_000_000_000  # about a second's work, for the proof on frozen terms
_ROWS_FOR_AIC = 10  # for each coefficient
_WEIGHTS_NOTE = (
    "sample_weight counts each row so many times. If a row is a mean of several "
    "readings, or its weight is a precision, use var_weights, or noise will look real."
)
_AIC_NOTE = (
    "The rows are few beside the coefficients, so AIC lets in much noise. "
    'cost="aicc" corrects for that.'
)


class _ModelStages(Stages):
    def read(
        self,
        X: Any,
        y: Any,
        options: Options,
        encoding: Encoding,
        *,
        end: float,
        warn: bool,
    ) -> RawTable:
        table = read_raw(X, y, encoding, partial(read_target, options.task), warn=warn)
        ignored = (
            f'{name}={value!r} has no effect under cost="{options.cost}".'
            for name in ("discretize", "bins")
            if warn and (value := getattr(encoding, name)) != getattr(Encoding, name)
        )
        _check_named(table, options)
        weighted = (
            warn and table.weights is not None and table.target.task == "regression"
        )
        return replace(
            table, notes=(*table.notes, *ignored, *[_WEIGHTS_NOTE] * weighted)
        )

    def explainer(
        self,
        table: ModelTable,
        result: Result,
        lattice: Lattice,
        check: Callable[[], None],
    ) -> ModelExplainer:
        return ModelExplainer(table, result, lattice)

    def settle(
        self, table: RawTable, freezing: Freezing
    ) -> tuple[RawTable | None, str | None]:
        return settle(table, freezing)


def _check_named(table: RawTable, options: Options) -> None:
    grouped = [column for group in options.groups or () for column in group]
    for argument, columns in ("required", options.required), ("groups", grouped):
        for option, j in table.named.items():
            if j in positions(argument, columns, table.names):
                raise ValueError(
                    f"column {table.names[j]!r} is in {argument}, but it holds the "
                    f"{option} and so is no candidate; give those as a vector"
                )


class LinearStages(_ModelStages):
    def freeze(self, table: RawTable, freezing: Freezing) -> FrozenTable:
        cost, options = choose_cost(freezing.options.cost), freezing.options
        assert isinstance(cost, Criterion)
        try:
            with watching(after_grace(freezing.check)):
                model = cost.table(table, options.penalty)
        except Stop as stop:
            return FrozenTable(None, stop_reason=stop.args[0])
        width, count = model.regression.design.width, model.family.sample_size
        largest = min(width, freezing.lattice.capacity + len(freezing.lattice.required))
        if cost is AIC and count < _ROWS_FOR_AIC * largest * model.family.outcomes:
            model = replace(model, notes=(*model.notes, _AIC_NOTE))
        unit = "rows" if count == table.observations else "events"
        if width >= count - 1 and options.max_features is None and not cost.corrected:
            note = (
                f"The columns have {width:,} coefficients for {count:,} {unit}, so "
                f"some subset fits any target exactly, and {cost.name.upper()} favours "
                'it. Set max_features, or use cost="additive", which charges for the '
                "choice among so many columns."
            )
            model = replace(model, notes=(*model.notes, note))
        return FrozenTable(model)


class TermStages(_ModelStages):
    def freeze(self, table: RawTable, freezing: Freezing) -> FrozenTable:
        lattice, options = freezing.lattice, freezing.options
        # A column is out of the lattice if `min_nonzero` left out part of its group.
        usable = {*lattice.required}.union(*lattice.atoms)
        table = replace(
            table, data={j: c for j, c in table.data.items() if j in usable}
        )
        response = response_of(table)
        model_prior = ModelPrior.of(response.table, lattice.atoms, lattice.capacity)
        terms = stored = reason = None
        if options.checkpoint is not None:
            from .._proof.checkpoint import load_frozen

            identity = _identity(table, freezing)
            saved = load_frozen(
                options.checkpoint,
                "terms",
                partial(FrozenTerms.from_json, response.table),
            )
            terms = saved[1] if saved and saved[0] == identity else None
        if terms is None:
            terms, reason = _chosen_terms(response, freezing)
            if terms and not reason:
                terms, reason = _within_limit(terms, response, model_prior, freezing)
        if terms is None:
            return FrozenTable(None, stop_reason=reason)
        if options.checkpoint is not None:
            stored = {"table": identity, "terms": terms.to_json()}
        model = terms.table(response, model_prior, options.penalty)
        budget = max(terms.work, _LEAST_BUDGET)
        return FrozenTable(model, terms.subset, reason, stored, budget)

    def shortcut(self, table: RawTable, freezing: Freezing) -> FrozenTable | None:
        lattice, options = freezing.lattice, freezing.options
        # A penalty scales more of the frozen charges than of those in the choice.
        if lattice.least or options.method != "auto" or options.penalty != 1:
            return None
        terms, reason = _chosen_terms(response_of(table), freezing, others=False)
        return FrozenTable(None, terms.subset if terms else (), reason)


class Searched(NamedTuple):
    search: TermSearch | None  # None if it was stopped before it had a model
    copies: dict[int, int]  # the columns that got no terms, and whom each repeats
    stop_reason: str | None = None


def searched_terms(
    response: Response, freezing: Freezing, *, limited: bool = True
) -> Searched:
    search, scan, lattice = None, partial(_scan, freezing), freezing.lattice
    capacity = lattice.capacity if limited else int(lattice.sizes.sum())
    model_prior = ModelPrior.of(response.table, lattice.atoms, capacity)
    singles = (atom[0] for atom in lattice.atoms if len(atom) == 1)
    repeats: dict[int, int] = {}
    with until_stopped(freezing.check) as ending:
        # Rounding must not decide between copies, so only the first gets terms.
        repeats = copies(response.table, (*lattice.required, *singles))
        columns = BinnedColumns(response, repeats.keys() - lattice.required)
        dictionary = Dictionary(columns, model_prior.required)
        penalty, order = freezing.options.penalty, freezing.options.max_order
        search = TermSearch(
            dictionary, Laplace(response), model_prior, penalty, scan, order
        )
        search.run()
    return Searched(search, repeats, ending.reason)


def _chosen_terms(
    response: Response,
    freezing: Freezing,
    *,
    others: bool = True,
    limited: bool = True,
) -> tuple[FrozenTerms | None, str | None]:
    """After a stop, the terms that are known by then, and the reason."""
    search, _, reason = searched_terms(response, freezing, limited=limited)
    if search is None:  # without their terms, covariates would get a cost not theirs
        return None if freezing.lattice.required else FrozenTerms((), (), 0), reason
    if reason is None:
        with until_stopped(freezing.check) as ending:
            return search.frozen(others=others), None
        reason = ending.reason
    return search.frozen(others=False), reason


def _within_limit(
    terms: FrozenTerms, response: Response, model_prior: ModelPrior, freezing: Freezing
) -> tuple[FrozenTerms, str | None]:
    """Those terms or the ones of an unlimited choice, whichever allow the lower cost.

    A choice that is held to a few columns keeps the first that it has met. The best few
    of a larger model's columns may be others, whose terms it has never made.
    """
    lattice, options = freezing.lattice, freezing.options
    subset = subset_with(lattice, terms.subset)
    outside = len(lattice.atoms) - subset.bit_count()
    if (
        not lattice.capacity
        or len(lattice.outside(subset, lattice.capacity)) == outside
    ):
        return terms, None  # the limit has kept nothing out
    wider, reason = _chosen_terms(response, freezing, limited=False)
    if (
        wider is None
        or reason
        or lattice.size(subset_with(lattice, wider.subset)) <= lattice.size(subset)
    ):
        return terms, reason
    ours, theirs = (
        ModelScorer(
            each.table(response, model_prior, options.penalty),
            lattice.atoms,
            lattice.required,
        )
        for each in (terms, wider)
    )
    plain = Options(cost=options.cost, callback=lambda _: freezing.check())
    best = proved(theirs, lattice, plain, max(wider.work, _LEAST_BUDGET))
    reason = None if best.stop_reason == "budget" else best.stop_reason
    if reason or best.cost >= ours.to_float(ours.cost(subset)):
        return terms, reason
    return replace(wider, subset=best.features), None


def proved(
    scorer: ModelScorer,
    lattice: Lattice,
    options: Options,
    budget: int,
    start: tuple[int, ...] = (),
) -> Result:
    """The bare result of a proof with this much work, which first knows `start`."""
    objective, started = TableObjective(scorer), time.perf_counter()
    run = Run(objective, lattice, options, started, budget_in_work=True)
    run.work_limit = budget
    frozen = FrozenTable(scorer.table, start)
    return run.execute(after_freezing(prove, frozen, head_start=True))


def _scan(
    freezing: Freezing,
    codes: np.ndarray,
    signs: np.ndarray,
    weights: np.ndarray,
    size: int,
    count: int,
) -> list[tuple[int, ...]]:
    options = Options(
        method="exhaustive",
        cost="information",
        min_features=size,
        max_features=size,
        top_k=count,
        time_limit=math.inf,
        n_jobs=freezing.options.n_jobs,
        callback=lambda _: freezing.check(),
    )
    table = encode(codes.T, signs, discretize="none", sample_weight=weights)
    result = freezing.search(table, options)
    if result.stop_reason is not None:
        raise Stop(result.stop_reason)
    return [each.features for each in result.solutions]


def _identity(table: RawTable, freezing: Freezing) -> str:
    """Of all that the choice of terms depends on."""
    lattice = freezing.lattice
    settings = (
        lattice.atoms,
        lattice.required,
        lattice.capacity,
        freezing.options.penalty,
        *filter(None, [freezing.options.max_order]),
    )
    identity = hashlib.sha256(repr(settings).encode())
    for array in table.arrays():
        identity.update(array.data)
    return identity.hexdigest()
