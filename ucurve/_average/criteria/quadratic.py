"""The deviance of every linear model as one quadratic in the parameters.

For a quantity this is exact. For other families it is the expansion around a fit, and
only guides the sampling.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._costs.model_cost import ModelScorer
from ..._models.newton import derivatives, match_rise
from ..chains import Tally, similar_pairs
from ..findings import similarity
from .flips import Flips

_SWEEP_WORK = 50_000  # a sweep has as many passes over the atoms as this allows
_MOST_ERROR = 1e-7  # that rounding may leave in a cost that is called exact


class Quadratic(NamedTuple):
    """With v as 1 followed by minus the parameters, the deviance is v' matrix v.

    The parameters of each atom lie together, and those of the intercept and the
    required columns come last. An atom whose design columns are all zero gets one idle
    parameter.
    """

    matrix: np.ndarray  # its diagonal is 1, but for the corner
    starts: np.ndarray  # of each atom's rows, of the last ones, and their end
    places: np.ndarray  # by row: the place among the design's coefficients, or -1
    units: np.ndarray  # by row: the coefficient for which a parameter of 1 stands
    sizes: np.ndarray  # by atom
    charges: np.ndarray  # by the rank that the atoms add, or their number if greater
    pairs: np.ndarray  # of similar atoms
    similarity: np.ndarray
    observations: float  # from which the dispersion is estimated; 0 if that is known
    outcomes: int
    capacity: int

    @classmethod
    def of(
        cls, scorer: ModelScorer, capacity: int, coefficients: np.ndarray
    ) -> Quadratic:
        """Around the standardized family's `coefficients` of the centred design."""
        family, count = scorer.table.family, len(scorer.sizes)
        hessian, linear, deviance = _expansion(scorer, coefficients)
        atoms = np.append([count], scorer.owners[:, 0]).repeat(family.outcomes)
        places = np.flatnonzero((hessian.diagonal() > 0) & (atoms <= count))
        idle = np.setdiff1d(np.arange(count + 1), atoms[places])
        atoms = np.append(atoms[places], idle)
        order = atoms.argsort(kind="stable")
        places = np.append(-1, np.append(places, np.full(len(idle), -1))[order])
        real = places >= 0
        units = np.where(real, hessian.diagonal()[places], np.inf) ** -0.5
        matrix = hessian[np.ix_(places, places)] * units * units[:, None]
        matrix[0] = matrix[:, 0] = linear[places] * units
        np.fill_diagonal(matrix, 1)
        matrix[0, 0] = deviance
        starts = 1 + atoms[order].searchsorted(np.arange(count + 2))
        alike = similarity(matrix[1 : starts[-2], 1 : starts[-2]], starts[:-1] - 1)
        added, charges = np.arange(len(matrix) + 1), scorer.charges
        return cls(
            matrix,
            starts,
            places,
            units,
            scorer.sizes.astype(np.intp),
            charges.per_rank * added
            + charges.by_rank.take(scorer.required_rank + added, mode="clip"),
            similar_pairs(alike),
            alike,
            family.observations * family.has_dispersion,
            family.outcomes,
            capacity,
        )

    @property
    def is_exact(self) -> bool:
        """Whether the family is Gaussian, and no subset is near to singular."""
        if not self.observations:
            return False
        scales = self.matrix.diagonal() ** -0.5
        least = np.linalg.eigvalsh(self.matrix * scales * scales[:, None])[0]
        return bool(least * _MOST_ERROR > self.observations * np.finfo(float).eps)

    def subsets_by_last_atom(self) -> np.ndarray:
        """How many allowed subsets have each atom as their lowest one."""
        by_size, found = np.zeros(self.capacity + 1), np.zeros(len(self.sizes))
        by_size[0] = 1
        for atom, size in reversed([*enumerate(self.sizes.tolist())]):
            room = by_size[: max(len(by_size) - size, 0)].clip(max=1e100)
            found[atom] = room.sum()
            by_size[size:] += room
        return found

    @property
    def wanted_error(self) -> float:
        return 0.002

    def sweep_work(self, states: Sequence[np.ndarray]) -> int:
        return max(self._pass_work(), _SWEEP_WORK)

    def turn(
        self, state: np.ndarray, sweeps: int, seed: int
    ) -> tuple[np.ndarray, Tally]:
        state, count = state.copy(), len(state)
        draws = np.zeros((sweeps, count), np.uint8)
        tally = Tally(draws, np.zeros(sweeps), np.zeros(count))
        Flips(self, state, seed).run(max(_SWEEP_WORK // self._pass_work(), 1), tally)
        return state, tally

    def _pass_work(self) -> int:
        rows = len(self.matrix)
        return 100 + 100 * rows + rows**3 // 10


def _expansion(
    scorer: ModelScorer, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The deviance at x is the last less 2 linear'x plus x' hessian x."""
    regression, family = scorer.regression, scorer.table.family.standardized()
    design, means = regression.design, regression.span.means
    uncentred = coefficients.copy()
    uncentred[:, 0] -= coefficients[:, 1:] @ means
    deviance, mean = family.evaluate(design.predictor(uncentred))
    score, hessian = derivatives(family, mean, design)
    of_outcome = np.eye(len(score))
    of_outcome[1:, 0] = -means
    centring = np.kron(of_outcome, np.eye(family.outcomes))
    score, hessian = centring @ score.ravel(), centring @ hessian @ centring.T
    x = coefficients.T.ravel()
    if not family.has_dispersion:
        step = np.pad(family.start(), (0, len(x) - family.outcomes)) - x
        match_rise(hessian, score, step, regression.null_fit - deviance)
    linear = score + hessian @ x
    return hessian, linear, deviance + float((score + linear) @ x)
