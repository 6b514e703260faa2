"""The pass over the rows that judges a Gaussian for each class.

`scores` has a row for each coordinate, and the first is all ones. So the products of
its pairs are a row's constant, linear and quadratic terms. They are listed as
`numpy.triu_indices` lists an upper triangle, so the quadratic ones come last.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int16_t, int64_t, uint32_t

import numpy as np

# Odds that are so many nats below the greatest are too small to count.
cdef double NEGLIGIBLE = 20


def label_length(
    const int16_t[:, ::1] scores,
    const uint32_t[::1] labels,
    const uint32_t[::1] weights,
    const double[:, ::1] factors,
    const double[::1] assured,
    double nat,
):
    """The length of a code for the labels, in which a nat counts as `nat`.

    `factors` has a row for each class, whose sum with the products is the logarithm of
    its odds. It may end before the quadratic terms. Each class is sure of its share in
    `assured`, and the odds divide the rest. Each row is rounded, so their order does
    not matter.
    """
    cdef Py_ssize_t i, a, b, k, at, size = scores.shape[0], terms = factors.shape[1]
    cdef double[::1] odds = np.empty(factors.shape[0])
    cdef double[::1] products = np.empty(terms)
    cdef double top, total, share, rest = 1 - np.sum(assured)
    cdef int64_t length = 0
    with nogil:
        for i in range(scores.shape[1]):
            for b in range(size):
                products[b] = scores[b, i]
            at = size
            for a in range(1, size if terms > size else 0):
                for b in range(a, size):
                    products[at] = products[a] * products[b]
                    at += 1
            top, total = -INFINITY, 0
            for k in range(odds.shape[0]):
                odds[k] = dot(&factors[k, 0], &products[0], terms)
                top = max(top, odds[k])
            for k in range(odds.shape[0]):
                odds[k] = exp(odds[k] - top) if odds[k] > top - NEGLIGIBLE else 0
                total += odds[k]
            share = assured[labels[i]] + rest * odds[labels[i]] / total
            length += weights[i] * <int64_t>(0.5 - nat * log(share))
    return length


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    """Two sums run side by side, so that neither waits for the other."""
    cdef double even = x[n - 1] * y[n - 1] if n & 1 else 0, odd = 0
    cdef Py_ssize_t i
    for i in range(0, n - 1, 2):
        even += x[i] * y[i]
        odd += x[i + 1] * y[i + 1]
    return even + odd
