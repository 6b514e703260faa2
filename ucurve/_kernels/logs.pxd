cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t


@cython.final
cdef class Logs:
    cdef readonly int64_t bit       # log 2: the fixed-point scale
    cdef readonly int64_t one       # log K: the penalty of a row that is alone
    cdef uint32_t limit             # `table` holds n log n for n < limit
    cdef const uint64_t* table
    cdef uint64_t[::1] storage
    cdef uint32_t[::1] primes       # all primes below `limit`

    cdef uint64_t log(self, uint32_t n) noexcept nogil


cdef inline uint64_t n_log_n(Logs logs, uint32_t n) noexcept nogil:
    return logs.table[n] if n < logs.limit else n * logs.log(n)
