"""The evidence for a set of regulators: in levels, and in measured values.

A model says how a target follows from whichever regulators it has. Evidence is the
logarithm of the marginal likelihood, up to a constant that the models of one target
share. `alone` is the evidence with no regulator, and `extended` gives that of each row
of `bases` with each candidate added to it.

Levels are counted in a table. Measured values go into a Bayesian regression, in which
the target is a sum of terms plus Gaussian noise, whose unknown variance has
Jeffreys's prior. Every coefficient has a normal prior, with a variance that is a
multiple of the noise's. With terms F scaled so that this multiple is 1, the evidence
of n values y is −½ log |K| − ½ n log (yᵀ K⁻¹ y), where K = I + FᵀF.
"""

from __future__ import annotations

import numpy as np

_PSEUDO_COUNT = 0.5  # Jeffreys's prior, for the levels in a cell
_SLOPE, _BEND = 0.2, 0.05  # the multiples for a regulator's terms
_CELL = 1.0  # for the mean of a cell
_VAGUE = 1000.0  # for the intercept and the target's own past


class LevelModel:
    """Each cell has its own distribution of the target, with a Dirichlet prior."""

    def __init__(self, codes: np.ndarray, labels: np.ndarray, start: np.ndarray):
        """`codes` is (candidates, pairs). `start` divides the pairs before any does."""
        self._codes, self._labels, self._start = codes, labels, start
        self._levels = int(codes.max()) + 1
        self._classes = int(labels.max()) + 1
        self._of_class = _log_rising(_PSEUDO_COUNT, len(labels))
        self._of_cell = _log_rising(_PSEUDO_COUNT * self._classes, len(labels))
        self.alone = float(self._evidence(start[None], int(start.max()) + 1)[0])

    def extended(self, bases: np.ndarray) -> np.ndarray:
        rows = []
        for base in bases:
            cells = cells_of(np.vstack([self._start, self._codes[base]]))
            count = (int(cells.max()) + 1) * self._levels
            rows.append(self._evidence(cells * self._levels + self._codes, count))
        return np.array(rows)

    def _evidence(self, cells: np.ndarray, count: int) -> np.ndarray:
        """The evidence of each row of `cells`, whose values are below `count`."""
        size = len(cells) * count
        keys = cells + (self._labels * size) + np.arange(0, size, count)[:, None]
        counts = np.bincount(keys.ravel(), minlength=self._classes * size)
        counts = counts.reshape(self._classes, len(cells), count)
        per_cell = self._of_class[counts].sum(axis=0) - self._of_cell[counts.sum(0)]
        return per_cell.sum(axis=1)


def cells_of(codes: np.ndarray) -> np.ndarray:
    """The dense number of each pair's cell, given codes of (genes, pairs)."""
    cells = np.zeros(codes.shape[1], np.intp)
    for gene in codes:
        _, cells = np.unique(cells * (gene.max() + 1) + gene, return_inverse=True)
    return cells


def _log_rising(first: float, most: int) -> np.ndarray:
    """log Γ(first + n) − log Γ(first), for n up to `most`."""
    return np.append(0, np.log(first + np.arange(most)).cumsum())


def response_terms(z: np.ndarray) -> np.ndarray:
    """A slope, a saturation and a kink: (3, candidates, pairs) from z-scores."""
    bend = np.sqrt(_BEND)
    saturation = np.tanh(2 * z) - 0.7 * z  # about uncorrelated with the slope
    return np.stack([np.sqrt(_SLOPE) * z, bend * saturation, bend * np.abs(z)])


