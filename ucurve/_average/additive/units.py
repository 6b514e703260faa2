"""Which units the chains choose among: all forms of the menu, or the likeliest ones.

They are joined by the terms that the search chose, by those terms in similar columns,
and by a spline for each chosen number. Without that spline, what one form leaves of a
strong curve would be credited to the column's neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._models.additive.choice import TermSearch
from ..._models.additive.dictionary import Proposal
from ..._models.splines import curves_each, spline_of
from ..._result.model.forms import Form
from .prior import FIXED, REFINEMENT, TABLE, Menu

# The parameters are kept within these limits, and their square times the rows within
# the third. The search's own terms are taken however many they are.
_LEAST_ROOM, _MOST_ROOM, _MOST_PRODUCTS = 400, 1600, 5e10
_MOST_OTHERS = 200  # parameters of terms that the search did not choose
_TWIN = 0.9  # the correlation from which a column gets a chosen one's spline
_LIKELY_BONUS = 12.0  # nats for a likely column's forms, which scores cannot judge


class Option(NamedTuple):
    form: Form
    weight: float
    kind: int = FIXED


class Unit(NamedTuple):
    options: tuple[Option, ...]
    slots: tuple[int, ...]
    start: int = -1  # the option that the search chose, if any


class Candidates:
    def __init__(self, search: TermSearch) -> None:
        self._search, self._dictionary = search, search.dictionary
        self.menu = Menu.of(search.dictionary, search.model_prior)
        self._starts: dict[tuple[int, int], int] = {}  # the shapes, by main unit
        self._more = [*self._chosen(), *self._splines(), *self._others()]

    def units(
        self, log_weights: np.ndarray, likely: np.ndarray
    ) -> tuple[list[Unit], np.ndarray]:
        """The units, and which of the menu's forms were left out for lack of room.

        The scores behind `log_weights` say nothing for the `likely` slots, or for those
        that resemble them, because the fit has explained what they would.
        """
        menu, columns = self.menu, self._dictionary.columns
        slots, shapes = np.nonzero(menu.weights)
        widths = (
            np.where(shapes == TABLE, columns.bins[slots] + 1, 1) * columns.outcomes
        )
        room = min(math.sqrt(_MOST_PRODUCTS / columns.table.rows), _MOST_ROOM)
        room = max(room - sum(map(self._parameters, self._more)), _LEAST_ROOM)
        taken = menu.weights > 0
        if widths.sum() > room:
            closeness = self._search.proposals.closeness(likely)
            bonus = _LIKELY_BONUS * np.maximum(closeness, likely) ** 2
            order = np.argsort(
                -log_weights[slots, shapes] - bonus[slots], kind="stable"
            )
            beyond = order[widths[order].cumsum() > room]
            taken[slots[beyond], shapes[beyond]] = False
            for (slot, _), shape in self._starts.items():
                taken[slot, shape] = True
        places = sorted(
            (self._key(slot, shape), shape)
            for slot, shape in np.argwhere(taken).tolist()
        )
        units = [
            self._unit(key, [shape for _, shape in group])
            for key, group in groupby(places, lambda place: place[0])
        ]
        return units + self._more, (menu.weights > 0) & ~taken

    def _key(self, slot: int, shape: int) -> tuple[int, int]:
        """It names the unit that a form of the menu belongs to."""
        return slot, shape if self.menu.refines[slot, shape] else -1

    def _unit(self, key: tuple[int, int], shapes: list[int]) -> Unit:
        slot, menu = key[0], self.menu
        options = (
            Option(
                self._dictionary.single(slot, shape)[0].form,
                menu.weights.item(slot, shape),
                menu.kinds.item(slot, shape),
            )
            for shape in shapes
        )
        start = shapes.index(self._starts[key]) if key in self._starts else -1
        return Unit(tuple(options), (slot,), start)

    def _chosen(self) -> Iterator[Unit]:
        """The search's terms, but for those that a unit of the menu can start with."""
        for term in self._search.best.terms:
            if term.free:
                continue
            shape = self._menu_shape(term)
            if (
                shape is None
                or (key := self._key(term.slots[0], shape)) in self._starts
            ):
                yield self._charged(term, start=0)
            else:
                self._starts[key] = shape

    def _menu_shape(self, term: Proposal) -> int | None:
        if len(term.slots) > 1 or term.recipe.parts:
            return None
        shape = term.recipe.shapes[0] if term.recipe.shapes else TABLE
        return shape if self.menu.weights[term.slots[0], shape] else None

    def _others(self) -> Iterator[Unit]:
        """Terms that the search came near to choosing, each with its own charge."""
        search, room = self._search, _MOST_OTHERS
        seen = {term.key for term in search.best.terms}
        for term in search.rivals():
            unit = self._charged(term)
            is_new = term.key not in seen and self._menu_shape(term) is None
            if is_new and self._parameters(unit) <= room:
                seen.add(term.key)
                room -= self._parameters(unit)
                yield unit

    def _charged(self, term: Proposal, start: int = -1) -> Unit:
        model_prior = self._search.model_prior
        size = model_prior.size([*self._search.best.terms, term])
        charge = model_prior.of_form(term, size) + term.surcharge
        return Unit((Option(term.form, math.exp(-charge)),), term.slots, start)

    def _splines(self) -> Iterator[Unit]:
        search, columns = self._search, self._dictionary.columns
        chosen = np.zeros(len(columns.positions), bool)
        chosen[[slot for term in search.best.terms for slot in term.slots]] = True
        closeness = np.maximum(search.proposals.closeness(chosen), 2 * chosen)
        closeness[columns.nominal | self._dictionary.tabled | (columns.bins <= 2)] = 0
        slots = np.argsort(-closeness, kind="stable")[: (closeness > _TWIN).sum()]
        slots = slots[: 3 * chosen.sum()].tolist()
        curves = curves_each(len(slots) * columns.outcomes)
        for slot in slots:
            for form in spline_of(columns.table, columns.positions[slot], curves) or ():
                yield Unit((Option(form, REFINEMENT),), (slot,))

    def _parameters(self, unit: Unit) -> int:
        width = sum(option.form.width for option in unit.options)
        return width * self._dictionary.columns.outcomes
