"""What is lost if another column, with its own best forms, replaces a chosen one.

The rest of the model keeps its forms. The chosen column gets its forms anew in the same
way as its rivals, so that a copy of it loses nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from .._models.additive.binned import BINS, BinnedColumns
from .._models.additive.dictionary import (
    LINES,
    MISSING,
    SHAPES,
    SLOPE,
    Dictionary,
    Proposal,
    Recipe,
)
from .._models.additive.laplace import Laplace, Posterior, Quadratic
from .._models.additive.moves import Moves
from .._models.additive.prior import ModelPrior
from .._models.additive.response import Response
from .._models.copies import copies
from .._models.table import ModelTable
from .._result.model.forms import Curve, Form, Indicators, Product, cell_numbers
from .._utils.stopping import check_limits

Atom = tuple[int, ...]

_MOST_ALIKE = 40  # rivals that are tried for being like the column
_MOST_USEFUL = 10  # and those that are tried for their own quick score
_ALIKE = 0.3  # the squared correlation of the two columns' closest shapes
# A rival is tried only if its quick score comes near this share of the chosen column's.
_SHARE = 0.4
_OWN_FORMS = 3
_GRIDS = tuple(Recipe(parts=parts) for parts in range(2, 9))


class StandIns:
    def __init__(
        self,
        table: ModelTable,
        features: Sequence[int],
        required: Sequence[int],
        model_prior: ModelPrior,
    ) -> None:
        response = Response(table.raw, table.family)
        self._columns = BinnedColumns(response)
        self._dictionary = Dictionary(self._columns, model_prior.required)
        self._laplace = Laplace(response)
        self._model_prior = model_prior
        self._slot_of = {j: slot for slot, j in enumerate(self._columns.positions)}
        self._slots_of_column: dict[int, list[int]] = {}  # a date's include its cycles'
        for j, slot in self._slot_of.items():
            self._slots_of_column.setdefault(table.raw.parent(j), []).append(slot)
        self._copies = copies(table.raw, self._columns.positions)
        self._charges = self._dictionary.single_charges()
        self._fit = self._model(table, features, required)

    def losses(
        self, chosen: Atom, others: Sequence[Atom], most: float
    ) -> dict[Atom, float]:
        """In nats, for those of `others` that may lose no more than `most`."""
        old = self._slots(chosen)
        terms = self._fit.terms
        leaving = np.array([not {*old}.isdisjoint(t.slots) for t in terms], bool)
        check_limits()
        rest = self._refit(terms, ~leaving, self._fit.coefficients)
        gains = self._dictionary.gains(*self._laplace.contrasts(rest)) - self._charges
        gains[:, :-1][self._dictionary.sharp] = -np.inf
        likeness = np.array([self._likeness(slot) for slot in old])
        best, alike = gains.max(axis=1), likeness.max(axis=0)

        gain = best[old].max()
        if all(len(term.slots) == 1 for term in compress(terms, leaving)):
            alike[best < _SHARE * gain - 2 * most] = 0
        elif len(old) == 1 and not any(t.slots == (*old,) for t in terms):
            gain = max(gain, rest.length - self._fit.length)  # it only interacts
        slots = [slot for atom in others for slot in self._slots(atom)]
        starts = np.cumsum([0, *(len(self._slots(atom)) for atom in others)])[:-1]
        rivals = {
            *_leaders(alike[slots], starts, _MOST_ALIKE, _ALIKE),
            *_leaders(best[slots], starts, _MOST_USEFUL, _SHARE * gain - most / 2),
        }
        lengths = {}
        for atom in (chosen, *(others[i] for i in sorted(rivals))) if rivals else ():
            check_limits()
            new = self._slots(atom)
            swap = {s: new[likeness[i, new].argmax()] for i, s in enumerate(old)}
            forms = [f for t in terms for f in self._remade(t, swap)]
            forms += [f for slot in new for f in self._own_forms(slot, gains[slot])]
            forms = [*{(f.key, f.prior_precision): f for f in reversed(forms)}.values()]
            lengths[atom] = self._least_length(leaving, forms)
        reference = lengths.pop(chosen, math.inf)
        if reference == math.inf:  # a constant column has no form
            reference = rest.length + self._model_prior.of_model(rest.terms)
        found = {atom: float(length - reference) for atom, length in lengths.items()}
        firsts = self._firsts(chosen)
        same = (
            atom for atom in others if self._copies and self._firsts(atom) == firsts
        )
        return found | dict.fromkeys(same, 0.0)

    def _slots(self, columns: Sequence[int]) -> list[int]:
        return [slot for j in columns for slot in self._slots_of_column[j]]

    def _firsts(self, atom: Atom) -> list[int]:
        """The columns of which these are copies, in whatever units."""
        return [self._copies.get(j, j) for j in atom]

    def _model(
        self, table: ModelTable, features: Sequence[int], required: Sequence[int]
    ) -> Posterior:
        """The chosen model, refitted from the proposals behind its frozen forms.

        They are looked up in the dictionary, because a checkpoint keeps only the forms.
        """
        design, span = table.regression.design, table.regression.span
        free = {
            each.form: each
            for slot in self._slots(required)
            for each in self._dictionary.covariate(slot)
        }
        choices = [
            (made, (span.ridge[start] * span.scales[start]) ** 2)
            for form, start in zip(design.forms, design.starts, strict=False)
            if {*map(table.raw.parent, form.columns)} <= {*features}
            and (made := [free.pop(form)] if form in free else self._made_as(form))
        ]
        fit = self._laplace.fit([made[0] for made, _ in choices])
        if all(len(made) == 1 for made, _ in choices):
            return fit
        # Of a table's priors, take the one that is nearest to its frozen ridge.
        return self._laplace.fit(
            [
                min(
                    made,
                    key=lambda t: abs(
                        math.log(t.prior_precision * fit.dispersion / ridge)
                    ),
                )
                for made, ridge in choices
            ]
        )

    def _made_as(self, form: Form) -> list[Proposal]:
        slots = tuple(self._slot_of[j] for j in form.columns)
        recipes: Sequence[Recipe] = (Recipe((MISSING,)), Recipe())
        if isinstance(form, Product):
            recipes = [Recipe(tuple(map(self._shape_of, slots, form.curves)))]
        elif isinstance(form, Indicators) and len(slots) > 1:
            recipes = [*_GRIDS, *(grid._replace(cells=form.cells) for grid in _GRIDS)]
        for recipe in recipes:
            made = self._dictionary.made(slots, recipe)
            if made and made[0].form == form:
                return made
        return []

    def _shape_of(self, slot: int, curve: Curve) -> int:
        alone = Product((self._columns.positions[slot],), (curve,))
        made = (
            each for s in range(SHAPES) for each in self._dictionary.single(slot, s)
        )
        return next((e.recipe.shapes[0] for e in made if e.form == alone), MISSING)

    def _likeness(self, slot: int) -> np.ndarray:
        """By slot: how much of this column's main shape its best form explains."""
        # A constant column has no main shape, and every one of its shapes is all zeros.
        table, shape = self._columns.table, [*self._dictionary.main_shapes(slot), 0][0]
        weights = np.ones(table.rows) if table.weights is None else table.weights * 1.0
        values = self._dictionary.heights[slot, shape][self._bins(slot)]
        gains = self._dictionary.gains((weights * values)[None], weights[None])
        shares = self._columns.information_shares
        return 2 * gains.max(axis=1) * shares / table.observations

    def _bins(self, slot: int) -> np.ndarray:
        return np.minimum(self._columns.codes[slot], BINS).astype(np.intp)

    def _own_forms(self, slot: int, gains: np.ndarray) -> Iterator[Proposal]:
        shapes = np.argsort(-gains, kind="stable")[:_OWN_FORMS].tolist()
        for shape in (*shapes, *LINES):
            if gains[shape] > -np.inf:
                yield from self._dictionary.single(slot, shape)

    def _remade(self, term: Proposal, swap: dict[int, int]) -> Iterator[Proposal]:
        """With the same shapes, and with those that follow them most closely.

        These differ where the new column runs the other way, or has other bins. Plain
        slopes are tried too, since they do not depend on the bins.
        """
        slots = [swap.get(slot, slot) for slot in term.slots]
        if swap.keys().isdisjoint(term.slots) or len({*slots}) < len(slots):
            return
        same = term.recipe.shapes
        closest = tuple(map(self._closest, term.slots, same, slots))
        order = np.argsort(slots).tolist()
        plain = tuple(SLOPE if shape in LINES else shape for shape in same)
        for shapes in dict.fromkeys((same, closest, plain)):
            ordered = tuple(shapes[i] for i in order) if shapes else ()
            recipe = term.recipe._replace(shapes=ordered)
            if recipe.cells:
                cells = self._closest_cells(term, tuple(sorted(slots)))
                recipe = recipe._replace(cells=cells)
            for each in self._dictionary.made(tuple(sorted(slots)), recipe):
                alike = each.prior_precision == term.prior_precision
                yield each._replace(precision=term.precision) if alike else each

    def _closest(self, old: int, shape: int, new: int) -> int:
        heights, weights = self._dictionary.heights, self._columns.table.weights
        values = heights[old, shape][self._bins(old)]
        sums = np.bincount(
            self._bins(new), values if weights is None else values * weights, BINS + 1
        )
        products = np.abs(heights[new] @ sums) * (self._charges[new, :-1] < np.inf)
        return (
            shape
            if products[shape] > 0.999 * products.max()
            else int(products.argmax())
        )

    def _closest_cells(self, rule: Proposal, slots: tuple[int, ...]) -> tuple[int, ...]:
        """The cells of these columns' table that lie mostly within the rule's."""
        made = self._dictionary.made(slots, rule.recipe._replace(cells=()))
        if not made or not isinstance(table := made[0].form, Indicators):
            return ()
        raw = self._columns.table
        old, new = (
            [raw.data[j].floats() for j in f.columns] for f in (rule.form, table)
        )
        votes = np.where(rule.form.at(old).any(axis=0), 1, -1)
        votes = votes if raw.weights is None else votes * raw.weights
        return tuple(
            np.flatnonzero(
                np.bincount(cell_numbers(table.cuts, new), votes) > 0
            ).tolist()
        )

    def _least_length(self, leaving: np.ndarray, forms: list[Proposal]) -> float:
        """Of the model with at least one of `forms` in place of the leaving terms."""
        if not forms:
            return math.inf
        fit, outcomes = self._fit, self._laplace.outcomes
        every = (*fit.terms, *forms)
        stays = np.append(~leaving, [True] * len(forms))
        used = _columns_of(every, stays).repeat(outcomes)
        # A useful stand-in changes the fit little, so the expansion around it holds.
        hessian, linear = self._laplace.expand(fit, forms)
        quadratic = Quadratic(hessian[used][:, used], linear[used])
        terms = [*compress(every, stays)]
        moves = Moves(terms, quadratic, outcomes, self._model_prior, 1.0)
        moves.barred = rest = np.arange(len(terms)) < len(terms) - len(forms)
        changes = moves.state(rest).changes
        if not changes.min() < math.inf:
            return math.inf
        path = moves.path(rest | (np.arange(len(rest)) == changes.argmin()))
        state = [step for step in path if step.inside[~rest].any()][-1]
        trial = self._laplace.fit(
            [*compress(terms, state.inside)],
            state.coefficients.reshape(-1, outcomes),
        )
        return trial.length + self._model_prior.of_model(trial.terms)

    def _refit(
        self, terms: Sequence[Proposal], kept: np.ndarray, coefficients: np.ndarray
    ) -> Posterior:
        start = coefficients[_columns_of(terms, kept)]
        return self._laplace.fit([*compress(terms, kept)], start)


def _columns_of(terms: Sequence[Proposal], kept: np.ndarray) -> np.ndarray:
    """Which design columns are the intercept or belong to the kept terms."""
    return np.append(True, kept).repeat([1, *(term.form.width for term in terms)])


def _leaders(
    values: np.ndarray, starts: np.ndarray, count: int, least: float
) -> list[int]:
    """The atoms with the largest values, given by column."""
    best = np.maximum.reduceat(values, starts)
    order = np.argsort(-best, kind="stable")[:count]
    return order[best[order] > least].tolist()
