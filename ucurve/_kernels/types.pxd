# The C types and constants that compiled modules share.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

# A table's codes have the narrowest of these types that holds all its levels.
ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t


cdef extern from *:
    # It exceeds every cost and every count, and twice it still fits 64 bits.
    const int64_t UNLIMITED "((1LL << 62) - 1)"
