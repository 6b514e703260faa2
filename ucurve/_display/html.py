"""A result as a notebook shows it."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from .._utils.checks import MissingExtraError
from .._utils.text import counted, printable
from .wording import (
    EVIDENCE_KEY,
    STAND_IN_KEY,
    effort,
    odds_text,
    ranked_columns,
    subset_text,
    verdict,
)

if TYPE_CHECKING:
    from .._result import Result

_MOST_ROWS = 10
_MOST_NAMES = 50
_MOST_PANELS = 12


def result_html(result: Result) -> str:
    title = f"{len(result.features):,} of {counted(len(result.support), 'feature')}."
    notes = (f"<p><b>Note:</b> {escape(printable(n))}</p>" for n in result.notes)
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{title}</b> {escape(' '.join(verdict(result)))}</p>"
        f"{''.join(notes)}{_columns(result)}{_picture(result)}{_subsets(result)}</div>"
    )


def _columns(result: Result) -> str:
    if not (result.evidence or result.cuts):
        return ""
    chosen = ranked_columns(result)[:_MOST_NAMES]
    rivalled = any(each.stand_ins for each in chosen)
    rows = [_row("th", "feature", "evidence", "", "stand-ins" * rivalled)]
    for each in chosen:
        name, weight = printable(each.name, 200), odds_text(each.evidence)
        rows.append(_row("td", name, weight, each.remark, each.stand_ins))
    footer = EVIDENCE_KEY + f" {STAND_IN_KEY}." * rivalled
    if (hidden := len(result.features) - _MOST_NAMES) > 0:
        footer = f"And {counted(hidden, 'more feature')}. {footer}"
    return f"<table>{''.join(rows)}</table><p>{footer}</p>"


def _picture(result: Result) -> str:
    if not result.terms:
        return ""
    from base64 import b64encode

    from .effects import effects_figure
    from .figure import figure_bytes

    try:
        figure = effects_figure(result, _MOST_PANELS)
    except MissingExtraError:
        return ""
    content = b64encode(figure_bytes(figure, "png")).decode()
    return f'<img alt="The effect of each term" src="data:image/png;base64,{content}">'


def _subsets(result: Result) -> str:
    cost = "cost" if result.cost_name is None else f"cost ({result.cost_name})"
    rows = [_row("th", cost, "size", "features")]
    for each in result.solutions[:_MOST_ROWS]:
        names = subset_text(each.names, _MOST_NAMES)
        rows.append(_row("td", f"{each.cost:.6g}", str(len(each.features)), names))
    footer = f"{effort(result)}."
    if (hidden := len(result.solutions) - _MOST_ROWS) > 0:
        footer = f"{counted(hidden, 'more subset')} in solutions. {footer}"
    return f"<table>{''.join(rows)}</table><p>{footer}</p>"


def _row(tag: str, *texts: str) -> str:
    cells = (
        f'<{tag} style="text-align: left">{escape(text)}</{tag}>' for text in texts
    )
    return f"<tr>{''.join(cells)}</tr>"
