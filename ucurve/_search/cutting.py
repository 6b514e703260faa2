"""The stages of the costs that count rows: a table of codes, and its cuts."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._costs import choose_cost
from .._cuts import cut_with_labels
from .._display.wording import cut_keys
from .._evidence import Evidence
from .._evidence.crowding import crowded_out
from .._kernels.packing import without_repeats
from .._options import Options
from .._result import Frozen, Result
from .._run.lattice import Lattice
from .._table import Encoding, Table, prepare
from .._table.binning.cuts import Cuts
from .._utils.text import names_text
from .explain import idle_columns, idle_note
from .stages import Freezing, FrozenTable, Stages

_MANY_LEVELS = 20
_MOST_NAMED = 3


class CutStages(Stages):
    def read(
        self,
        X: Any,
        y: Any,
        options: Options,
        encoding: Encoding,
        *,
        end: float,
        warn: bool,
    ) -> Table:
        if options.task in ("counts", "survival"):
            raise ValueError(
                f'task="{options.task}" needs a cost that fits a model: try '
                'cost="additive"'
            )
        if encoding.discretize == "auto" and choose_cost(options.cost).supervised:
            encoding = replace(encoding, discretize="supervised")
        if options.checkpoint is not None and encoding.discretize == "supervised":
            return _resumable(X, y, encoding, options.checkpoint)
        return prepare(X, y, encoding, deadline=end, warn=warn, threads=options.threads)

    def compacted(self, table: Table) -> Table:
        """A table that a checkpoint knows by its rows keeps them."""
        return without_repeats(table) if table.fingerprint is None else table

    def freeze(self, table: Table, freezing: Freezing) -> FrozenTable:
        cut = cut_with_labels(
            table,
            jointly=choose_cost(freezing.options.cost).cuts_jointly,
            required=freezing.lattice.required,
            max_features=freezing.options.max_features,
            check=freezing.check,
        )
        return FrozenTable(*cut, stored=_stored(cut.table))

    def explainer(
        self,
        table: Table,
        result: Result,
        lattice: Lattice,
        check: Callable[[], None],
    ) -> _CutExplainer:
        return _CutExplainer(table, lattice, check)


class _CutExplainer:
    def __init__(
        self, table: Table, lattice: Lattice, check: Callable[[], None]
    ) -> None:
        self._table, self._lattice, self._check = table, lattice, check
        self._required = lattice.required

    def described(self, result: Result) -> Result:
        table, cuts = self._table, {}
        if table.cuts is not None:
            found = zip(cut_keys(result), result.features, strict=True)
            cuts = {key: own for key, j in found if (own := table.cuts[j])}
        notes = table.notes
        if cut := [
            table.names[j] for j in self._required if table.cuts and table.cuts[j]
        ]:
            notes += (
                f"The required numbers in {names_text(cut)} were cut into levels, so a "
                "feature that merely follows them may be chosen. To adjust for them, "
                'use cost="additive".',
            )
        return replace(result, cuts=Frozen(cuts), notes=notes)

    def weighed(self, result: Result) -> Result:
        slots = self._table.columns.searchsorted(result.features).tolist()
        self._evidence = Evidence(self._table, slots, self._check)
        result = replace(result, evidence=tuple(self._evidence.of_chosen().tolist()))
        notes = tuple(self._idle_notes(result))
        return replace(result, notes=result.notes + notes) if notes else result

    def compared(self, result: Result) -> Result:
        table, lattice = self._table, self._lattice
        has_room = len(result.features) - len(self._required) < lattice.capacity
        if not has_room or result.cost_name == "cfs":
            return result
        slots = table.columns.searchsorted(result.features)
        if not (more := crowded_out(table, slots)):
            return result
        names = names_text([table.names[j] for j in table.columns[more[:_MOST_NAMED]]])
        note = (
            f"The cells are too small to hold more features, yet others still tell of "
            f'the target, such as {names}. If effects add up, use cost="additive".'
        )
        return replace(result, notes=(*result.notes, note))

    def scores(self) -> np.ndarray:
        return self._evidence.of_all()

    def _idle_notes(self, result: Result) -> Iterator[str]:
        idle = idle_columns(result, self._required)
        if idle and self._required and result.cost_name == "bayes":
            # The evidence may drop a required column, which the search could not.
            slots, held = map(
                self._table.columns.searchsorted, (result.features, self._required)
            )
            beside = Evidence(self._table, slots.tolist(), self._check, held.tolist())
            own = dict(zip(result.features, beside.of_chosen(), strict=True))
            if useful := [self._table.names[j] for j in idle if own[j] >= 0]:
                yield (
                    f"The choice of {names_text(useful)} pays beside the required "
                    "features. The evidence is negative only because it is also free "
                    "to drop those."
                )
            idle = [j for j in idle if own[j] < 0]
        if not idle:
            return
        names = [self._table.names[column] for column in idle]
        yield idle_note(names, advise=result.cost_name not in ("bayes", "cfs"))
        if result.cost_name == "cfs":
            yield (
                "Features that are too weak for evidence may still help a model "
                "together."
            )
        levels = self._table.levels[self._table.columns.searchsorted(idle)]
        if levels.max() > _MANY_LEVELS:
            yield (
                f"The feature {names_text([names[levels.argmax()]])} has "
                f"{levels.max():,} levels, and so many can fit the labels by chance."
            )


def _resumable(X: Any, y: Any, encoding: Encoding, path: Any) -> Table:
    """The table under the checkpoint's cuts if they were chosen for it, else ranked.

    Other values may well lead to the same cuts, as shuffled rows do. The checkpoint
    then compares the table as cut.
    """
    from .._proof.checkpoint import load_frozen

    stored = load_frozen(path, "cuts", Cuts.from_json)
    if stored is not None:
        identity, cuts = stored
        table = prepare(X, y, encoding, identify=True, cuts=cuts)
        if _stored(table)["table"] == identity:
            return table
    return prepare(X, y, encoding, identify=True, warn=stored is None)


def _stored(table: Table) -> dict[str, Any]:
    """What a checkpoint keeps of a table that was cut with the labels.

    The identity covers the codes too, since no float lies between some exact numbers.
    """
    if table.fingerprint is None or table.cuts is None:
        return {}
    cuts = table.cuts.to_json()
    identity = hashlib.sha256(table.fingerprint + repr(cuts).encode())
    identity.update(np.asarray(table.codes).data)
    return {"table": identity.hexdigest(), "cuts": cuts}
