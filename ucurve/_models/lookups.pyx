"""The loops over rows that NumPy runs too slowly: binary searches and histograms."""

from libc.math cimport isnan
from libc.stdint cimport uint8_t

import numpy as np


cdef inline Py_ssize_t count_below(
    const double* edges, Py_ssize_t count, double x
) noexcept nogil:
    """A binary search with no branch on the data, which could not be predicted."""
    cdef Py_ssize_t half, first = 0
    while count > 1:
        half = count // 2
        first += half * (edges[first + half - 1] < x)
        count -= half
    return first + 1 if count and edges[first] < x else first


def levels(const double[::1] x, const double[::1] cuts):
    """How many cuts lie below each value, or one more than all if it is NaN."""
    cdef Py_ssize_t[::1] out = np.empty(x.shape[0], np.intp)
    cdef Py_ssize_t i, count = cuts.shape[0]
    cdef const double* edges = &cuts[0] if count else NULL
    with nogil:
        for i in range(x.shape[0]):
            out[i] = count + 1 if isnan(x[i]) else count_below(edges, count, x[i])
    return np.asarray(out)


def interpolated(
    const double[::1] x, const double[::1] knots, const double[::1] heights
):
    """As `numpy.interp`, but 0 where x is NaN."""
    cdef double[::1] out = np.empty(x.shape[0])
    cdef Py_ssize_t i, k, last = knots.shape[0] - 1
    cdef double value, share
    with nogil:
        for i in range(x.shape[0]):
            if isnan(x[i]) or not last:
                out[i] = 0 if isnan(x[i]) else heights[0]
                continue
            value = min(max(x[i], knots[0]), knots[last])
            k = count_below(&knots[0] + 1, last - 1, value)
            share = (value - knots[k]) / (knots[k + 1] - knots[k])
            out[i] = heights[k] + share * (heights[k + 1] - heights[k])
    return np.asarray(out)


def histograms(const uint8_t[:, ::1] codes, const double[:, ::1] values, int width):
    """For each column and each code, the sum of the rows of `values` that have it."""
    cdef Py_ssize_t j, i, k, start, rows = codes.shape[1], count = values.shape[1]
    cdef double[:, :, ::1] sums = np.zeros((codes.shape[0], width, count))
    cdef double* own
    with nogil:
        # So many rows of `values` stay in the cache for all the columns.
        for start in range(0, rows, 4096):
            for j in range(codes.shape[0]):
                for i in range(start, min(start + 4096, rows)):
                    own = &sums[j, codes[j, i], 0]
                    for k in range(count):
                        own[k] += values[i, k]
    return np.asarray(sums)
