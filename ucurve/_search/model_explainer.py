"""What a model's result says: its evidence, the fitted model and stand-ins."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._display.wording import cut_keys
from .._evidence import doubts
from .._evidence.nested import NestedModels
from .._evidence.stand_ins import StandIns
from .._evidence.swaps import Swaps
from .._models.additive.prior import ModelPrior
from .._models.additive.refit import refitted
from .._models.effects import described_terms, intercept_fields
from .._models.estimates import Estimated
from .._models.table import ModelTable
from .._result import Frozen, Result
from .._run.lattice import Lattice
from .._utils.stopping import Stop, never, watching
from .explain import idle_columns, idle_note
from .settings import family_settings

_MOST_LOSS = 2  # the log10 odds that an alternative may lose
_LOG_10 = math.log(10)


class ModelExplainer:
    def __init__(self, table: ModelTable, result: Result, lattice: Lattice) -> None:
        self._table, self._lattice = table, lattice
        self._models = NestedModels(table, result.features, lattice.required)
        self._fits_noise = False

    def described(self, result: Result) -> Result:
        table, required = self._table, self._lattice.required
        notes = (*table.notes, *table.family.notes())
        notes += (*doubts.of_covariates(table.regression.design, required),)
        settings = family_settings(table.family)
        return replace(result, notes=notes, settings=Frozen(settings))

    def weighed(self, result: Result) -> Result:
        table, models, required = self._table, self._models, self._lattice.required
        of_terms, notes = {}, list(result.notes)
        self._fits_noise = doubts.may_fit_noise(
            table, models, result.features, required
        )
        if self._fits_noise:
            notes.append(doubts.NOISE_NOTE)
        else:
            result = replace(result, evidence=tuple(models.of_columns(result.features)))
            of_terms = models.of_terms()
            if idle := idle_columns(result, required):
                notes.append(idle_note([table.names[j] for j in idle], advise=False))
        model = Estimated.of(table, result.features)
        if model.estimate.unbounded:
            notes.append(table.family.unbounded_note)
        notes += doubts.of_row_order(model, table.family)
        if not table.linear:
            try:
                model = refitted(table, result.features, model)
            except Stop:
                notes.append(
                    "The terms were not refitted with splines, so the intervals of "
                    "their curves are too narrow."
                )
        with watching(never):
            fields = self._model_fields(model, of_terms)
        settings = {**result.settings, "residual_df": model.estimate.residual_df}
        return replace(result, notes=tuple(notes), settings=Frozen(settings), **fields)

    def compared(self, result: Result) -> Result:
        """Atoms are swapped whole, and only where the limits on the size allow it."""
        if self._fits_noise:
            return result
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

    def scores(self) -> np.ndarray:
        columns = self._table.columns.tolist()
        if self._fits_noise:
            return np.full(len(columns), np.nan)
        return np.array(self._models.of_columns(columns))

    def _model_fields(
        self, model: Estimated, evidence: dict[tuple[int, ...], float]
    ) -> dict[str, Any]:
        family, linear = self._table.family, self._table.linear
        return {
            **intercept_fields(model, family, linear=linear),
            "terms": described_terms(model, evidence, linear=linear),
            "_model": model.record(family),
        }

    def _rivals(self, result: Result) -> Swaps | StandIns:
        table, lattice = self._table, self._lattice
        if table.linear:
            return Swaps(table, self._models, result.features)
        model_prior = ModelPrior.of(table.raw, lattice.atoms, lattice.capacity)
        return StandIns(table, result.features, lattice.required, model_prior)
