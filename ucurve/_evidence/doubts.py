"""Signs that a fitted model claims more than its table can show."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator

import numpy as np

from .._models.additive.binned import BINS
from .._models.design import Design
from .._models.estimates import Estimated
from .._models.families import Family
from .._models.table import ModelTable
from .._result.model.forms import Indicators
from .._utils.text import names_text
from .nested import NestedModels

NOISE_NOTE = (
    "Under this penalty the model may fit noise: it has too many terms for its rows. "
    "No evidence is given for it. Judge it on held-out rows, or use penalty=1."
)

_ROWS_A_TERM = 5
_LEAST_ROWS, _MOST_ROWS = 40, 20_000  # in which a drift is sought
_FAR_LAG = 10
_MOST_RATIO = 0.8  # of the typical steps to the next row and to a farther one
_DEVIATIONS = 4  # by which that ratio must lie below 1, which is its value by chance


def of_covariates(design: Design, required: Collection[int]) -> Iterator[str]:
    raw = design.table
    if gaps := [raw.names[j] for j in required if np.isnan(raw.data[j].floats()).any()]:
        yield (
            f"Rows that lack the covariate {names_text(gaps)} are not adjusted for it, "
            "so a column that follows it may be chosen. Leave those rows out, or fill "
            "the gaps first."
        )
    if pooled := [
        raw.names[j]
        for form in design.forms
        if isinstance(form, Indicators) and len(form.columns) == 1
        if (j := form.columns[0]) in required
        and not raw.data[j].ordered
        and BINS <= len(form.cuts[0]) + 1 < raw.data[j].levels
    ]:
        yield (
            f"The rarer levels of {names_text(pooled)} share one effect, so a "
            'column that follows them may be chosen. cost="bic" adjusts for each.'
        )


def may_fit_noise(
    table: ModelTable,
    models: NestedModels,
    features: Collection[int],
    required: Collection[int],
) -> bool:
    """Whether a lowered penalty has let in a model that the full one would reject.

    A column's evidence is taken beside all the others. Where these nearly fit every
    row, dropping any one of them loses much, whether or not it matters.
    """
    if (
        table.linear
        or (table.charges.by_column >= table.evidence_charges.by_column).all()
    ):
        return False
    chosen = {*features} - {*required}
    forms = table.regression.design.of(features).forms
    terms = sum(not chosen.isdisjoint(map(table.raw.parent, f.columns)) for f in forms)
    is_crowded = _ROWS_A_TERM * terms > table.raw.observations
    return is_crowded or models.cost({*features}) > models.cost({*required})


def of_row_order(model: Estimated, family: Family) -> Iterator[str]:
    """A regression is spurious if both its residuals and its columns drift."""
    table = model.design.table
    columns = (table.data[j] for j in {*model.design.owners.ravel().tolist()})
    if family.order() is not None:  # the rows are no longer in the user's order
        return
    if table.rows < _LEAST_ROWS or not any(
        _drifts(each.floats(slice(_MOST_ROWS)), np.median) for each in columns
    ):
        return
    score = family.score(family.evaluate(model.predictor())[1])
    if any(
        _drifts(row, np.mean) for row in score / family.weighted(np.ones(table.rows))
    ):
        yield (
            "Neighbouring rows depend on each other, as in a time series, so columns "
            "that merely drift may be chosen and all evidence is too high. Search the "
            "changes from row to row, or rows that lie far apart."
        )


def _drifts(values: np.ndarray, typical: Callable[[np.ndarray], float]) -> bool:
    """Whether values are closer to the next than to those a little further on.

    In a table that is merely sorted, a column is the key or else scatters around a
    trend in it. The key is monotone, and scatter is as large at any distance. The
    median step also ignores the jumps between the groups of a key that has few values.
    """
    values = values[:_MOST_ROWS]
    values = values[np.isfinite(values)]
    if len(values) < _LEAST_ROWS or not (largest := np.abs(values).max()):
        return False
    values = values / largest
    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        return False
    near = typical(np.abs(steps))
    far = typical(np.abs(values[_FAR_LAG:] - values[:-_FAR_LAG]))
    return bool(near < far * min(_MOST_RATIO, 1 - _DEVIATIONS / math.sqrt(len(values))))
