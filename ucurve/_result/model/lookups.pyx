"""The loops over rows that NumPy runs too slowly: binary searches and histograms."""

from libc.math cimport isnan
from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    BLOCK = 256


cdef inline void count_below(
    const double* edges, Py_ssize_t count, const double* x, Py_ssize_t rows, int* below
) noexcept nogil:
    """Binary searches side by side, so that none waits for its own last step.

    They do not branch on the data, which could not be predicted.
    """
    cdef Py_ssize_t i
    cdef int half
    for i in range(rows):
        below[i] = 0
    while count:
        half = max(count // 2, 1)
        for i in range(rows):
            below[i] += half * (edges[below[i] + half - 1] < x[i])
        count -= half


def levels(const double[::1] x, const double[::1] cuts):
    """How many cuts lie below each value, or one more than all if it is NaN."""
    cdef Py_ssize_t[::1] out = np.empty(x.shape[0], np.intp)
    cdef Py_ssize_t i, rows, start = 0, count = cuts.shape[0]
    cdef const double* edges = &cuts[0] if count else NULL
    cdef int[BLOCK] below
    with nogil:
        while start < x.shape[0]:
            rows = min(<Py_ssize_t>BLOCK, x.shape[0] - start)
            count_below(edges, count, &x[start], rows, below)
            for i in range(rows):
                out[start + i] = count + 1 if isnan(x[start + i]) else below[i]
            start += rows
    return np.asarray(out)


def interpolated(
    const double[::1] x, const double[::1] knots, const double[:, ::1] heights
):
    """As `numpy.interp` for each row of `heights`, but 0 where x is NaN."""
    if knots.shape[0] == 1:
        return np.where(np.isnan(x), 0.0, heights)
    if knots.shape[0] == 2 and knots[1] - knots[0]:
        return one_piece(x, knots[0], knots[1], heights)
    cdef double[:, ::1] out = np.empty((heights.shape[0], x.shape[0]))
    cdef Py_ssize_t i, j, k, rows, start = 0, last = knots.shape[0] - 1
    cdef double value, gap
    cdef const double* curve
    cdef int[BLOCK] below
    cdef double[BLOCK] shares
    with nogil:
        while start < x.shape[0]:
            rows = min(<Py_ssize_t>BLOCK, x.shape[0] - start)
            count_below(&knots[1], last - 1, &x[start], rows, below)
            for i in range(rows):
                k, value = below[i], min(max(x[start + i], knots[0]), knots[last])
                gap = knots[k + 1] - knots[k]  # 0, if a denormal is taken for that
                shares[i] = (value - knots[k]) / gap if gap else x[start + i] > knots[k]
            for j in range(heights.shape[0]):
                curve = &heights[j, 0]
                for i in range(rows):
                    k = below[i]
                    value = curve[k] + shares[i] * (curve[k + 1] - curve[k])
                    out[j, start + i] = 0 if isnan(x[start + i]) else value
            start += rows
    return np.asarray(out)


cdef one_piece(
    const double[::1] x, double left, double right, const double[:, ::1] heights
):
    """Slopes, hinges and steps have two knots, so there is nothing to look up.

    The compiler vectorises these loops only as long as they are apart.
    """
    cdef double[:, ::1] out = np.empty((heights.shape[0], x.shape[0]))
    cdef Py_ssize_t i, j
    cdef double low, rise
    with nogil:
        for j in range(heights.shape[0]):
            low, rise = heights[j, 0], heights[j, 1] - heights[j, 0]
            for i in range(x.shape[0]):
                out[j, i] = min(max(x[i], left), right)
            for i in range(x.shape[0]):
                out[j, i] = low + (out[j, i] - left) / (right - left) * rise
            for i in range(x.shape[0]):
                out[j, i] = 0 if isnan(x[i]) else out[j, i]
    return np.asarray(out)


def histograms(const uint8_t[:, ::1] codes, const double[:, ::1] values, int width):
    """For each column and each code, the sum of the rows of `values` that have it."""
    cdef Py_ssize_t j, i, k, start, rows = codes.shape[1], count = values.shape[1]
    cdef double[:, :, ::1] sums = np.zeros((codes.shape[0], width, count))
    cdef double* of_code
    with nogil:
        # So many rows of `values` stay in the cache for all the columns.
        for start in range(0, rows, 4096):
            for j in range(codes.shape[0]):
                for i in range(start, min(start + 4096, rows)):
                    of_code = &sums[j, codes[j, i], 0]
                    for k in range(count):
                        of_code[k] += values[i, k]
    return np.asarray(sums)
