"""Finding a *hump*: subsets X ⊂ Y ⊂ Z of which Y costs more than both others.

A cost is U-shaped exactly if it has no hump. The cheapest subsets are tried as X and Z,
and all as Y. Each atom has a bitset over those cheapest, in the order of their costs,
so that a few ANDs give all of them that lie below or above Y.
"""

from libc.math cimport fabs, isfinite
from libc.stdint cimport uint64_t

from .._kernels.bits cimport has_bit, lowest_bit, read_subset, write_subset

import numpy as np

cdef enum:
    MOST_WORDS = 8      # of a bitset over the cheapest subsets

cdef double ROUNDING = 1e-9     # a hump is higher than this, relative to its cost


def find_hump(dict costs, Py_ssize_t atoms, Py_ssize_t most):
    """Among the first `most` of these subsets: X, Y and Z, or None."""
    cdef Py_ssize_t count = min(len(costs), most), words = atoms // 64 + 1
    cdef Py_ssize_t i = 0, atom, below, above
    cdef uint64_t[:, ::1] subsets = np.empty((count, words), np.uint64)
    cdef double[::1] values = np.empty(count)
    for subset, cost in costs.items():
        if i == count:
            break
        read_subset(subset, &subsets[i, 0], words)
        values[i], i = cost, i + 1
    cdef Py_ssize_t[::1] order = np.argsort(values)
    cdef Py_ssize_t ends = min(count, 64 * MOST_WORDS), cheaper = 0
    cdef uint64_t[:, ::1] holders = np.zeros((atoms + 1, MOST_WORDS), np.uint64)
    for i in range(ends):
        for atom in range(atoms):
            holders[atom, i // 64] |= (
                <uint64_t>has_bit(&subsets[order[i], 0], atom) << i % 64
            )
    cdef const uint64_t* middle
    cdef double height
    for i in range(count):
        middle, height = &subsets[order[i], 0], values[order[i]]
        height -= ROUNDING * fabs(height) if isfinite(height) else 0
        while cheaper < ends and values[order[cheaper]] < height:
            cheaper += 1
        below = first_nested(&holders[0, 0], atoms, middle, cheaper, False)
        if below >= 0:
            above = first_nested(&holders[0, 0], atoms, middle, cheaper, True)
            if above >= 0:
                return (
                    write_subset(&subsets[order[below], 0], words),
                    write_subset(middle, words),
                    write_subset(&subsets[order[above], 0], words),
                )
    return None


cdef inline Py_ssize_t first_nested(
    const uint64_t* holders, Py_ssize_t atoms, const uint64_t* subset,
    Py_ssize_t count, bint above,
) noexcept nogil:
    """The first of `count` subsets that lies above or below this one, or else -1."""
    cdef uint64_t[MOST_WORDS] nested
    cdef uint64_t rest, flip = 0 if above else ~<uint64_t>0
    cdef Py_ssize_t word, k, atom, words = (count + 63) // 64
    for k in range(words):
        nested[k] = ~<uint64_t>0
    # A superset holds each atom of this subset, and a subset lacks each of the others.
    for word in range(atoms // 64 + 1):
        rest = subset[word] ^ flip
        while rest and (atom := 64 * word + lowest_bit(rest)) < atoms:
            rest &= rest - 1
            for k in range(words):
                nested[k] &= holders[atom * MOST_WORDS + k] ^ flip
    for k in range(words):
        if nested[k]:
            k = 64 * k + lowest_bit(nested[k])
            return k if k < count else -1
    return -1
