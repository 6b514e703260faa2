"""A node of the tree, its candidates, and how they are put in order."""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport qsort

from ..._kernels.cells cimport Rows, atom_charge, charge_of


cdef enum:
    UNKNOWN = -1
    GREEDY = 14     # from this many candidates on, ordering them greedily pays
    SHALLOW = 3     # with room for no more columns than this, ordering seldom pays
    WINDOW = 128    # each greedy choice is made among at most this many
    SHORT_LIST = 64     # so many candidates are sorted by insertion


# An atom that may join a node's subset S.
cdef struct Candidate:
    int64_t cost    # of S + atom; UNKNOWN; or INT64_MAX if it is above the goal
    int64_t bound   # neither S + atom nor anything in its interval costs less
    int64_t rank    # the lowest is searched first
    uint64_t barred  # bit k: do not also add the candidate k + 1 places on
    int atom
    int useful      # 0 if the atom is known to leave every mixed cell of S whole


# A node of the tree. Child i is S + candidates[i], and may add those after i.
cdef struct Node:
    Candidate* candidates
    Py_ssize_t count, next
    Py_ssize_t depth
    int64_t size        # of S, in columns
    int64_t of_atoms    # the sum of the charges of S's atoms
    int64_t room        # how many more a subset may have
    void* state         # the cells of S, in the layout of the `Bounds` in use


cdef inline int by_rank(const void* a, const void* b) noexcept nogil:
    cdef const Candidate* x = <const Candidate*>a
    cdef const Candidate* y = <const Candidate*>b
    if x.rank != y.rank:
        return -1 if x.rank < y.rank else 1
    return x.atom - y.atom


cdef inline void sort_by_rank(Candidate* candidates, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Candidate moved
    if count > SHORT_LIST:
        qsort(candidates, count, sizeof(Candidate), by_rank)
        return
    for i in range(1, count):
        moved = candidates[i]
        j = i
        while j > 0 and candidates[j - 1].rank > moved.rank:
            candidates[j] = candidates[j - 1]
            j -= 1
        candidates[j] = moved


cdef inline void move_last(Candidate* candidates, Py_ssize_t last) noexcept nogil:
    """Move the candidate of highest rank to `last`, keeping the others' order."""
    cdef Py_ssize_t i, best = last
    cdef Candidate moved
    for i in range(last - 1, -1, -1):
        best = i if candidates[i].rank > candidates[best].rank else best
    moved = candidates[best]
    for i in range(best, last):
        candidates[i] = candidates[i + 1]
    candidates[last] = moved


cdef inline int64_t charge_with(Rows rows, const Node* node, int atom) noexcept nogil:
    """The charge for the node's subset plus `atom`."""
    return charge_of(
        rows, node.size + rows.sizes[atom], node.of_atoms + atom_charge(rows, atom)
    )
