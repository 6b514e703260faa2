cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .logs cimport Logs, Series
from .simd.loops cimport Fragment, Loops


# The cells into which a subset divides the rows. Within a cell, fragments ascend
# by kind, and so by class. A cell of one distinct row can change no more, and is
# left out.
cdef struct Division:
    Fragment* fragments
    uint32_t* starts        # cell c is fragments[starts[c]:starts[c + 1]]
    Py_ssize_t cells
    int64_t settled         # the price of the cells left out


# What counting a division gives. Its cost is the fit plus the price.
cdef struct Tally:
    int64_t fit
    int64_t price
    int64_t lone        # observations of mixed cells that have no classmate there
    bint useful         # the last atom divided a mixed cell


cdef enum:
    MOST_LEVELS = 16    # an atom with more is cheaper to divide by than to count


@cython.final
cdef class Rows:
    cdef readonly object packed
    cdef readonly Py_ssize_t atoms      # atom number `atoms` is the required columns
    cdef readonly Py_ssize_t count      # distinct rows
    cdef readonly int64_t total         # observations
    cdef Py_ssize_t words, classes
    cdef const Loops* loops             # of the instruction set in use
    cdef const uint64_t[:, ::1] planes  # one bit of a column's code, over the rows
    cdef const int64_t[::1] first_plane  # atom a has planes [a] up to [a + 1]
    cdef const int64_t[::1] levels      # an atom's codes are below this
    cdef const int64_t[::1] sizes       # an atom's columns
    cdef const uint32_t[::1] weights    # of each row
    cdef const int64_t[::1] class_start
    # A kind is a run of rows with one class and one weight.
    cdef const int64_t[::1] kind_start
    cdef const uint32_t[::1] kind_class, kind_weight
    cdef int64_t[::1] kind_price        # of a cell that holds one row of that kind

    cdef tuple for_scans                # strips and a screen, made by the first
    cdef list for_triples               # what the scans of triples share

    # The cost, as `CostTables` describes it.
    cdef list memory
    cdef Series fit, cell_price, class_price
    cdef bint prices_cells, prices_classes, charges
    cdef int64_t alone_price, lone_price
    cdef const int64_t[::1] size_charges, atom_charges
    cdef int64_t empty_cost             # or -1 if it is as the tables say
    cdef readonly int64_t one           # what a cost of 1 is for one observation
    # Fit and price together: a cell costs of_cell(n) minus the sum of of_class(n_k).
    cdef Series of_cell, of_class
    cdef readonly int64_t single        # the cost of a cell of one observation


@cython.final
cdef class Divider:
    cdef Rows rows
    cdef list memory
    cdef Division root          # by the required columns
    cdef Division spare
    cdef int64_t work

    cdef int allocate(self, Division* division) except -1
    cdef void divide(
        self, const Division* source, Py_ssize_t atom, Division* target, bint mixed
    ) noexcept nogil
    cdef void divide_all(
        self, const int* atoms, Py_ssize_t count, Division* target, Division* scratch
    ) noexcept nogil
    cdef void divide_by_plane(
        self, const Division* source, const uint64_t* plane, Division* target,
        bint mixed,
    ) noexcept nogil


@cython.final
cdef class Trail:
    cdef Divider divider
    cdef Division* divisions    # [d] is the division by atoms[:d + 1]
    cdef int[::1] atoms
    cdef Py_ssize_t depth, allocated

    cdef const Division* follow(
        self, const int* atoms, Py_ssize_t count
    ) except NULL nogil


cdef void* reserve(list memory, Py_ssize_t size) except NULL


cdef inline int64_t charge_of(Rows rows, int64_t size, int64_t of_atoms) noexcept nogil:
    """The charge for a subset of `size` columns, given the sum of its atoms' own."""
    return rows.size_charges[size] + of_atoms if rows.charges else 0


cdef inline int64_t atom_charge(Rows rows, Py_ssize_t atom) noexcept nogil:
    return rows.atom_charges[atom] if rows.charges else 0


cdef inline void mark_level(
    Rows rows, Py_ssize_t atom, Py_ssize_t level, uint64_t* out, Py_ssize_t step
) noexcept nogil:
    """Set every `step`-th word of `out` to the rows in which `atom` is at `level`."""
    cdef Py_ssize_t p, w, words = rows.words, first = rows.first_plane[atom]
    cdef Py_ssize_t planes = rows.first_plane[atom + 1] - first
    cdef const uint64_t* plane = &rows.planes[first, 0]
    cdef uint64_t[4] flips  # enough for MOST_LEVELS
    cdef uint64_t word
    for p in range(planes):
        flips[p] = <uint64_t>((level >> p) & 1) - 1
    if planes == 1:
        for w in range(words):
            out[w * step] = plane[w] ^ flips[0]
        return
    for w in range(words):
        word = (plane[w] ^ flips[0]) & (plane[words + w] ^ flips[1])
        for p in range(2, planes):
            word &= plane[p * words + w] ^ flips[p]
        out[w * step] = word
