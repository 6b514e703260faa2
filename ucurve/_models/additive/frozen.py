"""Terms that are chosen for good: a record that can be stored, and then searched.

Laplace's determinant depends on the whole model, which would break the proof's bounds.
So each term's own share of it joins that term's fixed charge.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._table.raw import RawTable
from ..design import Design
from ..forms import Curve, Form, Indicators, Product
from ..linear import identifier_notes
from ..table import Charges, ModelTable, regression_of
from .dictionary import Candidate
from .laplace import Laplace, Posterior, precision_charge
from .naming import Naming
from .target import Response


class FrozenForm(NamedTuple):
    form: Form
    ridge: float
    naming: float  # the nats that `penalty` scales
    prior: float  # the nats for its coefficients


@dataclass(frozen=True)
class FrozenTerms:
    forms: tuple[FrozenForm, ...]
    subset: tuple[int, ...]  # the columns that they were chosen with
    work: int  # of that choice

    def table(self, response: Response, naming: Naming, penalty: float) -> ModelTable:
        design = Design(response.table, (each.form for each in self.forms))
        numbers = np.array([each[1:] for each in self.forms]).reshape(-1, 3)
        ridge = numbers[:, 0].repeat(design.widths)
        named, prior = (
            (numbers[:, 1:] / design.widths[:, None]).repeat(design.widths, 0).T
        )
        # A fit is twice a number of nats.
        charges, evidence = (
            Charges(2 * (factor * named + prior), 2 * factor * naming.by_size)
            for factor in (penalty, 1)
        )
        return ModelTable(
            regression_of(design, ridge, response.values),
            charges,
            evidence,
            scale=0.5,
            outcome=response.name,
            notes=(*response.table.notes, *identifier_notes(response.table)),
        )

    def to_json(self) -> dict[str, Any]:
        forms = [[asdict(each.form), *each[1:]] for each in self.forms]
        return {"forms": forms, "subset": self.subset, "work": self.work}

    @classmethod
    def from_json(cls, table: RawTable, data: dict[str, Any]) -> FrozenTerms:
        """It raises a ValueError, a TypeError or a LookupError if `data` is damaged."""
        forms = tuple(
            FrozenForm(_form(form), *_numbers(rest, 0)) for form, *rest in data["forms"]
        )
        if not all(j in table.data for each in forms for j in each.form.columns):
            forms = ()  # they are another table's, as its identity will show
        return cls(forms, tuple(map(int, data["subset"])), int(data["work"]))


def frozen_terms(
    laplace: Laplace,
    naming: Naming,
    fit: Posterior,
    others: Iterable[Candidate],
    work: int,
    check: Callable[[], None],
) -> FrozenTerms:
    """The fitted terms, and one term for each of some other columns."""
    groups: dict[tuple[int, ...], list[Candidate]] = {}
    for each in (*fit.terms, *others):
        groups.setdefault(each.slots, []).append(each)
    size, forms = naming.size(fit.terms), []
    for _, group in sorted(groups.items()):
        check()
        share = _determinant_share(laplace, fit, group) / len(group)
        forms += [
            FrozenForm(
                each.form,
                each.precision * fit.variance,
                naming.of_form(each, size),
                share + precision_charge(each),
            )
            for each in group
        ]
    subset = {column for term in fit.terms for column in term.form.columns}
    return FrozenTerms(tuple(forms), tuple(sorted(subset)), work)


def _determinant_share(
    laplace: Laplace, fit: Posterior, group: list[Candidate]
) -> float:
    """The term's share beside the intercept alone, so that stand-ins pay alike."""
    outcomes = laplace.outcomes
    alone = fit._replace(terms=(), coefficients=fit.coefficients[:1])
    hessian = laplace.expand(alone, group).hessian
    own, first = slice(outcomes, None), slice(outcomes)
    intercept = hessian[first, first] + 1e-9 * np.eye(outcomes)
    given = hessian[own, own] - hessian[own, first] @ np.linalg.solve(
        intercept, hessian[first, own]
    )
    widths = [each.form.width * outcomes for each in group]
    roots = np.repeat([math.sqrt(each.precision) for each in group], widths)
    scaled = given / roots / roots[:, None] + np.eye(len(given))
    return max(float(np.linalg.slogdet(scaled)[1]) / 2, 0.0)


def _form(data: dict[str, Any]) -> Form:
    """The kernels trust a form, so its numbers are checked here."""
    columns = tuple(map(int, data["columns"]))
    form: Form
    if "cells" in data:
        parts: tuple[Any, ...] = tuple(_numbers(own) for own in data["cuts"])
        form = Indicators(columns, parts, tuple(map(int, data["cells"])))
    else:
        parts = tuple(
            Curve(_numbers(c["knots"]), _numbers(c["heights"])) for c in data["curves"]
        )
        form = Product(columns, parts)
        for curve in parts:
            if not 0 < len(curve.knots) == len(curve.heights) or any(
                np.diff(curve.knots) <= 0
            ):
                raise ValueError
    if not 0 < len(parts) == len(columns) or not form.width:
        raise ValueError
    return form


def _numbers(values: Sequence[float], least: float = -math.inf) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if not all(least <= each and math.isfinite(each) for each in numbers):
        raise ValueError
    return numbers
