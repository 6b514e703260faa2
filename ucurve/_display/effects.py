"""A panel for each term of a fitted model: a curve, bars or a heat map."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._utils.labels import date_text
from .._utils.text import counted, printable
from .figure import COLOURS, GREY, LITERAL, new_figure
from .wording import Z_95, Fitted, odds_text, predictor_text, term_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._result import Term

_PANEL_INCHES = (4.0, 2.9)
_MOST_BARS = 14
_MOST_TICKS = 18  # along a heat map's side
_WIDEST_LEVEL = 24
_WIDEST_TITLE = 26
_FEW_PLACES = 12
_SCALING_TERMS = 4
_UNBOUNDED = 20  # times an effect: a margin that says nothing of it


class _Panel(NamedTuple):
    term: Term
    effects: np.ndarray  # (outcomes, places)
    margins: np.ndarray  # half of a 95% interval
    limits: tuple[float, float]  # of the axis of effects


def effects_figure(
    result: Fitted, most: int | None = None, target: str | None = None
) -> Figure:
    """The largest terms come first, and curves and bars share one scale."""
    terms = sorted(result.terms, key=lambda term: -term.spread)[:most]
    outcomes = [printable(name, 60) for name in result.intercept][: len(COLOURS)]
    aim = predictor_text(result, target)
    columns = min(max(len(terms), 1), 3 if len(terms) in (5, 6, 9) else 4)
    columns = 2 if len(terms) == 4 else columns
    rows = max(math.ceil(len(terms) / columns), 1)
    width = max(columns * _PANEL_INCHES[0], 6)
    legend_rows = math.ceil(len(outcomes) / columns) * (len(outcomes) > 1)
    with new_figure(
        width, rows * _PANEL_INCHES[1] + 0.7 + 0.25 * legend_rows
    ) as figure:
        heading = textwrap.fill(_heading(result, aim, len(terms)), int(12 * width))
        figure.suptitle(heading, x=0.01, ha="left", fontsize=11, **LITERAL)
        for place, panel in enumerate(_panels(terms, len(outcomes)), 1):
            _draw(figure.add_subplot(rows, columns, place), panel)
        if legend_rows and terms:
            from matplotlib.patches import Patch

            keys = [Patch(color=colour) for colour in COLOURS[: len(outcomes)]]
            legend = figure.legend(
                keys, outcomes, loc="outside lower left", ncols=columns
            )
            for text in legend.get_texts():
                text.set(size=9, **LITERAL)
    return figure


def _heading(result: Fitted, aim: str, shown: int) -> str:
    if not shown:
        return "No feature was chosen, so the model has no terms."
    text = f"What each term adds to {aim}, largest first, with 95% intervals."
    if shown < len(result.terms):
        text += f" These are {shown} of {counted(len(result.terms), 'term')}."
    if len(result.intercept) > len(COLOURS):
        text += f" Only the first {len(COLOURS)} outcomes are drawn."
    return text


def _panels(terms: Sequence[Term], outcomes: int) -> list[_Panel]:
    """The largest terms set the scale, which a rare level widens only for its panel."""
    panels = []
    for term in terms:
        effects = np.nan_to_num(term.effects[:outcomes], posinf=0, neginf=0)
        margins = Z_95 * np.nan_to_num(term.errors[:outcomes], posinf=0)
        ends = [0.0]
        if _is_curve(term):
            x = _numbers(term)
            view = x.clip(*_view(x))
            ends += [y for own in effects for y in np.interp(view, x, own[: len(x)])]
            ends += effects[:, len(x) :].ravel().tolist()
        elif len(term.axes) == 1:
            # A level of one class alone has an effect and an error without bound.
            ends += effects[margins <= _UNBOUNDED * np.abs(effects)].tolist()
        panels.append(_Panel(term, effects, margins, (min(ends), max(ends))))
    largest = [p.limits for p in panels if len(p.term.axes) == 1][:_SCALING_TERMS]
    for i, panel in enumerate(panels):
        low, high = np.min([*largest, panel.limits]), np.max([*largest, panel.limits])
        room = 0.12 * (high - low) or 1
        panels[i] = panel._replace(limits=(low - room, high + room))
    return panels


def _is_curve(term: Term) -> bool:
    return (
        term.kinds in (("number",), ("date",), ("hour",), ("season",))
        and len(_numbers(term)) > 2
    )


def _numbers(term: Term) -> np.ndarray:
    return np.array([place for place in term.axes[0] if place is not None], float)


def _view(x: np.ndarray) -> tuple[float, float]:
    """The places are quantiles. A few far values must not squeeze all the others."""
    if len(x) <= _FEW_PLACES:
        return x[0], x[-1]
    reach = 0.6 * (x[-2] - x[1])
    return max(x[0], x[1] - reach), min(x[-1], x[-2] + reach)


def _wrapped(text: str) -> str:
    """Long names break after an underscore."""
    lines = [""]
    for word in re.findall(r"[^ _]{1,20}[ _]?|[ _]", text):
        if len(lines[-1] + word.rstrip()) > _WIDEST_TITLE:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _draw(ax: Axes, panel: _Panel) -> None:
    term = panel.term
    names = [printable(name, 48) for name in term_names(term)]
    title = _wrapped(printable(" × ".join(names), 78))
    if len(names) == 2 and "\n" in title:
        title = " ×\n".join(map(_wrapped, names))
    ax.set_title(f"{title}\n", size=10, weight="bold", pad=1, **LITERAL)
    ax.annotate(
        "" if term.evidence is None else f"evidence {odds_text(term.evidence)}",
        (0, 1),
        (0, 4),
        "axes fraction",
        "offset points",
        color=GREY,
        size=8,
    )
    ax.tick_params(labelsize=8)
    if len(term.axes) > 1:
        _heat_map(ax, panel)
    elif _is_curve(term):
        _curves(ax, panel)
    else:
        _bars(ax, panel)


def _curves(ax: Axes, panel: _Panel) -> None:
    """A missing value is a point beyond the curve's end."""
    term, (places,) = panel.term, panel.term.axes
    every = _numbers(term)
    x = every.clip(*_view(every))
    if far := _texts([*every[every != x]], term.kinds[0]):
        ax.set_xlabel(f"a few values reach {' and '.join(far)}", size=8, color=GREY)
    apart = x[-1] + 0.2 * (x[-1] - x[0])
    for effect, margin, colour in zip(
        panel.effects, panel.margins, COLOURS, strict=False
    ):
        y, half = (np.interp(x, every, own[: len(x)]) for own in (effect, margin))
        ax.plot(x, y, color=colour, marker="o" if len(x) <= _FEW_PLACES else "", ms=3)
        ax.fill_between(x, y - half, y + half, color=colour, alpha=0.18, lw=0)
        if len(x) < len(places):
            ax.errorbar(apart, effect[-1], margin[-1], fmt="o", color=colour, ms=4)
    if len(x) > _FEW_PLACES:  # these marks show where the rows lie
        ax.plot(x, 0 * x, "|", color=GREY, ms=8, transform=ax.get_xaxis_transform())
    ticks = _ticks(x, dates=term.kinds[0] == "date")
    shown = [tick for tick in ticks.tolist() if x[0] <= tick <= x[-1]]
    shown += [None] * (len(x) < len(places))
    texts = _texts(shown, term.kinds[0])
    ax.set_xticks([apart if tick is None else tick for tick in shown], texts)
    if sum(map(len, texts)) > 24:
        ax.set_xticklabels(texts, rotation=35, ha="right")
    ax.axhline(0, color=GREY, lw=0.5)
    ax.set_ylim(panel.limits)


