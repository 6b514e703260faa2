"""Pictures of a search. They need the `plot` extra.

Each function returns a matplotlib figure, which a notebook shows and `savefig`
saves. Given `ax`, it draws there and returns that figure.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from .._display.effects import effects_figure
from .._display.figure import BLUE, LITERAL, ORANGE, RED, new_figure
from .._display.html import MOST_PANELS
from .._display.wording import subset_text, verdict
from .._options import Seed
from .._result import Improvement, Result
from .._utils.checks import whole_number
from .._utils.text import counted, printable
from . import _cells
from . import _hasse as hasse

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._average import Average

__all__ = ["by_size", "cells", "effects", "history", "lattice", "overview"]


def history(result: Result, *, ax: Axes | None = None) -> Figure:
    """The best cost and the lower bound against time. They meet when it is proved.

    Parameters
    ----------
    result
        From `ucurve.search` or `ucurve.minimize`.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> figure = ucurve.plot.history(ucurve.minimize(lambda s: abs(len(s) - 2), 5))
    """
    _check(result)
    return _on_axes(lambda axes: _draw_history(axes, result), ax)


def by_size(result: Result, *, ax: Axes | None = None) -> Figure:
    """The least cost that was evaluated for each number of features: the U-curve.

    Even under "optimal", only the chosen subset is proved best for its size. If the
    selector searched by a model's score, that score is shown in place of the cost.
    Under "additive" all sizes share the terms of the best one, so the smaller ones look
    worse than they are: `Average.shortlist` and `Average.plot` compare sizes fairly.

    Parameters
    ----------
    result
        From `ucurve.search` or `ucurve.minimize`.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> figure = ucurve.plot.by_size(ucurve.minimize(lambda s: abs(len(s) - 2), 5))
    """
    _check(result)
    return _on_axes(lambda axes: _draw_sizes(axes, result), ax)


def overview(result: Result) -> Figure:
    """`by_size` and `history` side by side, under the subset and what was proved.

    Parameters
    ----------
    result
        From `ucurve.search` or `ucurve.minimize`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> figure = ucurve.plot.overview(ucurve.minimize(lambda s: abs(len(s) - 2), 5))
    """
    _check(result)
    measure, sign = _measure(result)
    value = f"{'Cost' if sign > 0 else measure} {sign * result.cost:.6g}"
    lines = [f"{value} with {subset_text(result.names, 12)}"]
    lines.append(" ".join(verdict(result)))
    title = "\n".join(textwrap.fill(line, 105) for line in lines)
    with new_figure(10, 4.4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        _draw_sizes(left, result)
        _draw_history(right, result)
        right.set_ylabel("")
        figure.suptitle(title, x=0.01, ha="left", fontsize=11, **LITERAL)
    return figure


def effects(result: Result | Average) -> Figure:
    """What each term of the fitted model adds, in its columns' own units.

    A number gets a curve, a category bars, and an interaction a heat map. The largest
    term comes first. The 95% intervals do not allow for the choice of the model.

    Parameters
    ----------
    result
        From `ucurve.search`, under a cost that fits a model; or from
        `ucurve.average`, of whose terms the 12 largest are drawn.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> X, y = [[1], [2], [3], [4], [5]], [2.1, 3.9, 6.0, 8.1, 9.9]
    >>> figure = ucurve.plot.effects(ucurve.search(X, y, cost="bic"))
    """
    from .._average import Average

    if isinstance(result, Average):
        return effects_figure(result, MOST_PANELS)
    _check(result)
    if not result.intercept:
        raise ValueError(
            'the result has no terms: they come from cost="additive", "bic" or "aic", '
            "if the search leaves time for its evidence; plot.cells shows other results"
        )
    return effects_figure(result)


def cells(
    result: Result,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    target_bins: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The share of each class in each cell of the chosen columns: how they predict.

    Parameters
    ----------
    result
        From `ucurve.search`, with at most 12 features. Its `cuts` make the levels.
    X, y, sample_weight, target_bins
        As they were given to the search, or other rows of the same columns and types.
        `target_bins` is by default the search's own.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> X, y = [[age] for age in range(60)], ["young"] * 25 + ["old"] * 35
    >>> figure = ucurve.plot.cells(ucurve.search(X, y, cost="bayes"), X, y)
    """
    _check(result)
    if target_bins is None:
        target_bins = result.settings.get("target_bins")
    if target_bins is not None:
        target_bins = whole_number("target_bins", target_bins, 2)
    found = _cells.count(result, X, y, sample_weight, target_bins)
    return _on_axes(lambda axes: _cells.draw(axes, found), ax, _cells.inches(found))


