from libc.stdint cimport uint64_t


cdef extern from "_kernels/bits.h" nogil:
    int popcount "uc_popcount"(uint64_t x)
    int lowest_bit "uc_lowest_bit"(uint64_t x)


cdef inline bint has_bit(const uint64_t* bits, Py_ssize_t i) noexcept nogil:
    return (bits[i >> 6] >> (i & 63)) & 1


cdef inline void flip_bit(uint64_t* bits, Py_ssize_t i) noexcept nogil:
    bits[i >> 6] ^= (<uint64_t>1) << (i & 63)


cdef inline uint64_t scrambled(uint64_t x) noexcept nogil:
    """Bits that look random: the output function of the SplitMix64 generator."""
    x += 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline int read_subset(object subset, uint64_t* bits, Py_ssize_t words) except -1:
    """Copy a Python integer into a bitset."""
    cdef Py_ssize_t w, i
    cdef uint64_t word
    if words == 1:
        bits[0] = subset
        return 0
    cdef bytes raw = subset.to_bytes(8 * words, "little")
    cdef const unsigned char* source = raw
    for w in range(words):
        word = 0
        for i in range(8):
            word |= <uint64_t>source[8 * w + i] << 8 * i
        bits[w] = word
    return 0


cdef inline object write_subset(const uint64_t* bits, Py_ssize_t words):
    """Make a Python integer of a bitset."""
    cdef Py_ssize_t w, i
    if words == 1:
        return bits[0]
    cdef bytearray raw = bytearray(8 * words)
    cdef unsigned char* target = raw
    for w in range(words):
        for i in range(8 if bits[w] else 0):
            target[8 * w + i] = bits[w] >> 8 * i & 255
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