def _ticks(x: np.ndarray, *, dates: bool) -> np.ndarray:
    """Round numbers, or the first days of years or of months."""
    from matplotlib.ticker import MaxNLocator

    for unit in "YM" if dates else "":
        first, last = x[[0, -1]].astype("M8[D]").astype(f"M8[{unit}]")
        step = np.timedelta64(1, unit)  # type: ignore[call-overload]
        if len(starts := np.arange(first + step, last + step, step)) > 1:
            return starts[:: math.ceil(len(starts) / 4)].astype("M8[D]").astype(float)
    whole = bool((x == x.round()).all()) or (dates and x[-1] - x[0] > 3)
    locator = MaxNLocator(3 if dates else 5, integer=whole, steps=[1, 2, 5, 10])
    return np.asarray(locator.tick_values(x[0], x[-1]))


def _bars(ax: Axes, panel: _Panel) -> None:
    """Levels with no order go by their effect. Of many, the surest are shown."""
    texts = _texts(panel.term.axes[0], panel.term.kinds[0])
    shown, count = np.arange(len(texts)), len(panel.effects)
    if len(texts) > _MOST_BARS:
        sure = (np.abs(panel.effects) - panel.margins).max(axis=0)
        shown = np.sort(np.argsort(-sure, kind="stable")[:_MOST_BARS])
        ax.set_xlabel(
            f"the {len(shown)} clearest of {len(texts):,} levels", size=8, color=GREY
        )
    if panel.term.kinds == ("level",):
        shown = shown[np.argsort(-panel.effects[0, shown], kind="stable")]
    height = 0.75 / count
    for k, colour in enumerate(COLOURS[:count]):
        ax.barh(
            np.arange(len(shown)) + (k - (count - 1) / 2) * height,
            panel.effects[k, shown],
            height,
            xerr=panel.margins[k, shown],
            color=colour,
            error_kw={"lw": 0.8, "ecolor": "#333333"},
        )
    ax.set_yticks(range(len(shown)), [texts[i] for i in shown], **LITERAL)
    ax.axvline(0, color=GREY, lw=0.5)
    room = 0.6 + max(4 - len(shown), 0) / 2
    ax.set(xlim=panel.limits, ylim=(len(shown) - 1 + room, -room))


