"""Counting the cells of a few columns, and costing them with one column left out.

Where the possible cells are few, counts are an array with an axis for each column,
and leaving a column out is a sum along its axis. Elsewhere a row has a 64-bit key,
the sum of its codes times scrambled factors, from which a column can be subtracted.
Two cells share a key with a chance near 2**-64; no proof rests on these counts.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

from .scramble cimport scrambled
from .terms cimport Tables, Terms, cell_term, class_term

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    SPAN = 2048  # rows whose keys are made together, inside the first-level cache


@cython.final
cdef class Keys:
    """Runs of columns are first joined in 16 bits, where vectors hold the most rows."""

    cdef object columns  # keeps the addresses valid
    cdef uint64_t[:, ::1] plan  # of each column: address, bytes, levels, and factor
    cdef Py_ssize_t rows
    cdef uint64_t keys[SPAN]

    def __init__(self, columns, bint exact):
        """Only the last column of a run has a factor. Exact keys index an array."""
        cdef const uint8_t[::1] raw
        cdef Py_ssize_t j
        cdef uint64_t after = 1, joined = 1 << 16, levels
        self.columns, self.rows = columns, len(columns[0][0])
        self.plan = np.zeros((len(columns), 4), np.uint64)
        for j in range(len(columns) - 1, -1, -1):
            codes, levels = columns[j]
            raw = codes.view(np.uint8)
            self.plan[j, 0] = <size_t>&raw[0]
            self.plan[j, 1], self.plan[j, 2] = codes.itemsize, levels
            if joined * levels >= 1 << 16:
                self.plan[j, 3], joined = after if exact else scrambled(j) | 1, 1
            joined *= levels
            after *= levels

    cdef Py_ssize_t fill(self, Py_ssize_t start) noexcept nogil:
        """Make the keys of the rows from `start` on, and return how many."""
        cdef uint16_t run[SPAN]
        cdef Py_ssize_t i, j, count = min(<Py_ssize_t>SPAN, self.rows - start)
        cdef uint64_t factor
        cdef uint64_t* keys = self.keys
        cdef size_t address
        memset(keys, 0, count * sizeof(uint64_t))
        memset(run, 0, count * sizeof(uint16_t))
        for j in range(self.plan.shape[0]):
            address, factor = self.plan[j, 0] + start * self.plan[j, 1], self.plan[j, 3]
            if self.plan[j, 2] > 1 << 16:  # a run of its own
                for i in range(count):
                    keys[i] += factor * (<const uint32_t*>address)[i]
                continue
            if self.plan[j, 1] == 1:
                extend(run, <const uint8_t*>address, self.plan[j, 2], count)
            elif self.plan[j, 1] == 2:
                extend(run, <const uint16_t*>address, self.plan[j, 2], count)
            else:
                extend(run, <const uint32_t*>address, self.plan[j, 2], count)
            if factor == 1:
                for i in range(count):
                    keys[i] += run[i]
            elif factor:
                for i in range(count):
                    keys[i] += factor * run[i]
            if factor:
                memset(run, 0, count * sizeof(uint16_t))
        return count


cdef inline void extend(
    uint16_t* run, const code_t* codes, uint16_t levels, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        run[i] = <uint16_t>(<uint32_t>run[i] * levels + codes[i])


def count_all(columns, const int64_t[::1] weights):
    """The weight of every combination of codes, flat, with the last column fastest."""
    cdef Keys keys = Keys(columns, True)
    cdef Py_ssize_t i, count, start = 0, size = 1
    cdef bint weighted = weights is not None
    for _, levels in columns:
        size *= levels
    counts = np.zeros(size, np.uint32)
    cdef uint32_t[::1] out = counts
    with nogil:
        while start < keys.rows:
            count = keys.fill(start)
            for i in range(count):
                out[keys.keys[i]] += weights[start + i] if weighted else 1
            start += count
    return counts


def count_distinct(columns, const int64_t[::1] weights):
    """The first row with each combination of codes, and the weight of all such."""
    cdef Keys keys = Keys(columns, False)
    cdef Numbering numbering = Numbering(keys.rows)
    cdef Py_ssize_t i, number, count, start = 0
    cdef bint weighted = weights is not None
    cdef int64_t[:, ::1] out
    found = np.zeros((2, keys.rows), np.int64)
    out = found
    with nogil:
        while start < keys.rows:
            count = keys.fill(start)
            for i in range(count):
                number = numbering.of(keys.keys[i])
                if out[1, number] == 0:
                    out[0, number] = start + i
                out[1, number] += weights[start + i] if weighted else 1
            start += count
    return found[0, : numbering.count], found[1, : numbering.count]


@cython.final
cdef class Numbering:
    """Numbers at most `most` distinct keys from 0, in the order in which they come."""

    cdef uint32_t[::1] table  # open addressing; a number plus 1, or 0 where free
    cdef uint64_t[::1] keys
    cdef Py_ssize_t count
    cdef int shift

    def __init__(self, most):
        bits = int(3 * most).bit_length()
        self.table, self.shift = np.zeros(1 << bits, np.uint32), 64 - bits
        self.keys = np.empty(most, np.uint64)

    cdef inline Py_ssize_t of(self, uint64_t key) noexcept nogil:
        cdef Py_ssize_t place = key >> self.shift
        while self.table[place]:
            if self.keys[self.table[place] - 1] == key:
                return self.table[place] - 1
            place = (place + 1) & (self.table.shape[0] - 1)
        self.keys[self.count] = key
        self.count += 1
        self.table[place] = self.count
        return self.count - 1

    cdef inline void clear(self) noexcept nogil:
        memset(&self.table[0], 0, self.table.shape[0] * sizeof(uint32_t))
        self.count = 0


def summed(const uint32_t[::1] counts, Py_ssize_t levels, Py_ssize_t stride):
    """The counts summed along the axis that has these levels and this stride."""
    cdef Py_ssize_t outer, level, i
    sums = np.zeros(counts.shape[0] // levels, np.uint32)
    cdef uint32_t[::1] out = sums
    for outer in range(out.shape[0] // stride):
        for level in range(levels):
            for i in range(stride):
                out[outer * stride + i] += counts[(outer * levels + level) * stride + i]
    return sums


def summed_cost(
    Terms terms,
    const uint32_t[::1] counts,
    Py_ssize_t classes,
    Py_ssize_t levels,
    Py_ssize_t stride,
):
    """The cost of the cells of `summed`, whose last axis is the class."""
    cdef const Tables* t = &terms.tables
    cdef const uint32_t[::1] sums = summed(counts, levels, stride)
    cdef Py_ssize_t cell, k
    cdef int64_t size, cost = 0
    for cell in range(sums.shape[0] // classes):
        size = 0
        for k in range(cell * classes, (cell + 1) * classes):
            size += sums[k]
            cost -= class_term(t, sums[k])
        cost += cell_term(t, size)
    return cost


def costs_without(
    Terms terms,
    const code_t[:, ::1] codes,
    const uint32_t[::1] labels,
    const int64_t[::1] weights,
    Py_ssize_t left_out,
):
    """The cells' cost without each of the first `left_out` columns, and then with all.

    The `labels` ascend.
    """
    cdef const Tables* t = &terms.tables
    cdef const code_t* column
    cdef Py_ssize_t i, j, cell, columns = codes.shape[0], rows = codes.shape[1]
    cdef uint64_t factor
    cdef int64_t cost
    cdef Numbering numbering = Numbering(rows)
    cdef uint64_t[::1] keys = np.zeros(rows, np.uint64)
    # Of each cell: its size, the class that it met last, and that class's count.
    cdef uint32_t[:, ::1] cells = np.zeros((rows, 3), np.uint32)
    costs = np.empty(left_out + 1, np.int64)
    cdef int64_t[::1] out = costs
    with nogil:
        for j in range(columns):
            factor = scrambled(j) | 1
            for i in range(rows):
                keys[i] += factor * codes[j, i]
        for j in range(left_out + 1):
            factor, cost = scrambled(j) | 1 if j < left_out else 0, 0
            column = &codes[j % columns, 0]
            for i in range(rows):
                cell = numbering.of(keys[i] - factor * column[i])
                if cells[cell, 1] != labels[i]:
                    cost -= class_term(t, cells[cell, 2])
                    cells[cell, 1], cells[cell, 2] = labels[i], 0
                cells[cell, 0] += weights[i]
                cells[cell, 2] += weights[i]
            for cell in range(numbering.count):
                cost += cell_term(t, cells[cell, 0]) - class_term(t, cells[cell, 2])
                cells[cell, 0] = cells[cell, 1] = cells[cell, 2] = 0
            numbering.clear()
            out[j] = cost
    return costs
