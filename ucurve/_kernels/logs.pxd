cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "_kernels/series.h" nogil:
    ctypedef struct Series "uc_series":
        const uint64_t* table
        uint32_t limit
        uint64_t (*beyond)(const Series*, uint32_t) noexcept nogil
        void* logs
        uint64_t n_log_n, log_n, linear, constant
    uint64_t term "uc_term"(const Series* series, uint32_t n)


cdef enum:
    LOG_SHIFT = 20  # `CountFunction.log_n` counts in units of 2**-20


@cython.final
cdef class Logs:
    cdef readonly int64_t bit       # log 2: the fixed-point scale
    cdef readonly uint32_t limit    # tables cover the counts below this
    cdef uint64_t[::1] table
    cdef uint32_t[::1] primes       # all that lie below `limit`

    cdef uint64_t log(self, uint64_t n) noexcept nogil


cdef int load_series(Series* series, object source, Logs logs) except -1
