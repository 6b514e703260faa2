"""One picture of an operator at work: window, input, output and errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._display.figure import BLUE, GREEN, GREY, LIGHT_GREY, ORANGE, RED, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(
    window: np.ndarray, image: np.ndarray, output: np.ndarray, wanted: np.ndarray | None
) -> Figure:
    widths = [0.7, 1, 1] if wanted is None else [0.7, 1, 1, 1]
    height = 0.6 + 2.8 * np.clip(image.shape[0] / image.shape[1], 0.7, 1.5)
    with new_figure(2.9 * sum(widths), height) as figure:
        panels = figure.subplots(1, len(widths), width_ratios=widths)
        _draw_window(panels[0], window)
        _show(panels[1], "Input", image, ["black", "white"])
        _show(panels[2], "Output", output, ["black", "white"])
        if wanted is not None:
            _draw_errors(panels[3], output, wanted)
    return figure


def _draw_window(axes: Axes, window: np.ndarray) -> None:
    height, width = window.shape
    title = f"Window: {window.sum()} of {window.size} pixels"
    _show(axes, title, window, ["white", GREEN])
    if max(height, width) <= 32:
        axes.hlines(np.arange(1, height) - 0.5, -0.5, width - 0.5, LIGHT_GREY)
        axes.vlines(np.arange(1, width) - 0.5, -0.5, height - 0.5, LIGHT_GREY)
    size = min(9, max(3, 70 / max(height, width)))
    axes.plot(width // 2, height // 2, "o", color=ORANGE, mec="black", ms=size)
    _legend(axes, [("s", GREEN, "read"), ("o", ORANGE, "origin")])


def _draw_errors(axes: Axes, output: np.ndarray, wanted: np.ndarray) -> None:
    wrong = output != wanted
    title = f"Errors: {wrong.sum():,} of {wrong.size:,} ({wrong.mean():.2%})"
    _show(axes, title, 2 * wrong + wanted, [LIGHT_GREY, "white", RED, BLUE])
    _legend(axes, [("s", RED, "should be black"), ("s", BLUE, "should be white")])


def _show(axes: Axes, title: str, codes: np.ndarray, colours: list[str]) -> None:
    from matplotlib.colors import to_rgb

    palette = np.array([to_rgb(colour) for colour in colours]) * 255
    # Picking pixels from a large image would drop thin lines and lone errors.
    sampling = "nearest" if max(codes.shape) <= 300 else "antialiased"
    axes.imshow(
        palette.astype(np.uint8)[codes.astype(np.uint8)], interpolation=sampling
    )
    axes.set(title=title, xticks=[], yticks=[], anchor="N")
    axes.spines[:].set(visible=True, color=GREY)


def _legend(axes: Axes, entries: list[tuple[str, str, str]]) -> None:
    from matplotlib.lines import Line2D

    axes.legend(
        handles=[
            Line2D([], [], ls="", marker=marker, color=colour, label=label)
            for marker, colour, label in entries
        ],
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=2,
        borderpad=0,
        columnspacing=1,
        handlelength=1,
        handletextpad=0.3,
    )
