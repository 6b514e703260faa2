from libc.stdint cimport int64_t, uint8_t

from ..._kernels.cells cimport Division, Rows, Trail
from .nodes cimport Candidate, Node


cdef class Bounds:
    cdef Rows rows
    cdef list memory
    cdef int64_t own_work
    cdef const uint8_t* abort   # once set, `arrange` may leave its bounds as they are

    cdef int64_t work(self) noexcept nogil
    cdef int allocate(self, Node* node) except -1
    cdef void enter(self, Node* node, const int* atoms, Py_ssize_t count) noexcept nogil
    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil
    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil
    cdef int64_t cost(self, Node* node, int atom) noexcept nogil
    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil
    cdef const Division* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil
    cdef int64_t cell_count(self, const Node* node) noexcept nogil
    cdef int64_t candidate_work(self, const Node* node) noexcept nogil


cdef class RelaidBounds(Bounds):
    cdef Trail trail
