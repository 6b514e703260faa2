"""What the tree asks of a bound."""

from libc.stdint cimport int64_t

from ..._kernels.cells cimport Divider, Division, Rows, Trail
from .nodes cimport Candidate, Node


cdef class Bounds:
    """Costs, bounds and orders the candidates of a node. Each thread needs its own.

    This is only the interface. A subclass may rely on the order of the calls: a node
    that `enter` or `descend` has made is counted, and then arranged, before another is
    made.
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

    cdef int64_t work(self) noexcept nogil:
        """All the work that has been counted for this thread's tree."""


cdef class RelaidBounds(Bounds):
    """Bounds that lay the rows out anew, and so must divide the packed ones apart."""

    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        if self.trail is None:
            with gil:
                self.trail = Trail(Divider(self.rows))
        return self.trail.follow(atoms, count)

    cdef int64_t work(self) noexcept nogil:
        return self.own_work + (0 if self.trail is None else self.trail.divider.work)
