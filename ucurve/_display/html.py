"""A result as a notebook shows it."""

from __future__ import annotations

from html import escape

from .._utils.text import counted
from .wording import Outcome, effort, subset_text, verdict

_MOST_ROWS = 10
_MOST_NAMES = 50


def result_html(result: Outcome) -> str:
    rows = [_row("th", "cost", "size", "features")]
    for each in result.solutions[:_MOST_ROWS]:
        names = subset_text(each.names, _MOST_NAMES)
        rows.append(_row("td", f"{each.cost:.6g}", str(len(each.features)), names))
    footer = f"{effort(result)}."
    if (hidden := len(result.solutions) - _MOST_ROWS) > 0:
        footer = f"{counted(hidden, 'more subset')} in solutions. {footer}"
    title = f"{len(result.features):,} of {counted(len(result.support), 'feature')}."
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{title}</b> {escape(' '.join(verdict(result)))}</p>"
        f"<table>{''.join(rows)}</table><p>{footer}</p></div>"
    )


def _row(tag: str, *texts: str) -> str:
    cells = (
        f'<{tag} style="text-align: left">{escape(text)}</{tag}>' for text in texts
    )
    return f"<tr>{''.join(cells)}</tr>"
