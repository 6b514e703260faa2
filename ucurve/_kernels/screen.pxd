cimport cython

from .cells cimport Rows
from .simd.loops cimport DenseLayout, Listing, LogLine


@cython.final
cdef class Screen:
    cdef const double[::1] n_log_n      # times `nat`
    cdef double nat                     # what one nat of entropy costs
    cdef double shortfall               # of a cell, that the lines leave out
    cdef LogLine per_cell, per_class

    cdef void prepare(self, DenseLayout* layout) noexcept nogil
    cdef void weigh(self, const DenseLayout* layout, Listing* atom) noexcept nogil
