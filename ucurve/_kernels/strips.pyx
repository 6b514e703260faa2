"""The table row by row, as the dense scan reads it.

Each level of each atom is a lane, but for its commonest, whose counts are what the
contingency table's margins leave. A *strip* holds 256 lanes. It is made of *runs* of
atoms with equally many levels, and a run has the first level of each atom, then the
second, and so on. As many strips as fill a vector are stored together, as a *band*.
"""

cimport cython
from libc.stdint cimport uint8_t, uint64_t

from .cells cimport MOST_LEVELS, Rows, mark_level, reserve
from .simd.loops cimport STRIP_LANES

import sys

import numpy as np

cdef enum:
    MOST_ROWS = 1 << 25     # so that a place in a band, or in a listing, has 32 bits
    # The strips, and a thread's lists, may each take the larger of FREE_BYTES and
    # MOST_COPIES times the size of the packed table.
    FREE_BYTES = 1 << 27
    MOST_COPIES = 6


cdef bint affordable(Rows rows, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t own = 8 * rows.planes.shape[0] * rows.words
    return size <= max(<Py_ssize_t>FREE_BYTES, MOST_COPIES * own)


@cython.final
cdef class Strips:
    """Each band ends with a row of zeros. Threads may share one."""

    def __init__(self, Rows rows):
        cdef const int[:, ::1] table
        cdef Py_ssize_t first = 0, used = STRIP_LANES, end, count, levels
        self.abreast = rows.loops.abreast
        self.row_words = self.abreast * STRIP_LANES // 64
        self.stride = (rows.count + 1) * self.row_words
        # The last atoms are paired most often, so they get the full strips.
        by_atom = np.asarray(rows.levels)[:rows.atoms]
        order = rows.atoms - 1 - by_atom[::-1].argsort(kind="stable")
        ascending = by_atom[order]
        self.with_lanes = ascending.searchsorted(MOST_LEVELS, "right")
        strip, runs, first_run = np.empty(rows.atoms, np.intc), [], []
        while first < self.with_lanes:
            self.most_levels = levels = ascending[first]
            if used + levels - 1 > STRIP_LANES:
                self.count, used = self.count + 1, 0
                first_run.append(len(runs))
            end = ascending.searchsorted(levels, "right")
            count = min(end - first, (STRIP_LANES - used) // (levels - 1))
            lane = (self.count - 1) % self.abreast * STRIP_LANES + used
            runs.append((first, count, lane, levels))
            strip[order[first:first + count]] = self.count - 1
            first, used = first + count, used + count * (levels - 1)
        if rows.count >= MOST_ROWS or not affordable(
            rows, self.count * (rows.count + 1) * STRIP_LANES // 8
        ):
            self.count = self.with_lanes = 0
        strip[order[self.with_lanes:]] = self.count
        self.order, self.rank = order.astype(np.intc), order.argsort().astype(np.intc)
        self.strip, self.first_run = strip, np.array([*first_run, len(runs)], np.intc)
        if self.count:
            table = np.array(runs, np.intc)
            self.memory, self.runs = [table], <const Run*>&table[0, 0]
            self.fill(rows)

    cdef int fill(self, Rows rows) except -1:
        cdef Py_ssize_t row_bytes = 8 * self.row_words, quarter = row_bytes // 4
        cdef Py_ssize_t bands = (self.count + self.abreast - 1) // self.abreast
        cdef uint64_t[:, ::1] lanes = np.zeros((8 * row_bytes + 1, rows.words), "u8")
        cdef uint8_t[::1] column = np.empty(64 * rows.words, np.uint8)
        cdef const uint64_t* eight[8]
        cdef uint8_t* target
        cdef Py_ssize_t band, byte, i, end, swap = 3 * (sys.byteorder == "big")
        self.commonest = np.zeros(rows.atoms, np.uint8)
        self.bits = <uint64_t*>reserve(self.memory, 8 * bands * self.stride)
        for band in range(bands):
            end = min((band + 1) * self.abreast, self.count)
            for i in range(self.first_run[band * self.abreast], self.first_run[end]):
                self.mark(rows, self.runs + i, lanes)
            # The lanes lie so that `uc_widen` leaves their counts in order.
            for byte in range(row_bytes):
                for i in range(8):
                    eight[i] = &lanes[(4 * i + byte % 4) * quarter + byte // 4, 0]
                rows.loops.transpose(eight, 8, rows.words, &column[0])
                target = <uint8_t*>(self.bits + band * self.stride) + (byte ^ swap)
                for i in range(rows.count):
                    target[i * row_bytes] = column[i]
        return 0

    cdef void mark(self, Rows rows, const Run* run, uint64_t[:, ::1] lanes) noexcept:
        """Set the bitset of each of the run's lanes. The last of `lanes` is scratch."""
        cdef uint64_t* scratch = &lanes[lanes.shape[0] - 1, 0]
        cdef Py_ssize_t i, atom, level, count, most
        for i in range(run.count):
            atom, most = self.order[run.first + i], -1
            for level in range(run.levels):
                mark_level(rows, atom, level, scratch, 1)
                count = rows.loops.overlap(scratch, scratch, rows.count // 64)
                if count > most:
                    most, self.commonest[atom] = count, level
            for level in range(run.levels - 1):
                mark_level(
                    rows, atom, level + (level >= self.commonest[atom]),
                    &lanes[run.lane + level * run.count + i, 0], 1,
                )
