"""A result as a notebook shows it, and as a page of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from .._utils.checks import MissingExtraError
from .._utils.text import counted, printable
from .coefficients import coefficient_tables
from .report import Context, cost_sentence, headline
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
    from matplotlib.figure import Figure

    from .._result import Result

# The settings that a page leaves out, unless they were changed.
_UNREMARKABLE = [
    ("task", "auto"),
    ("direction", "adaptive"),
    ("delta", 3),
    ("top_k", 1),
]
_WORDS = ("predictor", "ratio", "intercept")  # of the family, which the sentences use
_MOST_ROWS = 10
_MOST_NAMES = 50
MOST_PANELS = 12
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;color:#222;max-width:62rem;"
    "margin:2rem auto;padding:0 1rem}h1{font-size:1.5rem}"
    "h2{font-size:1.15rem;margin-top:2rem}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th,td{padding:.2rem 1.2rem .2rem 0;border-bottom:1px solid #ddd;"
    "vertical-align:top}img{max-width:100%}pre{white-space:pre-wrap}"
)


def result_html(result: Result) -> str:
    title = f"{len(result.features):,} of {counted(len(result.support), 'feature')}."
    notes = (f"<p><b>Note:</b> {escape(printable(n))}</p>" for n in result.notes)
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{title}</b> {escape(' '.join(verdict(result)))}</p>"
        f"{''.join(notes)}{_columns(result)}{_picture(result)}{_subsets(result)}</div>"
    )


def report_page(
    result: Result, context: Context, figures: Mapping[str, Callable[[], Figure]]
) -> str:
    """One file with no script, and no link to any other."""
    sentences = [f"The cost is {result.cost_name}.", cost_sentence(result, context)]
    sentences += [*verdict(result), *context.advice]
    more = "\n".join(map(printable, context.more)).strip()
    sections = {
        "The chosen features": _columns(result, len(result.features)),
        "The model": coefficients_html(coefficient_tables(result, context.target)),
        "Checks": f"<pre>{escape(more)}</pre>" * bool(more),
        **{caption: image_html(caption, draw) for caption, draw in figures.items()},
        "The best subsets": _subsets(result) * (len(result.solutions) > 1),
    }
    notes = map(context.phrased, result.notes)
    return page(headline(result, context), sentences, notes, sections, result.settings)


def page(
    title: str,
    sentences: Sequence[str],
    notes: Iterable[str],
    sections: Mapping[str, str],
    settings: Mapping[str, Any],
) -> str:
    """`sections` are HTML, by their headings. An empty one is left out."""
    given = ((k, v) for k, v in settings.items() if v not in (None, (), "", False))
    given = (
        (k, v) for k, v in given if k not in _WORDS and (k, v) not in _UNREMARKABLE
    )
    used = "; ".join(f"{name} {printable(str(value), 200)}" for name, value in given)
    parts = [
        f"<h1>{escape(title)}</h1><p>{escape(printable(' '.join(sentences)))}</p>",
        *(f"<p><b>Note:</b> {escape(printable(note))}</p>" for note in notes),
        *(f"<h2>{heading}</h2>{html}" for heading, html in sections.items() if html),
        f"<h2>Settings</h2><p>{escape(used)}.</p>",
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _columns(result: Result, most: int = _MOST_NAMES) -> str:
    if not (result.evidence or result.cuts or result.terms):
        return ""
    chosen = ranked_columns(result)[:most]
    rivalled = any(each.stand_ins for each in chosen)
    rows = [
        _row(
            "th",
            "feature",
            "evidence",
            "effect" if result.terms else "",
            "stand-ins" * rivalled,
        )
    ]
    for each in chosen:
        name, weight = printable(each.name, 200), odds_text(each.evidence)
        rows.append(_row("td", name, weight, each.remark, each.stand_ins))
    footer = EVIDENCE_KEY + f" {STAND_IN_KEY}." * rivalled
    if (hidden := len(result.features) - most) > 0:
        footer = f"And {counted(hidden, 'more feature')}. {footer}"
    return f"<table>{''.join(rows)}</table><p>{footer}</p>"


def _picture(result: Result) -> str:
    if not result.terms:
        return ""
    from .effects import effects_figure

    return image_html(
        "The effect of each term", lambda: effects_figure(result, MOST_PANELS)
    )


def image_html(caption: str, draw: Callable[[], Figure]) -> str:
    """Nothing, if matplotlib is not installed."""
    from base64 import b64encode

    from .figure import figure_bytes

    try:
        content = b64encode(figure_bytes(draw(), "png")).decode()
    except MissingExtraError:
        return ""
    return f'<img alt="{escape(caption)}" src="data:image/png;base64,{content}">'


def coefficients_html(tables: Iterable[tuple[str, list[list[str]]]]) -> str:
    return "".join(
        f"<p>{escape(title)}.</p>{table_html(rows, numbers=True)}"
        for title, rows in tables
    )


def table_html(rows: Sequence[Sequence[str]], *, numbers: bool = False) -> str:
    """The first row is the header."""
    lines = (
        _row("td" if i else "th", *row, numbers=numbers) for i, row in enumerate(rows)
    )
    return f"<table>{''.join(lines)}</table>"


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


def _row(tag: str, *texts: str, numbers: bool = False) -> str:
    sides = ("right" if numbers and i else "left" for i in range(len(texts)))
    cells = (
        f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'
        for side, text in zip(sides, texts, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
