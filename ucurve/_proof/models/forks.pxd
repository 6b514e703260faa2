cimport cython
from libc.stdint cimport int64_t, uint64_t


# A node: the subsets that add at least one free atom to its own. Its parameters are
# those of the terms that it does not hold yet, but that such a subset may complete.
cdef struct Fork:
    int* free
    Py_ssize_t count        # of free atoms
    int* parameters         # from 1 on, in the order of the matrices' rows
    Py_ssize_t width        # how many of them there are
    double* forward         # see `Sweeps`; NULL if there is none
    double* backward
    double pivots           # the product of those of `forward` so far
    Py_ssize_t entered      # how many parameters its subset has beyond the root's
    int atom                # the last one that joined its subset
    int64_t size, atoms     # the columns and the atoms of its subset
    double charge           # at least this is charged for the subset's terms
    double fit              # no subset in the interval, nor the node's, fits better
    double bound            # nothing in the interval costs less
    bint stale              # then it needs a relaxation of its own to go on


@cython.final
cdef class Forks:
    cdef readonly object start
    cdef const int[:, ::1] owners
    cdef const double[::1] charges
    cdef const double[::1] root_forward, root_backward
    cdef bint plain         # whether free atom i has parameter i + 1, and no other
    cdef bint blind         # whether there are no matrices
    cdef int64_t work
    cdef list memory        # of each depth
    cdef int[::1] entered   # the parameters that have joined the subset, in that order

    # What `survey` found, by the place of each free atom.
    cdef double[::1] losses, added_charges
    cdef double[::1] row, block
    cdef int[::1] rows, places

    cdef int attach(self, Fork* node, Py_ssize_t depth) except -1
    cdef int reset(self, Fork* node) except -1
    cdef void copy(self, const Fork* node, Fork* child) noexcept nogil
    cdef void take(
        self, Fork* node, Py_ssize_t place, const uint64_t* subset
    ) noexcept nogil
    cdef void drop(self, Fork* node, Py_ssize_t place) noexcept nogil
    cdef void survey(self, const Fork* node, const uint64_t* subset) noexcept nogil
    cdef void remove(self, Fork* node, Py_ssize_t row) noexcept nogil
    cdef bint owns(self, int parameter, int atom) noexcept nogil
    cdef double loss_of(self, const Fork* node, int atom) noexcept nogil


cdef inline Py_ssize_t row_start(Py_ssize_t row) noexcept nogil:
    """A symmetric matrix is stored as its lower triangle, row after row."""
    return row * (row + 1) // 2


cdef inline double entry(
    const double* matrix, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    return matrix[row_start(i) + j] if j <= i else matrix[row_start(j) + i]
