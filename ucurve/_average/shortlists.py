"""The few columns that best reproduce an averaged model.

A shortlist keeps the terms of its columns, and multiplies each by the factor that
brings their sum nearest to the whole predictor. That predictor holds no noise, so the
choice does not overfit (Piironen and Vehtari, Statistics and Computing 27, 2017). It is
a best-subset regression that needs only the terms' covariances, and the models' tree
proves it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._costs.model_cost import ModelScorer
from .._models.design import Design
from .._models.estimates import Estimated
from .._models.families import family_of
from .._models.table import Charges, ModelTable, regression_of
from .._options import Options
from .._result import Frozen, Result, Term
from .._result.model.forms import Curve, Product
from .._result.model.record import FittedModel
from .._run.lattice import Lattice
from .._search.dispatch import raise_if_interrupted
from .._search.modelling import proved
from .._table.encoding import SIDES
from .._table.raw import RawColumn, RawTable
from .._table.target import Target
from .._utils.checks import whole_number
from .._utils.text import counted

BUDGET, QUICK_BUDGET = 1_000_000_000, 20_000_000  # of work, for the proof of one size
_MOST_LOSS = 0.01
_JITTER = 1e-9  # keeps terms independent that are copies of each other
_PATH_RIDGE = 1e-4  # keeps updates of an inverse stable, with more terms than rows
_FLOOR = 1e-6  # a variance that no term explains, which keeps each logarithm finite


def covariances(model: Estimated) -> np.ndarray:
    """Of the terms that have an effect, as shares of the variance of their sum.

    Several outcomes count together, as contrasts that single out no class.
    """
    table, terms = model.design.table, [t for t in model.fitted_terms() if t.forms]
    outcomes = len(model.estimate.coefficients)
    unit = np.abs(model.estimate.coefficients[:, 1:]).max(initial=1e-300)
    total = np.zeros((len(terms), len(terms)))
    for rows in model.design.row_spans() if terms else ():
        values = {
            key: table.data[key].floats(rows)
            for key in {key for term in terms for key in term.forms[0].columns}
        }
        effects = np.array(
            [t.effect([values[key] for key in t.forms[0].columns]) for t in terms]
        )
        effects *= (1 if table.weights is None else np.sqrt(table.weights[rows])) / unit
        stacked, sums = effects.reshape(len(terms), -1), effects.sum(axis=1)
        total += stacked @ stacked.T - sums @ sums.T / (outcomes + 1)
    return total / max(total.sum(), 1e-300)


@dataclass(frozen=True, eq=False)
class Shortlists:
    names: tuple[str, ...]
    probabilities: Sequence[float]  # by column
    terms: Sequence[Term]
    covariances: np.ndarray
    settings: Mapping[str, Any]

    @property
    def least(self) -> int:
        """The number of required columns."""
        return len(self._whole.required)

    def best(self, size: int, budget: int = BUDGET) -> Result:
        """The result has no model yet. Groups may leave it fewer columns."""
        most = self.least + self._whole.capacity
        if not self.least <= whole_number("size", size, 0) <= most:
            raise ValueError(
                f"size is {size}, but there are {counted(most, 'column')}"
                + f", {self.least} of them required" * bool(self.least)
            )
        # A column that has no term only fills the list, so the likeliest ones do.
        usable = {*self._whole.required}.union(*self._useful)
        spare = (a for a in self._whole.atoms if a[0] not in usable)
        for atom in sorted(spare, key=lambda atom: -self.probabilities[atom[0]]):
            usable.update(atom if len(usable) + len(atom) <= size else ())
        options = self._options(size if self._whole.uniform else 0, size)
        lattice = Lattice(self.names, usable, options)
        scorer = _LossScorer(self._table, lattice.atoms, lattice.required)
        start = next(columns for columns, _ in self._path if len(columns) <= size)
        result = proved(scorer, lattice, options, budget, start)
        raise_if_interrupted(result)
        return result

    def default_size(self) -> int:
        size = min(len(columns) for columns, loss in self._path if loss <= _MOST_LOSS)
        while size > self.least:
            if (shorter := self.best(size - 1, QUICK_BUDGET)).cost > _MOST_LOSS:
                break
            size = len(shorter.features)
        return size

    def losses(self, most: int) -> dict[int, float]:
        """By size, as far as a quick search finds."""
        sizes = range(max(self.least, 1), most + 1)
        return {size: self.best(size, QUICK_BUDGET).cost for size in sizes}

    def factors(self, features: Collection[int]) -> np.ndarray:
        """By term. One that needs other columns has 0."""
        chosen, gram = {*features}, self._gram
        kept = np.array([chosen.issuperset(t.features) for t in self.terms], bool)
        found = np.zeros(len(kept))
        found[kept] = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept].sum(axis=1))
        return found

    def _options(self, least: int = 0, most: int | None = None) -> Options:
        return Options(
            cost="bic",  # which names the tree
            min_features=least,
            max_features=most,
            required=self.settings["required"],
            groups=self.settings["groups"],
        )

    @cached_property
    def _whole(self) -> Lattice:
        sides = [self.settings.get(option) for option in SIDES]
        usable = (j for j, name in enumerate(self.names) if name not in sides)
        return Lattice(self.names, usable, self._options())

    @cached_property
    def _useful(self) -> list[tuple[int, ...]]:
        """The atoms that have a term."""
        used = {j for term in self.terms for j in term.features}
        return [atom for atom in self._whole.atoms if not used.isdisjoint(atom)]

    @cached_property
    def _gram(self) -> np.ndarray:
        ridge = _JITTER * (self.covariances.diagonal().clip(0) + _JITTER)
        return self.covariances + np.diag(ridge)

    @cached_property
    def _path(self) -> list[tuple[tuple[int, ...], float]]:
        """The columns at each step of a backward elimination, and a cap on the loss."""
        gram = self._gram + _PATH_RIDGE * np.diag(self._gram.diagonal())
        inverse, factors = np.linalg.inv(gram), np.ones(len(self.terms))
        atoms = {
            atom: np.flatnonzero(
                [not {*atom}.isdisjoint(t.features) for t in self.terms]
            )
            for atom in self._useful
        }
        is_in, loss, path = np.ones(len(self.terms), bool), 0.0, []

        def rise(atom: tuple[int, ...]) -> float:
            own = atoms[atom][is_in[atoms[atom]]]
            if len(own) == 1:
                return factors.item(own[0]) ** 2 / inverse.item(own[0], own[0])
            solved = np.linalg.solve(inverse[np.ix_(own, own)], factors[own])
            return float(factors[own] @ solved)

        while True:
            path.append((sum(atoms, self._whole.required), loss))
            if not atoms:
                return path
            loss += rise(atom := min(atoms, key=lambda atom: rise(atom) / len(atom)))
            for k in atoms.pop(atom).tolist():
                if is_in[k]:
                    loadings, is_in[k] = inverse[k] / inverse[k, k], False
                    factors -= loadings * factors[k]
                    inverse -= np.outer(loadings, inverse[k])

    @cached_property
    def _table(self) -> ModelTable:
        """A regression of few rows whose design columns have the terms' covariances.

        Each column of its table holds the row's number, which a form looks up.
        """
        count, scales = len(self.terms), np.sqrt(self._gram.diagonal())
        values, vectors = np.linalg.eigh(self._gram / scales / scales[:, None])
        roots = scales[:, None] * vectors * np.sqrt(values.clip(_JITTER))
        y = np.append(roots.sum(axis=0), math.sqrt(_FLOOR))
        # With each row mirrored, all means are 0.
        roots = np.pad(roots, ((0, 0), (0, 1)))
        roots, y = np.hstack([roots, -roots]), np.append(y, -y)
        rows = np.arange(2.0 * count + 2)
        forms = []
        for term, heights in zip(self.terms, roots.tolist(), strict=True):
            columns = tuple(sorted({*term.features}))
            ones = [Curve((0.0, 1.0), (1.0, 1.0))] * (len(columns) - 1)
            curve = Curve(tuple(rows.tolist()), tuple(heights))
            forms.append(Product(columns, (curve, *ones)))
        data = dict.fromkeys(range(len(self.names)), RawColumn(rows))
        raw = RawTable(data, Target("regression", y), None, self.names)
        design, zeros = Design(raw, forms), np.zeros(count)
        free = Charges(zeros, np.zeros(len(self.names) + 1))
        return ModelTable(
            regression_of(design, zeros, family_of(raw.target)), free, free
        )


class _LossScorer(ModelScorer):
    def to_float(self, value: float) -> float:
        """A fit is the logarithm of the residual variance, times the rows."""
        regression = self.regression
        gain = (regression.null_fit - value / self.unit) / regression.observations
        whole = float(regression.design.width > 0)
        return min(max(round((whole + _FLOOR) * math.exp(-gain) - _FLOOR, 9), 0.0), 1.0)


def projected(
    terms: Sequence[Term], model: FittedModel, factors: np.ndarray
) -> tuple[tuple[Term, ...], FittedModel, np.ndarray]:
    """The terms and the model with these factors, and the terms' intercept."""
    pairs = zip(terms, factors.tolist(), strict=True)
    kept = tuple(_scaled(term, factor) for term, factor in pairs if factor)
    intercept = np.array(model.intercept) + sum(map(_effect_at_zero, kept))
    return kept, model.scaled(factors), intercept


def _scaled(term: Term, factor: float) -> Term:
    def times(values: Any, by: float) -> Any:
        if isinstance(values, Mapping):
            return Frozen({key: times(each, by) for key, each in values.items()})
        if isinstance(values, tuple):
            return tuple(times(each, by) for each in values)
        return values * by

    return replace(
        term,
        spread=term.spread * abs(factor),
        coefficients=times(term.coefficients, factor),
        standard_errors=times(term.standard_errors, abs(factor)),
        effects=times(term.effects, factor),
        errors=times(term.errors, abs(factor)),
    )


def _effect_at_zero(term: Term) -> np.ndarray | float:
    """What a linear term adds at 0 or at its first level, which is the intercept's."""
    if not term.coefficients:
        return 0.0
    place, slope = term.axes[0][0], term.coefficients.get(term.names[0], 0.0)
    along = np.ravel(slope) * place if isinstance(place, float) else 0
    return np.array(term.effects)[:, 0] - along
