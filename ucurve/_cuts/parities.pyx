"""Pairs and triples of questions whose parity tells the classes apart.

A question is a set of one column's bins. An interaction that none of its
smaller subsets shows, as in a XOR, lies wholly in the parity of the answers, and one
count for each group measures that.

A question's answers are a bitset, in segments that start on whole words. A group has
a segment for each bit that occurs in its weights, holding the rows with that bit.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

import numpy as np

from .._kernels.bits cimport popcount
from .._kernels.logs cimport term
from .._kernels.partition cimport Partition


cdef class Segments:
    cdef Py_ssize_t words
    cdef int64_t[::1] first  # of each group: its first segment
    cdef int64_t[::1] sizes  # of each group: its weight
    cdef int64_t[::1] starts  # of each segment: its first word
    cdef int64_t[::1] shifts  # of each segment: its bit of the weights

    def __init__(self, Partition p):
        cdef Py_ssize_t group, i, bit, rows
        cdef uint32_t used
        self.first, self.sizes = np.zeros((2, p.n_groups + 1), np.int64)
        starts, shifts = [0], []
        for group in range(p.n_groups):
            used = 0
            for i in range(p.first_row[group], p.first_row[group + 1]):
                used |= p.weights[i]
                self.sizes[group] += p.weights[i]
            for bit in range(32):
                if used >> bit & 1:
                    rows = 0
                    for i in range(p.first_row[group], p.first_row[group + 1]):
                        rows += p.weights[i] >> bit & 1
                    self.words += (rows + 63) // 64
                    starts.append(self.words)
                    shifts.append(bit)
            self.first[group + 1] = len(shifts)
        self.starts = np.array(starts, np.int64)
        self.shifts = np.array(shifts, np.int64)


def words_for(Partition partition):
    """How long a question's bitset would be."""
    return Segments(partition).words


@cython.final
cdef class Parities:
    """Question q asks whether `bins[slots[q]]` is a bit of `patterns[q]`."""

    cdef Partition partition
    cdef Segments segments
    cdef const int64_t[::1] slots
    cdef uint64_t[:, ::1] answers
    cdef uint64_t[::1] joint

    def __init__(
        self,
        Partition partition,
        const uint8_t[:, ::1] bins,
        const int64_t[::1] slots,
        const uint16_t[::1] patterns,
    ):
        cdef Py_ssize_t q
        self.partition, self.slots = partition, slots
        self.segments = Segments(partition)
        self.answers = np.zeros((slots.shape[0], self.segments.words), np.uint64)
        self.joint = np.empty(self.segments.words, np.uint64)
        with nogil:
            for q in range(slots.shape[0]):
                self.ask(&bins[slots[q], 0], patterns[q], &self.answers[q, 0])

    cdef void ask(
        self, const uint8_t* levels, uint64_t pattern, uint64_t* out
    ) noexcept nogil:
        cdef Py_ssize_t group, segment, i, place
        for group in range(self.partition.n_groups):
            for segment in range(
                self.segments.first[group], self.segments.first[group + 1]
            ):
                place = 64 * self.segments.starts[segment]
                for i in range(
                    self.partition.first_row[group], self.partition.first_row[group + 1]
                ):
                    if self.partition.weights[i] >> self.segments.shifts[segment] & 1:
                        out[place >> 6] |= (
                            pattern >> levels[self.partition.order[i]] & 1
                        ) << (place & 63)
                        place += 1

    def best_pair(self, Py_ssize_t first):
        """The least cost of cells divided by a parity of `first` and a later question.

        It comes with that question, or with -1 if there is none of another column.
        """
        cdef int64_t cost = INT64_MAX
        cdef Py_ssize_t second
        with nogil:
            second = self.best_after(first, &self.answers[first, 0], &cost)
        return cost, second

    def best_triple(self, Py_ssize_t first):
        """As `best_pair`, with two later questions."""
        cdef int64_t cost = INT64_MAX
        cdef Py_ssize_t q, w, found, second = -1, third = -1
        with nogil:
            for q in range(first + 1, self.slots.shape[0]):
                if self.slots[q] != self.slots[first]:
                    for w in range(self.segments.words):
                        self.joint[w] = self.answers[first, w] ^ self.answers[q, w]
                    found = self.best_after(q, &self.joint[0], &cost)
                    if found >= 0:
                        second, third = q, found
        return cost, second, third

    cdef Py_ssize_t best_after(
        self, Py_ssize_t last, const uint64_t* parity, int64_t* least
    ) noexcept nogil:
        """A column's questions stand together, so later ones never repeat a column."""
        cdef Py_ssize_t q, found = -1
        cdef int64_t cost
        for q in range(last + 1, self.slots.shape[0]):
            if self.slots[q] != self.slots[last]:
                cost = parity_cost(
                    self.partition, self.segments, parity, &self.answers[q, 0]
                )
                if cost < least[0]:
                    least[0], found = cost, q
        return found


cdef inline int64_t parity_cost(
    Partition p, Segments s, const uint64_t* a, const uint64_t* b
) noexcept nogil:
    cdef Py_ssize_t cell, group, segment, w
    cdef int64_t rows, odd, all_odd, size, cost = 0
    for cell in range(p.n_cells):
        all_odd = size = 0
        for group in range(p.first_group[cell], p.first_group[cell + 1]):
            odd = 0
            for segment in range(s.first[group], s.first[group + 1]):
                rows = 0
                for w in range(s.starts[segment], s.starts[segment + 1]):
                    rows += popcount(a[w] ^ b[w])
                odd += rows << s.shifts[segment]
            cost -= term(&p.of_class, odd)
            cost -= term(&p.of_class, s.sizes[group] - odd)
            all_odd += odd
            size += s.sizes[group]
        cost += term(&p.of_cell, all_odd) + term(&p.of_cell, size - all_odd)
    return cost
