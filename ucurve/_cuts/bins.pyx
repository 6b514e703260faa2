"""Passes over whole columns: from ranks to histogram bins, and to hashes."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

from .._kernels.bits cimport scrambled
from .._kernels.types cimport code_t


def fill_bins(
    const code_t[:, ::1] ranks,
    const int64_t[::1] values,
    const uint32_t[::1] weights,
    const double[::1] shares,
    uint8_t[:, ::1] bins,
    int64_t[:, ::1] candidates,
    int64_t[:, ::1] nearest,
):
    """Fill each column's candidates and the bins between them.

    A candidate is the rank below a cut. With few `values` every cut is one, and
    otherwise the nearest to each of the `shares` of the weight. `nearest` gets the
    number of that candidate. Missing values, of rank `values`, get the bin after
    the last. A column with 0 `values` has no order: its codes are kept, as far as
    they fit.
    """
    cdef Py_ssize_t j, i, r, count, most = shares.shape[0]
    cdef int64_t* own
    cdef uint32_t[::1] upto = np.empty(np.max(values) + 1, np.uint32)
    cdef uint8_t[::1] level = np.empty(upto.shape[0], np.uint8)
    cdef double total
    with nogil:
        for j in range(ranks.shape[0]):
            if values[j] == 0:
                for i in range(ranks.shape[1]):
                    bins[j, i] = min(<Py_ssize_t>ranks[j, i], most)
                continue
            own, count = &candidates[j, 0], 0
            upto[: values[j] + 1] = 0
            for i in range(ranks.shape[1]):
                upto[ranks[j, i]] += weights[i]
            for r in range(1, values[j]):
                upto[r] += upto[r - 1]
            total, r = upto[values[j] - 1], 0
            if values[j] - 1 <= most:
                count = values[j] - 1
                for i in range(count):
                    own[i] = i
            for i in range(most):
                while r + 2 < values[j] and (
                    upto[r] + <double>upto[r + 1] < 2 * shares[i] * total
                ):
                    r += 1
                if count == 0 or own[count - 1] < r:
                    own[count] = r
                    count += 1
                nearest[j, i] = r if values[j] - 1 <= most else count - 1
            i = 0
            for r in range(values[j]):
                level[r] = i
                i += i < count and own[i] == r
            level[values[j]] = count + 1
            for i in range(ranks.shape[1]):
                bins[j, i] = level[ranks[j, i]]


def hash_rows(const code_t[:, ::1] codes, uint64_t[::1] rows):
    """Add to each row a number that depends on its codes, but not on their order."""
    cdef Py_ssize_t j, i
    with nogil:
        for j in range(codes.shape[0]):
            for i in range(codes.shape[1]):
                rows[i] += scrambled(codes[j, i])


def hash_columns(
    const code_t[:, ::1] codes, const uint64_t[::1] rows, const uint32_t[::1] weights
):
    """For each column, a number that depends on which hashed rows have which code."""
    cdef Py_ssize_t j, i
    cdef uint64_t total
    hashes = np.empty(codes.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    with nogil:
        for j in range(codes.shape[0]):
            total = 0
            for i in range(codes.shape[1]):
                total += scrambled(rows[i] + codes[j, i]) * weights[i]
            out[j] = total
    return hashes
