"""The symmetrical uncertainty of pairs of columns, counted when first asked for.

It is 2 I(A; B) / (H(A) + H(B)), given in fixed point with `ONE` for 1. The entropies
are exact sums of integers, so no value depends on the order of rows or of levels.

One column is *held*, and paired with many others. A column of few levels has a bitset
for each level but the first, whose counts follow from the margins. The held column's
bitsets are split by the binary digits of the weights, so that a weighted count is a
few plain ones. Where that would be slower, the rows are visited in the order of the
held column's levels, and the other's codes are counted within each level.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from .logs cimport Logs
from .partition cimport code_at
from .simd.loops cimport Loops, choose_loops

import numpy as np

cdef enum:
    FEW_LEVELS = 9              # up to here, bitsets take no more room than the codes
    MOST_REMEMBERED = 16777216  # uncertainties, of eight bytes each
    ROW_WORK = 3                # to visit a row; a word of a bitset takes 1
    PAIR_WORK = 30
    HOLD_WORK = 10000           # and HOLD_ROW_WORK for each row
    HOLD_ROW_WORK = 10

cdef int64_t UNKNOWN = -1
cdef int64_t SCALE = 1LL << 40
ONE = SCALE


cdef object bitsets(flags):
    """Each row of Booleans as words."""
    packed = np.zeros((len(flags), (flags.shape[1] + 63) // 64 * 8), np.uint8)
    packed[:, :(flags.shape[1] + 7) // 8] = np.packbits(flags, axis=1)
    return packed.view(np.uint64)


@cython.final
cdef class Uncertainties:
    """Columns go by their place in the table's codes."""

    cdef readonly int64_t work
    cdef object table
    cdef Logs logs
    cdef const int64_t[::1] small_terms  # n log n below the limit of `logs`
    cdef const Loops* loops
    cdef Py_ssize_t columns, rows, words, code_bytes
    cdef const uint8_t[:, ::1] codes
    cdef const int64_t[::1] levels
    cdef const uint32_t[::1] weights
    cdef uint64_t whole                 # n log n of all the observations
    cdef uint64_t[::1] own              # the sum of n log n over each column's levels
    # A column of few levels has the bitsets and margins from `first[column]` on.
    cdef int64_t[::1] first
    cdef uint64_t[:, ::1] bits
    cdef uint32_t[::1] margins
    cdef uint64_t[:, ::1] digits        # the rows whose weight has each binary digit
    cdef uint32_t[::1] counts           # all zero between uses
    cdef dict remembered                # for a column, its row of uncertainties

    cdef object held_codes
    cdef Py_ssize_t held_levels
    cdef uint64_t held_own
    cdef uint32_t[::1] held_margins
    cdef uint64_t[:, :, ::1] held_bits  # [level - 1, digit, word], for few levels
    cdef const Py_ssize_t[::1] order    # the rows by held level; None until needed
    cdef const Py_ssize_t[::1] ends     # where each held level ends in `order`

    def __init__(self, table):
        self.table = table
        self.loops = choose_loops()
        self.columns, self.rows = table.codes.shape
        self.code_bytes = table.codes.itemsize
        self.codes = np.ascontiguousarray(table.codes).view(np.uint8)
        self.levels = np.array(table.levels, np.int64)
        self.weights = weights = table.row_weights()
        places = np.arange(int(weights.max()).bit_length(), dtype=np.uint32)
        self.digits = bitsets(weights >> places[:, None] & 1 != 0)
        self.words = self.digits.shape[1]
        total = table.observations
        # No entropy exceeds log(rows) for each observation, and two must add up.
        bit = (1 << 61) // (total * int(self.rows).bit_length())
        self.logs = Logs(total, min(ONE, bit))
        small = np.arange(self.logs.limit)
        self.small_terms = small * self.logs.of(small)
        self.whole = self.n_log_n(total)
        self.counts = np.zeros(table.levels.max(), np.uint32)
        self.remembered = {}
        self.count_columns()

    def with_labels(self):
        """The uncertainty of each column with the labels."""
        cdef int64_t[::1] values = np.empty(self.columns, np.int64)
        cdef Py_ssize_t other
        self.hold(self.table.labels, self.table.n_classes)
        for other in range(self.columns):
            values[other] = self.uncertainty(other)
        return np.asarray(values)

    def row(self, Py_ssize_t column):
        """The uncertainty of `column` with each column, and `ONE` with itself."""
        values = self.known(column)
        self.fill(column, values, np.flatnonzero(values == UNKNOWN))
        self.work += 2 * self.columns
        return values

    def total(self, const Py_ssize_t[::1] columns):
        """The sum of all of the table's entries whose row and column are listed.

        `columns` must ascend, for each pair to be counted only once.
        """
        cdef Py_ssize_t i, j, count = columns.shape[0]
        cdef int64_t[::1] values
        cdef uint64_t part
        cdef object total = 0
        for i in range(count - 1):
            values, part = self.known(columns[i]), 0
            self.fill(columns[i], values, columns[i + 1:])
            for j in range(i + 1, count):
                part += values[columns[j]]
            total += part
        return 2 * total + count * ONE

    cdef inline uint64_t n_log_n(self, uint32_t n) noexcept:
        """It may wrap around 2**64. The differences that make an entropy do not."""
        return self.small_terms[n] if n < self.logs.limit else n * self.logs.log(n)

    cdef int count_columns(self) except -1:
        cdef Py_ssize_t column
        levels = self.table.levels
        first = np.append(0, np.where(levels <= FEW_LEVELS, levels - 1, 0).cumsum())
        bits = np.empty((first[self.columns], self.words), np.uint64)
        self.first, self.bits = first, bits
        self.margins = np.empty(len(bits), np.uint32)
        self.own = np.empty(self.columns, np.uint64)
        for column in range(self.columns):
            codes = self.table.codes[column]
            self.weigh(codes, self.levels[column])
            self.own[column] = self.held_own
            if 1 < self.levels[column] <= FEW_LEVELS:
                later = np.arange(1, self.levels[column], dtype=codes.dtype)[:, None]
                bits[first[column]:first[column + 1]] = bitsets(codes == later)
                self.margins[first[column]:first[column + 1]] = self.held_margins[1:]
            PyErr_CheckSignals()
        return 0

    cdef object known(self, Py_ssize_t column):
        """The row of `column` as far as it has been counted."""
        values = self.remembered.get(column)
        if values is None:
            values = np.full(self.columns, UNKNOWN, np.int64)
            values[column] = SCALE
            self.work += self.columns
            if len(self.remembered) * self.columns < MOST_REMEMBERED:
                self.remembered[column] = values
        return values

    cdef int fill(
        self, Py_ssize_t column, int64_t[::1] values, const Py_ssize_t[::1] others
    ) except -1:
        """Count what `values` lacks at `others`."""
        cdef Py_ssize_t i
        cdef bint held = False
        for i in range(others.shape[0]):
            if values[others[i]] == UNKNOWN:
                if not held:
                    self.hold(self.table.codes[column], self.levels[column])
                    held = True
                values[others[i]] = self.uncertainty(others[i])
        self.work += 200 + 2 * others.shape[0]
        return PyErr_CheckSignals()

    cdef int weigh(self, codes, Py_ssize_t levels) except -1:
        """Set the held column's margins, and their sum of n log n."""
        cdef Py_ssize_t level
        margins = np.bincount(codes, self.table.weights, levels)
        self.held_margins = margins.astype(np.uint32)
        self.held_own = 0
        for level in range(levels):
            self.held_own += self.n_log_n(self.held_margins[level])
        self.work += HOLD_WORK + HOLD_ROW_WORK * self.rows
        return 0

    cdef int hold(self, codes, Py_ssize_t levels) except -1:
        self.weigh(codes, levels)
        self.held_codes, self.held_levels, self.order = codes, levels, None
        if levels <= FEW_LEVELS:
            later = np.arange(1, levels, dtype=codes.dtype)[:, None]
            self.held_bits = bitsets(codes == later)[:, None] & np.asarray(self.digits)
        return 0

    cdef int64_t uncertainty(self, Py_ssize_t other) except -1:
        cdef Py_ssize_t levels = self.levels[other]
        cdef int64_t words, apart, together
        cdef uint64_t joint
        self.work += PAIR_WORK
        if self.held_levels == 1 or levels == 1:
            return 0
        words = ROW_WORK * self.rows
        if max(self.held_levels, levels) <= FEW_LEVELS:
            words = (self.held_levels - 1) * (levels - 1) * self.words
            words *= self.digits.shape[0]
        if words < ROW_WORK * self.rows:
            joint = self.joint_by_bitsets(other)
        else:
            if self.order is None:
                self.order = np.argsort(self.held_codes, kind="stable")
                self.ends = np.bincount(self.held_codes).cumsum()
            joint = self.joint_by_rows(other)
        self.work += min(words, ROW_WORK * self.rows)
        apart = <int64_t>(2 * self.whole - self.held_own - self.own[other])
        together = <int64_t>(self.whole - joint)
        return <int64_t>(2.0 * SCALE * (<double>max(apart - together, 0) / apart))

    cdef uint64_t joint_by_bitsets(self, Py_ssize_t other) noexcept:
        """The sum of n log n over the cells of the held column and `other`."""
        cdef uint32_t[FEW_LEVELS] left  # by held level, what no cell has taken yet
        cdef uint32_t count, rest
        cdef uint64_t total = 0
        cdef Py_ssize_t level, place, digit
        for level in range(self.held_levels):
            left[level] = self.held_margins[level]
        for place in range(self.first[other], self.first[other + 1]):
            rest = self.margins[place]
            for level in range(1, self.held_levels):
                count = 0
                for digit in range(self.digits.shape[0]):
                    count += self.loops.overlap(
                        &self.held_bits[level - 1, digit, 0],
                        &self.bits[place, 0],
                        self.words,
                    ) << digit
                total += self.n_log_n(count)
                left[level] -= count
                rest -= count
            total += self.n_log_n(rest)
            left[0] -= rest
        for level in range(self.held_levels):
            total += self.n_log_n(left[level])
        return total

    cdef uint64_t joint_by_rows(self, Py_ssize_t other) noexcept:
        """As `joint_by_bitsets`, for any numbers of levels."""
        cdef const uint8_t* codes = &self.codes[other, 0]
        cdef uint32_t* counts = &self.counts[0]
        cdef uint64_t total = 0
        cdef Py_ssize_t level, i, code, start = 0, end
        for level in range(self.held_levels):
            end = self.ends[level]
            for i in range(start, end):
                code = code_at(codes, self.code_bytes, self.order[i])
                counts[code] += self.weights[self.order[i]]
            # Empty the counts by level or by row, whichever there are fewer of.
            for i in range(min(self.levels[other], end - start)):
                code = i
                if end - start < self.levels[other]:
                    code = code_at(codes, self.code_bytes, self.order[start + i])
                total += self.n_log_n(counts[code])
                counts[code] = 0
            start = end
        return total
