"""Before a model's table is frozen: the order of its rows, and its nuisance parameters.

A dispersion and the variance between clusters are estimated once, so that all subsets
are judged by one likelihood. A model that lacked true effects would overstate them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._models.additive.binned import BinnedColumns
from .._models.additive.choice import TermSearch
from .._models.additive.dictionary import Dictionary, Proposal
from .._models.additive.laplace import Laplace, precisions
from .._models.additive.prior import ModelPrior
from .._models.additive.response import response_of
from .._models.design import Design
from .._models.families import Family, family_of
from .._models.linear import linear_forms
from .._models.nuisance import Settled, is_near, settled
from .._table.raw import RawTable
from .._utils.stopping import after_grace, until_stopped
from .stages import Freezing

_MOST_PARAMETERS = 300  # of the full linear model
_LEAST_SHARE = 1 / 3  # of the degrees of freedom between clusters, which it must leave
_RIDGE = 1e-3  # keeps its coefficients finite
_MOST_SEARCHES = 4
_FIRST_PENALTY = 0.6  # since a strong column hides in the variance that it causes
_MANY_ROWS = 20_000  # on which a search misses nothing that matters to a variance
_CLOSE = 0.1  # a relative change that needs no further search


def settle(table: RawTable, freezing: Freezing) -> tuple[RawTable | None, str | None]:
    """After a stop there is no table, but the reason."""
    table, found = in_order(table), None
    family = family_of(table.target, table.weights)
    if table.target.nuisance is not None or not family.has_nuisance:
        return table, None
    with until_stopped(after_grace(freezing.check)) as ending:
        if freezing.options.cost != "additive":
            found = _by_full_model(table, family)
        found = found or _by_search(table, freezing)
        target = table.target._replace(nuisance=found.target.nuisance)
        return replace(table, target=target), None
    return None, ending.reason


def in_order(table: RawTable) -> RawTable:
    order = family_of(table.target, table.weights).order()
    return (
        table if order is None or (np.diff(order) > 0).all() else table.of_rows(order)
    )


def _by_full_model(table: RawTable, family: Family) -> Family | None:
    """From the linear model of all columns, if the rows and clusters allow that."""
    design = Design(table, linear_forms(table))
    if design.width * family.outcomes > min(table.observations / 2, _MOST_PARAMETERS):
        return None
    found = settled(family.standardized(), design, np.full(design.width + 1, _RIDGE))
    return found.family if found.share_left >= _LEAST_SHARE else None


def _by_search(table: RawTable, freezing: Freezing) -> Family:
    """From the terms that a quick search chooses, in turn with that search."""
    lattice = freezing.lattice
    response = response_of(table, robust=freezing.options.cost == "additive")
    table, family = response.table, response.family.standardized()
    model_prior = ModelPrior.of(table, lattice.atoms, int(lattice.sizes.sum()))
    columns, laplace = BinnedColumns(response), Laplace(response)
    laplace.family = settled(family, Design(table, ()), precisions((), 1)).family
    dictionary = Dictionary(columns, model_prior.required)
    order = freezing.options.max_order
    search = TermSearch(dictionary, laplace, model_prior, _FIRST_PENALTY, None, order)
    for _ in range(_MOST_SEARCHES):
        columns.weigh(laplace.family)
        search.run()
        old, laplace.family = laplace.family, _beside_all_columns(search)
        assert old.target.nuisance is not None
        if is_near(old.target.nuisance, laplace.family, _CLOSE):
            break
        search.penalty = 1.0
        search.best = laplace.fit(search.best.terms, search.best.coefficients)
    return laplace.family


def _beside_all_columns(search: TermSearch) -> Family:
    """From the chosen terms and, if the rows allow it, a line in each other column.

    Those stand for the weak effects that the search has missed.
    """
    dictionary, family, best = search.dictionary, search.laplace.family, search.best
    table, others = search.laplace.table, np.flatnonzero(~search.proposals.chosen(best))

    def beside(more: list[Proposal]) -> Settled:
        design = Design(table, (term.form for term in (*best.terms, *more)))
        start = np.pad(best.coefficients, ((0, len(more)), (0, 0)))
        return settled(family, design, precisions((*best.terms, *more), 1), start)

    room = min(table.observations / 4, _MOST_PARAMETERS)
    if len(others) * family.outcomes <= room and table.rows < _MANY_ROWS:
        mains = ((slot, dictionary.main_shapes(slot)[:1]) for slot in others.tolist())
        found = beside(
            [t for j, own in mains for s in own for t in dictionary.single(j, s)]
        )
        if found.share_left >= 2 * _LEAST_SHARE:
            return found.family
    return beside([]).family
