"""A steady-state genetic search, with tournaments and uniform crossover."""

from __future__ import annotations

import numpy as np

from .._run.run import Run
from .population import Population, scattered, unseen

_MEMBERS = 20
_BROOD = 8  # children that are evaluated side by side
_STALE_BROODS = 250  # in a row that bring no cheaper member end the search


def genetic(run: Run) -> str:
    population = Population(run)
    masks = scattered(run, _MEMBERS)
    stale = 0
    while stale < _STALE_BROODS:
        run.check_effort()
        children: list[int] = []
        for mask in masks:
            if (child := unseen(run, mask, children)) is not None:
                children.append(child)
        if not children:  # all that lies near the members has been evaluated
            break
        costs = run.cached_costs(children)
        worst = population.members[-1][0]
        stale = 0 if min(costs) < worst else stale + 1
        population.admit(children, costs, _MEMBERS)
        masks = _brood(run, population)
    return "heuristic"


def _brood(run: Run, population: Population) -> np.ndarray:
    """Each atom comes from either parent, and one atom flips on average."""
    mothers, fathers = population.parents(_BROOD), population.parents(_BROOD)
    masks = np.where(run.rng.random(mothers.shape) < 0.5, mothers, fathers)
    return masks ^ (run.rng.random(masks.shape) * masks.shape[1] < 1)
