"""The likelihood ratio of a pair's full table against its two main effects."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._models.newton import maximize
from .study import Study

_COLLINEAR = 1e-11  # an eigenvalue of a Gram matrix, over the largest
_EXACT = 1e-20  # a sum of squared residuals, over that of the target
_TOLERANCE = 1e-6  # of a deviance
_SWEEPS = 12


class Test(NamedTuple):
    """Tests sort with the most significant first."""

    log_p: float
    slots: tuple[int, int]
    statistic: float
    df: int


class ModelFit(NamedTuple):
    """The arrays have a row for each outcome: a quantity, or a class but the first."""

    deviance: float  # up to a constant
    predictor: np.ndarray  # the mean, or the log odds
    residuals: np.ndarray


def log_tail(statistic: float, df: int) -> float:
    """The logarithm of a χ² distribution's upper tail, which does not underflow."""
    half = statistic / 2
    if half <= 0 or df == 0:
        return 0.0
    # The tail is a finite sum of Poisson terms, and for an odd df a normal tail too.
    powers = (df / 2 - k for k in range(1, df // 2 + 1))
    logs = [a * math.log(half) - half - math.lgamma(a + 1) for a in powers]
    if df % 2 and half < 700:
        logs.append(math.log(math.erfc(math.sqrt(half))))
    elif df % 2:
        logs.append(math.log1p(-0.5 / half) - half - math.log(math.pi * half) / 2)
    top = max(logs)
    return min(top + math.log(sum(math.exp(each - top) for each in logs)), 0.0)


class Models:
    """Fits a study's target. `null` has the covariates and nothing else."""

    def __init__(self, study: Study) -> None:
        self.study, (values, _) = study, study.target
        self.classes = study.target.classes
        if self.classes:
            self.outcomes = values == np.arange(1, self.classes)[:, None]
        else:
            scaled = values / np.abs(values).max()
            self.outcomes = ((scaled - scaled.mean()) / scaled.std())[None]
        self.null = self.adjusted(np.empty((0, study.rows)))
        if np.abs(self.null.residuals).max() < 1e-6:
            raise ValueError(
                "the covariates determine y, so nothing is left to explain"
            )

    def adjusted(self, design: np.ndarray) -> ModelFit:
        """The fit with the covariates and these design columns."""
        matrix = np.vstack([np.ones(self.study.rows), self.study.covariates, design])
        return self._fit(_basis(matrix), self.outcomes, np.zeros(self.outcomes.shape))

    def test(self, slots: tuple[int, int]) -> Test:
        """Empty cells have no parameters, so they lower the degrees of freedom."""
        study, (cells, shape) = self.study, self._cells(slots)
        counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
        first, second = np.nonzero(counts[:-1, :-1])
        if len(first) < 4:
            return Test(0.0, slots, 0.0, 0)
        used, weights, odds = first * shape[1] + second, None, self.null.predictor
        if self.classes and not len(study.covariates):  # then the counts say it all
            keys = cells * self.classes + study.target.values
            seen = np.bincount(keys, minlength=counts.size * self.classes)
            seen = seen.reshape(-1, self.classes)[used]
            places, labels = np.nonzero(seen)
            cells, weights = used[places], seen[places, labels]
            y = labels == np.arange(1, self.classes)[:, None]
            covariates, odds = study.covariates[:, places], odds[:, places]
        else:
            is_used = np.zeros(counts.size, bool)
            is_used[used] = True
            rows = np.flatnonzero(is_used[cells])
            cells, y, covariates, odds = (
                each.take(rows, axis=-1)
                for each in (cells, self.outcomes, study.covariates, odds)
            )
        full = (cells == used[:, None]).astype(np.float64)
        mains = np.hstack([np.eye(shape[0] - 1)[first], np.eye(shape[1] - 1)[second]])
        small, large = (
            _basis(np.vstack([own, covariates])) for own in (mains.T @ full, full)
        )
        df = len(large) - len(small)
        if self.classes:
            df *= int(y.any(axis=1).sum()) - int(y.any(axis=0).all())
        if not df or (not self.classes and len(large) >= len(cells)):
            return Test(0.0, slots, 0.0, 0)
        additive = self._fit(small, y, odds, weights)
        if weights is None:
            deviance = self._fit(large, y, additive.predictor).deviance
        else:
            deviance = -2 * float(weights @ np.log(weights / counts.ravel()[cells]))
        statistic = max(additive.deviance - deviance, 0.0)
        return Test(log_tail(statistic, df), slots, statistic, df)

    def rough_tests(self, pairs: list[tuple[int, int]]) -> list[Test]:
        """Many times quicker than `test`, since the covariates' effects stay fixed."""
        side = int(self.study.levels[np.array(pairs)].max())
        observed = self.outcomes.astype(np.float64)
        vectors = [None, *self.null.residuals, *observed[: self.classes]]
        sums = np.zeros((len(vectors), side, side, len(pairs)))
        for i, slots in enumerate(pairs):
            cells, (high, wide) = self._cells(slots)
            for vector, out in zip(vectors, sums, strict=True):
                own = np.bincount(cells, vector, high * wide).reshape(high, wide)
                out[: high - 1, : wide - 1, i] = own[:-1, :-1]
        filled, outcomes = sums[0] > 0, len(observed)
        margins = filled.any(axis=0).sum(axis=0) + filled.any(axis=1).sum(axis=0)
        df = np.maximum(filled.sum(axis=(0, 1)) - margins + 1, 0) * outcomes
        variance = float((self.null.residuals**2).mean(axis=1).sum())
        if self.classes:
            statistics = _rough_ratio(sums[0], *np.split(sums[1:], 2))
            # The covariates take some of the variance that counts would have.
            statistics *= float(observed.var(axis=1).sum()) / variance
        else:
            statistics = _rough_squares(*sums) / variance
        found = zip(pairs, statistics.tolist(), df.tolist(), strict=True)
        return [Test(log_tail(x, own), slots, x, own) for slots, x, own in found]

    def _cells(self, slots: tuple[int, int]) -> tuple[np.ndarray, tuple[int, int]]:
        """Each row's cell in a table whose last row and column hold missing values."""
        codes, levels = self.study.codes, self.study.levels
        high, wide = (levels.item(slot) + 1 for slot in slots)
        cells = codes[slots[0]].astype(np.uint16) * np.uint16(wide) + codes[slots[1]]
        return cells.astype(np.intp), (high, wide)

    def _fit(
        self,
        basis: np.ndarray,
        y: np.ndarray,
        odds: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> ModelFit:
        """Classes start from log `odds` that lie in the span of `basis`."""
        if self.classes:
            free = np.zeros((len(basis), len(basis)))
            best = maximize(basis, y, weights, free, basis @ odds.T, _TOLERANCE)
            return ModelFit(best.deviance, best.log_odds, y - best.probabilities[1:])
        mean = y @ basis.T @ basis
        mean += (y - mean) @ basis.T @ basis  # the basis is orthonormal only nearly
        squares = max(float(((y - mean) ** 2).mean()), _EXACT)
        return ModelFit(y.size * math.log(squares), mean, y - mean)


def _basis(matrix: np.ndarray) -> np.ndarray:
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
