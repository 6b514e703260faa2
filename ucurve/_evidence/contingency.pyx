"""Contingency tables of some columns and the class, costed without each column.

Where the possible cells are few, the counts are an array with an axis for each column,
and leaving a column out is a sum along its axis. Elsewhere a row has a 64-bit key, the
sum of its codes times scrambled factors, from which a column can be subtracted. Two
cells share a key with a chance near 2**-64; no proof rests on these counts.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

import math

import numpy as np

from .._kernels.bits cimport scrambled
from .._kernels.logs cimport Series, load_series, term
from .._kernels.partition cimport code_at

cdef enum:
    # An array of all possible counts is quicker than keys, up to so many for each row.
    COUNTS_A_ROW = 8
    FEW_COUNTS = 4096
    MOST_COUNTS = 1 << 26
    SPAN = 2048  # rows whose places are found together, inside the first-level cache
    MANY_COLUMNS = 16  # from here on it pays to set aside the rows that stay alone


def contingency(codes, levels, const uint32_t[::1] weights, code, check):
    """The last row of `codes` is the class. `code` has the series that cost a cell.

    `check` is called between passes over the rows, and may raise.
    """
    cdef const uint8_t[:, ::1] raw = codes.view(np.uint8)
    cdef Py_ssize_t i, j, count, start = 0
    cdef Py_ssize_t rows = codes.shape[1], code_bytes = codes.itemsize
    cdef uint32_t places[SPAN]
    if math.prod(levels) > max(FEW_COUNTS, min(COUNTS_A_ROW * rows, MOST_COUNTS)):
        return HashedCounts(codes, levels, weights, code, check)
    cdef const uint32_t[::1] radices = np.array(levels, np.uint32)
    cdef uint32_t[::1] counts = np.zeros(math.prod(levels), np.uint32)
    with nogil:
        while start < rows:
            count = min(<Py_ssize_t>SPAN, rows - start)
            memset(places, 0, count * sizeof(uint32_t))
            for j in range(raw.shape[0]):
                for i in range(count):
                    places[i] = places[i] * radices[j] + <uint32_t>code_at(
                        &raw[j, start * code_bytes], code_bytes, i
                    )
            for i in range(count):
                counts[places[i]] += weights[start + i]
            start += count
    return DenseCounts(counts, levels, code, check)


@cython.final
cdef class DenseCounts:
    cdef uint32_t[::1] counts  # flat, with the class fastest
    cdef object levels, code, check
    cdef Series of_cell, of_class
    cdef Py_ssize_t classes

    def __init__(self, counts, levels, code, check):
        self.counts, self.code, self.check = counts, code, check
        *self.levels, self.classes = levels
        load_series(&self.of_cell, code.of_cell, None)
        load_series(&self.of_class, code.of_class, None)

    def only(self, kept):
        """The table of the columns at these ascending places."""
        cdef uint32_t[::1] counts = self.counts, sums
        cdef Py_ssize_t outer, level, i, levels, stride = counts.shape[0]
        for axis, levels in enumerate(self.levels):
            stride //= levels
            if axis not in kept:
                sums = np.zeros(counts.shape[0] // levels, np.uint32)
                for outer in range(sums.shape[0] // stride):
                    for level in range(outer * levels, (outer + 1) * levels):
                        for i in range(stride):
                            sums[outer * stride + i] += counts[level * stride + i]
                counts = sums
        left = [self.levels[axis] for axis in kept] + [self.classes]
        return DenseCounts(counts, left, self.code, self.check)

    def cost(self):
        return self.summed_cost(1, self.counts.shape[0])

    def rises(self):
        """By how much the cost rises without each column."""
        costs, stride = [], self.counts.shape[0]
        for levels in self.levels:
            self.check()
            stride //= levels
            costs.append(self.summed_cost(levels, stride))
        return np.array(costs, np.int64) - self.cost()

    cdef int64_t summed_cost(self, Py_ssize_t levels, Py_ssize_t stride):
        """The cost once the axis that has these levels and this stride is summed."""
        cdef Py_ssize_t _outer, _cell, level, k, classes = self.classes
        cdef const uint32_t* cell = &self.counts[0]
        cdef uint64_t count, size, cost = 0
        for _outer in range(self.counts.shape[0] // (levels * stride)):
            for _cell in range(stride // classes):
                size = 0
                for k in range(classes):
                    count = cell[k]
                    for level in range(1, levels):
                        count += cell[level * stride + k]
                    size += count
                    cost -= term(&self.of_class, count)
                cost += term(&self.of_cell, size)
                cell += classes
            cell += (levels - 1) * stride
        return <int64_t>cost


@cython.final
cdef class HashedCounts:
    """Equal rows become one, with a weight, in the order of their places in `counts`.

    Subtracting a column moves all keys by one of a few amounts, so each later pass
    goes through memory in a few orderly streams.
    """

    cdef object codes, levels, code, check
    cdef int shift                  # from a key to its first place
    cdef Py_ssize_t code_bytes
    cdef const uint8_t[:, ::1] raw  # the codes' bytes
    cdef const uint32_t[::1] weights
    cdef uint64_t[::1] keys
    cdef uint32_t[::1] places       # of each row, in the last pass
    cdef uint32_t[::1] counts       # by open addressing; all 0 between passes
    cdef uint64_t[::1] owners       # the key of each count that is not 0

    def __init__(self, codes, levels, weights, code, check):
        rows = codes.shape[1]
        self.levels, self.code, self.check = levels, code, check
        self.code_bytes = codes.itemsize
        self.raw, self.weights = codes.view(np.uint8), weights
        self.shift = 64 - (2 * rows).bit_length()
        self.counts = counts = np.zeros(1 << (2 * rows).bit_length(), np.uint32)
        self.owners = np.empty(len(counts), np.uint64)
        self.keys = keys = np.zeros(rows, np.uint64)
        self.places = places = np.empty(rows, np.uint32)
        self.add_to_keys(range(len(levels)), 1)
        self.count(0, 0)
        examples, used = np.empty(len(counts), np.intp), np.flatnonzero(counts != 0)
        examples[places] = np.arange(rows)
        distinct = examples[used]
        self.codes = np.empty((len(codes), len(used)), codes.dtype)
        for column, out in zip(codes, self.codes):
            check()
            column.take(distinct, out=out, mode="clip")  # the default mode would buffer
        self.raw, self.weights = self.codes.view(np.uint8), counts[used]
        self.keys, counts[used] = keys[distinct], 0

    def only(self, kept):
        kept = [*kept, len(self.levels) - 1]
        levels = [self.levels[j] for j in kept]
        return contingency(
            self.codes[kept], levels, self.weights, self.code, self.check
        )

    def cost(self):
        return self.costs_without(0).item()

    def rises(self):
        cdef HashedCounts part = self
        columns = len(self.levels) - 1
        if columns >= MANY_COLUMNS:
            # A row that is alone under each half is alone without any one column.
            crowded = self.crowded(range(0, columns, 2))
            crowded |= self.crowded(range(1, columns, 2))
            if 2 * crowded.sum() < len(crowded):
                crowded[0] = True  # a table needs a row
                codes = self.codes.compress(crowded, axis=1)
                weights = np.compress(crowded, self.weights)
                part = HashedCounts(codes, self.levels, weights, self.code, self.check)
        costs = part.costs_without(columns)
        return costs[:columns] - costs[columns]

    cdef crowded(self, left_out):
        """Which rows share a cell with another, once these columns are left out."""
        left_out = [*left_out, len(self.levels) - 1]
        self.add_to_keys(left_out, -1)
        self.count(0, 0)
        self.add_to_keys(left_out, 1)
        sizes = np.take(self.counts, self.places[: self.keys.shape[0]])
        self.counts[:] = 0
        return sizes > self.weights

    cdef costs_without(self, Py_ssize_t columns):
        """The cost without each of the first so many columns, and then with all."""
        costs = np.zeros(columns + 1, np.int64)
        for sign, series in (-1, self.code.of_class), (1, self.code.of_cell):
            for j in range(columns + 1):
                self.check()
                costs[j] += sign * self.total(series, j, j < columns)
            self.add_to_keys([len(self.levels) - 1], sign)  # drop or restore the class
        return costs

    cdef add_to_keys(self, columns, int sign):
        cdef const uint8_t* codes
        cdef uint64_t* keys = &self.keys[0]
        cdef uint64_t factor
        cdef Py_ssize_t i, j, code_bytes = self.code_bytes
        for j in columns:
            self.check()
            codes, factor = &self.raw[j, 0], sign * (scrambled(j) | 1)
            for i in range(self.keys.shape[0]):
                keys[i] += factor * code_at(codes, code_bytes, i)

    cdef void count(self, Py_ssize_t column, bint left_out) noexcept nogil:
        cdef const uint8_t* codes = &self.raw[column, 0]
        cdef uint32_t* counts = &self.counts[0]
        cdef uint64_t* owners = &self.owners[0]
        cdef uint64_t key, place, last = self.counts.shape[0] - 1
        cdef uint64_t factor = left_out * (scrambled(column) | 1)
        cdef Py_ssize_t i
        for i in range(self.keys.shape[0]):
            key = self.keys[i] - factor * code_at(codes, self.code_bytes, i)
            place = key >> self.shift
            while (counts[place] != 0) & (owners[place] != key):
                place = (place + 1) & last
            owners[place], self.places[i] = key, place
            counts[place] += self.weights[i]

    cdef int64_t total(self, source, Py_ssize_t column, bint left_out) except? -1:
        """The sum of a series over what `count` counts."""
        cdef Series series
        cdef uint64_t total = 0
        cdef Py_ssize_t i
        load_series(&series, source, None)
        with nogil:
            self.count(column, left_out)
            for i in range(self.keys.shape[0]):
                total += term(&series, self.counts[self.places[i]])
                self.counts[self.places[i]] = 0
        return <int64_t>total
