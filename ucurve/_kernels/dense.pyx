"""The dense scan: the cost of a subset with every pair of further atoms.

It reads the table row by row, from `Strips`. A *stratum* is one class of one of the
subset's cells. To pair a first atom with all its partners in a band, the scan lists the
rows at each of its levels in each stratum. Carry-save adders then sum the listed rows,
in five instructions a row for all the lanes, however many cells there are. Only the
pairs that pass the `Screen` get their exact cost.

An atom's commonest level needs neither a lane nor a list. So a pair of genotypes reads
two bits of under half of the rows.

A row of weight w stands in one *segment* of its stratum for each set bit of w. Turning
a list's sums into counts has a fixed cost, so the scan only pays on large strata.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memchr, memset

from .bits cimport lowest_bit, popcount
from .cells cimport MOST_LEVELS, Division, Rows, mark_level
from .screen cimport Screen
from .simd.loops cimport BATCH, STRIP_LANES, Fragment, Partners, Segment, Stratum
from .strips cimport Strips, affordable
from .work cimport (
    FORMULA_PASSES, hashing_work, histogram_work, keying_work, listing_rows_work,
    pair_work, strip_work, tallying_work,
)

import numpy as np

cdef enum:
    MOST_LISTED = 1 << 18   # entries of all the listings; more would leave the cache


def scan_estimate(Rows rows, const int[::1] atoms, int size):
    """About the work for each subset in a scan of all that have `size` of `atoms`."""
    levels = np.asarray(rows.levels)[atoms]
    few = levels[levels <= MOST_LEVELS]
    if len(few) == 0:
        return keying_work(rows.count) + hashing_work(rows.count)
    cdef double mean = few.mean(), dense = (len(few) / <double>len(levels)) ** size
    cdef double cells = mean ** (size - 2) * min(rows.levels[rows.atoms], rows.count)
    cdef double others = len(few) / <double>size, lanes = mean - 1
    cdef int64_t strata = <int64_t>min(cells * rows.classes, rows.count)
    cdef int64_t lists = <int64_t>(lanes * strata * (1 + (rows.total > rows.count)))
    cdef double first = listing_rows_work(
        <int64_t>(lanes * min(cells * rows.words, rows.count)), lists
    ) + (0.5 + others * lanes / <double>STRIP_LANES) * strip_work(
        <int64_t>(rows.count * lanes / mean), lists
    )
    cdef double pair = pair_work(<int64_t>(100 * mean * mean), 100, strata) / 100.0
    return dense * (first / others + pair) + (1 - dense) * (
        keying_work(rows.count) + histogram_work(rows.count, rows.count)
    )


@cython.final
cdef class DenseScan:
    """One subset's strata, and a few first atoms. Each thread needs its own."""

    def __init__(self, Rows rows):
        if rows.for_scans is None:
            rows.for_scans = Strips(rows), Screen(rows)
        self.rows = rows
        self.strips, self.screen = rows.for_scans
        self.layout.of_cell, self.layout.of_class = &rows.of_cell, &rows.of_class
        self.layout.in_table = rows.total < rows.of_cell.limit
        self.layout.blank = rows.count * self.strips.row_words
        self.has_margins = np.zeros(self.strips.count + self.strips.abreast, np.uint8)
        self.at_level = np.empty(rows.words, np.uint64)
        self.plan, self.store = np.empty(0, np.uint8), np.empty(0, np.uint32)

    cdef bint prepare(self, const Division* division) except -1 nogil:
        """Take the cells of a new subset; False if another way would be quicker."""
        cdef DenseLayout* layout = &self.layout
        cdef int levels = self.strips.most_levels
        cdef Py_ssize_t abreast = self.strips.abreast
        cdef Py_ssize_t slot, planned, stored, listed, counted, margins
        cdef uint32_t* free
        self.lay_out(division, False)
        counted = STRIP_LANES * layout.n_strata * levels
        self.slots = MOST_LISTED // (self.entries + counted + 1)
        self.slots = min(max(self.slots, 1), <int>LISTINGS)
        listed = self.listing_size(2) + self.slots * self.listing_size(levels)
        margins = STRIP_LANES * layout.n_strata * self.strips.count
        if (
            self.strips.count == 0
            or layout.n_segments == 0
            or layout.n_segments * SMALLEST_SEGMENT > <size_t>self.rows.count
            or not affordable(self.rows, 4 * (listed + margins + self.slots * counted))
        ):
            return False
        # The choice is the same for every instruction set, but the memory is not.
        counted *= abreast
        margins += STRIP_LANES * layout.n_strata * (abreast - 1)
        stored = listed + margins + self.slots * counted
        planned = (
            self.n_fragments * sizeof(Fragment) + layout.n_segments * sizeof(Segment)
            + layout.n_strata * sizeof(Stratum)
        )
        if planned > self.plan.shape[0] or stored + BATCH > self.store.shape[0]:
            with gil:
                self.plan = self.store = None
                self.plan = np.empty(planned + planned // 4, np.uint8)
                self.store = np.empty(stored + stored // 8 + BATCH, np.uint32)
        layout.fragments = <Fragment*>&self.plan[0]
        layout.segments = <Segment*>(layout.fragments + self.n_fragments)
        layout.strata = <Stratum*>(layout.segments + layout.n_segments)
        self.lay_out(division, True)
        self.screen.prepare(layout)

        free = &self.store[-<size_t>&self.store[0] % (4 * BATCH) // 4]
        for slot in range(self.slots):
            self.listings[slot].counts = free + slot * counted
        self.margins = free + self.slots * counted
        free = self.put(&self.everything, 2, self.margins + margins)
        for slot in range(self.slots):
            free = self.put(&self.listings[slot], levels, free)
        memset(&self.at_level[0], 255, 8 * self.rows.words)
        self.rows.loops.list_rows(layout, &self.at_level[0], &self.everything, 0)
        self.gathering += listing_rows_work(self.n_fragments, layout.n_segments)
        memset(&self.has_margins[0], 0, self.has_margins.shape[0])
        self.settled = division.settled
        return True

    cdef void lay_out(self, const Division* division, bint write) noexcept nogil:
        """Count the fragments, segments and strata; with `write`, also list them."""
        cdef const uint32_t* classes = &self.rows.kind_class[0]
        cdef const Fragment* fragment = division.fragments
        cdef const Fragment* first
        cdef const Fragment* end
        cdef Stratum* strata = <Stratum*>self.layout.strata
        cdef size_t before, s
        cdef Py_ssize_t c
        cdef uint32_t total
        self.layout.n_segments = self.layout.n_strata = 0
        self.n_fragments = self.entries = 0
        for c in range(division.cells):
            end = division.fragments + division.starts[c + 1]
            before = self.layout.n_strata
            while fragment < end:
                first = fragment
                while fragment < end and classes[fragment.kind] == classes[first.kind]:
                    fragment += 1
                total = self.add_stratum(first, fragment, write)
                if write:
                    strata[self.layout.n_strata] = Stratum(
                        self.layout.n_segments, total, 0
                    )
                self.layout.n_strata += 1
            for s in range(before, self.layout.n_strata if write else 0):
                strata[s].classes = self.layout.n_strata - before
        self.gathering += tallying_work(self.n_fragments, division.cells)

    cdef uint32_t add_stratum(
        self, const Fragment* first, const Fragment* end, bint write
    ) noexcept nogil:
        """Append the segments of these fragments, and return their observations."""
        cdef const uint32_t* weights = &self.rows.kind_weight[0]
        cdef DenseLayout* layout = &self.layout
        cdef Py_ssize_t i, before
        cdef uint32_t shift, bits = 0, total = 0
        for i in range(end - first):
            bits |= weights[first[i].kind]
        while bits:
            shift, before = lowest_bit(bits), self.entries
            bits &= bits - 1
            for i in range(end - first):
                if weights[first[i].kind] >> shift & 1:
                    if write:
                        (<Fragment*>layout.fragments)[self.n_fragments] = first[i]
                    self.n_fragments += 1
                    self.entries += popcount(first[i].mask)
            total += (self.entries - before) << shift
            if write:
                (<Segment*>layout.segments)[layout.n_segments] = Segment(
                    self.n_fragments, shift
                )
            layout.n_segments += 1
        return total

    cdef Py_ssize_t listing_size(self, int levels) noexcept nogil:
        cdef Py_ssize_t lists = (levels - 1) * self.layout.n_segments + 1
        return self.entries + (BATCH + 1) * lists + 3 * levels * self.layout.n_strata

    cdef uint32_t* put(self, Listing* listing, int levels, uint32_t* at) noexcept nogil:
        """Give a listing its memory at `at`, and return where that ends."""
        cdef Py_ssize_t totals = levels * self.layout.n_strata
        listing.levels, listing.totals = levels, at
        listing.shares, listing.weights = <float*>at + totals, <float*>at + 2 * totals
        listing.starts = at + 3 * totals
        listing.rows = listing.starts + (levels - 1) * self.layout.n_segments + 1
        return at + self.listing_size(levels)

    cdef void take_first(self, Py_ssize_t slot, int atom) noexcept nogil:
        """List the rows of an atom with few levels, for `count`."""
        cdef Listing* listing = &self.listings[slot]
        cdef int level, common = self.strips.commonest[atom]
        listing.levels = self.rows.levels[atom]
        for level in range(listing.levels - 1):
            mark_level(self.rows, atom, level + (level >= common), &self.at_level[0], 1)
            self.rows.loops.list_rows(&self.layout, &self.at_level[0], listing, level)
            self.work += listing_rows_work(self.n_fragments, self.layout.n_segments)
        if self.layout.screened:
            self.screen.weigh(&self.layout, listing)
        self.counted[slot] = -1

    cdef void count(self, Py_ssize_t strip, uint64_t slots) noexcept nogil:
        """Count a strip's lanes for each listing that `slots` has a bit for."""
        cdef const DenseLayout* layout = &self.layout
        cdef Py_ssize_t abreast = self.strips.abreast, band = strip // abreast
        cdef const uint64_t* bits = self.strips.bits + band * self.strips.stride
        cdef uint32_t* margins = (
            self.margins + band * abreast * STRIP_LANES * layout.n_strata
        )
        cdef const Listing* due[LISTINGS]
        cdef Py_ssize_t slot, lists, count = 0
        if not self.has_margins[strip]:
            if memchr(&self.has_margins[band * abreast], True, abreast) == NULL:
                self.rows.loops.count_margins(layout, bits, &self.everything, margins)
            self.has_margins[strip] = True
            self.gathering += strip_work(self.entries, layout.n_segments)
        while slots:
            slot = lowest_bit(slots)
            slots &= slots - 1
            lists = (self.listings[slot].levels - 1) * layout.n_segments
            self.work += strip_work(self.listings[slot].starts[lists], lists)
            due[count] = &self.listings[slot]
            count += self.counted[slot] != band
            self.counted[slot] = band
        self.rows.loops.count_band(layout, bits, margins, due, count)

    cdef Py_ssize_t cheap_pairs(
        self, Py_ssize_t slot, const Run* run, const int* places, int after,
        int64_t cutoff, Pair* out,
    ) noexcept nogil:
        """List the pairs of a counted run that cost at most `cutoff` without charges.

        `places` follows `Strips.order`. The partners are those whose place is `after`
        the listed atom's.
        """
        cdef const Listing* first = &self.listings[slot]
        cdef int start = 0, end = run.count
        cdef Py_ssize_t i, count, strata = self.layout.n_strata
        places += run.first
        while start < end and places[end - 1] <= after:
            end -= 1
        while start < end and places[start] <= after:
            start += 1
        if start == end:
            return 0
        count = end - start
        cdef Partners partners = Partners(
            run.lane + start, run.count, run.levels, count, places + start, after
        )
        self.work += pair_work(first.levels * run.levels * count, count, strata)
        if not self.layout.in_table:
            self.work += FORMULA_PASSES * count * min(
                strata, self.rows.total // self.rows.fit.limit
            )
        count = self.rows.loops.cheap_pairs(
            &self.layout, first, &partners, cutoff - self.settled, out
        )
        for i in range(count):
            out[i].cost += self.settled
        return count