class Baseline:
    """The terms that need no regulator: intercept, own past, and series' shifts."""

    def __init__(
        self, target: np.ndarray, past: np.ndarray, series: np.ndarray, shift: float
    ) -> None:
        """`series` ascends. `shift` is the multiple for the shift of each."""
        self._sizes = np.unique(series, return_counts=True)[1]
        self._shrink = (1 - (1 + shift * self._sizes) ** -0.5) / self._sizes
        own = self._unshifted(np.sqrt(_VAGUE) * np.stack([np.ones(len(past)), past]))
        _, singular, self._axes = np.linalg.svd(own, full_matrices=False)
        self._damping = 1 - (1 + singular**2) ** -0.5
        self._log_det = (
            np.log1p(shift * self._sizes).sum() + np.log1p(singular**2).sum()
        )
        self.target = self.whitened(target)

    def whitened(self, terms: np.ndarray) -> np.ndarray:
        """Rows in coordinates in which the baseline's K is the identity."""
        terms = self._unshifted(terms)
        return terms - (terms @ self._axes.T * self._damping) @ self._axes

    def evidence(self, log_det: np.ndarray, explained: np.ndarray) -> np.ndarray:
        """From what more terms add to log |K| and take from yᵀ K⁻¹ y."""
        left = self.target @ self.target - explained
        return -(self._log_det + log_det + len(self.target) * np.log(left)) / 2

    def tabulated(self, cells: np.ndarray) -> float:
        """The evidence when each cell has a mean of its own."""
        indicators = np.arange(cells.max() + 1)[:, None] == cells
        terms = self.whitened(np.sqrt(_CELL) * indicators)
        log_det, axes = _orthogonal(terms)
        return float(self.evidence(log_det, np.square(axes @ self.target).sum()))

    def _unshifted(self, terms: np.ndarray) -> np.ndarray:
        if not self._shrink.any():
            return terms
        sums = np.add.reduceat(terms, self._sizes.cumsum() - self._sizes, axis=-1)
        return terms - (sums * self._shrink).repeat(self._sizes, axis=-1)


class ValueModel:
    """Each regulator adds a smooth response to the baseline."""

    def __init__(self, baseline: Baseline, terms: np.ndarray) -> None:
        """`terms` is (terms of a regulator, candidates, pairs)."""
        self._baseline = baseline
        self._terms = baseline.whitened(terms)
        self._columns = np.ascontiguousarray(self._terms.swapaxes(1, 2))
        self._products = np.einsum("acp,bcp->abc", self._terms, self._terms)
        self._products += np.eye(len(terms))[:, :, None]
        self._fits = self._terms @ baseline.target
        self.alone = float(baseline.evidence(np.zeros(()), np.zeros(())))

    def extended(self, bases: np.ndarray) -> np.ndarray:
        each, _, pairs = self._terms.shape
        count, width = len(bases), bases.shape[1] * each
        own = self._terms[:, bases].swapaxes(0, 1).reshape(count, width, pairs)
        log_det, axes = _orthogonal(own)
        fit = axes @ self._baseline.target
        # Many small products: one large one would wake BLAS's threads, which then
        # spin on the cores that the other targets need.
        overlap = axes[:, None] @ self._columns

        # What each candidate's terms have that the base lacks, eliminated one by one.
        products = self._products[:, :, None] - np.einsum(
            "sawc,sbwc->absc", overlap, overlap
        )
        fits = self._fits[:, None] - np.einsum("sawc,sw->asc", overlap, fit)
        log_det, explained = log_det[:, None], np.square(fit).sum(axis=1)[:, None]
        for _ in range(each):
            pivot = products[0, 0]
            log_det = log_det + np.log(pivot)
            explained = explained + fits[0] ** 2 / pivot
            ratios = products[0, 1:] / pivot
            fits = fits[1:] - ratios * fits[0]
            products = products[1:, 1:] - ratios[:, None] * products[0, 1:]
        return self._baseline.evidence(log_det, explained)


TargetModel = LevelModel | ValueModel


def _orthogonal(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log |K|, and the rows A for which K⁻¹ = I − AᵀA."""
    root = np.linalg.cholesky(np.eye(terms.shape[-2]) + terms @ terms.swapaxes(-1, -2))
    log_det = 2 * np.log(root.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)
    return log_det, np.linalg.inv(root) @ terms
