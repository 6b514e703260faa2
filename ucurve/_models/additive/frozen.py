"""Terms that are chosen for good: a record that can be stored, and then searched.

Laplace's determinant depends on the whole model, which would break the proof's bounds.
So each term's own share of it joins that term's fixed charge. That share is most of
what a weak column pays, so `penalty` scales it too.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._result.model.forms import Form
from ..._result.model.stored_forms import finite_numbers, form_from
from ..._table.raw import RawTable
from ..design import Design
from ..linear import identifier_notes
from ..table import Charges, ModelTable, regression_of
from .dictionary import Proposal
from .laplace import Laplace, Posterior, precision_charge, precisions
from .prior import ModelPrior
from .response import Response

_BATCH_WIDTH = 32


class FrozenForm(NamedTuple):
    form: Form
    ridge: float
    scaled_charge: float  # the nats that `penalty` scales
    fixed_charge: float  # the nats that it does not


@dataclass(frozen=True)
class FrozenTerms:
    forms: tuple[FrozenForm, ...]
    subset: tuple[int, ...]  # the columns that they were chosen with
    work: int  # of that choice

    def table(
        self, response: Response, model_prior: ModelPrior, penalty: float
    ) -> ModelTable:
        design = Design(response.table, (each.form for each in self.forms))
        numbers = np.array([each[1:] for each in self.forms]).reshape(-1, 3)
        ridge = numbers[:, 0].repeat(design.widths)
        scaled, fixed = (
            (numbers[:, 1:] / design.widths[:, None]).repeat(design.widths, 0).T
        )
        # A fit is twice a number of nats.
        charges, evidence = (
            Charges(2 * (factor * scaled + fixed), 2 * factor * model_prior.by_size)
            for factor in (penalty, 1)
        )
        return ModelTable(
            regression_of(design, ridge, response.family),
            charges,
            evidence,
            scale=0.5,
            notes=(
                *response.table.notes,
                *identifier_notes(response.table, linear=False),
            ),
        )

    def to_json(self) -> dict[str, Any]:
        forms = [[asdict(each.form), *each[1:]] for each in self.forms]
        return {"forms": forms, "subset": self.subset, "work": self.work}

    @classmethod
    def from_json(cls, table: RawTable, data: dict[str, Any]) -> FrozenTerms:
        """It raises a ValueError, a TypeError or a LookupError if `data` is damaged."""
        forms = tuple(
            FrozenForm(form_from(form), *finite_numbers(rest, 0))
            for form, *rest in data["forms"]
        )
        if not all(each.form.width for each in forms):
            raise ValueError
        if not all(j in table.data for each in forms for j in each.form.columns):
            forms = ()  # they are another table's, as its identity will show
        return cls(forms, tuple(map(int, data["subset"])), int(data["work"]))


def frozen_terms(
    laplace: Laplace,
    model_prior: ModelPrior,
    fit: Posterior,
    others: Iterable[Proposal],
    work: int,
) -> FrozenTerms:
    """The fitted terms, and one term for each of some other columns."""
    groups: dict[tuple[int, ...], list[Proposal]] = {}
    for each in (*fit.terms, *others):
        groups.setdefault(each.slots, []).append(each)
    size, forms = model_prior.size(fit.terms), []
    for batch in _batches(group for _, group in sorted(groups.items())):
        for group, share in zip(batch, _shares(laplace, fit, batch), strict=True):
            # Interactions are so many that if `penalty` lowered their share of the
            # determinant, some would always fit the noise.
            scaled = len(group[0].slots) == 1
            forms += [
                FrozenForm(
                    each.form,
                    each.precision * fit.dispersion,
                    model_prior.of_form(each, size) + share / len(group) * scaled,
                    precision_charge(each) + share / len(group) * (not scaled),
                )
                for each in group
            ]
    subset = {laplace.table.parent(j) for term in fit.terms for j in term.form.columns}
    return FrozenTerms(tuple(forms), tuple(sorted(subset)), work)


def _batches(terms: Iterable[list[Proposal]]) -> Iterator[list[list[Proposal]]]:
    """Enough terms at a time to be worth a pass over the rows."""
    batch, width = [], 0
    for term in terms:
        batch.append(term)
        width += sum(each.form.width for each in term)
        if width >= _BATCH_WIDTH:
            yield batch
            batch, width = [], 0
    if batch:
        yield batch


def _shares(
    laplace: Laplace, fit: Posterior, terms: list[list[Proposal]]
) -> Iterator[float]:
    """Each term's share of the determinant, in a model with only the intercept.

    It does not depend on which other terms were chosen, so like columns pay alike.
    """
    outcomes, forms = laplace.outcomes, [each for term in terms for each in term]
    alone = fit._replace(terms=(), coefficients=fit.coefficients[:1])
    roots = np.sqrt(precisions(forms, outcomes))
    hessian = laplace.expand(alone, forms).hessian / roots / roots[:, None]
    hessian += np.eye(len(hessian))
    first = hessian[:outcomes]
    given = hessian - first.T @ np.linalg.solve(first[:, :outcomes], first)
    end = outcomes
    for term in terms:
        start, end = end, end + outcomes * sum(each.form.width for each in term)
        yield max(float(np.linalg.slogdet(given[start:end, start:end])[1]) / 2, 0.0)
