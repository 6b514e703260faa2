from libc.math cimport lgamma, llround
from libc.stdint cimport int64_t


cdef struct Tables:
    const int64_t* cell
    const int64_t* share
    int64_t size  # larger counts are computed when they are met
    double nat  # the integer that stands for one nat
    double prior  # one over the number of classes
    double log_gamma_prior


cdef class Terms:
    cdef Tables tables
    cdef object storage


cdef inline int64_t cell_term(const Tables* t, int64_t n) noexcept nogil:
    if n < t.size:
        return t.cell[n]
    return llround(lgamma(n + 1.0) * t.nat)


cdef inline int64_t class_term(const Tables* t, int64_t n) noexcept nogil:
    if n < t.size:
        return t.share[n]
    return llround((lgamma(n + t.prior) - t.log_gamma_prior) * t.nat)
