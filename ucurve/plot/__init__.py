"""Pictures of a search. They need the `plot` extra.

Each function returns a matplotlib figure, which a notebook shows and `savefig`
saves. Given `ax`, it draws there and returns that figure.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from .._display.figure import BLUE, LITERAL, ORANGE, RED, new_figure
from .._display.wording import subset_text, verdict
from .._options import Seed
from .._result import Improvement, Result
from .._utils.text import counted
from . import _hasse as hasse

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["by_size", "history", "lattice", "overview"]


def history(result: Result, *, ax: Axes | None = None) -> Figure:
    """The best cost and the lower bound against time. They meet when it is proved."""
    _check(result)
    return _on_axes(lambda axes: _draw_history(axes, result), ax)


def by_size(result: Result, *, ax: Axes | None = None) -> Figure:
    """The least cost that was evaluated for each number of features: the U-curve.

    Even under "optimal", only the chosen subset is proved best for its size.
    """
    _check(result)
    return _on_axes(lambda axes: _draw_sizes(axes, result), ax)


def overview(result: Result) -> Figure:
    """`by_size` and `history` side by side, under the subset and what was proved."""
    _check(result)
    lines = [f"Cost {result.cost:.6g} with {subset_text(result.names, 12)}"]
    lines.append(" ".join(verdict(result)))
    title = "\n".join(textwrap.fill(line, 105) for line in lines)
    with new_figure(10, 4.4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        _draw_sizes(left, result)
        _draw_history(right, result)
        right.set_ylabel("")
        figure.suptitle(title, x=0.01, ha="left", fontsize=11, **LITERAL)
    return figure


def lattice(
    cost: Callable[[tuple[int, ...]], float],
    n_features: int,
    *,
    method: str = "ucurve",
    direction: float | Literal["adaptive"] = "adaptive",
    random_state: Seed = 0,
    ax: Axes | None = None,
) -> Figure:
    """Run `minimize` on at most 6 features, and draw the lattice with its cuts.

    `method` is "ucurve" or "ucurve-original".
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
    costs = [_finite(each.cost) for each in records]
    bounds = [_finite(each.lower_bound) for each in records]
    line: dict[str, Any] = {"where": "post", "marker": "o", "markevery": [-1]}
    ax.step(seconds, costs, color=BLUE, label="best cost", zorder=3, **line)
    if not all(map(math.isnan, bounds)):
        ax.step(seconds, bounds, "--", color=ORANGE, label="lower bound", **line)
        ax.fill_between(
            seconds, bounds, costs, step="post", color=BLUE, alpha=0.07, lw=0
        )
    if seconds[-1] > 30 * seconds[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.locator_params(axis="x", nbins=5)
    ax.set(title="Progress of the search", xlabel="seconds", ylabel="cost")
    ax.legend()


def _draw_sizes(ax: Axes, result: Result) -> None:
    from matplotlib.ticker import MaxNLocator

    sizes = list(result.best_by_size)
    costs = [_finite(each.cost) for each in result.best_by_size.values()]
    marker = "o" if len(sizes) <= 60 else ""
    ax.plot(sizes, costs, color=BLUE, marker=marker, ms=4, label="best evaluated")
    size = len(result.features)
    word = "proved minimum" if result.status == "optimal" else "best found"
    label = f"{word}: {counted(size, 'feature')}"
    ax.plot([size], [_finite(result.cost)], "*", color=RED, ms=14, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(title="Cost by subset size", xlabel="number of features", ylabel="cost")
    ax.legend()


def _finite(value: float) -> float:
    """matplotlib leaves a gap for NaN."""
    return value if math.isfinite(value) else math.nan
