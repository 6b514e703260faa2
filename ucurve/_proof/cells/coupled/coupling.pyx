"""Bounds an interval by what each free atom costs, whether it is taken or left.

Taking an atom leaves observations solitary, and leaving it joins twins. Each pattern is
cut into slices, and each slice is counted for one atom only. So the lesser of an atom's
two losses can be summed over all atoms. docs/algorithms.md proves it.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from ...._kernels.bits cimport lowest_bit
from ...._kernels.work cimport weighing_work
from .patterns cimport (
    Cell, Narrower, Pattern, Patterns, Spread, Twins, all_if, entropy, entropy_of,
    first_class, second_class,
)

cdef enum:
    SLICE_SHIFT = 4
    WHOLE = 1 << SLICE_SHIFT    # slices in a pattern
    CLAIM_SHIFT = 8             # the log of the claim for a loss of one bit, or so
    MOST_CLAIM = 1 << 15
    SCALE_SHIFT = 6
    # Rounded logarithms move a cost and its bound by less than so much an observation.
    ROUNDING = 128

SLICES = WHOLE


@cython.final
cdef class Coupling:
    """Each thread needs its own."""

    def __init__(self, Narrower narrower, int64_t observations):
        self.narrower, self.slack = narrower, ROUNDING * observations
        self.claim_shift = max(int(narrower.one).bit_length() - CLAIM_SHIFT, 0)
        self.accounts = <Account*>narrower.take(sizeof(Account))
        self.isolable = <uint32_t*>narrower.take(4)

    cdef void weigh(self, const Patterns* interval) noexcept nogil:
        """Bound the halves of the interval that was made last, with its twins."""
        cdef int64_t base = interval.settled + self.open_accounts(interval.free)
        cdef int64_t taking, leaving, least, all_least = 0, all_left = 0, floor = 0
        cdef uint64_t bits = interval.free
        cdef int bit
        memset(&self.whole, 0, sizeof(Losses))
        memset(&self.shared, 0, sizeof(Losses))
        self.count_isolated()
        self.hear_claims()
        self.serve_twins()
        self.serve_isolators()
        for bit in range(64):
            all_least += min(self.shared.taking[bit], self.shared.leaving[bit])
            all_left += self.shared.leaving[bit]
        while bits:
            bit = lowest_bit(bits)
            taking, leaving = self.shared.taking[bit], self.shared.leaving[bit]
            least = min(taking, leaving)
            self.with_atom[bit] = base + max(
                self.whole.taking[bit], self.of_slices(all_least - least + taking)
            )
            self.without_atom[bit] = base + max(
                self.whole.leaving[bit] - self.slack,
                self.of_slices(all_least - least + leaving),
            )
            self.only_atom[bit] = base + self.of_slices(all_left - leaving + taking)
            self.merit[bit] = self.whole.taking[bit] + self.whole.leaving[bit] - (
                least + taking + leaving >> SLICE_SHIFT + 1
            )
            floor = max(floor, min(self.with_atom[bit], self.without_atom[bit]))
            bits &= bits - 1
        for bit in range(64):
            self.with_atom[bit] = max(self.with_atom[bit], floor)
        self.narrower.work += weighing_work(
            self.narrower.n_mixed + self.narrower.n_singles, self.narrower.n_twins
        )

    cdef inline int64_t of_slices(self, int64_t loss) noexcept nogil:
        return max((loss >> SLICE_SHIFT) - self.slack, 0)

    cdef int64_t open_accounts(self, uint64_t free) noexcept nogil:
        """Find each pattern's isolators, and what the unsettled pay in any case."""
        cdef const Pattern* patterns = self.narrower.patterns
        cdef const Cell* cells = self.narrower.cells
        cdef const Cell* cell
        cdef const Spread* own
        cdef Account* accounts = self.accounts
        cdef uint32_t* isolable = self.isolable
        cdef uint64_t key, solitary, isolators
        cdef int64_t one = self.narrower.one, base = 0
        cdef Py_ssize_t i, at
        cdef bint second
        memset(accounts, 0, self.narrower.end * sizeof(Account))
        for i in range(self.narrower.n_mixed):
            at = self.narrower.mixed[i]
            accounts[at].pays = entropy_of(self.narrower.n_log_n, patterns[at].counts)
            base += accounts[at].pays & all_if(cells[patterns[at].cell].kept)
        for i in range(self.narrower.n_singles):
            at = self.narrower.singles[i]
            key, second = patterns[at].key, second_class(patterns[at].counts)
            cell = cells + patterns[at].cell
            own = &cell.classes[second]
            solitary = all_if(first_class(<uint32_t>cell.counts >> 16 * second) == 1)
            isolators = ~(key & own.set_twice | ~key & own.clear_twice)
            isolators &= free & ~solitary
            accounts[at].pays, accounts[at].isolators = one & solitary, isolators
            base += one & solitary & all_if(cell.kept)
            isolable[0] = at
            isolable += isolators != 0
        self.n_isolable = isolable - self.isolable
        return base

    cdef void count_isolated(self) noexcept nogil:
        """Eight words of eight bytes count for all atoms at once."""
        cdef uint64_t sums[8]
        cdef uint64_t isolators
        cdef Py_ssize_t i, first
        cdef int bit
        for first in range(0, self.n_isolable, 255):
            memset(sums, 0, sizeof(sums))
            for i in range(first, min(first + 255, self.n_isolable)):
                isolators = self.accounts[self.isolable[i]].isolators
                for bit in range(8):
                    sums[bit] += isolators >> bit & 0x0101010101010101ULL
            for bit in range(64):
                self.whole.taking[bit] += self.narrower.one * (
                    sums[bit & 7] >> (bit & 56) & 255
                )

    cdef void hear_claims(self) noexcept nogil:
        """Twins claim their loss, or less where their atom is cheap to take anyway."""
        cdef const uint64_t* n_log_n = self.narrower.n_log_n
        cdef const Pattern* patterns = self.narrower.patterns
        cdef Account* accounts = self.accounts
        cdef Twins* twins = self.narrower.twins
        cdef int64_t scales[64]
        cdef int64_t loss
        cdef uint32_t claim
        cdef Py_ssize_t i, x, y
        for i in range(self.narrower.n_twins):
            x, y = twins[i].first, twins[i].second
            loss = entropy_of(n_log_n, patterns[x].counts + patterns[y].counts)
            loss = max(loss - accounts[x].pays - accounts[y].pays, 0)
            twins[i].claim = min(loss >> self.claim_shift, <int64_t>MOST_CLAIM)
            self.whole.leaving[twins[i].bit] += loss
        for i in range(64):
            loss = (self.whole.taking[i] + self.narrower.one) << SCALE_SHIFT - 1
            scales[i] = min(loss // (self.whole.leaving[i] + 1), 1 << SCALE_SHIFT)
        for i in range(self.narrower.n_twins):
            claim = (twins[i].claim * scales[twins[i].bit] >> SCALE_SHIFT) + 1
            twins[i].claim = claim
            accounts[twins[i].first].claims += claim
            accounts[twins[i].second].claims += claim

    cdef void serve_twins(self) noexcept nogil:
        """Share each pattern's slices among its twins, in proportion to the claims."""
        cdef const uint64_t* n_log_n = self.narrower.n_log_n
        cdef const Pattern* patterns = self.narrower.patterns
        cdef Twins* twins = self.narrower.twins
        cdef Account* x
        cdef Account* y
        cdef uint32_t u, v, s, t, a, b, claim
        cdef int64_t loss, one = self.narrower.one
        cdef Py_ssize_t i, limit = self.narrower.limit
        cdef int bit
        for i in range(self.narrower.n_twins):
            u, v = patterns[twins[i].first].counts, patterns[twins[i].second].counts
            x, y = self.accounts + twins[i].first, self.accounts + twins[i].second
            bit, claim = twins[i].bit, twins[i].claim
            s = ((WHOLE - x.given) * claim + x.claims // 2) // x.claims
            t = ((WHOLE - y.given) * claim + y.claims // 2) // y.claims
            x.claims -= claim
            y.claims -= claim
            a = s * first_class(u) + t * first_class(v)
            b = s * second_class(u) + t * second_class(v)
            if a + b < limit:
                loss = entropy(n_log_n, a, b) - s * x.pays - t * y.pays
            else:
                loss = min(s, t) * (entropy_of(n_log_n, u + v) - x.pays - y.pays)
            s, t = s & all_if(loss > 0), t & all_if(loss > 0)
            x.given += s
            y.given += t
            self.shared.leaving[bit] += max(loss, 0)
            self.shared.taking[bit] += one * <int64_t>(
                s * (x.isolators >> bit & 1) + t * (y.isolators >> bit & 1)
            )

    cdef void serve_isolators(self) noexcept nogil:
        """Give the rest of a pattern to an isolator that is still cheaper to take."""
        cdef int64_t* taking = self.shared.taking
        cdef const int64_t* leaving = self.shared.leaving
        cdef const Account* account
        cdef uint64_t bits, lately, cheaper = 0
        cdef int64_t one = self.narrower.one
        cdef Py_ssize_t i
        cdef int bit
        for bit in range(64):
            cheaper |= <uint64_t>(taking[bit] < leaving[bit]) << bit
        lately = cheaper    # it lags by one pattern, so that two can be served at once
        for i in range(self.n_isolable):
            account = self.accounts + self.isolable[i]
            bits = account.isolators & lately
            lately = cheaper
            bit = lowest_bit(bits | account.isolators & all_if(bits == 0))
            taking[bit] += one * (WHOLE - account.given)
            cheaper &= ~(<uint64_t>(taking[bit] >= leaving[bit]) << bit)
