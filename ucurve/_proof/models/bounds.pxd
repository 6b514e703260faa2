from libc.stdint cimport int64_t

from .forks cimport Fork, Forks


cdef class ModelBounds:
    cdef Forks forks
    cdef bint scans         # whether `fit_with` is quick
    cdef bint scans_pairs   # whether `next_partner` works
    cdef int64_t work

    cdef void tighten(self, Fork* node) noexcept nogil
    cdef double subset_fit(self, Fork* node) noexcept nogil
    cdef double bearable_loss(self, const Fork* node, double fit) noexcept nogil
    cdef bint rules_out(self, const Fork* node, double budget) noexcept nogil
    cdef void begin_scan(self, const Fork* node) noexcept nogil
    cdef double fit_with(self, const Fork* node, Py_ssize_t place) noexcept nogil
    cdef Py_ssize_t next_partner(
        self, const Fork* node, Py_ssize_t place, Py_ssize_t first, double fit
    ) noexcept nogil