def lattice(
    cost: Callable[[tuple[int, ...]], float],
    n_features: int,
    *,
    method: str = "ucurve",
    direction: float | Literal["adaptive"] = "adaptive",
    random_state: Seed = 0,
    ax: Axes | None = None,
) -> Figure:
    """Run `minimize` on at most 6 features, and draw the lattice as it was pruned.

    Parameters
    ----------
    cost, n_features, direction, random_state
        As for `ucurve.minimize`.
    method
        "ucurve" or "ucurve-original".
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import ucurve
    >>> figure = ucurve.plot.lattice(lambda s: abs(sum(s) - 3), 4)
    """
    trace = hasse.trace(
        cost, n_features, method=method, direction=direction, random_state=random_state
    )
    return _on_axes(lambda axes: hasse.draw(axes, trace), ax, hasse.inches(trace))


def _check(result: object) -> None:
    if not isinstance(result, Result):
        raise TypeError(f"result must be a ucurve.Result, not {type(result).__name__}")


def _on_axes(
    draw: Callable[[Axes], None], ax: Any, inches: tuple[float, float] = (6.4, 4.0)
) -> Figure:
    if ax is not None:
        draw(ax)
        return ax.figure.figure  # the whole figure, even from a subfigure
    with new_figure(*inches) as figure:
        draw(figure.subplots())
    return figure


def _draw_history(ax: Axes, result: Result) -> None:
    from matplotlib.ticker import NullFormatter

    records: list[Improvement | Result] = [*result.history, result]
    seconds = [max(each.seconds, 1e-6) for each in records]
    measure, sign = _measure(result)
    costs = [sign * _finite(each.cost) for each in records]
    bounds = [sign * _finite(each.lower_bound) for each in records]
    best, bound = (
        ("best cost", "lower bound") if sign > 0 else ("best score", "upper bound")
    )
    line: dict[str, Any] = {"where": "post", "marker": "o", "markevery": [-1]}
    ax.step(seconds, costs, color=BLUE, label=best, zorder=3, **line)
    if not all(map(math.isnan, bounds)):
        ax.step(seconds, bounds, "--", color=ORANGE, label=bound, **line)
        ax.fill_between(
            seconds, bounds, costs, step="post", color=BLUE, alpha=0.07, lw=0
        )
    if seconds[-1] > 30 * seconds[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.locator_params(axis="x", nbins=5)
    ax.set(title="Progress of the search", xlabel="seconds")
    ax.set_ylabel(measure, **LITERAL)
    ax.legend()


def _draw_sizes(ax: Axes, result: Result) -> None:
    from matplotlib.ticker import MaxNLocator

    sizes = list(result.best_by_size)
    measure, sign = _measure(result)
    costs = [sign * _finite(each.cost) for each in result.best_by_size.values()]
    marker = "o" if len(sizes) <= 60 else ""
    ax.plot(sizes, costs, color=BLUE, marker=marker, ms=4, label="best evaluated")
    size = len(result.features)
    extreme = "minimum" if sign > 0 else "maximum"
    word = f"proved {extreme}" if result.status == "optimal" else "best found"
    label = f"{word}: {counted(size, 'feature')}"
    ax.plot([size], [sign * _finite(result.cost)], "*", color=RED, ms=14, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(f"{'Cost' if sign > 0 else 'Score'} by subset size")
    caveat = (
        "\nAll sizes have the terms that were chosen for the best one.\n"
        "With terms of their own, the smaller ones would cost less."
    )
    ax.set_xlabel("number of features" + caveat * (result.cost_name == "additive"))
    ax.set_ylabel(measure, **LITERAL)
    ax.legend()


def _measure(result: Result) -> tuple[str, int]:
    """What to show, and its sign: the selector's cost is minus a model's score."""
    scoring = result.settings.get("scoring")
    return ("cost", 1) if scoring is None else (printable(str(scoring), 60), -1)


def _finite(value: float) -> float:
    """matplotlib leaves a gap for NaN."""
    return value if math.isfinite(value) else math.nan
