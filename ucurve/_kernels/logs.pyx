"""Logarithms in fixed point: exact ones for a search, and rounded ones around it.

Those of `Logs` are to base 2, and the same on every machine.
log n is the sum of the rounded logarithms of n's prime factors. So sums do not
depend on their order, and costs that are equal as real numbers are equal integers.
A term such as n log n may wrap around 2**64; the differences that make a cost do not.
"""

cimport cython
from libc.math cimport fabs, ldexp, lgamma, llround, log2
from libc.stdint cimport int64_t, uint32_t, uint64_t

import functools
import math

import numpy as np

from .cost_tables import CountFunction

cdef enum:
    LARGEST_TABLE = 262144  # its square exceeds any count
    SMALLEST_TABLE = 65

# One nat in `RoundedLogs`. A row costs under 32 nats, so this keeps the longest code,
# twice over, in 63 bits.
NAT = 2.0**25

cdef double LOG2_E = 1.4426950408889634

# A C library whose log2 is wrong by up to ten places cannot move a value so far.
cdef double DOUBT = 0.1


cdef uint64_t square_high(uint64_t x) noexcept nogil:
    """The upper half of x * x."""
    cdef uint64_t high = x >> 32, low = x & 0xffffffffULL
    cdef uint64_t cross = high * low
    return high * high + (cross >> 31) + (
        (((cross & 0x7fffffffULL) << 1) + ((low * low) >> 32)) >> 32
    )


cdef double integer_log2(uint64_t n) noexcept nogil:
    """log2 by squaring, which gives one bit a step and needs no C library."""
    cdef uint64_t bits = 63, more
    cdef int _step
    while not n >> 63:
        n <<= 1
        bits -= 1
    for _step in range(57):
        n = square_high(n)
        more = n >> 63
        n <<= 1 - more
        bits = bits << 1 | more
    return ldexp(<double><int64_t>(bits | 1), -57)  # the 1 stands for the bits lost


cdef uint64_t prime_log(uint64_t prime, int64_t bit) noexcept nogil:
    cdef double scaled = log2(<double>prime) * bit
    if fabs(scaled - <uint64_t>scaled - 0.5) < DOUBT:
        scaled = integer_log2(prime) * bit
    # Doubling is exact, so a fused multiply-add could not round this differently.
    return (<uint64_t>(2 * scaled) + 1) >> 1


