"""What a linear model loses if another column takes the place of a chosen one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._models.table import ModelTable
from .._table.block import spans
from .nested import NestedModels

Atom = tuple[int, ...]

_SHARE = 0.4  # of the gain that a rival needs, which its score statistic must reach
_MOST_FITS = 100  # of classes, for one chosen column
_CHUNK_CELLS = 1 << 22


class Swaps:
    """Each loss is exact. A bound or a score test saves most of the fits."""

    def __init__(
        self,
        table: ModelTable,
        models: NestedModels,
        features: Sequence[int],
        check: Callable[[], None],
    ) -> None:
        self._table, self._design = table, table.regression.design
        self._models, self._features, self._check = models, {*features}, check
        # Each form has one column of X, and they ascend.
        ends = np.arange(len(table.names) + 1)
        self._starts = self._design.owners[:, 0].searchsorted(ends).tolist()
        small = table.raw.rows * self._design.width <= 4 * _CHUNK_CELLS
        classes = table.raw.target.classes
        self._matrix = self._design.matrix() if small and classes else None

    def losses(
        self, chosen: Atom, others: Sequence[Atom], most: float
    ) -> dict[Atom, float]:
        """In nats, for those of `others` that may lose no more than `most`."""
        self._check()
        rest, cost = self._features - {*chosen}, self._models.cost
        whole = cost(self._features)
        screen = self._by_score if self._table.raw.target.classes else self._by_bound
        rivals = screen(rest, chosen, others, whole + 2 * most)
        return {atom: (cost(rest | {*atom}) - whole) / 2 for atom in rivals}

    def _columns(self, atom: Atom) -> list[int]:
        return [c for j in atom for c in range(self._starts[j], self._starts[j + 1])]

    def _by_bound(
        self, rest: set[int], chosen: Atom, others: Sequence[Atom], limit: float
    ) -> list[Atom]:
        """Least squares bound the fit with one more design column, for all at once."""
        columns = {atom: self._columns(atom) for atom in others}
        single = {atom: own[0] for atom, own in columns.items() if len(own) == 1}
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
        """A score statistic falls short of a large gain, as the chosen one's shows."""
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

        Each class is tested against all others.
        """
        raw, taken = self._table.raw, self._design.within(rest)
        odds = np.vstack([np.zeros(raw.rows), self._table.predictions(rest)])
        shares = np.exp(odds - np.logaddexp.reduce(odds))
        weights = 1 if raw.weights is None else raw.weights
        classes = range(len(shares) == 2, len(shares))
        widths = np.array([len(block) for block in blocks])
        groups = [np.flatnonzero(widths == w) for w in np.unique(widths[widths > 0])]
        places = [np.array([blocks[i] for i in group]) for group in groups]
        statistics, ranks = np.zeros(len(blocks)), np.zeros(len(blocks))
        for k in classes:
            residuals = weights * ((raw.target.values == k) - shares[k])
            variances = weights * (shares[k] * (1 - shares[k]) + 1e-9)
            scores = np.zeros(self._design.width)
            cross = np.zeros((self._design.width, len(taken) + 1))
            grams = [np.zeros((*own.shape, own.shape[1])) for own in places]
            for rows, matrix in self._chunks():
                scores += matrix @ residuals[rows]
                base = np.vstack([matrix[taken], np.ones(matrix.shape[1])])
                cross += matrix @ (base * variances[rows]).T
                for gram, own in zip(grams, places, strict=True):
                    part = matrix[own]
                    gram += np.einsum("bir,bjr,r->bij", part, part, variances[rows])
            inner = np.vstack([cross[taken], [*cross[taken, -1], variances.sum()]])
            loadings = cross @ np.linalg.pinv(inner, hermitian=True)
            for group, own, gram in zip(groups, places, grams, strict=True):
                left = gram - loadings[own] @ cross[own].transpose(0, 2, 1)
                values, vectors = np.linalg.eigh(left)
                kept = values > 1e-10 * np.trace(gram, axis1=1, axis2=2)[:, None]
                squares = np.einsum("bi,bij->bj", scores[own], vectors) ** 2
                statistics[group] += (squares / np.where(kept, values, math.inf)).sum(1)
                ranks[group] = kept.sum(axis=1)
        return statistics * (len(shares) - 1) / len(classes), ranks

    def _chunks(self) -> Iterator[tuple[slice, np.ndarray]]:
        step = max(_CHUNK_CELLS // self._design.width, 256)
        for rows in spans(self._table.raw.rows, step):
            self._check()
            kept = self._matrix
            yield rows, self._design.matrix(rows) if kept is None else kept[:, rows]
