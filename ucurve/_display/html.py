"""A result as a notebook shows it."""

from __future__ import annotations

from html import escape

from .._utils.text import counted, printable
from .wording import (
    EVIDENCE_KEY,
    Outcome,
    chosen_columns,
    cut_texts,
    effort,
    subset_text,
    verdict,
)

_MOST_ROWS = 10
_MOST_NAMES = 50


def result_html(result: Outcome) -> str:
    title = f"{len(result.features):,} of {counted(len(result.support), 'feature')}."
    notes = (f"<p><b>Note:</b> {escape(printable(n))}</p>" for n in result.notes)
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{title}</b> {escape(' '.join(verdict(result)))}</p>"
        f"{''.join(notes)}{_columns(result)}{_subsets(result)}</div>"
    )


def _columns(result: Outcome) -> str:
    if not (result.evidence or result.cuts):
        return ""
    rows = [_row("th", "feature", "evidence", "cut at" if result.cuts else "")]
    for name, evidence, cuts, effect in chosen_columns(result)[:_MOST_NAMES]:
        at = ", ".join(cut_texts(cuts)) or effect
        weight = "" if evidence is None else f"{evidence:.1f}"
        rows.append(_row("td", printable(name, 200), weight, at))
    footer = EVIDENCE_KEY
    if (hidden := len(result.features) - _MOST_NAMES) > 0:
        footer = f"And {counted(hidden, 'more feature')}. {footer}"
    return f"<table>{''.join(rows)}</table><p>{footer}</p>"


def _subsets(result: Outcome) -> str:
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
