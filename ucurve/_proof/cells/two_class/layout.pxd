# Moves the rows of a division so that as many cells as can lie within one word.
#
# Cells are placed one after another, each class in its own half of the words. A cell
# that would straddle a word's end starts the next word, since one fragment is far
# cheaper to loop over than two.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from ...._kernels.bits cimport popcount
from ...._kernels.simd.loops cimport HalfDivision, HalfFragment, Move, Span


cdef inline Py_ssize_t length(const HalfDivision* cells) noexcept nogil:
    """How much there is to do in a pass over the cells."""
    return cells.n_small + cells.n_fragments + 2 * cells.n_large


cdef inline void mark(
    const HalfDivision* cells, uint64_t* rows, Py_ssize_t words
) noexcept nogil:
    """Set `rows` to the union of the cells."""
    cdef const HalfFragment* fragment
    cdef size_t i
    memset(rows, 0, 8 * words)
    for i in range(cells.n_small):
        rows[cells.small[i].word] |= cells.small[i].mask
    for i in range(2):
        fragment = cells.fragments[i]
        while fragment < cells.ends[i]:
            rows[fragment.word] |= fragment.mask
            fragment += 1


cdef inline Py_ssize_t rearrange(
    const HalfDivision* old, HalfDivision* cells, Move* moves, Py_ssize_t* words
) noexcept nogil:
    """Fill `cells` and `words`; return how many `moves` carry a column over."""
    cdef uint32_t[2] position = [0, 0]
    cdef Py_ssize_t count = 0
    cdef size_t i
    cells.n_small = cells.n_large = cells.n_fragments = 0
    cells.ends[0], cells.ends[1] = cells.fragments[0], cells.fragments[1]
    cells.alone = old.alone
    for i in range(old.n_large):
        count += place(old.large[i], position, cells, moves + count)
    for i in range(old.n_small):
        count += place(
            Span(old.small + i, old.small + i + 1), position, cells, moves + count
        )
    words[0] = (max(position[0], position[1]) + 31) // 32
    return count


cdef inline Py_ssize_t place(
    Span cell, uint32_t* position, HalfDivision* cells, Move* moves
) noexcept nogil:
    """Append a cell at the next free rows of each half; return the number of moves."""
    cdef const HalfFragment* fragment = cell.first
    cdef uint32_t[2] rows = [0, 0]
    cdef uint32_t[2] start
    cdef uint32_t word = (max(position[0], position[1], 1U) - 1) // 32, low, high, end
    cdef Py_ssize_t half, count = 0
    cdef HalfFragment* first = cells.ends[0]
    cdef uint64_t mask
    while fragment < cell.end:
        rows[0] += popcount(fragment.mask & 0xffffffffULL)
        rows[1] += popcount(fragment.mask >> 32)
        fragment += 1
    for half in range(2):
        position[half] = max(position[half], 32 * word)
    end = 32 * (word + 1)
    if position[0] + rows[0] > end or position[1] + rows[1] > end:
        word += position[0] + position[1] > 0
        position[0] = position[1] = 32 * word
    for half in range(2):
        start[half] = position[half]
        fragment = cell.first
        while fragment < cell.end:
            mask = fragment.mask & (0xffffffffULL << (32 * half))
            moves[count] = Move(mask, fragment.word, position[half])
            count += mask != 0
            position[half] += popcount(mask)
            fragment += 1
    end = (max(position[0], position[1]) + 31) // 32
    while word < end:
        mask = 0
        for half in range(2):
            low = max(start[half], 32 * word) - 32 * word
            high = max(position[half], 32 * word) - 32 * word
            high = min(high, 32U)
            mask |= ((1ULL << high) - (1ULL << low)) << (32 * half)
        cells.ends[0][0] = HalfFragment(mask, word)
        cells.ends[0] += 1
        word += 1
    if cells.ends[0] == first + 1:
        cells.ends[0] = first
        cells.small[cells.n_small] = first[0]
        cells.n_small += 1
    else:
        cells.large[cells.n_large] = Span(first, cells.ends[0])
        cells.n_large += 1
        cells.n_fragments += cells.ends[0] - first
    return count
