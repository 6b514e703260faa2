"""A cell costs `cell_term` of its size, less `class_term` of each class's count."""

cimport cython
from libc.math cimport lgamma
from libc.stdint cimport int64_t

import numpy as np


@cython.final
cdef class Terms:
    """The terms for `classes` classes, with those of counts below `size` stored."""

    def __init__(self, int64_t classes, double nat, int64_t size):
        cdef int64_t n
        cdef int64_t[:, ::1] stored = np.empty((2, size), np.int64)
        cdef Tables* t = &self.tables
        t.nat, t.prior, t.size = nat, 1.0 / classes, 0
        t.log_gamma_prior = lgamma(t.prior)
        for n in range(size):
            stored[0, n], stored[1, n] = cell_term(t, n), class_term(t, n)
        self.storage = stored
        t.cell, t.share, t.size = &stored[0, 0], &stored[1, 0], size
