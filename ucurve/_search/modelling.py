"""The stages of the costs that fit a model: a raw table, and its terms."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._costs import choose_cost
from .._costs.criteria import Criterion
from .._display.wording import cut_keys
from .._evidence.nested import NestedModels
from .._evidence.stand_ins import StandIns
from .._evidence.swaps import Swaps
from .._models.additive.binned import BINS, BinnedColumns
from .._models.additive.choice import TermSearch
from .._models.additive.dictionary import Dictionary
from .._models.additive.frozen import FrozenTerms
from .._models.additive.laplace import Laplace
from .._models.additive.prior import ModelPrior
from .._models.additive.response import Response, response_of
from .._models.copies import copies
from .._models.effects import fitted_model
from .._models.families import read_target
from .._models.forms import Indicators
from .._models.table import ModelTable
from .._options import Options
from .._result import Frozen, Result
from .._run.lattice import Lattice
from .._table import Encoding, encode
from .._table.raw import RawTable, read_raw
from .._utils.stopping import Stop, after_grace, watching
from .._utils.text import names_text
from .explain import idle_columns, idle_note
from .stages import Freezing, FrozenTable, Stages

_LEAST_BUDGET = 1_000_000_000  # about a second's work, for the proof on frozen terms
_MOST_LOSS = 2  # the log10 odds that an alternative may lose
_LOG_10 = math.log(10)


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
        return replace(table, notes=(*table.notes, *ignored))

    def explainer(
        self,
        table: ModelTable,
        result: Result,
        lattice: Lattice,
        check: Callable[[], None],
    ) -> _ModelExplainer:
        return _ModelExplainer(table, result, lattice)


class LinearStages(_ModelStages):
    def freeze(self, table: RawTable, freezing: Freezing) -> FrozenTable:
        cost, options = choose_cost(freezing.options.cost), freezing.options
        assert isinstance(cost, Criterion)
        try:
            with watching(after_grace(freezing.check)):
                model = cost.table(table, options.penalty)
        except Stop as stop:
            return FrozenTable(None, stop_reason=stop.args[0])
        width, count = model.regression.design.width, table.observations
        if width >= count - 1 and options.max_features is None:
            note = (
                f"The columns have {width:,} coefficients for {count:,} rows, so some "
                f"subset fits any target exactly, and {cost.name.upper()} favours it. "
                'Set max_features, or use cost="additive", which charges for the '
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
        model_prior = ModelPrior(list(table.data), lattice.atoms, lattice.capacity)
        terms = stored = reason = None
        if options.checkpoint is not None:
            from .._proof.checkpoint import load_frozen

            identity = _identity(table, freezing)
            saved = load_frozen(
                options.checkpoint, "terms", partial(FrozenTerms.from_json, table)
            )
            terms = saved[1] if saved and saved[0] == identity else None
        if terms is None:
            terms, reason = _chosen_terms(response, model_prior, freezing)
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
        model_prior = ModelPrior(list(table.data), lattice.atoms, lattice.capacity)
        terms, reason = _chosen_terms(
            response_of(table), model_prior, freezing, others=False
        )
        return FrozenTable(None, terms.subset if terms else (), reason)


def _chosen_terms(
    response: Response,
    model_prior: ModelPrior,
    freezing: Freezing,
    *,
    others: bool = True,
) -> tuple[FrozenTerms | None, str | None]:
    """After a stop, the terms that are known by then, and the reason."""
    search, scan, lattice = None, partial(_scan, freezing), freezing.lattice
    singles = (atom[0] for atom in lattice.atoms if len(atom) == 1)
    try:
        with watching(freezing.check):
            # Rounding must not decide between copies, so only the first gets terms.
            repeats = copies(response.table, (*lattice.required, *singles))
            columns = BinnedColumns(response, repeats.keys() - lattice.required)
            dictionary = Dictionary(columns, model_prior.required)
            penalty = freezing.options.penalty
            search = TermSearch(
                dictionary, Laplace(response), model_prior, penalty, scan
            )
            search.run()
            return search.frozen(others=others), None
    except Stop as stop:
        reason = stop.args[0]
    except KeyboardInterrupt:
        reason = "interrupt"
    if search is None:  # without their terms, covariates would get a cost not theirs
        return None if lattice.required else FrozenTerms((), (), 0), reason
    return search.frozen(others=False), reason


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
    )
    identity = hashlib.sha256(repr(settings).encode())
    for array in table.arrays():
        identity.update(array.data)
    return identity.hexdigest()


class _ModelExplainer:
    def __init__(
        self,
        table: ModelTable,
        result: Result,
        lattice: Lattice,
    ) -> None:
        self._table, self._lattice = table, lattice
        self._models = NestedModels(table, result.features, lattice.required)

    def described(self, result: Result) -> Result:
        family = self._table.family
        settings = {
            "family": family.name,
            "predictor": family.predictor_name,
            "classes": family.target.classes,
        }
        return replace(result, notes=self._table.notes, settings=Frozen(settings))

    def weighed(self, result: Result) -> Result:
        evidence = tuple(self._models.of_columns(result.features))
        model = fitted_model(self._table, result.features, self._models.of_terms())
        result = replace(
            result, evidence=evidence, terms=model.terms, intercept=model.intercept
        )
        return replace(
            result, notes=(*result.notes, *self._notes(result, model.unbounded))
        )

    def compared(self, result: Result) -> Result:
        """Atoms are swapped whole, and only where the limits on the size allow it."""
        lattice, names, inside = self._lattice, self._table.names, {*result.features}
        chosen = [atom for atom in lattice.atoms if atom[0] in inside]
        outside = [atom for atom in lattice.atoms if atom[0] not in inside]
        found: dict[int, tuple[tuple[str, float], ...]] = {}
        rivals = self._rivals(result) if chosen and outside else None
        for atom in chosen:
            rest = sum(map(len, chosen)) - len(atom)
            sizes = range(lattice.least - rest, lattice.capacity - rest + 1)
            if rivals and (others := [each for each in outside if len(each) in sizes]):
                losses = rivals.losses(atom, others, _MOST_LOSS * _LOG_10)
                ranked = sorted(
                    (round(loss / _LOG_10, 6) + 0.0, j)
                    for other, loss in losses.items()
                    for j in other
                )
                close = ((names[j], loss) for loss, j in ranked if loss <= _MOST_LOSS)
                found.update(dict.fromkeys(atom, tuple(close)))
        keys = zip(cut_keys(result), result.features, strict=True)
        alternatives = {key: found.get(column, ()) for key, column in keys}
        return replace(result, alternatives=Frozen(alternatives))

    def _rivals(self, result: Result) -> Swaps | StandIns:
        table, lattice = self._table, self._lattice
        if table.linear:
            return Swaps(table, self._models, result.features)
        model_prior = ModelPrior(list(table.raw.data), lattice.atoms, lattice.capacity)
        return StandIns(table, result.features, lattice.required, model_prior)

    def scores(self) -> np.ndarray:
        return np.array(self._models.of_columns(self._table.columns.tolist()))

    def _notes(self, result: Result, unbounded: bool) -> Iterator[str]:
        if idle := idle_columns(result, self._lattice.required):
            yield idle_note([self._table.names[j] for j in idle], advise=False)
        raw = self._table.raw
        if pooled := [
            raw.names[j]
            for form in self._table.regression.design.forms
            if isinstance(form, Indicators) and len(form.columns) == 1
            if (j := form.columns[0]) in self._lattice.required
            and not raw.data[j].ordered
            and BINS <= len(form.cuts[0]) + 1 < raw.data[j].levels
        ]:
            yield (
                f"The rarer levels of {names_text(pooled)} share one effect, so a "
                'column that follows them may be chosen. cost="bic" adjusts for each.'
            )
        if unbounded:
            yield self._table.family.unbounded_note
