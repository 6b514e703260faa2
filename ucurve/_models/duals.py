"""The fast path of most other families: a fit around which the tree finds duals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .families import Family
from .families.clustered import Clustered
from .glm import DAMPING, GeneralizedLinear
from .newton import Optimum
from .regression import Factors, Relaxation, is_independent, packed
from .span import TOLERANCE, Remainder

_MOST_CONDITION = 1e5  # of the columns, for their Hessian to be solved as it is


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion(Relaxation):
    """The fit of all the columns, around which the tree finds dual solutions.

    `matrix` starts with the intercept and an orthonormal basis of the taken columns.
    With clusters it is as `Clustered.responses` gives it.
    `backward` is as in `Sweeps`, but only steers the tree.
    """

    matrix: np.ndarray
    optimum: Optimum
    family: Family
    penalty: np.ndarray
    damping: float
    backward: np.ndarray
    # The margins for rounding allow for fits of these lengths.
    longest_predictor: float
    longest_coefficients: float


class WithDuals(GeneralizedLinear):
    def _closer(
        self,
        taken: np.ndarray,
        free: np.ndarray,
        rest: Remainder,
        factors: Factors,
        work: int,
    ) -> Expansion | None:
        solvable = factors.sensitivity < _MOST_CONDITION * TOLERANCE
        if isinstance(self.family, Clustered) and self.outcomes > 1:
            return None
        if not (solvable and is_independent(rest, factors)):
            return None
        span, rank = self.span, rest.rank
        combinations = np.zeros((rank + len(free), len(taken) + len(free)))
        combinations[:rank, : len(taken)] = span.whitening(taken)
        lengths = np.hypot(np.linalg.norm(span.columns[free], axis=1), span.ridge[free])
        combinations[rank:, len(taken) :] = np.diag(1 / lengths)
        matrix, penalty = self._combined(np.concatenate([taken, free]), combinations)
        optimum = self._maximize(matrix, penalty, polish=True)
        of_free = slice((rank + 1) * self.outcomes, None)
        damped = optimum.hessian + DAMPING * np.eye(len(optimum.hessian))
        covariance = np.linalg.inv(damped)[of_free, of_free]
        # This bounds the norm of the matrix's pseudoinverse, as its columns are of
        # unit length.
        unit_inverse = factors.inverse * (lengths / rest.lengths)[:, None]
        norm = 1 + 2 * float(np.linalg.norm(unit_inverse))
        longest = self._longest_predictor(optimum)
        if isinstance(self.family, Clustered):
            matrix = self.family.responses(optimum.mean, matrix)
        return Expansion(
            rank=rank,
            columns=free,
            independent=True,
            fit=0.0,
            work=work + optimum.work,
            matrix=matrix,
            optimum=optimum,
            family=self.family,
            penalty=penalty,
            damping=DAMPING,
            backward=packed(0, optimum.coefficients.ravel()[of_free], covariance),
            longest_predictor=longest,
            longest_coefficients=longest * norm,
        )
