cimport cython
from libc.stdint cimport int64_t, uint64_t

from ..._entropy cimport CellScorer
from ..._kernels.cells cimport Division, Rows
from ..._kernels.cube cimport CUBE_PLANES, Cube
from ..._kernels.dense cimport DenseScan
from ..._kernels.triples cimport TripleScan
from ..finds cimport Finds
from .bounds cimport Bounds
from .nodes cimport Candidate, Node


cdef enum Answer:
    DECLINED    # the tree must do it
    DONE        # the node's `next` has moved on
    PAUSED      # the task must end first


@cython.final
cdef class Shortcuts:
    cdef Rows rows
    cdef Bounds bounds
    cdef Finds finds
    cdef bint tall                  # whether a cube is worth considering
    cdef int64_t children, unpruned  # of the nodes expanded lately
    # At that rate, 100 times the evaluations in a subtree, by its candidates.
    cdef int64_t expected[CUBE_PLANES + 1]
    # These are made when they are first needed.
    cdef readonly DenseScan dense
    cdef readonly TripleScan triples
    cdef int suits_triples          # 1, 0, or -1 until that is known
    cdef readonly Cube cube
    cdef CellScorer exact
    cdef uint64_t[::1] scanned      # the subset that `dense` was last offered ...
    cdef bint scanning              # ... and whether it took it
    cdef int64_t gathering          # the work that `dense` has spent on its layouts
    # Each candidate's place in the node, in the strips' order, and the latest in each
    # strip. Those with many levels count as one strip more. Other atoms have -1.
    cdef int[::1] places, latest

    cdef Answer scan_triples(self, Node* node) except? PAUSED nogil
    cdef int report_triples(
        self, int* atoms, Py_ssize_t second, Py_ssize_t first, Py_ssize_t end
    ) except -1 nogil
    cdef int report(self, const int* atoms, int count, int64_t cost) except -1 nogil
    cdef Answer scan_pairs(self, Node* node) except? PAUSED nogil
    cdef bint takes_dense(self, Node* node) except -1 nogil
    cdef inline bint is_dense(self, int atom) noexcept nogil
    cdef Py_ssize_t place(self, const Node* node, Py_ssize_t first) noexcept nogil
    cdef int scan_strip(
        self, const Node* node, Py_ssize_t strip, const int* children, Py_ssize_t count
    ) except -1 nogil
    cdef int scan_the_rest(self, const Node* node, int child) except -1 nogil
    cdef void watch(self, const Node* node, int64_t offered) noexcept nogil
    cdef void expect(self) noexcept nogil
    cdef Answer close_by_cube(
        self, Node* node, const Candidate* chosen, const Candidate* free,
        Py_ssize_t count,
    ) except? PAUSED nogil
    cdef Answer search_cube(
        self, Node* node, const Candidate* chosen, int* atoms, Py_ssize_t count
    ) except? PAUSED nogil
    cdef const Division* cells(self, Node* node, bint child) except NULL nogil
    cdef int64_t exact_cost(
        self, Py_ssize_t count, const int* atoms, uint64_t added
    ) except? -1 nogil


cdef inline bint is_pruned(Finds finds, const Node* node, Py_ssize_t i) noexcept nogil:
    """Whether nothing in the interval of the node's child `i` can be kept."""
    cdef const Candidate* child = node.candidates + i
    return finds.hopeless(
        child.bound, node.size, child.atom, &child[1].atom, node.count - i - 1,
        sizeof(Candidate) // sizeof(int),
    )
