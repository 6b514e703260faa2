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
from .._display.wording import cut_keys, names_text
from .._evidence.nested import NestedModels
from .._evidence.swaps import Swaps
from .._models.additive.binned import BINS, BinnedColumns
from .._models.additive.choice import TermSearch
from .._models.additive.dictionary import Dictionary
from .._models.additive.frozen import FrozenTerms
from .._models.additive.laplace import Laplace
from .._models.additive.naming import Naming
from .._models.additive.stand_ins import StandIns
from .._models.additive.target import Response, response_of
from .._models.effects import fitted_model
from .._models.forms import Indicators
from .._models.table import ModelTable
from .._options import Options
from .._result import Frozen, Result
from .._run.lattice import Lattice
from .._run.run import Stop
from .._table import Encoding, encode
from .._table.raw import RawTable, read_raw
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
        table = read_raw(X, y, encoding, options.task, warn=warn)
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
        return _ModelExplainer(table, result, lattice, check)


class LinearStages(_ModelStages):
    def freeze(self, table: RawTable, freezing: Freezing) -> FrozenTable:
        cost, options = choose_cost(freezing.options.cost), freezing.options
        assert isinstance(cost, Criterion)
        model = cost.table(table, options.penalty)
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
        naming = Naming(list(table.data), lattice.atoms, lattice.capacity)
        terms = stored = reason = None
        if options.checkpoint is not None:
            from .._proof.checkpoint import load_frozen

            identity = _identity(table, freezing)
            saved = load_frozen(
                options.checkpoint, "terms", partial(FrozenTerms.from_json, table)
            )
            terms = saved[1] if saved and saved[0] == identity else None
        if terms is None:
            terms, reason = _chosen_terms(response, naming, freezing)
        if options.checkpoint is not None:
            stored = {"table": identity, "terms": terms.to_json()}
        model = terms.table(response, naming, options.penalty)
        budget = max(terms.work, _LEAST_BUDGET)
        return FrozenTable(model, terms.subset, reason, stored, budget)

    def shortcut(self, table: RawTable, freezing: Freezing) -> FrozenTable | None:
        lattice, options = freezing.lattice, freezing.options
        # A penalty scales more of the frozen charges than of those in the choice.
        if lattice.least or options.method != "auto" or options.penalty != 1:
            return None
        naming = Naming(list(table.data), lattice.atoms, lattice.capacity)
        terms, reason = _chosen_terms(
            response_of(table), naming, freezing, others=False
        )
        return FrozenTable(None, terms.subset, reason)


def _chosen_terms(
    response: Response, naming: Naming, freezing: Freezing, *, others: bool = True
) -> tuple[FrozenTerms, str | None]:
    """After a stop, the terms that are known by then, and the reason."""
    search, scan = None, partial(_scan, freezing)
    try:
        dictionary = Dictionary(
            BinnedColumns(response.table, freezing.check), naming.required
        )
        penalty, check = freezing.options.penalty, freezing.check
        search = TermSearch(dictionary, Laplace(response), naming, penalty, scan, check)
        search.run()
        return search.frozen(others=others), None
    except Stop as stop:
        reason = stop.args[0]
    except KeyboardInterrupt:
        reason = "interrupt"
    return search.frozen(others=False) if search else FrozenTerms((), (), 0), reason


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
        check: Callable[[], None],
    ) -> None:
        self._table, self._lattice, self._check = table, lattice, check
        self._models = NestedModels(table, result.features, lattice.required, check)

    def described(self, result: Result) -> Result:
        return replace(result, notes=self._table.notes)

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
            if rivals and (others := [own for own in outside if len(own) in sizes]):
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
            return Swaps(table, self._models, result.features, self._check)
        naming = Naming(list(table.raw.data), lattice.atoms, lattice.capacity)
        return StandIns(table, result.features, lattice.required, naming, self._check)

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
        if unbounded and self._table.raw.target.classes:
            yield (
                "The chosen features separate some of the classes perfectly. The cost "
                "is the limit as coefficients grow without end, so their sizes mean "
                "nothing."
            )
        elif unbounded:
            yield (
                "The chosen features fit the target exactly. The cost is that of "
                "residuals at the limit of rounding, so the smallest exact fit wins."
            )
