"""A lower bound on a pair's cost, which spares the dense scan most exact sums.

Any cell cost is written as a multiple of the entropy, plus what is left for each cell
and each class. The partner can lower the entropy of a cell by no more than Pearson's
chi-square, since log x <= x - 1. What is left is bounded by a line in the logarithm of
the count, which is fitted under the cost's own tables. A float's bits stand for that
logarithm. So the bound takes no look-up, and a vector gives it for many partners.

It is summed in single precision. Each term is moved to the safe side by `MARGIN` of its
size, which is more than the rounding of all the steps together.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t

from .cells cimport MOST_LEVELS, Rows
from .logs cimport LOG_SHIFT, Series
from .simd.loops cimport DenseLayout, Listing, LogLine

import math

import numpy as np

cdef enum:
    MOST_STRATA = 1024  # a sum over so many, at all levels, rounds by 2 ** -10

cdef double MARGIN = 2.0 ** -8


cdef tuple line_under(const Series* series, int sign, entropy, bits, double bit):
    """The slope and intercept in `bits` of a line under `sign` * (series - entropy)."""
    values = np.asarray(<int64_t[:len(entropy)]><int64_t*>series.table)
    per_bit = sign * <int64_t>series.log_n * bit / 2.0 ** LOG_SHIFT
    slope = per_bit / 2.0 ** 23
    intercept = (sign * (values - entropy)[1:] - slope * bits).min()
    largest = abs(intercept + slope * bits[0]) + abs(per_bit) * math.log2(len(entropy))
    return slope, intercept - MARGIN * largest


@cython.final
cdef class Screen:
    """Threads may share one."""

    def __init__(self, Rows rows):
        cdef double bit = rows.packed.bit
        if rows.total >= rows.fit.limit:
            return  # such a table is not screened: counting takes nearly all its time
        counts = np.arange(rows.total + 1)
        self.nat = max(<int64_t>rows.fit.n_log_n, 0) * bit / math.log(2)
        self.n_log_n = n_log_n = self.nat * counts * np.log(counts.clip(1))
        # A multiple of the count cancels in a cell.
        entropy = n_log_n + counts * float(<int64_t>rows.fit.linear)
        bits = counts[1:].astype(np.float32).view(np.int32)
        cell_slope, per_cell = line_under(&rows.of_cell, 1, entropy, bits, bit)
        class_slope, per_class = line_under(&rows.of_class, -1, entropy, bits, bit)
        # A level line is quicker to count as if it always applied.
        if class_slope == 0:
            per_cell, per_class = per_cell + rows.classes * min(per_class, 0), 0
        if cell_slope == 0 and per_cell < 0:
            self.shortfall, per_cell = per_cell, 0
        self.per_cell = LogLine(cell_slope, per_cell)
        self.per_class = LogLine(class_slope, per_class)

    cdef void prepare(self, DenseLayout* layout) noexcept nogil:
        cdef size_t s
        layout.per_cell, layout.per_class = self.per_cell, self.per_class
        layout.screened = layout.in_table and layout.n_strata <= MOST_STRATA
        layout.two_classes = self.per_class.slope == 0
        for s in range(layout.n_strata):
            layout.two_classes &= layout.strata[s].classes == 2

    cdef void weigh(self, const DenseLayout* layout, Listing* atom) noexcept nogil:
        """Fill in the shares, weights and entropy of a listed atom."""
        cdef Py_ssize_t first, k, at, classes, s = 0, step = atom.levels
        cdef uint32_t size
        cdef double share, nat = self.nat * (1 + MARGIN)
        atom.entropy = 0
        while s < <Py_ssize_t>layout.n_strata:
            classes = layout.strata[s].classes
            for first in range(s * step, (s + 1) * step):
                size = 0
                for k in range(classes):
                    size += atom.totals[first + k * step]
                # Double precision loses far less than this thousandth of a nat.
                atom.entropy += (
                    self.n_log_n[size] + MOST_LEVELS * self.shortfall - 1e-3 * nat
                )
                for k in range(classes):
                    at = first + k * step
                    atom.entropy -= self.n_log_n[atom.totals[at]]
                    atom.shares[at] = share = atom.totals[at] / <double>max(size, 1)
                    atom.weights[at] = nat / share if share else 0
                if classes == 2:
                    weigh_the_rarer(atom, first, first + step, nat)
            s += classes


cdef inline void weigh_the_rarer(
    Listing* atom, Py_ssize_t rare, Py_ssize_t common, double nat
) noexcept nogil:
    """For two classes one term is enough, and a tighter factor is known.

    KL(p, q) / (p - q) ** 2 is convex in p, and for q <= 1/2 it is greatest at p = 0.
    """
    if atom.totals[rare] > atom.totals[common]:
        rare, common = common, rare
    cdef double q = atom.shares[rare]
    # There it is -log(1 - q) / q ** 2, and the rest of this series is negative.
    atom.weights[rare] = nat * (1 - q / 2 - q * q / 6) / (q * (1 - q)) if q else 0
    atom.weights[common] = 0
