from libc.stdint cimport int64_t, uint8_t, uint64_t

from ..._kernels.cells cimport Division, Rows, Trail, atom_charge, charge_of


cdef enum:
    UNKNOWN = -1
    GREEDY = 14     # from this many candidates on, ordering them greedily pays
    SHALLOW = 3     # with room for no more columns than this, ordering seldom pays
    WINDOW = 128    # each greedy choice is made among at most this many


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


cdef class Bounds:
    cdef Rows rows
    cdef list memory
    cdef Trail trail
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


cdef void sort_by_rank(Candidate* candidates, Py_ssize_t count) noexcept nogil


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
