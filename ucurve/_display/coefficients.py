"""The table of a linear model's coefficients, with their intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._utils.text import printable
from .wording import Fitted, predictor_text

_Z = 1.959963984540054
_T = (12.7062, 4.30265, 3.18245, 2.77645)  # with 1 to 4 degrees of freedom
_WIDEST_LABEL = 50


def coefficient_tables(
    result: Fitted,
    target: str | None = None,
    caveat: str = "intervals do not allow for the selection",
) -> Iterator[tuple[str, list[list[str]]]]:
    """For each outcome, a title and rows of cells, of which the first is the header."""
    reach = _t_quantile(result.settings.get("residual_df"))
    ratio, several = result.settings.get("ratio"), len(result.intercept) > 1
    has_intercept = bool(result.settings.get("intercept", True))
    for k, (outcome, error) in enumerate(result.intercept_errors.items()):
        entries = [("(intercept)", result.intercept[outcome], error)] * has_intercept
        for term in result.terms:
            if term.kinds in (("level",), ("ordered",)) and len(term.axes[0]) > 1:
                entries.append((f"{term.names[0]} = {term.axes[0][0]}", math.nan, 0.0))
            for label, value in term.coefficients.items():
                per_day = term.kinds == ("date",) and label == term.names[0]
                errors = np.ravel(term.standard_errors[label])
                entries.append(
                    (label + ", per day" * per_day, np.ravel(value)[k], errors[k])
                )
        rows = [["", "coefficient", "std. error", "95% interval"]]
        rows[0] += [ratio, "95% interval"] if ratio else []
        for label, value, error in entries:
            if math.isnan(value):
                rows.append([printable(label, _WIDEST_LABEL), "reference"])
                rows[-1] += [""] * (len(rows[0]) - 2)
                continue
            ends = value - reach * error, value + reach * error
            row = [printable(label, _WIDEST_LABEL), f"{value:.4g}", f"{error:.3g}"]
            row.append("{:.4g} to {:.4g}".format(*ends))
            if ratio:
                times, low, high = _ratios(value, *ends)
                is_intercept = has_intercept and len(rows) == 1
                row += ["", ""] if is_intercept else [times, f"{low} to {high}"]
            rows.append(row)
        aim = (
            f"the {printable(outcome, 120)}"
            if several
            else predictor_text(result, target)
        )
        yield f"Coefficients for {aim}; {caveat}", rows


def _ratios(*logs: float) -> list[str]:
    """With enough digits to show how they differ from 1."""
    largest = max(map(abs, logs)) or 1
    digits = 4 + min(max(-math.floor(math.log10(largest)) - 2, 0), 8)
    return [f"{math.exp(x):.{digits}g}" if x < 700 else "inf" for x in logs]


def _t_quantile(df: int | None) -> float:
    """The 97.5% point of Student's distribution, by Fisher's expansion."""
    if df is None:
        return _Z
    if df <= len(_T):
        return _T[df - 1]
    z, square = _Z, _Z**2
    terms = (
        (square + 1) / 4,
        ((5 * square + 16) * square + 3) / 96,
        (((3 * square + 19) * square + 17) * square - 15) / 384,
        ((((79 * square + 776) * square + 1482) * square - 1920) * square - 945)
        / 92160,
    )
    return z * (1 + sum(term / df**power for power, term in enumerate(terms, 1)))
