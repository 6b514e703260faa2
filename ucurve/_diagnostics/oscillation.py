"""The cost along random maximal chains, and which of them are not U-shaped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._options import Options, Seed
from .._utils.checks import checked_cost, whole_number
from .oscillation_plot import plot_chains

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 100_000_000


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
        return plot_chains(self.curves, self.oscillates)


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
