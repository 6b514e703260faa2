"""n log n in fixed point.

log n is the sum of the rounded logarithms of n's prime factors. So sums do not
depend on their order, and costs that are equal as real numbers are equal
integers. n log n may wrap around 2**64; the differences that make a cost do not.
"""

cimport cython
from libc.math cimport log2
from libc.stdint cimport int64_t, uint32_t, uint64_t

import numpy as np

cdef enum:
    LARGEST_TABLE = 262144  # its square exceeds any count


cdef inline uint64_t prime_log(uint32_t prime, int64_t bit) noexcept nogil:
    return <uint64_t>(log2(prime) * bit + 0.5)


@cython.final
cdef class Logs:
    """The logarithms for a table of `total` observations in `classes` classes."""

    def __init__(self, int64_t total, int64_t classes):
        cdef uint32_t n, p
        cdef Py_ssize_t i, found = 0
        cdef uint64_t[::1] logs
        # 40 bits after the point lie well inside a double's 53. Fewer may be needed
        # to keep every cost within 2**61, which leaves room to add two.
        largest = int(total) * int(classes - 1).bit_length()
        self.bit = min(1LL << 40, (1LL << 61) // largest)
        self.limit = min(max(total, 64) + 1, <int64_t>LARGEST_TABLE)
        self.storage = logs = np.zeros(self.limit, np.uint64)
        self.primes = np.empty(self.limit // 2 + 1, np.uint32)
        for n in range(2, self.limit):
            if logs[n] == 0:
                logs[n] = prime_log(n, self.bit)
                self.primes[found] = n
                found += 1
            for i in range(found):
                p = self.primes[i]
                if <uint64_t>p * n >= self.limit:
                    break
                logs[p * n] = logs[p] + logs[n]
                if n % p == 0:
                    break
        for n in range(self.limit):
            logs[n] *= n
        self.table = &logs[0]
        self.one = self.log(classes)

    cdef uint64_t log(self, uint32_t n) noexcept nogil:
        cdef uint64_t total = 0
        cdef Py_ssize_t i = 0
        cdef uint32_t p
        while n >= self.limit:
            p = self.primes[i]
            if <uint64_t>p * p > n:
                return total + prime_log(n, self.bit)
            if n % p == 0:
                total += self.table[p] // p
                n //= p
            else:
                i += 1
        return total + self.table[n] // n
