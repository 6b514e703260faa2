cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from .cells cimport Division, Rows
from .screen cimport Screen
from .simd.loops cimport DenseLayout, Fragment, Listing, Pair
from .strips cimport Run, Strips


cdef enum:
    LISTINGS = 32           # atoms that share each band while it is in the cache
    SMALLEST_SEGMENT = 12   # rows, on average


@cython.final
cdef class DenseScan:
    cdef Rows rows
    cdef Strips strips
    cdef Screen screen
    cdef DenseLayout layout
    cdef Py_ssize_t n_fragments, entries   # the rows of all segments
    cdef int64_t settled
    cdef uint32_t[::1] store
    cdef uint8_t[::1] plan
    cdef uint64_t[::1] at_level
    cdef Listing everything
    cdef Listing listings[LISTINGS]
    cdef Py_ssize_t slots               # how many of them have their memory
    cdef uint32_t* margins              # [band][stratum][lane]
    cdef uint8_t[::1] has_margins       # by strip
    cdef Py_ssize_t counted[LISTINGS]   # the band that each listing has counts of
    cdef int64_t work                   # on the pairs
    cdef int64_t gathering              # work on the subset's layout and margins

    cdef bint prepare(self, const Division* division) except -1 nogil
    cdef void lay_out(self, const Division* division, bint write) noexcept nogil
    cdef uint32_t add_stratum(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil
    cdef Py_ssize_t listing_size(self, int levels) noexcept nogil
    cdef uint32_t* put(self, Listing* listing, int levels, uint32_t* at) noexcept nogil
    cdef void take_first(self, Py_ssize_t slot, int atom) noexcept nogil
    cdef void count(self, Py_ssize_t strip, uint64_t slots) noexcept nogil
    cdef Py_ssize_t cheap_pairs(
        self, Py_ssize_t slot, const Run* run, const int* places, int after,
        int64_t cutoff, Pair* out,
    ) noexcept nogil


cdef inline bint may_be_dense(Rows rows, int64_t cells) noexcept nogil:
    """False if a division with this many cells is sure to be too fine to scan."""
    return cells * SMALLEST_SEGMENT <= rows.count
