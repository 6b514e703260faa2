"""The cost along random maximal chains, and which of them are not U-shaped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figure import BLUE, RED, new_figure
from .._options import Options, Seed
from .._utils.checks import checked_cost, whole_number
from .._utils.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 100_000_000
_MOST_SHOWN = 40  # chains in a panel


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis:
    """The cost along chains that run from no feature to all of them.

    Attributes
    ----------
    oscillating
        The share of chains on which the cost rises and later falls.
    oscillates
        For each chain, whether it does.
    curves
        `curves[i, k]` is the cost of the first `k` features of chain `i`.
    orders
        `orders[i]` lists the features in the order in which chain `i` adds them.

    Examples
    --------
    >>> diagnose(len, 3, chains=2).curves.tolist()
    [[0.0, 1.0, 2.0, 3.0], [0.0, 1.0, 2.0, 3.0]]
    """

    oscillating: float
    oscillates: np.ndarray
    curves: np.ndarray
    orders: np.ndarray

    def __repr__(self) -> str:
        chains, features = self.orders.shape
        return (
            f"<Diagnosis: {self.oscillating:.1%} of {chains:,} chains "
            f"over {features:,} features oscillate>"
        )

    def plot(self) -> Figure:
        """Draw the U-shaped chains beside those that oscillate.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> len(diagnose(len, 3, chains=2).plot().axes)
        2
        """
        curves = np.where(np.isfinite(self.curves), self.curves, np.nan)
        with new_figure(8.6, 3.8) as figure:
            left, right = figure.subplots(1, 2, sharex=True, sharey=True)
            for axes, kind, colour, mask in (
                (left, "U-shaped", BLUE, ~self.oscillates),
                (right, "Oscillating", RED, self.oscillates),
            ):
                share = f"{mask.sum():,} of {counted(len(mask), 'chain')}"
                axes.set_title(f"{kind}: {share} ({mask.mean():.1%})")
                axes.set_xlabel("features in the subset")
                axes.locator_params(axis="x", integer=True)
                _draw(axes, curves[mask], colour)
            left.set_ylabel("cost")
            if self.oscillates.any():
                _mark_largest_fall(right, curves[self.oscillates])
            for axes in (left, right):
                if axes.lines:
                    axes.legend(fontsize=9)
        return figure


def diagnose(
    cost: Callable[[tuple[int, ...]], float],
    n_features: int,
    *,
    chains: int = 1000,
    random_state: Seed = 0,
) -> Diagnosis:
    """Sample maximal chains, and report the share on which `cost` is not U-shaped.

    One chain that oscillates shows that the U-curve methods can miss the minimum.
    None in the sample is evidence that the cost is U-shaped, not proof.

    Parameters
    ----------
    cost, n_features
        As for `ucurve.minimize`: `cost` takes a tuple of ascending positions and is
        called at most once per subset. Its values are compared exactly.
    chains
        How many chains to draw, each adding the features in a random order.
    random_state
        A seed, a `numpy.random.Generator`, or None.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> diagnose(lambda s: abs(len(s) - 2), 5, chains=10).oscillating
    0.0
    >>> diagnose(lambda s: len(s) % 2, 5, chains=10).oscillating
    1.0
    """
    if not callable(cost):
        raise TypeError(f"cost must be callable, not {cost!r}")
    n_features = whole_number("n_features", n_features, 1)
    chains = whole_number("chains", chains, 1)
    if chains * (n_features + 1) > _MOST_POINTS:
        raise ValueError(
            f"{chains:,} chains over {n_features:,} features pass the limit of "
            f"{_MOST_POINTS:,} costs: ask for fewer chains"
        )
    rng = np.random.default_rng(Options(random_state=random_state).random_state)
    orders = np.tile(np.arange(n_features, dtype=np.int32), (chains, 1))
    rng.permuted(orders, axis=1, out=orders)

    curves = np.empty((chains, n_features + 1))
    for size in range(n_features + 1):
        # Chains can only meet at equal sizes, so nothing is remembered for longer.
        known: dict[bytes, float] = {}
        for chain, subset in enumerate(np.sort(orders[:, :size], axis=1)):
            key = subset.tobytes()
            if key not in known:
                known[key] = checked_cost(cost, tuple(subset.tolist()))
            curves[chain, size] = known[key]

    before, after = curves[:, :-1], curves[:, 1:]
    has_risen = np.logical_or.accumulate(after > before, axis=1)
    oscillates = np.asarray((has_risen & (after < before)).any(axis=1))
    return Diagnosis(
        oscillating=float(oscillates.mean()),
        oscillates=oscillates,
        curves=curves,
        orders=orders,
    )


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
