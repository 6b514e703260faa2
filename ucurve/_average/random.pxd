"""The samplers' random numbers."""

from libc.stdint cimport uint64_t

from .._kernels.bits cimport scrambled


cdef inline double uniform(uint64_t* seed) noexcept nogil:
    """Strictly between 0 and 1, from the generator SplitMix64."""
    cdef uint64_t bits = scrambled(seed[0])
    seed[0] += 0x9E3779B97F4A7C15ULL
    return ((bits >> 12) + 0.5) / 4503599627370496.0
