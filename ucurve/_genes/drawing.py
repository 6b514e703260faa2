"""A network on a circle, where no edge crosses a gene and no label another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figure import BLUE, GREY, ORANGE, new_figure
from .._utils.text import printable
from .edge_list import Edge

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_GENES = 16  # up to here, labels are level and genes without an edge are drawn
_LABEL_WIDTH = 20


def draw(names: Sequence[str], edges: Sequence[Edge], title: str) -> Figure:
    genes = _ring(names, edges)
    if len(names) <= _FEW_GENES:
        genes += [name for name in names if name not in genes]
    labels = [printable(name, _LABEL_WIDTH) for name in genes]
    radius = max(1.9, 0.055 * len(genes))  # in inches, as all lengths here
    reach = radius + 0.3 + 0.09 * max(map(len, labels), default=0)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(genes)) / max(len(genes), 1)
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    place = dict(zip(genes, points, strict=True))
    fan_out = Counter(regulator for regulator, _, _ in edges)

    with new_figure(2 * reach, 2 * reach + 0.6) as figure:
        axes = figure.add_subplot(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.set_axis_off()
        axes.set_title(title)
        for regulator, target, score in reversed(edges):
            _arrow(axes, place[regulator], place[target], score)
        colours = [ORANGE if fan_out[gene] else GREY for gene in genes]
        axes.scatter(points[:, 0], points[:, 1], s=70, c=colours, zorder=3)
        for label, point in zip(labels, points, strict=True):
            spot = point * (1 + 0.13 / radius)
            _label(axes, label, spot, level=len(genes) <= _FEW_GENES)
        figure.supxlabel(
            "Arrows run from regulators (orange) to targets; bolder is likelier.",
            fontsize=9,
            color=GREY,
        )
    return figure


def _ring(names: Sequence[str], edges: Sequence[Edge]) -> list[str]:
    """The genes that have edges, depth first, so that neighbours sit close."""
    links: dict[str, list[str]] = {}
    for regulator, target, _ in edges:
        links.setdefault(regulator, []).append(target)
        links.setdefault(target, []).append(regulator)
    ring: dict[str, None] = {}
    stack = [name for name in reversed(names) if name in links]
    while stack:
        if (gene := stack.pop()) not in ring:
            ring[gene] = None
            stack += sorted(links[gene], key=lambda other: -len(links[other]))
    return list(ring)


def _arrow(axes: Any, start: np.ndarray, end: np.ndarray, score: float) -> None:
    from matplotlib.patches import FancyArrowPatch

    # Bend inwards, short edges most, and the two directions of a pair unequally.
    clockwise = start[0] * end[1] < start[1] * end[0]
    span = np.linalg.norm(end - start) / (2 * np.linalg.norm(start))
    bend = 0.1 + (0.2 + min(0.07 / span, 1.5)) * (1 - span)
    axes.add_patch(
        FancyArrowPatch(
            tuple(start),
            tuple(end),
            connectionstyle=f"arc3,rad={bend if clockwise else -1.6 * bend}",
            arrowstyle="-|>",
            mutation_scale=13,
            shrinkA=5,
            shrinkB=5,
            color=BLUE,
            linewidth=0.5 + 1.3 * score**2,
            alpha=0.25 + 0.7 * score**2,
        )
    )


def _label(axes: Any, text: str, point: np.ndarray, *, level: bool) -> None:
    x, y = point
    if level:
        across, up = np.sign((point / np.linalg.norm(point)).round(1)).astype(int)
        ha, va = ("center", "left", "right")[across], ("center", "bottom", "top")[up]
        axes.text(x, y, text, ha=ha, va=va)
    else:
        axes.text(
            x,
            y,
            text,
            rotation=np.degrees(np.arctan2(y, x)) + 180 * (x < 0),
            rotation_mode="anchor",
            ha="right" if x < 0 else "left",
            va="center",
            fontsize=9,
        )
