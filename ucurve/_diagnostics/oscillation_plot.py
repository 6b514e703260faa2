"""The picture of a diagnosis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figure import BLUE, RED, new_figure
from .._utils.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 40  # chains in a panel


def plot_chains(curves: np.ndarray, oscillates: np.ndarray) -> Figure:
    """The U-shaped chains beside those that oscillate, on one scale."""
    curves = np.where(np.isfinite(curves), curves, np.nan)
    with new_figure(8.6, 3.8) as figure:
        left, right = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, kind, colour, mask in (
            (left, "U-shaped", BLUE, ~oscillates),
            (right, "Oscillating", RED, oscillates),
        ):
            share = f"{mask.sum():,} of {counted(len(mask), 'chain')}"
            axes.set_title(f"{kind}: {share} ({mask.mean():.1%})")
            axes.set_xlabel("features in the subset")
            axes.locator_params(axis="x", integer=True)
            _draw(axes, curves[mask], colour)
        left.set_ylabel("cost")
        if oscillates.any():
            _mark_largest_fall(right, curves[oscillates])
        for axes in (left, right):
            if axes.lines:
                axes.legend(fontsize=9)
    return figure


def _draw(axes: Any, curves: np.ndarray, colour: str) -> None:
    if not len(curves):
        axes.text(0.5, 0.5, "none", ha="center", transform=axes.transAxes)
        return
    lines = axes.plot(curves[:_MOST_SHOWN].T, color=colour, alpha=0.3, linewidth=0.9)
    lines[0].set_label(f"{len(lines)} of them")


def _mark_largest_fall(axes: Any, curves: np.ndarray) -> None:
    """Most oscillations are too slight to see, so point at the largest."""
    has_risen = np.logical_or.accumulate(np.diff(curves, axis=1) > 0, axis=1)
    peaks = np.fmax.accumulate(np.where(has_risen, curves[:, 1:], np.nan), axis=1)
    falls = np.nan_to_num(peaks - curves[:, 1:])
    chain, step = np.unravel_index(falls.argmax(), falls.shape)
    if falls[chain, step] > 0:
        curve, trough = curves[chain], int(step) + 1
        is_peak = has_risen[chain, :trough] & (curve[1:] == peaks[chain, step])[:trough]
        axes.plot(
            curve,
            color="black",
            marker="o",
            markersize=4,
            markevery=[int(np.flatnonzero(is_peak)[-1]) + 1, trough],
            label=f"largest fall after a rise: {falls[chain, step]:.2g}",
        )