@cython.final
cdef class Logs:
    """The logarithms for a table of `total` observations, with `bit` for log 2."""

    def __init__(self, int64_t total, int64_t bit):
        cdef uint32_t n, p
        cdef Py_ssize_t i, found = 0
        cdef uint64_t[::1] logs
        self.bit = bit
        self.limit = min(max(total + 1, SMALLEST_TABLE), <int64_t>LARGEST_TABLE)
        self.table = logs = np.zeros(self.limit, np.uint64)
        self.primes = np.empty(self.limit // 2 + 1, np.uint32)
        for n in range(2, self.limit):
            if logs[n] == 0:
                logs[n] = prime_log(n, bit)
                self.primes[found] = n
                found += 1
            for i in range(found):
                p = self.primes[i]
                if <uint64_t>p * n >= self.limit:
                    break
                logs[p * n] = logs[p] + logs[n]
                if n % p == 0:
                    break
        self.primes = self.primes[:found].copy()

    def of(self, numbers):
        """The logarithm of each whole number, as int64, with 0 for 0."""
        cdef const int64_t[::1] given = np.ascontiguousarray(numbers, np.int64)
        result = np.empty(given.shape[0], np.int64)
        cdef int64_t[::1] logs = result
        cdef Py_ssize_t i
        for i in range(given.shape[0]):
            logs[i] = self.log(given[i])
        return result

    def ratios(self, above, below):
        """The logarithm of each quotient of whole numbers."""
        return self.of(above) - self.of(below)

    def entropy(self, counts):
        """The sum of n log(total / n) over the counts."""
        return int(counts @ self.ratios(counts.sum(), counts))

    def rising(self, parts):
        """log a(a + 1)...(a + n - 1) for a = 1 / `parts`, then Stirling's form."""
        steps = self.ratios(1 + parts * np.arange(self.limit - 1, dtype="i8"), parts)
        return CountFunction(
            np.concatenate(([0], steps.cumsum())),
            n_log_n=1,
            log_n=(1 << LOG_SHIFT) // parts - (1 << LOG_SHIFT) // 2,
            linear=-round(LOG2_E * self.bit),
        )

    cdef uint64_t log(self, uint64_t n) noexcept nogil:
        cdef uint64_t total = 0, p
        cdef Py_ssize_t i = 0
        while n >= self.limit:
            p = self.primes[i] if i < self.primes.shape[0] else 0
            if p == 0 or p * p > n:
                return total + prime_log(n, self.bit)
            if n % p == 0:
                total += self.table[p]
                n //= p
            else:
                i += 1
        return total + self.table[n]


class RoundedLogs:
    """As `Logs`, but natural, and each value is rounded on its own.

    That is quick for counts of any size, of which those below `limit` are tabulated.
    Rounding decides ties between cuts, so any change here could move a cut, and a
    checkpoint of version 2 would then be refused.
    """

    def __init__(self, limit):
        self.limit = limit

    def ratios(self, above, below):
        return np.rint(np.log(np.divide(above, below)) * NAT).astype(np.int64)

    def entropy(self, counts):
        total = int(counts.sum())
        nats = math.fsum([n * math.log(total / n) for n in counts.tolist()])
        return round(nats * NAT)

    def rising(self, parts):
        return log_gamma(parts, self.limit)


@cython.final
cdef class LogGamma:
    """log Gamma(n + a) - log Gamma(a) for a = 1 / `parts`, rounded."""

    cdef uint64_t[::1] table
    cdef double start, at_start, nat

    def __init__(self, int64_t parts, uint32_t limit):
        cdef uint32_t n
        self.start, self.at_start, self.nat = 1.0 / parts, lgamma(1.0 / parts), NAT
        self.table = np.empty(limit, np.uint64)
        for n in range(limit):
            self.table[n] = self.at(n)

    cdef inline uint64_t at(self, uint32_t n) noexcept nogil:
        return llround((lgamma(n + self.start) - self.at_start) * self.nat)


log_gamma = functools.lru_cache(maxsize=8)(LogGamma)


cdef uint64_t gamma_beyond(const Series* series, uint32_t n) noexcept nogil:
    return (<LogGamma>series.logs).at(n)


cdef uint64_t beyond(const Series* series, uint32_t n) noexcept nogil:
    """It is linear in the coefficients, so a sum of series has the sum's values."""
    cdef uint64_t log = (<Logs>series.logs).log(n)
    return (
        series.n_log_n * n * log + series.log_n * (log >> LOG_SHIFT)
        + series.linear * n + series.constant
    )


cdef int load_series(Series* series, object source, Logs logs) except -1:
    """Point `series` at a `LogGamma`, or a `CountFunction` and its `logs`.

    They must outlive it.
    """
    if isinstance(source, LogGamma):
        series.table = &(<LogGamma>source).table[0]
        series.limit = (<LogGamma>source).table.shape[0]
        series.beyond, series.logs = gamma_beyond, <void*>source
        return 0
    cdef const int64_t[::1] values = source.values
    series.table = <const uint64_t*>&values[0]
    series.limit = values.shape[0]
    series.beyond = beyond
    series.logs = <void*>logs
    series.n_log_n = <int64_t>source.n_log_n
    series.log_n = <int64_t>source.log_n
    series.linear = <int64_t>source.linear
    series.constant = 0
    series.constant = series.table[series.limit - 1] - beyond(series, series.limit - 1)
    return 0