def _heat_map(ax: Axes, panel: _Panel) -> None:
    """Beyond two columns, each side runs through the combinations of several."""
    term, half = panel.term, len(panel.term.axes) // 2
    texts = list(map(_texts, term.axes, term.kinds))
    across, up = (
        [", ".join(each) for each in itertools.product(*side)]
        for side in (texts[:half], texts[half:])
    )
    k = int(np.ptp(panel.effects, axis=1).argmax())
    effects, margins = (
        a[k].reshape(len(across), -1).T for a in (panel.effects, panel.margins)
    )
    reach = np.abs(effects).max() or 1
    image = ax.imshow(
        effects, "RdBu_r", vmin=-reach, vmax=reach, origin="lower", aspect="auto"
    )
    unsure = np.nonzero(np.abs(effects) < margins)
    ax.plot(*unsure[::-1], ".", color=GREY, ms=2)
    key: dict[str, Any] = {
        "size": 8,
        "color": COLOURS[k] if len(panel.effects) > 1 else GREY,
    }
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.ax.tick_params(labelsize=8, labelcolor=key["color"])
    if len(unsure[0]):
        bar.set_label("a dot: may be 0", **key)
    for axis, labels, names in (
        (ax.xaxis, across, term_names(term)[:half]),
        (ax.yaxis, up, term_names(term)[half:]),
    ):
        step = math.ceil(len(labels) / _MOST_TICKS)
        shown = [printable(label, 24) for label in labels[::step]]
        axis.set_ticks(
            range(0, len(labels), step),
            shown,
            size=8 if len(shown) <= 12 else 6,
            **LITERAL,
        )
        axis.set_label_text(
            _wrapped(printable(", ".join(names), 48)), size=8, **LITERAL
        )
    if len(across) * max(map(len, across)) > 26:
        for label in ax.get_xticklabels():
            label.set(
                rotation=45 if len(across) <= 10 else 90,
                ha="right",
                rotation_mode="anchor",
            )


def _texts(places: Sequence[float | str | None], kind: str) -> list[str]:
    """Numbers get as few digits as tell them apart."""

    def text(place: float | str | None, digits: int) -> str:
        if place is None or isinstance(place, str):
            return printable("missing" if place is None else place)
        if kind == "date":
            return date_text(place if digits > 3 else round(place))
        whole_digits = len(f"{abs(place):.0f}") if abs(place) < 1e7 else 0
        return f"{place + 0.0:.{max(digits, whole_digits)}g}"

    for digits in range(3, 16):
        texts = [text(place, digits) for place in places]
        if len({*texts}) == len(texts):
            break
    return _abridged(texts)


def _abridged(labels: list[str]) -> list[str]:
    """A long label keeps its ends, or else the part that tells it from its like."""
    ends = [
        label if len(label) <= _WIDEST_LEVEL else f"{label[:14]}…{label[-9:]}"
        for label in labels
    ]
    alike = defaultdict(list)
    for i, short in enumerate(ends):
        alike[short].append(i)
    for group in alike.values():
        letters = enumerate(itertools.zip_longest(*(labels[i] for i in group)))
        start = next((at - 1 for at, own in letters if len({*own}) > 1), 0)
        for i in group if start > 8 else ():
            ends[i] = f"{labels[i][:8]}…{printable(labels[i][start:], 15)}"
    return ends
