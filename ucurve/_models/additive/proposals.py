"""Where to look next: the forms that the residuals of a fit point to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._result.model.forms import Form, Indicators, Values, cell_numbers
from ..._table.block import spans
from .dictionary import LINE_CHARGE, LINES, Dictionary, Proposal, Recipe, quick_gains
from .laplace import Laplace, Posterior
from .prior import ModelPrior

_NEW_COLUMNS = 32  # in one round, each with its best few forms
_FORMS_A_COLUMN = 3
_HOPE = 3.0  # nats by which a form may beat its quick score, once the rest is refitted
_NEIGHBOURS = 48
_ALIKE = 0.4  # the correlation from which a column is tried in a chosen one's place
_MOST_PRODUCTS = 10**10  # rows times the products that are scored
_LEADERS = 10  # of the products
_LEAST_RULE_ROWS = 25  # in a cell, on average; a few rows stand out by chance
_LOPSIDED = 5.0  # a shape that reaches further from its mean is in no product
# The frozen design must stay within one of two limits: on its cells, or on its rows
# times the square of its width.
_FROZEN_CELLS = 1 << 25
_FROZEN_PRODUCTS = 2 * 10**10
_SCATTER = 1.15  # times their expected variance, which residuals reach by chance
_CHUNK_CELLS = 1 << 20


class _Rows(NamedTuple):
    """The scores and working weights of `Laplace.contrasts`, and two more arrays."""

    residuals: np.ndarray
    variances: np.ndarray
    squares: np.ndarray  # of the residuals, which estimate their variances robustly
    weights: np.ndarray


class Proposals:
    def __init__(
        self, dictionary: Dictionary, laplace: Laplace, model_prior: ModelPrior
    ) -> None:
        self._dictionary, self._columns = dictionary, dictionary.columns
        self._laplace, self._model_prior = laplace, model_prior
        self._charges = dictionary.single_charges()
        self._scored: tuple[Posterior, np.ndarray] | None = None
        self._last_rows: tuple[Posterior, _Rows] | None = None
        self.work = 0

    def gains(self, fit: Posterior, penalty: float) -> np.ndarray:
        """By slot and shape: the quick score, less the form's charge."""
        if self._scored is None or self._scored[0] is not fit:
            residuals, variances = self._laplace.contrasts(fit)
            self._scored = fit, self._dictionary.gains(residuals, variances)
            self.work += len(residuals) * (2 * self._columns.codes.size)
            self.work += 2 * self._dictionary.heights.size
        gains = self._scored[1] - self._charges
        gains += (1 - penalty) * np.minimum(self._charges, LINE_CHARGE)
        gains[:, :-1][self._dictionary.sharp & ~self.chosen(fit)[:, None]] = -np.inf
        return gains

    def singles(self, fit: Posterior, penalty: float) -> Iterator[Proposal]:
        """Forms of one column: more for the chosen ones, and the best of the others."""
        gains, chosen = self.gains(fit, penalty), self.chosen(fit)
        best = gains.max(axis=1)
        charge = penalty * self._model_prior.of_next(self._model_prior.size(fit.terms))
        others = np.flatnonzero(~chosen & (best > charge - 2 * _HOPE))
        others = others[np.argsort(-best[others], kind="stable")[:_NEW_COLUMNS]]
        ranked = []
        for slot in (*np.flatnonzero(chosen).tolist(), *others.tolist()):
            shapes = np.argsort(-gains[slot], kind="stable")[:_FORMS_A_COLUMN].tolist()
            # The best line is always tried, since a bend may outscore it merely because
            # other columns are still missing.
            line = LINES[gains[slot, list(LINES)].argmax()]
            least = -2 * _HOPE if chosen[slot] else best[slot] / 2 - _HOPE
            ranked += [
                (place, charge * ~chosen[slot] - gains[slot, shape], slot, shape)
                for place, shape in enumerate([shapes[0], line, *shapes[1:]])
                if gains[slot, shape] > least
            ]
        # There may not be room for all, so each column's best comes first.
        for *_, slot, shape in sorted(ranked):
            yield from self._dictionary.single(slot, shape)

    def neighbours(self, fit: Posterior, penalty: float) -> Iterator[Proposal]:
        """Forms of the columns that correlate with chosen ones, and may replace them.

        Their quick scores are no guide, since the chosen ones explain the same thing.
        """
        slots, _ = self._main_shapes
        firsts = np.flatnonzero(self.chosen(fit)[slots])
        if not len(firsts):
            return
        alike = self._correlations(firsts)
        gains = self.gains(fit, penalty)
        closest = alike.max(axis=0)
        for other in _largest(closest, _NEIGHBOURS, _ALIKE):
            new, old = slots.item(other), slots.item(firsts[alike[:, other].argmax()])
            yield from self._dictionary.single(new, int(gains[new].argmax()))
            yield from self._dictionary.single(new, self._main_shapes[1].item(other))
            for term in fit.terms:
                close = len(term.slots) == 1 or closest[other] ** 2 > _ALIKE
                if close and not term.free and {old, new} & {*term.slots} == {old}:
                    yield from self._substituted(term, old, new)

    def closeness(self, chosen: np.ndarray) -> np.ndarray:
        """By slot: its greatest correlation with a chosen one, if it is not chosen."""
        slots, found = self._main_shapes[0], np.zeros(len(chosen))
        if len(firsts := np.flatnonzero(chosen[slots])):
            np.maximum.at(found, slots, self._correlations(firsts).max(axis=0))
        return found

    def _correlations(self, firsts: np.ndarray) -> np.ndarray:
        """Of these main shapes with all others, without their signs."""
        alike = np.abs(self._products(firsts, None)[0])
        alike[:, firsts] = 0
        return alike / self._columns.table.observations

    def products(self, fit: Posterior, penalty: float) -> Iterator[Proposal]:
        """Products of two columns. On a large table, one must be a chosen column."""
        slots, shapes = self._main_shapes
        firsts = np.arange(len(slots))
        if len(slots) ** 2 > max(_MOST_PRODUCTS / self._columns.table.rows, 10_000):
            firsts = np.flatnonzero(self.chosen(fit)[slots])
        if not len(firsts):
            return
        rows = self._rows(fit)
        # With a robust variance, one far residual cannot make a product look real.
        variance = np.maximum(rows.variances, (rows.variances + rows.squares) / 2)
        *scores, information = self._products(
            firsts, rows.residuals, variance.sum(axis=0)
        )
        squares = sum(each**2 for each in scores)
        gains = squares * self._laplace.outcomes / (2 * information + 1)
        gains[(slots[firsts, None] >= slots) & np.isin(slots, slots[firsts])] = 0
        least = self._laplace.outcomes * _HOPE + penalty * _HOPE
        for place in _largest(gains.ravel(), _LEADERS, least):
            pair = sorted((firsts[place // len(slots)], place % len(slots)))
            both = tuple(slots[pair].tolist())
            product = self._dictionary.made(both, Recipe(tuple(shapes[pair].tolist())))
            yield from self.interactions(fit, penalty, both, product)

    def interactions(
        self,
        fit: Posterior,
        penalty: float,
        slots: tuple[int, ...],
        more: Sequence[Proposal] = (),
    ) -> list[Proposal]:
        """The few forms of these columns whose quick scores come near their charges."""
        model_prior, forms = (
            self._model_prior,
            [*more, *self._dictionary.interactions(slots)],
        )
        if not forms:
            return []
        size, larger = (
            model_prior.size(fit.terms),
            model_prior.size([*fit.terms, forms[0]]),
        )
        # Interactions are so many that at a lower charge, some would fit the noise.
        penalty = max(penalty, 1)
        of_columns = model_prior.by_size.item(larger) - model_prior.by_size.item(size)
        keys, ranked = {term.key for term in fit.terms}, []
        for each, gain in self._scored_with_rules(fit, forms):
            net = gain - penalty * (of_columns + model_prior.of_form(each, larger))
            if net > -_HOPE and each.key not in keys:
                ranked.append((net, each))
        ranked.sort(key=lambda pair: -pair[0])
        best = [each for _, each in ranked[:_FORMS_A_COLUMN]]
        # The table's margins are proposed too, in case they alone explain its gain.
        curved = [slot for slot in slots if self._is_curved(fit, slot)]
        for parts in sorted({each.recipe.parts for each in best} - {0}):
            for slot in curved:
                best += self._dictionary.made((slot,), Recipe(parts=parts))[-1:]
        return best

    def _is_curved(self, fit: Posterior, slot: int) -> bool:
        """Whether the column has a term of its own, which may fit imperfectly."""
        has_term = any(term.slots == (slot,) for term in fit.terms)
        return has_term and self._columns.bins[slot] > 2

    def _scored_with_rules(
        self, fit: Posterior, forms: list[Proposal]
    ) -> Iterator[tuple[Proposal, float]]:
        """Forms of the same columns with their quick scores, and then some rules.

        A rule has only the few cells of a table that stand out, and pays for no other.
        """
        rows = self._rows(fit)
        values = [self._columns.table.data[j].floats() for j in forms[0].form.columns]
        curved = [self._is_curved(fit, slot) for slot in forms[0].slots]
        share, sums = self._laplace.outcomes / len(rows.residuals), {}
        for each in forms:
            if each.recipe not in sums:
                sums[each.recipe] = _sums(each.form, values, curved, rows)
                self.work += 30_000 + 8 * len(values[0]) * len(values)
            gains = share * quick_gains(*sums[each.recipe], each.precision).sum(axis=0)
            yield each, gains.sum()
            cells = np.flatnonzero(gains > math.log(each.form.width) + _HOPE)
            most = self._columns.table.observations / _LEAST_RULE_ROWS
            if 0 < 2 * len(cells) < each.form.width <= most:
                recipe = each.recipe._replace(cells=tuple(cells.tolist()))
                for rule in self._dictionary.made(each.slots, recipe):
                    yield rule, gains[cells].sum()

    def others(self, fit: Posterior, penalty: float) -> Iterator[Proposal]:
        """The best form of each column outside the model, the most promising first.

        They end where their design would be too large to search.
        """
        gains, rows = self.gains(fit, penalty), self._columns.table.rows
        best = gains.max(axis=1)
        room = max(_FROZEN_CELLS // rows, math.isqrt(_FROZEN_PRODUCTS // rows))
        parents = [*map(self._columns.table.parent, self._columns.positions)]
        served = {parents[slot] for term in fit.terms for slot in term.slots}
        for slot in _largest(best, len(best), -np.inf):
            if parents[slot] in served:
                continue
            served.add(parents[slot])
            # Of a table's priors, the tighter suits a column that was not chosen.
            *_, each = self._dictionary.single(slot, int(gains[slot].argmax()))
            if (room := room - each.form.width) < 0:
                return
            yield each

    def chosen(self, fit: Posterior) -> np.ndarray:
        """By slot: whether it is required, or its atom is in the model."""
        model_prior = self._model_prior
        required = model_prior.sizes[model_prior.atom_of] == 0
        return required | np.isin(model_prior.atom_of, model_prior.atoms(fit.terms))

    def _rows(self, fit: Posterior) -> _Rows:
        if self._last_rows is None or self._last_rows[0] is not fit:
            residuals, variances = self._laplace.contrasts(fit)
            weights = self._laplace.family.weights
            weights = np.ones(residuals.shape[1]) if weights is None else weights
            rows = _Rows(residuals, variances, residuals**2 / weights, weights[None])
            self._last_rows = fit, rows
        return self._last_rows[1]

    def _substituted(self, term: Proposal, old: int, new: int) -> list[Proposal]:
        slots = np.array([new if slot == old else slot for slot in term.slots])
        order, shapes = slots.argsort(), term.recipe.shapes
        recipe = term.recipe._replace(
            shapes=tuple(shapes[i] for i in order) if shapes else ()
        )
        made = self._dictionary.made(tuple(slots[order].tolist()), recipe)
        if len(slots) == 1 and shapes and self._dictionary.sharp[new, shapes[0]]:
            return []
        return [
            e._replace(precision=term.precision)
            for e in made
            if e.prior_precision == term.prior_precision
        ]

    @cached_property
    def _main_shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """The slot and the shape of each, ascending."""
        dictionary = self._dictionary
        pairs = [
            (slot, shape)
            for slot in range(len(self._columns.positions))
            for shape in dictionary.main_shapes(slot)
            if 0 < dictionary.peaks[slot, shape] <= _LOPSIDED
        ]
        slots, shapes = np.array(pairs, np.intp).reshape(-1, 2).T
        return slots, shapes

    def _products(
        self,
        firsts: np.ndarray,
        factors: np.ndarray | None,
        variance: np.ndarray | None = None,
    ) -> np.ndarray:
        """Sums over the rows of the main shapes `firsts` times each main shape.

        There is one for each row of `factors`, and one of their squares times
        `variance`.
        """
        slots, shapes = self._main_shapes
        heights = self._dictionary.heights[slots, shapes]
        rows = self._columns.table.rows
        if factors is None:
            weights = self._laplace.family.weights
            factors = (np.ones(rows) if weights is None else weights)[None]
        sums = np.zeros(
            (len(factors) + (variance is not None), len(firsts), len(slots))
        )
        starts = np.arange(len(slots), dtype=np.int32)[:, None] * heights.shape[1]
        for span in spans(rows, max(_CHUNK_CELLS // len(slots), 256)):
            codes = np.minimum(self._columns.codes[slots, span], heights.shape[1] - 1)
            values = heights.take(starts + codes)
            for i, factor in enumerate(factors[:, span].astype(np.float32)):
                sums[i] += (values[firsts] * factor) @ values.T
            if variance is not None:
                np.square(values, out=values)
                sums[-1] += (
                    values[firsts] * variance[span].astype(np.float32)
                ) @ values.T
        self.work += rows * (5 * len(slots) + sums.size // 25)
        return sums


def _sums(
    form: Form, values: Values, curved: list[bool], rows: _Rows
) -> tuple[np.ndarray, np.ndarray]:
    """The score and the information of the form, or of each cell by its number.

    Both are divided by the local overdispersion of the residuals. Otherwise a region of
    high variance would look like an interaction of any columns that enclose it.

    A table's scores are adjusted for the main effects of its `curved` columns.
    Otherwise the lack of fit of a curve would look like an interaction with any other
    column.
    """
    if isinstance(form, Indicators):
        cells = cell_numbers(form.cuts, values)
        shape = [len(cuts) + 2 for cuts in form.cuts]
        scores, information, squares, counts = (
            np.array([np.bincount(cells, each, math.prod(shape)) for each in part])
            for part in rows
        )
        squares -= scores**2 / np.maximum(counts, 1)
        net, weights = scores.reshape(-1, *shape), information.reshape(-1, *shape)
        for axis in np.flatnonzero(curved) + 1:
            others = tuple({*range(1, net.ndim)} - {axis})
            total = weights.sum(others, keepdims=True) + 1e-300
            net -= weights * (net.sum(others, keepdims=True) / total)
    else:
        z = form.at(values).T
        scores = rows.residuals @ z
        information, squares = rows.variances @ z**2, rows.squares @ z**2
    excess = np.maximum(squares / (_SCATTER * information + 1e-300), 1)
    return scores / excess, information / excess


def _largest(values: np.ndarray, count: int, least: float) -> list[int]:
    places = np.flatnonzero(values > least)
    return places[np.argsort(-values[places], kind="stable")[:count]].tolist()
