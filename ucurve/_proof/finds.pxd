cimport cython
from libc.stdint cimport int64_t, uint64_t

from .._kernels.types cimport UNLIMITED


@cython.final
cdef class Finds:
    cdef Py_ssize_t atoms, words
    cdef const int64_t[::1] sizes
    cdef int64_t least, capacity    # the sizes that a subset may have in this task
    cdef bint prune
    cdef uint64_t[::1] subset       # of the node in hand
    cdef int[::1] path              # its atoms, in the order in which they joined
    cdef Py_ssize_t top_atoms       # how many of those the top node has
    cdef int[::1] members

    # A subset is kept if it comes before the threshold: by cost, size, then atoms.
    cdef int64_t threshold_cost, threshold_size
    cdef uint64_t[::1] threshold_subset
    cdef bint keeps_one             # then each find is the new threshold
    cdef int64_t ceiling            # no interval with this bound or more is searched
    cdef int64_t best_cost
    cdef int64_t[::1] size_costs    # report a subset that is cheaper, for its size
    cdef list found
    cdef int64_t wanted, crowd      # so many are kept, and so many are thinned out

    cdef Py_ssize_t patience        # finds until the task ends for a new threshold
    cdef int64_t work_limit, evaluation_limit, evaluation_cap
    cdef int64_t evaluations, expanded

    cdef int begin(self, task, int64_t most, int64_t work) except -1
    cdef bint spent(self, Py_ssize_t evaluations, int64_t work) noexcept nogil
    cdef int64_t cutoff(self, int64_t size, int64_t slack) noexcept nogil
    cdef int report_with(
        self, const int* atoms, uint64_t added, int64_t cost, int64_t size
    ) except -1 nogil
    cdef int thin_out(self) except -1
    cdef void flip(self, const int* atoms, uint64_t which) noexcept nogil
    cdef bint precedes(self, int64_t cost, int64_t size) noexcept nogil
    cdef bint cannot_tie(
        self, int64_t size, int atom, const int* free, Py_ssize_t count, Py_ssize_t step
    ) noexcept nogil

    cdef inline bint hopeless(
        self, int64_t bound, int64_t size, int atom, const int* free, Py_ssize_t count,
        Py_ssize_t step,
    ) noexcept nogil:
        """Whether nothing that extends `subset` plus `atom` can be kept.

        `subset` has `size` columns, and `bound` holds for the extensions. They add some
        of the `count` atoms free[0], free[step], ..., or any atoms if `free` is NULL.
        A bound of UNLIMITED marks a child that is no part of its interval.
        """
        if not self.prune:
            return bound >= UNLIMITED
        if bound >= self.ceiling or bound > self.threshold_cost:
            return True
        return bound == self.threshold_cost and self.cannot_tie(
            size, atom, free, count, step
        )
