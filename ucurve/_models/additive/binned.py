"""Each column in a few bins, over which one histogram scores all of its forms."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..._result.model.lookups import histograms, levels
from ..._utils.stopping import check_limits
from ..families import Family
from ..linear import is_identifier
from .response import Response

# The quantiles at which a number is binned, among them its halves, thirds and eighths.
_QUANTILES = np.array([0.003, 0.015, *np.arange(1, 24) / 24, 0.985, 0.997])
BINS = len(_QUANTILES) + 1
# A category's rarer levels share the last bin, so that it stays within these limits on
# its levels, on the cells of their indicators, and on their coefficients.
_MOST_LEVELS = 255
_MOST_LEVEL_CELLS = 1 << 25
_MOST_LEVEL_PARAMETERS = 560
_HUGE = 1e307
_CHECK_CELLS = 1 << 20


class BinnedColumns:
    """Columns go by their *slot*, the place in `positions`. Code 0 is missing.

    The arrays by bin are padded with empty bins, and leave out a category's rarer ones.
    """

    def __init__(self, response: Response, left_out: Collection[int] = ()) -> None:
        """An ID, or a column whose position is `left_out`, is taken for a constant."""
        self.table = table = response.table
        self.outcomes, count = response.family.outcomes, len(table.data)
        self.positions = list(table.data)
        self.codes = np.zeros((count, table.rows), np.uint8)
        self.edges: list[np.ndarray] = []  # the greatest value of each bin but the last
        self.medians = np.zeros((count, BINS))
        self.ends = np.zeros((count, 2))
        self.values = np.zeros(count, np.intp)  # how many different ones there are
        self.nominal = np.zeros(count, bool)  # whether they have no order
        for slot, (position, column) in enumerate(table.data.items()):
            if slot % (_CHECK_CELLS // (table.rows + 1000) + 1) == 0:
                check_limits()
            idle = table.parent(position) in left_out or is_identifier(
                column, table, linear=False
            )
            x = np.zeros(table.rows) if idle else column.floats()
            self.nominal[slot] = column.levels > 2 and not column.ordered
            self._bin(slot, x)
        self.bins = np.array([len(edges) + 1 for edges in self.edges])
        weights = np.ones(table.rows) if table.weights is None else table.weights
        self.counts = self.sums(weights[None].astype(float))[:, :, 0]
        present = self.counts[:, 1:]
        total = np.maximum(present.sum(axis=1, keepdims=True), 1)
        # The share of the present observations below the middle of each bin.
        self.ranks = ((present.cumsum(axis=1) - present / 2) / total)[:, :BINS]
        self.weigh(response.family)

    def weigh(self, family: Family) -> None:
        """Find how much less than independent rows each column's rows can tell."""
        columns = (
            1.0 * (codes == 1 if is_nominal else codes)
            for codes, is_nominal in zip(self.codes, self.nominal, strict=True)
        )
        self.information_shares = family.information_shares(columns)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """By slot, code and row of `values`: its sum over the table's rows."""
        width = max(int(self.bins.max()), BINS) + 1
        return histograms(self.codes, np.ascontiguousarray(values.T), width)

    def coarse(self, slot: int, parts: int) -> np.ndarray:
        """The bins after which a column is cut into so many parts, or a few more."""
        bins = int(self.bins[slot])
        if self.nominal[slot] or bins <= parts + 1:
            return np.arange(min(bins - 1, max(parts, 3)))
        below = self.counts[slot, 1 : bins + 1].cumsum()
        wanted = below[-1] * np.arange(1, parts) / parts
        return np.array(
            sorted({*np.abs(below[:-1, None] - wanted).argmin(axis=0).tolist()})
        )

    def _bin(self, slot: int, x: np.ndarray) -> None:
        weights = self.table.weights
        order = None if weights is None else np.argsort(x)
        ordered = np.sort(x) if order is None else x[order]
        ordered = ordered[: ordered.searchsorted(np.nan)]
        if not len(ordered):
            self.edges.append(np.empty(0))
            return
        # An infinity, or nearly that, counts as a little beyond the nearest number.
        finite = ordered[slice(*ordered.searchsorted([-_HUGE, _HUGE]))]
        if len(finite) < len(ordered):
            ends = (finite[0] - 1, finite[-1] + 1) if len(finite) else (0, 1)
            ordered = ordered.clip(*ends)
        lasts = np.append(np.flatnonzero(ordered[1:] != ordered[:-1]), len(ordered) - 1)
        values = ordered[lasts]
        up_to = lasts + 1 if weights is None else weights[order].cumsum()[lasts]
        self.values[slot], self.ends[slot] = len(values), (values[0], values[-1])
        if self.nominal[slot]:
            most = min(
                _MOST_LEVEL_CELLS // len(x), _MOST_LEVEL_PARAMETERS // self.outcomes
            )
            most = min(max(most, BINS), _MOST_LEVELS)
            tops = np.arange(min(len(values), most))
        elif len(values) <= BINS:
            tops = np.arange(len(values))
        else:
            # Each value goes by its middle rank, so a common one gets a bin of its own.
            middles = up_to + np.append(0, up_to[:-1])
            tops = middles.searchsorted(2 * up_to[-1] * _QUANTILES, "right") - 1
            tops = np.unique(np.append(tops[tops >= 0], len(values) - 1))
        halves = (up_to[tops] + np.append(0, up_to[tops[:-1]])) / 2
        medians = values[up_to.searchsorted(halves[:BINS])]
        self.medians[slot] = medians[-1]
        self.medians[slot, : len(medians)] = medians
        self.edges.append(values[tops[:-1]])
        self.codes[slot] = (levels(x, self.edges[-1]) + 1) % (len(tops) + 1)
