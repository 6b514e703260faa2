"""A network on a circle, where no edge crosses a gene and no label another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figure import BLUE, GREY, ORANGE, new_figure
from .._utils.text import printable
from .graphml import Edge

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_GENES = 16  # up to here, labels are level and genes without an edge are drawn
_LABEL_WIDTH = 20

_GAP, _HEAD_LENGTH = 0.08, 0.11  # from a gene's centre to an arrow's tip, and beyond
# The edges of a gene share a fan that opens towards the middle of the circle.
_FAN, _HEAD_WEDGE, _TAIL_WEDGE = np.radians([140, 36, 14])
_HEAD_SHARE = 0.75  # of its wedge
_BEND = 0.55  # 0 aims every edge at the middle, and 1 straight at its other gene
_ROOMY_RING = 16  # genes


def draw(names: Sequence[str], edges: Sequence[Edge], title: str) -> Figure:
    genes = _ring(names, edges)
    if len(names) <= _FEW_GENES:
        genes += [name for name in names if name not in genes]
    labels = [printable(name, _LABEL_WIDTH) for name in genes]
    radius = max(1.9, 0.06 * len(genes))  # in inches, as all lengths here
    reach = radius + 0.3 + 0.09 * max(map(len, labels), default=0)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(genes)) / max(len(genes), 1)
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    place = dict(zip(genes, points, strict=True))
    fan_out = Counter(regulator for regulator, _, _ in edges)

    with new_figure(2 * reach, 2 * reach + 0.6) as figure:
        axes = figure.add_subplot(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.set_axis_off()
        axes.set_title(title)
        _arrows(axes, place, edges)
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


def _arrows(axes: Any, place: dict[str, np.ndarray], edges: Sequence[Edge]) -> None:
    """Each edge is a curve that leaves and arrives within its own two wedges."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    wedges = _wedges(place, edges)
    heads, colours = [], []
    for i, (regulator, target, score) in reversed(list(enumerate(edges))):
        (leaving, _), (arriving, width) = wedges[i, False], wedges[i, True]
        start, back = place[regulator], _GAP + _HEAD_LENGTH
        tip, base = (place[target] + length * arriving for length in (_GAP, back))
        pull = 0.3 * np.linalg.norm(base - start)
        points = [start, start + (back + pull) * leaving, base + pull * arriving, base]
        colours.append(to_rgba(BLUE, 0.25 + 0.7 * score**2))
        axes.add_patch(
            PathPatch(
                Path(points, [Path.MOVETO, *[Path.CURVE4] * 3]),
                fill=False,
                edgecolor=colours[-1],
                linewidth=0.5 + 1.3 * score**2,
            )
        )
        side = back * np.tan(_HEAD_SHARE * width / 2) * arriving[::-1] * (1, -1)
        heads.append([tip, base + side, base - side])
    axes.add_collection(PolyCollection(heads, facecolors=colours, zorder=2))


def _wedges(
    place: dict[str, np.ndarray], edges: Sequence[Edge]
) -> dict[tuple[int, bool], tuple[np.ndarray, float]]:
    """By edge and by whether it is the head: a direction from its gene, and a width.

    The wedges at a gene do not overlap, so neither do the arrowheads inside them.
    """
    ends: dict[str, list[tuple[float, bool, int]]] = {}
    for i, (regulator, target, _) in enumerate(edges):
        for here, there, head in (
            (regulator, target, False),
            (target, regulator, True),
        ):
            inward, chord = -complex(*place[here]), complex(*place[there] - place[here])
            # Rounded, so that the two edges of a pair tie and then lie side by side.
            angle = round(float(np.angle(chord / inward)), 9)
            ends.setdefault(here, []).append((angle, head, i))
    # Close neighbours need rounder curves, or an edge has no room to turn.
    bend = _BEND * min(1, _ROOMY_RING / max(len(place), 1)) ** 2
    wedges = {}
    for gene, its in ends.items():
        angles, is_head, numbers = map(np.array, zip(*sorted(its), strict=True))
        widths = _widths(is_head)
        # Push the wedges apart from both sides, keeping their order, then into the fan.
        offsets = widths.cumsum() - widths / 2
        wanted = bend * angles - offsets
        shifts = (
            np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]
        )
        turns = offsets + np.clip(shifts / 2, -_FAN / 2, _FAN / 2 - widths.sum())
        turns += np.angle(-complex(*place[gene]))
        for i, head, turn, width in zip(numbers, is_head, turns, widths, strict=True):
            wedges[int(i), bool(head)] = np.array([np.cos(turn), np.sin(turn)]), width
    return wedges


def _widths(is_head: np.ndarray) -> np.ndarray:
    """In a crowded fan, the tails give way first."""
    heads, tails = is_head.sum(), (~is_head).sum()
    head = min(_HEAD_WEDGE, (0.8 if tails else 1) * _FAN / max(heads, 1))
    tail = min(_TAIL_WEDGE, (_FAN - heads * head) / max(tails, 1))
    return np.where(is_head, head, tail)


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
