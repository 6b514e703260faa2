"""The likelihood ratio of a pair's full table against its two main effects."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._models.distributions import log_tail
from .._models.families import Family, family_of
from .._models.families.gaussian import Gaussian
from .._models.families.multinomial import Multinomial
from .._models.newton import NoConvergence, maximize
from .._table.codes import row_keys
from .spread import UNEQUAL_SPREAD, Spread
from .study import Study

LEVEL = 0.05  # an adjusted p under this is significant
_COLLINEAR = 1e-11  # an eigenvalue of a Gram matrix, over the largest
_TOLERANCE = 1e-6  # of a deviance
_SWEEPS = 12


class Test(NamedTuple):
    """Tests sort with the most significant first."""

    log_p: float
    slots: tuple[int, int]
    statistic: float
    df: int
    adjusted_for: tuple[str, ...] = ()


class Adjustment(NamedTuple):
    """What both models of one pair have beside the covariates."""

    design: np.ndarray  # a row for each design column
    complete: np.ndarray  # by row, whether it has all of them
    names: tuple[str, ...]
    categories: list[int] | None  # their slots, if the design has only their indicators


class ModelFit(NamedTuple):
    fit: float  # minus twice the log likelihood, up to a constant
    predictor: np.ndarray
    mean: np.ndarray


class Models:
    """Fits a study's target. `null` has the covariates and nothing else."""

    def __init__(self, study: Study) -> None:
        self.study, self.family = study, family_of(study.target).standardized()
        # For classes, a pair's contingency table allows two fast paths.
        self._counted = type(self.family) is Multinomial
        self.is_linear = type(self.family) is Gaussian
        self.null = self.adjusted(np.empty((0, study.rows)))
        self.residuals = self.family.score(self.null.mean)
        self.unconverged = 0  # how many pairs could not be tested
        if np.abs(self.residuals).max() < 1e-6:
            raise ValueError(
                "the covariates determine y, so nothing is left to explain"
            )

    def adjusted(self, design: np.ndarray) -> ModelFit:
        """The fit with the covariates and these design columns."""
        matrix = np.vstack([np.ones(self.study.rows), self.study.covariates, design])
        start = np.zeros((self.family.outcomes, self.study.rows))
        try:
            return _fitted(self.family, basis_of(matrix), start)
        except NoConvergence:
            raise ValueError(
                "the model of the covariates and main effects does not converge"
            ) from None

    def test(self, slots: tuple[int, int], more: Adjustment | None = None) -> Test:
        """A pair that cannot be tested has no degrees of freedom."""
        try:
            statistic, df, unequal = self._statistic(slots, more)
        except NoConvergence:
            statistic, df, unequal = 0.0, 0, False
            self.unconverged += 1
        names = (more.names if more else ()) + (UNEQUAL_SPREAD,) * unequal
        return Test(log_tail(statistic, df), slots, statistic, df, names)

    def _statistic(
        self, slots: tuple[int, int], more: Adjustment | None
    ) -> tuple[float, int, bool]:
        """With its degrees of freedom, and whether it allows for an unequal spread.

        Empty cells have no parameters, so they lower the degrees of freedom.
        """
        study, (cells, shape) = self.study, self.cells(slots)
        covariates = study.covariates
        if more:
            cells[~more.complete] = math.prod(shape) - 1
            covariates = np.vstack([covariates, more.design])
        counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
        first, second = np.nonzero(counts[:-1, :-1])
        if len(first) < 4:
            return 0.0, 0, False
        used = first * shape[1] + second
        is_used = np.zeros(counts.size, bool)
        is_used[used] = True
        family: Family
        categories = more.categories if more else []
        if self._counted and not len(study.covariates) and categories is not None:
            rows, copies = self._distinct_rows(cells, counts.size, categories)
            kept = is_used[cells[rows]]
            rows = rows[kept]
            target = study.target._replace(values=study.target.values[rows])
            family = Multinomial(target, copies[kept])
        else:
            rows = np.flatnonzero(is_used[cells])
            family = self.family.of_rows(rows)
        cells = cells.take(rows)
        covariates = covariates.take(rows, axis=1)
        full = (cells == used[:, None]).astype(np.float64)
        mains = np.hstack([np.eye(shape[0] - 1)[first], np.eye(shape[1] - 1)[second]])
        small, large = (
            basis_of(np.vstack([part, covariates])) for part in (mains.T @ full, full)
        )
        if not (df := family.test_df(len(large) - len(small), len(large))):
            return 0.0, 0, False
        additive = _fitted(family, small, self.null.predictor.take(rows, axis=1))
        if family.weights is not None and not more:
            # The full table gives each cell its own shares of the classes.
            shares = family.weights / counts.ravel()[cells]
            fit = -2 * float(family.weights @ np.log(shares))
            return max(additive.fit - fit, 0.0), df, False
        whole = _fitted(family, large, additive.predictor)
        statistic = max(additive.fit - whole.fit, 0.0)
        if self.is_linear:
            spread = Spread(cells, shape, family.y - whole.mean[0])
            pairs = math.comb(len(study.levels), 2)
            is_significant = log_tail(statistic, df) < math.log(LEVEL / pairs)
            has_outliers = is_significant and family.has_heavy_tails(whole.mean)
            if has_outliers or spread.differs(is_significant):
                roots = spread.variances(family.y - additive.mean[0]) ** -0.5
                return _weighted_gain(small, large, family.y, roots), df, True
        return statistic, df, False

    def _distinct_rows(
        self, cells: np.ndarray, span: int, slots: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row and a count for each combination of cell, these columns and class."""
        study = self.study
        columns = [(study.codes[slot], study.levels.item(slot) + 1) for slot in slots]
        columns.append((study.target.values, study.target.classes))
        keys = row_keys(cells, span, columns)
        if keys.max() >= len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        copies = np.bincount(keys)
        rows = np.empty(len(copies), np.intp)
        rows[keys] = np.arange(len(keys))
        return rows[copies > 0], copies[copies > 0]

    def rough_tests(self, pairs: list[tuple[int, int]]) -> list[Test]:
        """Many times quicker than `test`, since the covariates' effects stay fixed."""
        side = int(self.study.levels[np.array(pairs)].max())
        observed = (
            self.family.y == np.arange(1, self.study.target.classes)[:, None]
        ) * 1.0
        vectors = [None, *self.residuals, *observed]
        sums = np.zeros((len(vectors), side, side, len(pairs)))
        for i, slots in enumerate(pairs):
            cells, (high, wide) = self.cells(slots)
            for vector, out in zip(vectors, sums, strict=True):
                table = np.bincount(cells, vector, high * wide).reshape(high, wide)
                out[: high - 1, : wide - 1, i] = table[:-1, :-1]
        filled, outcomes = sums[0] > 0, self.family.outcomes
        margins = filled.any(axis=0).sum(axis=0) + filled.any(axis=1).sum(axis=0)
        df = np.maximum(filled.sum(axis=(0, 1)) - margins + 1, 0) * outcomes
        variance = float((self.residuals**2).mean(axis=1).sum())
        if self._counted:
            statistics = _rough_ratio(sums[0], *np.split(sums[1:], 2))
            # The covariates take some of the variance that counts would have.
            statistics *= float(observed.var(axis=1).sum()) / variance
        else:
            statistics = np.mean([_rough_squares(sums[0], s) for s in sums[1:]], 0)
            statistics *= outcomes**2 / variance
        found = zip(pairs, statistics.tolist(), df.tolist(), strict=True)
        return [Test(log_tail(x, k), slots, x, k) for slots, x, k in found]

    def cells(self, slots: tuple[int, int]) -> tuple[np.ndarray, tuple[int, int]]:
        """Each row's cell in a table whose last row and column hold missing values."""
        codes, levels = self.study.codes, self.study.levels
        high, wide = (levels.item(slot) + 1 for slot in slots)
        cells = codes[slots[0]].astype(np.uint16) * np.uint16(wide) + codes[slots[1]]
        return cells.astype(np.intp), (high, wide)


def _fitted(family: Family, basis: np.ndarray, start: np.ndarray) -> ModelFit:
    """`start` is a linear predictor that lies in the span of `basis`."""
    if type(family) is Gaussian:  # then the fit is a projection
        mean = family.y[None] @ basis.T @ basis
        mean += (
            (family.y - mean) @ basis.T @ basis
        )  # the basis is only nearly orthonormal
        return ModelFit(family.profiled(family.evaluate(mean)[0]), mean, mean)
    no_penalty = np.zeros((len(basis), len(basis)))
    best = maximize(family, basis, no_penalty, basis @ start.T, _TOLERANCE)
    return ModelFit(family.profiled(best.deviance), best.predictor, best.mean)


def _weighted_gain(
    small: np.ndarray, large: np.ndarray, y: np.ndarray, roots: np.ndarray
) -> float:
    """What the larger basis takes off the sum of squares, with weights `roots ** 2`."""
    small, large, left = basis_of(small * roots), basis_of(large * roots), y * roots
    for _ in range(2):  # the basis is only nearly orthonormal
        left = left - small @ left @ small
    return float(((large @ left) ** 2).sum())


def basis_of(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal rows with the span of these."""
    values, vectors = np.linalg.eigh(matrix @ matrix.T)
    kept = values > _COLLINEAR * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ matrix


def _rough_squares(counts: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The sum of squares between the cells, once the main effects are swept out."""
    for axis in (0, 1) * _SWEEPS:
        sums, sizes = (each.sum(axis, keepdims=True) for each in (residuals, counts))
        residuals = residuals - counts * sums / np.maximum(sizes, 1)
    return (residuals**2 / np.maximum(counts, 1)).sum(axis=(0, 1))


def _rough_ratio(
    counts: np.ndarray, residuals: np.ndarray, observed: np.ndarray
) -> np.ndarray:
    """By iterative proportional fitting, from the counts that covariates predict."""
    seen, fitted = (
        np.concatenate([[counts - each.sum(axis=0)], each])
        for each in (observed, observed - residuals)
    )
    fitted = np.maximum(fitted, 1e-9 * counts)
    margins = [seen.sum(axis, keepdims=True) for axis in range(3)]
    for axis in (1, 2, 0) * _SWEEPS:
        fitted *= margins[axis] / np.maximum(fitted.sum(axis, keepdims=True), 1e-100)
    ratios = np.maximum(seen, 1e-100) / np.maximum(fitted, 1e-100)
    return 2 * (seen * np.log(ratios)).sum(axis=(0, 1, 2))
