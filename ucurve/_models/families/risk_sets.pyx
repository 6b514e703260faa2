"""Sums over the risk sets of Cox's model, each in one pass over the rows.

The rows come latest first, in *groups*: the events of one time, or one censored row. A
risk set is a group with all those before it. By Efron's rule, each of a group's d
events in turn takes 1 / d of the group's hazard out of that set.

The information is a sum of the risk sets' covariances. By Welford's update, each row
adds a square to its group's covariance, and each group one to its risk set's. So the
sum is one Gram matrix, and no digits cancel even where hazards differ by far.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt

import numpy as np


@cython.final
cdef class RiskSets:
    def __init__(self, counts, events, ends):
        """`counts` are whole weights, and `ends` marks the last row of each group."""
        self.counts, self.events, self.ends = counts, events, ends.view(np.uint8)

    def evaluate(self, const double[::1] predictor, double[:, ::1] state):
        """Minus twice the log partial likelihood. It fills in `state`."""
        cdef double top = -INFINITY     # hazards are relative to the greatest so far
        cdef double before = 0, group = 0, events = 0, total = 0
        cdef double hazard, factor, share, taken, spread
        cdef Py_ssize_t i, event
        with nogil:
            for i in range(predictor.shape[0]):
                if predictor[i] > top:
                    factor = exp(top - predictor[i])
                    if events:
                        total += events * (predictor[i] - top)
                    before, group, top = before * factor, group * factor, predictor[i]
                hazard = self.counts[i] * exp(predictor[i] - top)
                group += hazard
                state[ROW_SHARE, i] = hazard / group if group else 1
                if self.events[i]:
                    events += self.counts[i]
                    total += self.counts[i] * (top - predictor[i])
                if not self.ends[i]:
                    continue
                state[GROUP_SHARE, i] = group / (before + group)
                taken = spread = 0
                for event in range(<Py_ssize_t>events):
                    hazard = group * (1 - event / events)
                    total += log(before + hazard)
                    share = hazard / (before + hazard)
                    taken += share
                    spread += share * before / (before + hazard)
                # The way back finds these here.
                state[EXPECTED, i], state[GROUP_ROOT, i] = taken, spread
                state[ROW_ROOT, i] = events - taken
                before, group, events = before + group, 0, 0
            self.pass_back(state)
        return 2 * total

    cdef void pass_back(self, double[:, ::1] state) noexcept nogil:
        """Share out each event among the rows of its risk set."""
        cdef double passed = 0, within = 0  # to the earlier groups, and to this one
        cdef double share
        cdef Py_ssize_t i
        for i in reversed(range(state.shape[1])):
            if self.ends[i]:
                share = state[GROUP_SHARE, i]
                within = passed * share + state[EXPECTED, i]
                passed *= 1 - share
                state[GROUP_ROOT, i] = sqrt(state[GROUP_ROOT, i] + passed * share)
                passed += state[ROW_ROOT, i]
            share = state[ROW_SHARE, i]
            state[EXPECTED, i] = within * share
            within *= 1 - share
            state[ROW_ROOT, i] = sqrt(within * share)

    def concordance(self, const Py_ssize_t[::1] ranks):
        """The weight of the pairs in which the earlier event has the higher rank.

        It comes with that of all comparable pairs. A Fenwick tree counts by rank.
        """
        cdef double[::1] tree = np.zeros(ranks.shape[0] + 1)
        cdef double concordant = 0, pairs = 0, later = 0, lower
        cdef Py_ssize_t i, j, place, first = 0
        for i in range(ranks.shape[0]):
            if self.events[i]:
                lower = below(tree, ranks[i]) + below(tree, ranks[i] + 1)
                concordant += self.counts[i] * lower / 2
                pairs += self.counts[i] * later
            if self.ends[i]:
                for j in range(first, i + 1):
                    later, place = later + self.counts[j], ranks[j] + 1
                    while place < tree.shape[0]:
                        tree[place] += self.counts[j]
                        place += place & -place
                first = i + 1
        return concordant, pairs


@cython.final
cdef class Deviations:
    """It turns a design matrix, part by part, into the factor of the information."""

    cdef RiskSets sets
    cdef const double[:, ::1] state
    cdef double[:, ::1] means   # by design column: of the open group, and of the others
    cdef Py_ssize_t done

    def __init__(self, sets, state):
        self.sets, self.state = sets, state

    def of_next(self, const double[:, :] part):
        """The parts must follow each other from the first row on."""
        cdef Py_ssize_t i, j, row, made = 0, width = part.shape[0]
        cdef double share, root, change
        if not self.done:
            self.means = np.zeros((2, width))
        cdef double[:, ::1] found = np.empty((part.shape[1] + 1, width))
        cdef double* group = &self.means[0, 0]
        cdef double* before = &self.means[1, 0]
        with nogil:
            for i in range(part.shape[1]):
                row = self.done + i
                if row == 0 or self.sets.ends[row - 1]:
                    for j in range(width):
                        group[j] = part[j, i]
                else:
                    share, root = self.state[ROW_SHARE, row], self.state[ROW_ROOT, row]
                    for j in range(width):
                        change = part[j, i] - group[j]
                        found[made, j] = root * change
                        group[j] += share * change
                    made += 1
                if self.sets.ends[row]:
                    share = self.state[GROUP_SHARE, row]
                    root = self.state[GROUP_ROOT, row]
                    for j in range(width):
                        change = group[j] - before[j]
                        found[made, j] = root * change
                        before[j] += share * change
                    made += 1
        self.done += part.shape[1]
        return np.asarray(found)[:made].T


cdef inline double below(const double[::1] tree, Py_ssize_t rank) noexcept nogil:
    cdef double total = 0
    while rank:
        total += tree[rank]
        rank &= rank - 1
    return total
