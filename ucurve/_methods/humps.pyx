"""Finding a *hump*: subsets X ⊂ Y ⊂ Z of which Y costs more than both others.

A cost is U-shaped exactly if it has no hump. The cheapest subsets are tried as X and Z,
and all as Y. A subset is read as hexadecimal digits, of four atoms each. For each value
of each digit, one bitset marks the cheapest subsets that lie below it in those atoms,
and another those that lie above. So an AND for each digit gives all that lie below or
above Y.
"""

from libc.math cimport fabs, isfinite
from libc.stdint cimport uint64_t

from .._kernels.bits cimport flip_bit, lowest_bit, read_subset, scrambled, write_subset

cdef enum:
    MOST_WORDS = 8      # of a bitset over the cheapest subsets
    MOST_SWAPPED = 24   # how many of the most helpful and most harmful atoms are tried

# A bitset for each value of each digit, one after the other.
cdef struct Bitsets:
    uint64_t* bits
    Py_ssize_t digits
    Py_ssize_t width    # in words, of one bitset

cdef double ROUNDING = 1e-9     # a hump is higher than this, relative to its cost
cdef object ONE = 1             # a Python integer, which can be shifted beyond 64 bits


def find_hump(dict costs, Py_ssize_t atoms, Py_ssize_t most):
    """Among the first `most` of these subsets: X, Y and Z, or None."""
    cdef Py_ssize_t count = min(len(costs), most), words = atoms // 64 + 1
    cdef Py_ssize_t digits = (atoms + 3) // 4, width = min(count // 64 + 1, MOST_WORDS)
    cdef Py_ssize_t i = 0, j, value, low, high, size = digits * 16 * width
    # Most calls have so few subsets that making arrays would take much of their time.
    cdef bytearray memory = bytearray(8 * (count * (words + 2) + 2 * size + MOST_WORDS))
    cdef uint64_t* subsets = <uint64_t*><char*>memory
    cdef Bitsets below = Bitsets(subsets + count * words, digits, width)
    cdef Bitsets above = Bitsets(below.bits + size, digits, width)
    cdef double* values = <double*>(above.bits + size + MOST_WORDS)
    cdef Py_ssize_t* order = <Py_ssize_t*>(values + count)
    for subset, cost in costs.items():
        if i == count:
            break
        read_subset(subset, subsets + i * words, words)
        values[i], i = cost, i + 1

    cdef Py_ssize_t cheap = min(count, 64 * MOST_WORDS)
    for i in range(count):
        order[i] = i
    sort_cheapest(values, order, count, cheap)
    for j in range(digits):
        for i in range(cheap):
            value = digit(subsets + order[i] * words, j)
            flip_bit(bitset(&below, j, value), i)
            flip_bit(bitset(&above, j, value), i)
        spread(&below, &above, j)

    cdef const uint64_t* middle
    cdef double height
    for i in range(count):
        middle, height = subsets + i * words, values[i]
        height -= ROUNDING * fabs(height) if isfinite(height) else 0
        low, high = first_marked(&below, middle), first_marked(&above, middle)
        j = max(low, high)
        if j < cheap and values[order[j]] < height:
            return (
                write_subset(subsets + order[low] * words, words),
                write_subset(middle, words),
                write_subset(subsets + order[high] * words, words),
            )
    return None


cdef void sort_cheapest(
    const double* values, Py_ssize_t* order, Py_ssize_t count, Py_ssize_t wanted
) noexcept nogil:
    """A quicksort of places by their values. It orders only the first `wanted`.

    Calling NumPy for this would take a third of the search for a hump.
    """
    cdef Py_ssize_t done
    cdef double pivot
    while count > 1 and wanted > 0:
        pivot = values[order[scrambled(count) % count]]
        done = bring_forward(values, order, count, pivot, False)
        sort_cheapest(values, order, done, wanted)
        if not done:  # the pivot is the least, so its equals need no sorting
            done = bring_forward(values, order, count, pivot, True)
        order, count, wanted = order + done, count - done, wanted - done


cdef inline Py_ssize_t bring_forward(
    const double* values, Py_ssize_t* order, Py_ssize_t count, double pivot, bint ties
) noexcept nogil:
    """Put the places of the values below the pivot first, and count them."""
    cdef Py_ssize_t i, place, found = 0
    for i in range(count):
        place = order[i]
        order[i] = order[found]
        order[found] = place
        found += not values[place] > pivot if ties else values[place] < pivot
    return found


cdef inline Py_ssize_t digit(const uint64_t* subset, Py_ssize_t j) noexcept nogil:
    return subset[j >> 4] >> 4 * (j & 15) & 15


cdef inline uint64_t* bitset(
    const Bitsets* table, Py_ssize_t j, Py_ssize_t value
) noexcept nogil:
    return table.bits + (16 * j + value) * table.width


cdef void spread(Bitsets* below, Bitsets* above, Py_ssize_t j) noexcept nogil:
    """Each value of the digit marks its own subsets. Add those below and above it."""
    cdef Py_ssize_t atom, larger, smaller, k
    for atom in range(4):
        for larger in range(16):
            smaller = larger & ~(1 << atom)
            for k in range(below.width if smaller != larger else 0):
                bitset(below, j, larger)[k] |= bitset(below, j, smaller)[k]
                bitset(above, j, smaller)[k] |= bitset(above, j, larger)[k]


cdef inline Py_ssize_t first_marked(
    const Bitsets* table, const uint64_t* subset
) noexcept nogil:
    """The first bit that all digits of the subset have, or a place beyond the last.

    A loop of a fixed length stays in registers, so it reads on past a narrow bitset.
    """
    cdef uint64_t[MOST_WORDS] marked
    cdef Py_ssize_t j, k
    for k in range(MOST_WORDS):
        marked[k] = ~<uint64_t>0
    for j in range(table.digits):
        for k in range(MOST_WORDS):
            marked[k] &= bitset(table, j, digit(subset, j))[k]
    for k in range(MOST_WORDS):
        if marked[k]:
            return 64 * k + lowest_bit(marked[k])
    return 64 * MOST_WORDS


def likely_hump(dict costs, best, Py_ssize_t atoms, set tried, allows):
    """X, Y and Z that are worth evaluating, or None. Y is not among the `tried`.

    Y swaps a helpful atom of the `best` entry for a harmful one. Under most costs, that
    is worse than the drop alone and the addition alone.
    """
    cdef list order = by_effect(costs, best.subset, best.cost, atoms)
    cdef Py_ssize_t distance, place
    for distance in range(min(atoms - 1, MOST_SWAPPED)):
        for place in range(distance + 1):
            helpful = ONE << order[place]
            harmful = ONE << order[atoms - 1 - distance + place]
            low = best.subset & ~(helpful | harmful)
            middle, high = low | harmful, low | harmful | helpful
            if middle not in tried and allows(low) and allows(high):
                return low, middle, high
    return None


cdef list by_effect(dict costs, subset, double cost, Py_ssize_t atoms):
    """The atoms, by what each adds to the cost. Of equals, the members go first.

    An atom whose flip has not been evaluated counts as adding nothing.
    """
    cdef list members = [], others = [], effects = []
    cdef double other, change
    for atom in range(atoms):
        bit = ONE << atom
        other = costs.get(subset ^ bit, cost)
        change = 0 if other == cost else other - cost
        if subset & bit:
            members.append(atom)
            effects.append(-change)
        else:
            others.append(atom)
            effects.append(change)
    return sorted(members + others, key=effects.__getitem__)
