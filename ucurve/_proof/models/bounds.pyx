"""What the tree asks of the bounds on a model's fit, and the plainest such bounds."""

cimport cython
from libc.math cimport INFINITY

from .forks cimport Fork, Forks


cdef class ModelBounds:
    """This is only the interface: each method gives the answer that claims nothing."""

    cdef void tighten(self, Fork* node) noexcept nogil:
        """Raise `node.fit` after atoms were dropped."""

    cdef double subset_fit(self, Fork* node) noexcept nogil:
        """A bound on the fit of the node's subset, after an atom was taken."""
        return 0

    cdef double bearable_loss(self, const Fork* node, double fit) noexcept nogil:
        """Dropping an atom with a greater loss leaves a worse fit than this."""
        return INFINITY

    cdef bint rules_out(self, const Fork* node, double budget) noexcept nogil:
        """Whether each subset's fit and `added_charges` surely exceed the budget.

        If only those with certain atoms do, these atoms' charges become infinite.
        """
        return False

    cdef void begin_scan(self, const Fork* node) noexcept nogil:
        """Get ready for `fit_with` and `next_partner`."""

    cdef double fit_with(self, const Fork* node, Py_ssize_t place) noexcept nogil:
        """A bound on the fit of the subset with one free atom."""
        return 0

    cdef Py_ssize_t next_partner(
        self, const Fork* node, Py_ssize_t place, Py_ssize_t first, double fit
    ) noexcept nogil:
        """The next place below `place` whose atom may reach `fit` with that one's."""
        return first


@cython.final
cdef class PlainBounds(ModelBounds):
    """They serve any family, and know only what the relaxation itself has found."""

    cdef const double[::1] single_fits

    def __init__(self, start):
        self.forks, self.single_fits, self.scans = Forks(start), start.single_fits, True

    cdef double subset_fit(self, Fork* node) noexcept nogil:
        return self.single_fits[node.atom]

    cdef double fit_with(self, const Fork* node, Py_ssize_t place) noexcept nogil:
        return self.single_fits[node.free[place]]
