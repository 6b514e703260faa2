"""Random intercepts for clusters of rows, on top of a family.

The intercepts are normal, and are taken at their mode for each predictor. The deviance
with their penalty is then minus twice the marginal log likelihood by Laplace's method,
less a determinant that is frozen with their variance. It is still convex. The *mean* is
that given the intercepts, and fits need each cluster's rows together.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._table.target import Nuisance, Target
from .counts import Counts
from .family import Blocks, Family, gram
from .gaussian import Gaussian
from .multinomial import Multinomial

_MOST_STEPS, _TOLERANCE = 100, 1e-5  # a step that is this long leaves about its square


class Clustered(Family):
    """The variance is in units of the dispersion, if the family has one."""

    has_nuisance = True

    def order(self) -> np.ndarray:
        return np.argsort(self._codes, kind="stable")

    @property
    def variance(self) -> float:
        nuisance = self.target.nuisance
        return 1.0 if nuisance is None else nuisance.cluster_variance

    @cached_property
    def starts(self) -> np.ndarray:
        """The first row of each cluster."""
        assert (np.diff(self._codes) >= 0).all()
        return np.flatnonzero(np.diff(self._codes, prepend=-1))

    @cached_property
    def numbers(self) -> np.ndarray:
        """Of each row's cluster, without gaps."""
        return np.arange(len(self.starts)).repeat(
            np.diff(self.starts, append=self.rows)
        )

    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        """By Newton's method in each cluster, with steps that are sure to descend.

        The third derivative of these likelihoods is bounded by the second, which is
        what the damping of Sun and Tran-Dinh (2019) needs.
        """
        intercepts, prior = np.zeros((self.outcomes, len(self.starts))), self._prior
        deviance, mean = self._given(predictor)
        for _ in range(_MOST_STEPS if deviance < math.inf else 0):
            gradient = self._sums(self.score(mean)) - prior @ intercepts
            step = np.einsum("klc,lc->kc", self._covariances(mean), gradient)
            lengths = (
                step.max(axis=0, initial=0) - step.min(axis=0, initial=0)
            ) + 1e-300
            intercepts += step * (self.has_dispersion or np.log1p(lengths) / lengths)
            deviance, mean = self._given(predictor + self._by_row(intercepts))
            if self.has_dispersion or not lengths.max() > _TOLERANCE:
                return deviance + float(np.vdot(intercepts, prior @ intercepts)), mean
        return math.inf, mean

    def information(self, mean: np.ndarray, blocks: Blocks) -> np.ndarray:
        """That of the rows, less what the intercepts take of it."""
        covariances = self._covariances(mean).T
        roots = (
            np.sqrt(covariances)
            if self.outcomes == 1
            else np.linalg.cholesky(covariances)
        )
        taken = _Loadings(self, mean, roots.swapaxes(1, 2))
        return super().information(mean, taken.along(blocks)) - taken.gram

    def responses(self, mean: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """How each design column moves the rows, once the intercepts have followed.

        After the rows comes how it moves each intercept, in prior standard deviations.
        It is for one outcome.
        """
        shifts = (
            self._sums(matrix * self.working_weights(mean)) * self._covariances(mean)[0]
        )
        return np.hstack([matrix - self._by_row(shifts), shifts / self.variance**0.5])

    def information_shares(self, columns: Iterator[np.ndarray]) -> np.ndarray:
        weights = self.working_weights(self._plain_mean).mean(axis=0)
        shrunk = 1 / (self._sums(weights) + 1 / self.variance)
        shares = []
        for values in columns:
            centred = values - weights @ values / weights.sum()
            whole = (weighted := weights * centred) @ centred + 1e-300
            shares.append(1 - self._sums(weighted) ** 2 @ shrunk / whole)
        return np.array(shares)

    def next_variance(
        self,
        mean: np.ndarray,
        blocks: Blocks,
        covariance: np.ndarray,
        dispersion: float,
    ) -> tuple[float, float]:
        """A better variance for a fit whose coefficients have this covariance.

        This is Schall's (1991) update, which for a quantity converges to REML. It comes
        with the share of the intercepts' degrees of freedom that the fit has left. Of
        several outcomes, the contrast that varies most sets the variance for all.
        """
        covariances, prior = self._covariances(mean).T, self._prior
        taken = _Loadings(self, mean, np.linalg.cholesky(prior).T @ covariances)
        for _ in taken.along(blocks):
            pass
        free = np.einsum("ckl,klc->", covariances, self._sums(self.curvature(mean)))
        left = max(free - np.vdot(taken.gram, covariance), 1e-6 * free + 1e-300)
        scores = np.linalg.solve(
            np.linalg.cholesky(prior), self._sums(self.score(mean))
        )
        squares = self.outcomes * np.linalg.eigvalsh(gram(scores))[-1] / dispersion
        return max(float(self.variance * squares / left), 1e-300), float(left / free)

    def reestimated(self, mean: np.ndarray, leverages: np.ndarray | float) -> Nuisance:
        """An intercept adds to the leverage of its rows."""
        weights = self.working_weights(mean)[0] / self.weighted(np.ones(self.rows))
        own = (weights * self._by_row(self._covariances(mean)[0, 0])).clip(max=0.9)
        return super().reestimated(mean, own + (1 - own) * leverages)

    def determinant_at(self, mean: np.ndarray) -> float:
        """The logarithm of Laplace's determinant at this fit."""
        return -float(
            np.linalg.slogdet(self._covariances(mean).T @ self._prior)[1].sum()
        )

    def log_determinant(self) -> float:
        nuisance = self.target.nuisance or Nuisance()
        return super().log_determinant() + nuisance.determinant

    def settings(self) -> dict[str, float | None]:
        nuisance = self.target.nuisance or Nuisance()
        unit = self.units()[1]
        variance = self.variance * nuisance.scale * unit * unit
        more = {"cluster_variance": variance, "cluster_count": len(self.starts)}
        return super().settings() | more

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """With new intercepts."""
        root = np.linalg.cholesky(np.linalg.inv(self._prior))
        intercepts = root @ rng.normal(size=(self.outcomes, len(self.starts)))
        moved = predictor + self._by_row(intercepts)
        return super().draw(moved, rng)  # type: ignore[safe-super]

    @property
    def _codes(self) -> np.ndarray:
        assert self.target.clusters is not None
        return self.target.clusters

    @property
    def _prior(self) -> np.ndarray:
        """The intercepts' precision. All pairs of classes have the same variance."""
        return 2 * (np.eye(self.outcomes) - 1 / (self.outcomes + 1)) / self.variance

    @property
    def _plain_mean(self) -> np.ndarray:
        return self._given(self.start()[:, None].repeat(self.rows, axis=1))[1]

    def _given(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        """As the family below evaluates a predictor that has the intercepts in it."""
        return super().evaluate(predictor)  # type: ignore[safe-super]

    def _covariances(self, mean: np.ndarray) -> np.ndarray:
        """Of the intercepts given the predictor: by two outcomes and by cluster."""
        hessians = self._sums(self.curvature(mean)) + self._prior[:, :, None]
        return 1 / hessians if self.outcomes == 1 else np.linalg.inv(hessians.T).T

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=-1)

    def _by_row(self, values: np.ndarray) -> np.ndarray:
        return values.take(self.numbers, axis=-1)


class _Loadings:
    """The Gram matrix of each cluster's factor times its rows' weighted sum."""

    def __init__(
        self, family: Clustered, mean: np.ndarray, factors: np.ndarray
    ) -> None:
        self._curvature, self._factors = family.curvature(mean), factors
        self._bounds = np.append(family.starts, family.rows)
        self.gram = np.zeros(())

    def along(self, blocks: Blocks) -> Blocks:
        """It passes the blocks on, and is complete after the last."""
        begun: np.ndarray | float = 0.0  # the sum so far of a cluster that goes on
        for rows, part in blocks:
            yield rows, part
            first = self._bounds.searchsorted(rows.start, "right") - 1
            end = self._bounds.searchsorted(rows.stop)
            starts = (self._bounds[first:end] - rows.start).clip(0)
            weighted = part[:, None, None] * self._curvature[:, :, rows]
            sums = np.add.reduceat(weighted, starts, axis=-1)
            sums[..., 0] += begun
            begun = 0.0
            if self._bounds[end] > rows.stop:
                begun, sums, end = sums[..., -1], sums[..., :-1], end - 1
            scaled = np.einsum("iklc,cml->ikmc", sums, self._factors[first:end])
            self.gram = self.gram + gram(scaled.reshape(len(part) * sums.shape[1], -1))


class ClusteredMultinomial(Clustered, Multinomial):
    pass


class ClusteredCounts(Clustered, Counts):
    pass


class ClusteredGaussian(Clustered, Gaussian):
    of_parts = ClusteredMultinomial

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """Residuals cannot be shuffled across clusters, so the errors are normal."""
        origin, unit = self.units()
        deviance = self.standardized().evaluate((predictor - origin) / unit)[0]
        errors = rng.normal(size=self.rows) / np.sqrt(self.precise(np.ones(self.rows)))
        errors += self._by_row(rng.normal(0, self.variance**0.5, len(self.starts)))
        values = predictor[0] + unit * math.sqrt(deviance / self.rows) * errors
        return self.target._replace(values=values)


WITH_CLUSTERS: dict[type[Family], type[Clustered]] = {
    Gaussian: ClusteredGaussian,
    Multinomial: ClusteredMultinomial,
    Counts: ClusteredCounts,
}
