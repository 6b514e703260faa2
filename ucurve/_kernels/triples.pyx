"""The scan of triples: the cost of one atom with every pair of further atoms.

It serves atoms of two or three levels, and gives the dense scan's counts in another
way. Each level but the commonest is a *lane*. The rows at the first atom's lanes are
squeezed out of all its partners, and a pair's cells there are counted by AND and
popcount, for a *block* of 16 third atoms at once. The cells at the first atom's
commonest level are what a table of all pairs leaves. So only 8 of the 27 cells of three
genotypes are counted, on under half of the rows.

Rows are squeezed by *segment*: one class, one lane of the first atom, and one binary
digit of the weights. Each segment starts a new word of 32 rows.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .bits cimport popcount
from .cells cimport Rows, mark_level, reserve
from .logs cimport term
from .screen cimport Screen
from .simd.loops cimport (
    BLOCK, PARTNER_STRIDE, STRIP_LANES, Listing, Pair, Partners, Squeezing, Stratum,
    pair_rows,
)
from .work cimport triples_work

import numpy as np

cdef enum:
    MOST_OBSERVATIONS = 65535   # of a class, so that a count has 16 bits
    MOST_DIGITS = 3
    FEWEST_ROWS = 100           # with fewer, cells are so small that bounds prune
    CACHED_BYTES = 30_000       # of the blocks that are counted at once


cdef bint suits_triples(Rows rows) except -1:
    levels, packed = np.asarray(rows.levels), rows.packed
    return bool(
        rows.count >= FEWEST_ROWS
        and levels[rows.atoms] == 1
        and levels[:rows.atoms].max() <= 3
        and np.max(rows.sizes) == 1
        and rows.classes <= MOST_CLASSES
        and packed.weights.max() < 1 << MOST_DIGITS
        and np.bincount(packed.labels, packed.weights).max() <= MOST_OBSERVATIONS
    )


@cython.final
cdef class PairTable:
    """Some atoms in an order, and the counts of their pairs. Threads may share one.

    `pairs` has a row for each block and each place up to that block's end, after one
    that stands for all rows. In it, the count of lanes a and b of class c is half b of
    word [c][a][place in the block].
    """


@cython.final
cdef class TripleScan:
    """Each thread needs its own."""

    def __init__(self, Rows rows):
        cdef Py_ssize_t lanes = max(np.max(rows.levels) - 1, 1)
        labels, weights = rows.packed.labels, rows.packed.weights
        self.rows, self.memory = rows, []
        self.marked = <uint64_t*>reserve(self.memory, 8 * rows.words)
        if rows.for_triples is None:
            rows.for_triples = [Screen(rows), _commonest(rows), None]
        self.screen, self.commonest, _ = rows.for_triples
        digits = int(weights.max()).bit_length()
        inside = np.zeros((rows.classes, digits, 64 * rows.words), bool)
        for digit in range(digits):  # the highest comes first
            has_digit = weights >> (digits - 1 - digit) & 1
            inside[labels, digit, np.arange(rows.count)] = has_digit
        packed = np.packbits(inside, axis=2, bitorder="little").view("<u8")
        self.segments = packed.reshape(-1, rows.words).astype(np.uint64)
        self.triples.lanes, self.triples.digits = lanes, digits
        self.triples.classes = rows.classes
        self.totals = <uint32_t*>reserve(self.memory, 4 * rows.classes)
        for i, total in enumerate(np.bincount(labels, weights).astype(int)):
            self.totals[i] = total
        count = lanes * self.segments.shape[0]
        self.triples.starts = <uint32_t*>reserve(self.memory, 4 * (count + 1))
        most = lanes * np.count_nonzero(packed.view(np.uint32))
        self.squeezings = <Squeezing*>reserve(self.memory, most * sizeof(Squeezing))
        self.layout.n_strata = (lanes + 1) * rows.classes
        self.layout.strata = self.strata
        for i in range(self.layout.n_strata):
            self.strata[i] = Stratum(0, 0, rows.classes)
        self.layout.of_cell, self.layout.of_class = &rows.of_cell, &rows.of_class
        self.layout.in_table = rows.total < rows.of_cell.limit
        self.screen.prepare(&self.layout)
        count = self.layout.n_strata * (lanes + 1) * rows.loops.abreast * STRIP_LANES
        self.counts = <uint32_t*>reserve(self.memory, 4 * count)

    cdef Py_ssize_t serve(self, atoms) except -1:
        """Make these atoms the partners, and return the first of their places.

        Later children have ever fewer of the same partners, so one table serves many.
        """
        cdef PairTable table = self.rows.for_triples[2]
        places = None if table is None else np.asarray(table.place)[atoms]
        if places is None or not (
            0 <= places.min() >= table.atoms.shape[0] - 2 * len(atoms)
        ):
            self.rows.for_triples[2] = table = self.tabulate(atoms)
            places = np.arange(len(atoms))
        if table is not self.table:
            self.make_room(table)
        self.partners = partners = np.full(table.atoms.shape[0], -1, np.intc)
        partners[places] = places
        return places.min()

    cdef int make_room(self, PairTable table) except -1:
        cdef Py_ssize_t i, lanes = self.triples.lanes
        cdef Py_ssize_t places = (table.atoms.shape[0] + BLOCK - 1) // BLOCK * BLOCK
        cdef Py_ssize_t totals = self.layout.n_strata * (lanes + 1)
        cdef Py_ssize_t words = 1 + lanes * self.segments.shape[0]
        words += int(np.unpackbits(np.asarray(self.segments).view("u1")).sum()) // 32
        self.table, self.own_memory = table, []
        self.triples.places, self.triples.pairs = places, &table.pairs[0]
        size = 4 * (places + 1) * words * lanes
        self.triples.blocks = <uint32_t*>reserve(self.own_memory, size)
        self.triples.lines = <uint32_t*>reserve(self.own_memory, 2 * size)
        size = 4 * self.layout.n_strata * lanes * places
        self.triples.margins = <uint32_t*>reserve(self.own_memory, size)
        self.listings = <Listing*>reserve(self.own_memory, places * sizeof(Listing))
        cdef uint32_t* free = <uint32_t*>reserve(self.own_memory, 12 * places * totals)
        for i in range(places):
            self.listings[i].levels, self.listings[i].counts = lanes + 1, self.counts
            self.listings[i].totals = free + 3 * i * totals
            self.listings[i].shares = <float*>self.listings[i].totals + totals
            self.listings[i].weights = self.listings[i].shares + totals
        return 0

    cdef PairTable tabulate(self, const int[::1] atoms):
        cdef PairTable table = PairTable()
        cdef Rows rows = self.rows
        cdef Py_ssize_t lanes = self.triples.lanes
        cdef Py_ssize_t band = rows.loops.abreast * STRIP_LANES
        cdef Py_ssize_t blocks = (atoms.shape[0] + BLOCK - 1) // BLOCK
        cdef Py_ssize_t i, lane, w, block, row, c, b
        cdef uint32_t* out
        table.atoms, table.place = atoms, np.full(rows.atoms, -1, np.intc)
        table.blocks = np.zeros(blocks * 2 * rows.words * lanes * BLOCK, np.uint32)
        table.pairs = np.zeros(pair_rows(blocks) * rows.classes * lanes * BLOCK, "u4")
        self.make_room(table)
        for i in range(atoms.shape[0]):
            table.place[atoms[i]] = i
            for lane in range(lanes):
                self.mark(atoms[i], lane)
                out = &table.blocks[i // BLOCK * 2 * rows.words * lanes * BLOCK]
                out += lane * BLOCK + i % BLOCK
                for w in range(2 * rows.words):
                    out[w * lanes * BLOCK] = self.marked[w // 2] >> w % 2 * 32
        self.squeeze(-1, 0)
        out = &table.pairs[0]
        for block in range(blocks):
            for row in range((block + 1) * BLOCK + 1):
                rows.loops.count_triples(
                    &self.triples, row, block * BLOCK, (block + 1) * BLOCK, self.counts
                )
                for c in range(rows.classes):
                    for lane in range(lanes):
                        for b in range(lanes):
                            w = (c * (lanes + 1) + lane) * band + b * PARTNER_STRIDE
                            for i in range(BLOCK):
                                out[i] |= self.counts[w + i] << 16 * b
                        out += BLOCK
        return table

    cdef void mark(self, int atom, int lane) noexcept nogil:
        """Set `marked` to the rows of a lane. Atom -1 has all rows in its first."""
        cdef int level = lane + (atom >= 0 and lane >= self.commonest[atom])
        if atom >= 0 and level < self.rows.levels[atom]:
            mark_level(self.rows, atom, level, self.marked, 1)
        else:
            memset(self.marked, 255 * (atom < 0 and not lane), 8 * self.rows.words)

    cdef void squeeze(self, int atom, Py_ssize_t first) noexcept nogil:
        """Squeeze the atom's segments out of the blocks, from place `first` on."""
        cdef Py_ssize_t lanes = self.triples.lanes, digits = self.triples.digits
        cdef Py_ssize_t width = lanes * BLOCK, made = 0, count = 0, position = 0
        cdef Py_ssize_t c, lane, segment, w, i, block, words, length
        cdef int halves = self.rows.loops.line_halves
        cdef uint64_t both
        cdef uint32_t mask, total
        cdef uint32_t* out
        for c in range(self.rows.classes):
            for lane in range(lanes):
                self.mark(atom, lane)
                total = 0
                for segment in range(c * digits, (c + 1) * digits):
                    self.triples.starts[made], made = position // 32, made + 1
                    total *= 2
                    for w in range(2 * self.rows.words):
                        both = self.marked[w // 2] & self.segments[segment, w // 2]
                        mask = both >> w % 2 * 32
                        if mask:
                            plan(self.squeezings + count, w, mask, position)
                            count, position = count + 1, position + popcount(mask)
                            total += popcount(mask)
                    position = (position + 31) // 32 * 32
                self.strata[lane * self.rows.classes + c].total = total
        self.triples.starts[made] = position // 32
        self.triples.words = words = position // 32 + 1
        length = words * lanes * halves
        memset(self.triples.lines, 15 if halves == 2 else 255, 4 * length)
        for block in range(first // BLOCK, <Py_ssize_t>self.triples.places // BLOCK):
            out = self.triples.blocks + block * words * width
            memset(out, 0, 4 * words * width)
            self.rows.loops.squeeze(
                self.squeezings, count,
                &self.table.blocks[block * 2 * self.rows.words * width], width, out,
            )
            for i in range(BLOCK):
                w = (1 + block * BLOCK + i) * length
                line(out + i, words * lanes, halves, self.triples.lines + w)
        self.chunk = max(CACHED_BYTES // (4 * words * width), 1) * BLOCK
        self.chunk = min(self.chunk, <int>PARTNER_STRIDE)

    cdef void take_first(self, int atom, Py_ssize_t first) noexcept nogil:
        """Get ready to pair the places from `first` on, beside this atom."""
        cdef Py_ssize_t lanes = self.triples.lanes, places = self.triples.places
        cdef Py_ssize_t band = self.rows.loops.abreast * STRIP_LANES
        cdef Py_ssize_t classes = self.rows.classes, place, s, lane
        cdef uint32_t left
        cdef uint32_t* totals
        cdef const uint32_t* margins
        self.squeeze(atom, first)
        for s in range(classes):
            left = self.totals[s]
            for lane in range(lanes):
                left -= self.strata[lane * classes + s].total
            self.strata[lanes * classes + s].total = left
        place = first // BLOCK * BLOCK
        while place < places:
            self.rows.loops.count_triples(
                &self.triples, 0, place, place + BLOCK, self.counts
            )
            for s in range(<Py_ssize_t>self.layout.n_strata):
                for lane in range(lanes):
                    memcpy(
                        self.triples.margins + (s * lanes + lane) * places + place,
                        self.counts + s * (lanes + 1) * band + lane * PARTNER_STRIDE,
                        4 * BLOCK,
                    )
            place += BLOCK
        for place in range(first, self.table.atoms.shape[0]):
            for s in range(<Py_ssize_t>self.layout.n_strata):
                totals = self.listings[place].totals + s * (lanes + 1)
                totals[lanes] = self.strata[s].total
                margins = self.triples.margins + s * lanes * places + place
                for lane in range(lanes):
                    totals[lane] = margins[lane * places]
                    totals[lanes] -= totals[lane]
            if self.layout.screened:
                self.screen.weigh(&self.layout, self.listings + place)

    cdef int64_t cost_beside(self, Py_ssize_t place) noexcept nogil:
        """Of the first atom with one partner, without charges."""
        cdef Py_ssize_t levels = self.triples.lanes + 1, classes = self.rows.classes
        cdef Py_ssize_t first, second, c
        cdef const uint32_t* totals = self.listings[place].totals
        cdef uint64_t count, size, cost = 0
        for first in range(levels):
            for second in range(levels):
                size = 0
                for c in range(classes):
                    count = totals[(first * classes + c) * levels + second]
                    cost, size = cost - term(&self.rows.of_class, count), size + count
                cost += term(&self.rows.of_cell, size)
        return <int64_t>cost

    cdef Py_ssize_t cheap_pairs(
        self, Py_ssize_t second, Py_ssize_t first, Py_ssize_t end, int64_t cutoff,
        Pair* out,
    ) noexcept nogil:
        """List the partners after `second` that cost at most `cutoff` with it.

        It looks from `first`, which starts a block, up to `end`, within one `chunk`.
        """
        first = max(first, (second + 1) // BLOCK * BLOCK)
        if second + 1 >= end:
            return 0
        cdef Partners partners = Partners(
            0, PARTNER_STRIDE, self.triples.lanes + 1, end - first,
            &self.partners[first], second,
        )
        self.rows.loops.count_triples(
            &self.triples, 1 + second, first, end, self.counts
        )
        return self.rows.loops.cheap_pairs(
            &self.layout, self.listings + second, &partners, cutoff, out
        )

    cdef int64_t work(self, int64_t partners) noexcept nogil:
        """Of one first atom. It does not depend on the table in use."""
        cdef int64_t digits = self.triples.digits
        return triples_work(
            partners, self.triples.lanes, self.rows.count * (1 + digits) // 2,
            self.rows.classes * digits, self.layout.n_strata,
        )


cdef _commonest(Rows rows):
    cdef uint64_t[::1] marked = np.empty(rows.words, np.uint64)
    counts = np.zeros((rows.atoms, 3), np.int64)
    for atom in range(rows.atoms):
        for level in range(rows.levels[atom]):
            mark_level(rows, atom, level, &marked[0], 1)
            counts[atom, level] = rows.loops.overlap(
                &marked[0], &marked[0], rows.count // 64
            )
    return counts.argmax(axis=1).astype(np.uint8)


cdef inline void plan(
    Squeezing* out, uint32_t word, uint32_t mask, uint32_t position
) noexcept nogil:
    """Move i shifts by 2 ** i the rows whose count of gaps below has that digit.

    This is the parallel suffix method of Warren, Hacker's Delight, section 7-4.
    """
    cdef uint32_t odd, gaps = ~mask << 1
    cdef int i, j
    out.word, out.mask, out.position = word, mask, position
    for i in range(5):
        odd = gaps
        for j in range(5):
            odd ^= odd << (1 << j)
        out.moves[i] = odd & mask
        mask = mask ^ out.moves[i] | out.moves[i] >> (1 << i)
        gaps &= ~odd


cdef inline void line(
    const uint32_t* block, Py_ssize_t count, int halves, uint32_t* out
) noexcept nogil:
    """One atom's words of a block, whole or as their low and their high nibbles."""
    cdef Py_ssize_t i
    if halves == 1:
        for i in range(count):
            out[i] = block[i * BLOCK]
        return
    for i in range(count):
        out[2 * i] = block[i * BLOCK] & 0x0f0f0f0f
        out[2 * i + 1] = block[i * BLOCK] >> 4 & 0x0f0f0f0f
