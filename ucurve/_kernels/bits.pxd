from libc.stdint cimport uint64_t


cdef extern from "_kernels/bits.h" nogil:
    int popcount "uc_popcount"(uint64_t x)
    int lowest_bit "uc_lowest_bit"(uint64_t x)


cdef inline bint has_bit(const uint64_t* bits, Py_ssize_t i) noexcept nogil:
    return (bits[i >> 6] >> (i & 63)) & 1


cdef inline void flip_bit(uint64_t* bits, Py_ssize_t i) noexcept nogil:
    bits[i >> 6] ^= (<uint64_t>1) << (i & 63)


cdef inline int read_subset(object subset, uint64_t* bits, Py_ssize_t words) except -1:
    """Copy a Python integer into a bitset."""
    cdef Py_ssize_t i
    cdef bytes raw
    if words == 1:
        bits[0] = subset
        return 0
    raw = subset.to_bytes(8 * words, "little")
    for i in range(words):
        bits[i] = 0
    for i in range(8 * words):
        bits[i >> 3] |= (<uint64_t><unsigned char>raw[i]) << (8 * (i & 7))
    return 0


cdef inline object write_subset(const uint64_t* bits, Py_ssize_t words):
    """Make a Python integer of a bitset."""
    cdef Py_ssize_t i
    cdef bytearray raw
    if words == 1:
        return bits[0]
    raw = bytearray(8 * words)
    for i in range(8 * words):
        raw[i] = (bits[i >> 3] >> (8 * (i & 7))) & 255
    return int.from_bytes(raw, "little")


cdef inline Py_ssize_t list_bits(
    const uint64_t* bits, Py_ssize_t words, int* out
) noexcept nogil:
    """Write the positions of the set bits in ascending order; return how many."""
    cdef Py_ssize_t w, count = 0
    cdef uint64_t word
    for w in range(words):
        word = bits[w]
        while word:
            out[count] = <int>(64 * w) + lowest_bit(word)
            count += 1
            word &= word - 1
    return count
