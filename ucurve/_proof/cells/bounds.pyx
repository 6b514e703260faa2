"""What the tree asks of a bound, and what the three bounds have in common."""

from libc.stdint cimport int64_t
from libc.stdlib cimport qsort

from ..._kernels.cells cimport Divider, Division, Rows, Trail

cdef enum:
    SHORT_LIST = 64     # sorted by insertion


cdef class Bounds:
    """Costs, bounds and orders the candidates of a node. Each thread needs its own.

    A subclass keeps the rows in a layout of its own, and overrides the methods that
    have no body here. It may rely on their order: a node that `enter` or `descend` has
    made is counted, and then arranged, before another is made.
    """

    def __init__(self, Rows rows):
        self.rows = rows
        self.memory = []

    cdef int allocate(self, Node* node) except -1:
        """Give a node its `state`, the first time that the tree reaches its depth."""
        raise NotImplementedError

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        """Make `node`, whose candidates are set, the node of the subset `atoms`."""

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        """Make `child`, whose candidates are set, the parent's subset plus `chosen`."""

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        """Set `cost`, `bound` and `useful` of some candidates from `first` on.

        Return how many. The bounds hold with any of the other candidates added.
        """

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        """The cost of the node's subset plus `atom`."""

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        """Order the candidates, and raise their bounds; any above `goal` will do."""

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        """How many of the node's cells can still be divided."""

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        """About the work for each candidate of a node with as many cells."""

    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        """The division that the shortcuts need, with the rows in their packed order.

        `atoms` are the node's subset, and perhaps `one_more`.
        """
        if self.trail is None:
            with gil:
                self.trail = Trail(Divider(self.rows))
        return self.trail.follow(atoms, count)

    cdef int64_t work(self) noexcept nogil:
        """All the work that has been counted for this thread's tree."""
        return self.own_work + (0 if self.trail is None else self.trail.divider.work)


cdef int by_rank(const void* a, const void* b) noexcept nogil:
    cdef const Candidate* x = <const Candidate*>a
    cdef const Candidate* y = <const Candidate*>b
    if x.rank != y.rank:
        return -1 if x.rank < y.rank else 1
    return x.atom - y.atom


cdef void sort_by_rank(Candidate* candidates, Py_ssize_t count) noexcept nogil:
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
