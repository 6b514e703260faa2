"""The Hasse diagram of a small search. A subset is an integer, a bit per feature."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._display.figure import BLUE, GREEN, GREY, LIGHT_GREY, ORANGE
from .._search.dispatch import raise_if_interrupted
from .._search.entry import minimize
from .._utils.checks import whole_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FEATURES = 6
_METHODS = ("ucurve", "ucurve-original")

# Fill, outline and text colour, by the words of the legend.
_LOOKS = {
    "best found": (GREEN, GREEN, "white"),
    "evaluated": ("white", "black", "black"),
    "pruned: the cost rose on the way up": ("#fbe8bd", ORANGE, GREY),
    "pruned: the cost rose on the way down": ("#d3e8f5", BLUE, GREY),
    "pruned without such a rise": ("#eeeeee", GREY, GREY),
}
_BEST, _EVALUATED, _UPPER, _LOWER, _UNFOUNDED = _LOOKS


@dataclass(frozen=True)
class Trace:
    n_features: int
    costs: dict[int, float]  # of the evaluated subsets
    best: int
    upper: set[int]  # at or above the costlier end of a rise on the way up
    lower: set[int]  # the same on the way down

    def kind(self, subset: int) -> str:
        if subset in self.costs:
            return _BEST if subset == self.best else _EVALUATED
        if subset in self.upper:
            return _UPPER
        return _LOWER if subset in self.lower else _UNFOUNDED


def trace(
    cost: Callable[[tuple[int, ...]], float], n_features: int, **options: Any
) -> Trace:
    """Run the search, and work out which pruning its evaluations justify."""
    if whole_number("n_features", n_features, 1) > _MOST_FEATURES:
        raise ValueError(
            f"n_features must be at most {_MOST_FEATURES} for a lattice to be "
            f"readable, not {n_features}"
        )
    if options["method"] not in _METHODS:
        raise ValueError(
            f"method must be {' or '.join(map(repr, _METHODS))}, "
            f"not {options['method']!r}"
        )
    costs: dict[int, float] = {}

    def recording(features: tuple[int, ...]) -> float:
        value = costs[_bits(features)] = cost(features)
        return value

    result = minimize(recording, n_features, **options)
    raise_if_interrupted(result)
    nested = [(a, b) for a in costs for b in costs if a & b == a]
    rises = {b for a, b in nested if costs[b] > costs[a]}
    falls = {a for a, b in nested if costs[a] > costs[b]}
    subsets = range(1 << n_features)
    return Trace(
        n_features,
        costs,
        _bits(result.features),
        upper={s for s in subsets if any(s & b == b for b in rises)},
        lower={s for s in subsets if any(s & a == s for a in falls)},
    )


def inches(trace: Trace) -> tuple[float, float]:
    n = trace.n_features
    return max(6.4, 0.72 * math.comb(n, n // 2)), 1.8 + 0.8 * n


def draw(ax: Axes, trace: Trace) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Patch

    n = trace.n_features
    places, labels = {}, {}
    for size in range(n + 1):
        row = list(itertools.combinations(range(n), size))
        for i, features in enumerate(row):
            places[_bits(features)] = ((i + 0.5) / len(row), size)
            labels[_bits(features)] = "{" + ",".join(map(str, features)) + "}"
    edges = [(s, s | 1 << i) for s in places for i in range(n) if not s >> i & 1]
    ax.add_collection(
        LineCollection(
            [(places[low], places[high]) for low, high in edges],
            colors=[_edge_colour(trace, low, high) for low, high in edges],
            linewidths=0.8,
        )
    )
    for subset, (x, y) in places.items():
        fill, outline, ink = _LOOKS[trace.kind(subset)]
        label = labels[subset]
        if subset in trace.costs:
            label += f"\n{float(trace.costs[subset]):.3g}"
        box = {"boxstyle": "round", "facecolor": fill, "edgecolor": outline}
        ax.text(x, y, label, ha="center", va="center", size=8.5, color=ink, bbox=box)
    present = set(map(trace.kind, places))
    ax.legend(
        handles=[
            Patch(facecolor=fill, edgecolor=outline, label=kind)
            for kind, (fill, outline, _) in _LOOKS.items()
            if kind in present
        ],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
    )
    ax.set(xlim=(0, 1), ylim=(-0.5, n + 0.5), xticks=[], yticks=range(n + 1))
    ax.set_ylabel("number of features")
    ax.set_title(f"{len(trace.costs)} of {1 << n} subsets evaluated")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def _edge_colour(trace: Trace, low: int, high: int) -> str:
    if trace.kind(high) == _UPPER and low in trace.upper:
        return ORANGE
    if trace.kind(low) == _LOWER and high in trace.lower:
        return BLUE
    return LIGHT_GREY


def _bits(features: tuple[int, ...]) -> int:
    return sum(1 << feature for feature in features)
