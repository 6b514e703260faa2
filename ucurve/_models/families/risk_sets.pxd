cimport cython
from libc.stdint cimport uint8_t

# The rows of a fit's state. Those of a group stand at its last row.
cpdef enum:
    EXPECTED = 0     # a row's expected number of events
    ROW_SHARE = 1    # of its hazard, in that of its group so far
    ROW_ROOT = 2     # the root of the weight of its deviation from the rows before it
    GROUP_SHARE = 3  # of a group's hazard, in that of its risk set
    GROUP_ROOT = 4   # as ROW_ROOT, for the group and the groups before it
    STATE_ROWS = 5


@cython.final
cdef class RiskSets:
    cdef const double[::1] counts
    cdef const uint8_t[::1] events, ends

    cdef void pass_back(self, double[:, ::1] state) noexcept nogil


cdef inline double tied_share(double share, double gone) noexcept nogil:
    """A group's share of the risk set, once this part of its events has happened."""
    return share * (1 - gone) / (1 - share * gone)
