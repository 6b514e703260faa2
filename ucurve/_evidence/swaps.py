"""What a linear model loses if another column takes the place of a chosen one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._models.estimates import Estimated
from .._models.least_squares import LeastSquares
from .._models.table import ModelTable
from .._table.block import spans
from .._utils.stopping import check_limits
from .nested import NestedModels

Atom = tuple[int, ...]

_SHARE = 0.4  # of the gain that a rival needs, which its score statistic must reach
_MOST_FITS = 100  # of rivals that pass the score test, for one chosen column
_CHUNK_CELLS = 1 << 22


class Swaps:
    """Each loss is exact. A bound or a score test saves most of the fits."""

    def __init__(
        self,
        table: ModelTable,
        models: NestedModels,
        features: Sequence[int],
    ) -> None:
        self._table, self._design = table, table.regression.design
        self._models, self._features = models, {*features}
        # Each form has one column of X, and they ascend.
        ends = np.arange(len(table.names) + 1)
        self._starts = self._design.owners[:, 0].searchsorted(ends).tolist()
        small = table.raw.rows * self._design.width <= 4 * _CHUNK_CELLS
        self._has_bounds = isinstance(table.regression, LeastSquares)
        self._matrix = self._design.matrix() if small and not self._has_bounds else None

    def losses(
        self, chosen: Atom, others: Sequence[Atom], most: float
    ) -> dict[Atom, float]:
        """In nats, for those of `others` that may lose no more than `most`."""
        check_limits()
        rest, cost = self._features - {*chosen}, self._models.cost
        whole = cost(self._features)
        screen = self._by_bound if self._has_bounds else self._by_score
        rivals = screen(rest, chosen, others, whole + 2 * most)
        return {atom: (cost(rest | {*atom}) - whole) / 2 for atom in rivals}

    def _columns(self, atom: Atom) -> list[int]:
        return [c for j in atom for c in range(self._starts[j], self._starts[j + 1])]

    def _by_bound(
        self, rest: set[int], chosen: Atom, others: Sequence[Atom], limit: float
    ) -> list[Atom]:
        """Least squares bound the fit with one more design column, for all at once."""
        blocks = {atom: self._columns(atom) for atom in others}
        single = {atom: block[0] for atom, block in blocks.items() if len(block) == 1}
        taken, free = self._design.within(rest), np.array([*single.values()], np.intp)
        bounds = self._table.regression.additions(taken, free)
        assert bounds is not None
        low, high, rank, _ = bounds
        low = low + self._table.evidence_charges.per_rank * (rank + (high < np.inf))
        hopeless = {a for a, cost in zip(single, low, strict=True) if cost > limit}
        return [atom for atom in others if atom not in hopeless]

    def _by_score(
        self, rest: set[int], chosen: Atom, others: Sequence[Atom], limit: float
    ) -> list[Atom]:
        """The rivals whose score statistic comes near the gain that they would need.

        A score statistic understates a large gain. That of the chosen column, whose
        true gain is known, shows by how much.
        """
        blocks = [self._columns(atom) for atom in (chosen, *others)]
        statistics, ranks = self._score_tests(rest, blocks)
        charges = self._table.evidence_charges.per_rank * ranks
        without = self._models.cost(rest)
        gain = without - self._models.cost(self._features) + charges[0]
        shortfall = min(statistics[0] / gain, 1) if gain > 0 else 1
        margins = (statistics - _SHARE * shortfall * (without + charges - limit))[1:]
        best = np.argsort(-margins, kind="stable")[:_MOST_FITS]
        return [others[i] for i in best[margins[best] >= 0]]

    def _score_tests(
        self, rest: set[int], blocks: list[list[int]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each block of design columns, beside `rest`: its statistic and its rank.

        The statistics of the family's contrasts are added up.
        """
        family, taken = self._table.family, self._design.within(rest)
        mean = family.evaluate(Estimated.of(self._table, rest).predictor())[1]
        contrasts, weights = family.contrasts(mean)
        weights = weights + family.weighted(np.full(family.rows, 1e-9))
        widths = np.array([len(block) for block in blocks])
        groups = [np.flatnonzero(widths == w) for w in np.unique(widths[widths > 0])]
        places = [np.array([blocks[i] for i in group]) for group in groups]
        statistics, ranks = np.zeros(len(blocks)), np.zeros(len(blocks))
        for residuals, variances in zip(contrasts, weights, strict=True):
            scores = np.zeros(self._design.width)
            cross = np.zeros((self._design.width, len(taken) + 1))
            grams = [np.zeros((*columns.shape, columns.shape[1])) for columns in places]
            for rows, matrix in self._chunks():
                scores += matrix @ residuals[rows]
                base = np.vstack([matrix[taken], np.ones(matrix.shape[1])])
                cross += matrix @ (base * variances[rows]).T
                for gram, columns in zip(grams, places, strict=True):
                    part = matrix[columns]
                    gram += (part * variances[rows]) @ part.transpose(0, 2, 1)
            inner = np.vstack([cross[taken], [*cross[taken, -1], variances.sum()]])
            loadings = cross @ np.linalg.pinv(inner, hermitian=True)
            for group, columns, gram in zip(groups, places, grams, strict=True):
                left = gram - loadings[columns] @ cross[columns].transpose(0, 2, 1)
                values, vectors = np.linalg.eigh(left)
                kept = values > 1e-10 * np.trace(gram, axis1=1, axis2=2)[:, None]
                squares = np.einsum("bi,bij->bj", scores[columns], vectors) ** 2
                statistics[group] += (squares / np.where(kept, values, math.inf)).sum(1)
                ranks[group] = kept.sum(axis=1)
        return statistics * family.outcomes / len(contrasts), ranks

    def _chunks(self) -> Iterator[tuple[slice, np.ndarray]]:
        step = max(_CHUNK_CELLS // self._design.width, 256)
        for rows in spans(self._table.raw.rows, step):
            check_limits()
            kept = self._matrix
            yield rows, self._design.matrix(rows) if kept is None else kept[:, rows]
