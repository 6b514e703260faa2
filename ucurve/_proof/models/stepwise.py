"""Backward elimination, which finds columns that help only together.

Local search grows its subsets from small ones, and may never reach those.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._costs.model_cost import ModelScorer
from ..._run.run import Run

_MOST_TRIED = 8  # atoms, in each step
_WALD_FITS = 3  # the Wald statistics take about as much work as so many fits


def backward_steps(
    run: Run, scorer: ModelScorer, atoms: np.ndarray, work: float
) -> Iterator[int]:
    """Ever smaller subsets, each with one atom less, for as long as that pays.

    Each step tries the atoms of least Wald statistic. There are no steps if they would
    take more than about `work`, or if the model of all atoms has no rows to spare.
    """
    subset, regression = sum(1 << atom for atom in atoms.tolist()), scorer.regression
    parameters = regression.design.width * regression.outcomes
    if (
        not scorer.table.linear
        or regression.design.width >= regression.observations - 1
    ):
        return
    if len(atoms) * regression.rows * parameters**2 // 6 > work:
        return
    before = run.work
    cost = run.fresh_cost(subset)
    # On average, a step's model takes under half of the work of this one.
    fits = int(min(2 * work / (run.work - before) / len(atoms), 100)) - _WALD_FITS
    while fits > 0 and subset:
        yield subset
        weakest, before = _by_wald(scorer, subset)[: min(fits, _MOST_TRIED)], run.work
        costs = run.fresh_neighbours(subset, weakest)
        run.count(0, _WALD_FITS * (run.work - before) // len(weakest))
        if costs.min() > cost and run.lattice.size(subset) <= run.lattice.capacity:
            return
        subset, cost = subset ^ 1 << weakest.item(costs.argmin()), costs.min()


def _by_wald(scorer: ModelScorer, subset: int) -> np.ndarray:
    """The subset's atoms, by their Wald statistic less their charge, ascending."""
    mask = scorer.mask(subset)
    columns, atoms = scorer.within(mask), np.flatnonzero(mask[:-2]).astype(np.intc)
    estimate, net = scorer.regression.estimate(columns), []
    for atom in atoms.tolist():
        places = 1 + np.flatnonzero(scorer.owners[columns, 0] == atom)
        b = estimate.coefficients[:, places].ravel() / (estimate.scale or 1)
        root = np.hstack([*estimate.error_roots[:, :, places]])
        z = np.linalg.lstsq(root.T, b, rcond=None)[0]
        net.append(z @ z - scorer.charges.per_rank * len(places))
    return atoms[np.argsort(net, kind="stable")]
