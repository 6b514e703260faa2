"""The best cuts of a column, given the cells of the other chosen columns.

`best_cuts` looks at a column's few candidates. One histogram for each group, summed
cumulatively, gives the cost of every run of bins; the cells' costs simply
add over runs, so a shortest path finds the best set of cuts. `Splitter` looks at
every value of one column, to put a cut where the classes really part.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

import numpy as np

from .._kernels.logs cimport Series, term
from .._kernels.partition cimport Partition

cdef enum:
    # Room for the bins and that of the missing values. Cuts are bits of a uint16.
    LEVELS = 16


def best_cuts(
    Partition partition,
    const uint8_t[:, ::1] bins,
    const int64_t[::1] slots,
    const int64_t[::1] candidates,
    const int64_t[:, ::1] charges,
    int most,
):
    """For each of `slots`, the least cost with the cuts' charges, and those cuts.

    Bit c stands for the candidate above bin c. The bin after the last
    holds the missing values. A column gets 1 to `most` cuts.
    """
    cdef int64_t runs[LEVELS][LEVELS]
    cdef Py_ssize_t j, slot, levels
    costs, masks = np.empty(len(slots), np.int64), np.empty(len(slots), np.uint16)
    cdef int64_t[::1] cost = costs
    cdef uint16_t[::1] mask = masks
    with nogil:
        for j in range(slots.shape[0]):
            slot = slots[j]
            levels = candidates[slot] + 1
            cost[j] = cost_runs(partition, &bins[slot, 0], levels, runs)
            cost[j] += shortest_path(runs, levels, &charges[slot, 0], most, &mask[j])
    return costs, masks


cdef int64_t cost_runs(
    Partition p, const uint8_t* bins, int levels, int64_t[LEVELS][LEVELS] runs
) noexcept nogil:
    """`runs[b][a]` gets the cost of bins a to b - 1 as one. Return the missing's."""
    cdef Series of_cell = p.of_cell, of_class = p.of_class
    cdef int64_t counts[LEVELS]
    cdef int64_t below[LEVELS]
    cdef int64_t sizes[LEVELS]
    cdef int64_t missing, apart = 0
    cdef Py_ssize_t cell, group, i, a, b
    memset(runs, 0, LEVELS * LEVELS * sizeof(int64_t))
    below[0] = 0
    for cell in range(p.n_cells):
        memset(sizes, 0, sizeof(sizes))
        missing = 0
        for group in range(p.first_group[cell], p.first_group[cell + 1]):
            memset(counts, 0, sizeof(counts))
            for i in range(p.first_row[group], p.first_row[group + 1]):
                counts[bins[p.order[i]]] += p.weights[i]
            for b in range(1, levels + 1):
                below[b] = below[b - 1] + counts[b - 1]
                sizes[b] += below[b]
                for a in range(b):
                    runs[b][a] -= term(&of_class, below[b] - below[a])
            missing += counts[levels]
            apart -= term(&of_class, counts[levels])
        for b in range(1, levels + 1):
            for a in range(b):
                runs[b][a] += term(&of_cell, sizes[b] - sizes[a])
        apart += term(&of_cell, missing)
    return apart


cdef int64_t shortest_path(
    int64_t[LEVELS][LEVELS] runs,
    int levels,
    const int64_t* charges,
    int most,
    uint16_t* best_mask,
) noexcept nogil:
    # The cheapest way to cover the bins below b with the current number of cuts.
    cdef int64_t cheapest[LEVELS]
    cdef uint16_t masks[LEVELS]
    cdef int64_t cost, best = INT64_MAX
    cdef int cuts, a, b
    for b in range(1, levels + 1):
        cheapest[b], masks[b] = runs[b][0], 0
    for cuts in range(min(most, levels - 1) + 1):
        if cuts and cheapest[levels] < best:
            best, best_mask[0] = cheapest[levels], masks[levels]
        for b in range(levels, cuts + 1, -1):  # downwards, to reuse the arrays
            cheapest[b] = INT64_MAX
            for a in range(cuts + 1, b):
                cost = cheapest[a] + runs[b][a] + charges[a - 1]
                if cost < cheapest[b]:
                    cheapest[b], masks[b] = cost, masks[a] | 1 << (a - 1)
    return best


@cython.final
cdef class Splitter:
    """One column's rows by rising rank. `charges[r]` is for a cut above rank r."""

    cdef Partition partition
    cdef const int64_t[::1] charges
    cdef uint32_t[::1] first  # the rows of rank r are rows[first[r] : first[r + 1]]
    cdef uint32_t[:, ::1] rows  # each one's cell, group and weight

    def __init__(
        self, Partition partition, const uint32_t[::1] ranks,
        const int64_t[::1] charges,
    ):
        cdef Partition p = partition
        cdef Py_ssize_t cell, group, i, place
        # Counts start two places on, and placing the rows moves them back by one.
        # There is one value more than charges, and one rank more for the missing.
        cdef uint32_t[::1] first = np.zeros(charges.shape[0] + 4, np.uint32)
        self.partition, self.charges, self.first = partition, charges, first
        self.rows = np.empty((ranks.shape[0], 3), np.uint32)
        with nogil:
            for i in range(ranks.shape[0]):
                first[ranks[i] + 2] += 1
            for i in range(1, first.shape[0]):
                first[i] += first[i - 1]
            for cell in range(p.n_cells):
                for group in range(p.first_group[cell], p.first_group[cell + 1]):
                    for i in range(p.first_row[group], p.first_row[group + 1]):
                        place = first[ranks[p.order[i]] + 1]
                        first[ranks[p.order[i]] + 1] += 1
                        self.rows[place, 0], self.rows[place, 1] = cell, group
                        self.rows[place, 2] = p.weights[i]

    def best(self, Py_ssize_t low, Py_ssize_t high):
        """The best cut of the ranks `low` to `high`: its change in cost, its rank."""
        cdef Series of_cell = self.partition.of_cell, of_class = self.partition.of_class
        # The weights below and above the cut, and the sum of their terms.
        cdef int64_t[:, ::1] cells = np.zeros((self.partition.n_cells, 3), np.int64)
        cdef int64_t[:, ::1] groups = np.zeros((self.partition.n_groups, 3), np.int64)
        cdef int64_t* n
        cdef int64_t w, terms, change = 0, least = INT64_MAX
        cdef Py_ssize_t i, rank, found = -1
        with nogil:
            for i in range(self.first[low], self.first[high + 1]):
                cells[self.rows[i, 0], 1] += self.rows[i, 2]
                groups[self.rows[i, 1], 1] += self.rows[i, 2]
            for i in range(cells.shape[0]):
                cells[i, 2] = term(&of_cell, cells[i, 1])
            for i in range(groups.shape[0]):
                groups[i, 2] = term(&of_class, groups[i, 1])
            for rank in range(low, high):
                for i in range(self.first[rank], self.first[rank + 1]):
                    w, n = self.rows[i, 2], &cells[self.rows[i, 0], 0]
                    terms = term(&of_cell, n[0] + w) + term(&of_cell, n[1] - w)
                    change += terms - n[2]
                    n[0], n[1], n[2] = n[0] + w, n[1] - w, terms
                    n = &groups[self.rows[i, 1], 0]
                    terms = term(&of_class, n[0] + w) + term(&of_class, n[1] - w)
                    change -= terms - n[2]
                    n[0], n[1], n[2] = n[0] + w, n[1] - w, terms
                if change + self.charges[rank] < least:
                    least, found = change + self.charges[rank], rank
        return least, found
