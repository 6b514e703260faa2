"""The statistic of Cochran, Mantel and Haenszel, for many columns at once."""

import numpy as np

from .._kernels.types cimport code_t


def pooled_trends(
    const code_t[:, :] codes,
    const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] starts,
    const double[::1] weights,
    const Py_ssize_t[::1] labels,
    Py_ssize_t classes,
):
    """For each column, the largest statistic of one of the first `classes`.

    Cell c has the `rows` from starts[c] up to starts[c + 1]. The weights and the labels
    are in the order of `rows`. All further classes have the label `classes`.
    """
    cdef Py_ssize_t cell, i, j, k, row, columns = codes.shape[0]
    cdef double x, weight, size, share, spread
    cdef bint mixed
    cdef double[:, ::1] trends = np.zeros((classes + 1, columns))
    cdef double[:, ::1] variances = np.zeros((classes, columns))
    cdef double[:, ::1] moments = np.empty((2, columns))
    cdef double[::1] counts = np.empty(classes + 1)
    cdef double* sums = &moments[0, 0]
    cdef double* squares = &moments[1, 0]
    cdef double* trend
    for cell in range(starts.shape[0] - 1):
        mixed = False
        for i in range(starts[cell] + 1, starts[cell + 1]):
            mixed |= labels[i] != labels[i - 1]
        if not mixed:
            continue
        size, counts[:], moments[:, :] = 0, 0, 0
        for i in range(starts[cell], starts[cell + 1]):
            row, weight, trend = rows[i], weights[i], &trends[labels[i], 0]
            size += weight
            counts[labels[i]] += weight
            for j in range(columns):
                x = codes[j, row]
                trend[j] += weight * x
                sums[j] += weight * x
                squares[j] += weight * x * x
        for k in range(classes):
            share = counts[k] / size
            spread = share * (1 - share) / (size - 1)
            for j in range(columns):
                trends[k, j] -= share * sums[j]
                variances[k, j] += spread * (size * squares[j] - sums[j] * sums[j])
    # One more unit of variance keeps a few rows from passing for a trend.
    return (np.square(trends[:classes]) / np.add(variances, 1)).max(axis=0)
