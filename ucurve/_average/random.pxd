"""The samplers' random numbers."""

from libc.stdint cimport uint64_t


cdef inline double uniform(uint64_t* seed) noexcept nogil:
    """Strictly between 0 and 1, from the generator SplitMix64."""
    seed[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = seed[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (((z ^ (z >> 31)) >> 12) + 0.5) / 4503599627370496.0
