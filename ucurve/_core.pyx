"""The search space: restrictions, coverage, minimal elements and adjacency.

Python passes a subset as the bits of an integer. Inside it is a bitset of uint64.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from ._kernels.bits cimport (
    flip_bit, has_bit, list_bits, lowest_bit, read_subset, write_subset
)
from ._kernels.work cimport (
    CALL_WORK, LISTING_WORK, MARKING_WORK, MOVE_WORK, PAGE_WORK, SUBSET_WORD_WORK
)

import numpy as np

cdef enum:
    SWEEP_WORK = 20000000   # a sweep returns after so much, to let limits be checked
    SMALL_LATTICE = 22  # up to so many features, a bitmap answers coverage checks


def members(subset):
    """The positions of an integer's set bits, ascending."""
    cdef Py_ssize_t words = subset.bit_length() // 64 + 1, w
    cdef uint64_t small, word
    cdef uint64_t* bits = &small
    cdef uint64_t[::1] large
    if words > 1:
        large = np.empty(words, np.uint64)
        bits = &large[0]
    read_subset(subset, bits, words)
    result = []
    for w in range(words):
        word = bits[w]
        while word:
            result.append(64 * w + lowest_bit(word))
            word &= word - 1
    return result


@cython.final
cdef class Restrictions:
    """Lower restrictions, or upper ones: the same thing on complements.

    Restrictions are stored 64 to a page, with one word per feature, so that a
    coverage check costs a few ANDs per page. An element's *inside* is its
    features for lower restrictions, and all other features for upper ones. A
    restriction covers the elements whose inside lies in its own.
    """

    cdef Py_ssize_t n, words, pages
    cdef uint64_t flip
    cdef uint64_t[:, ::1] columns   # [page, feature]; [page, n] marks slots in use
    cdef uint64_t[::1] bitmap       # by inside: whether covered; None if too large
    cdef int[::1] listed
    cdef uint64_t[::1] scratch
    cdef int64_t work

    def __init__(self, Py_ssize_t n, bint upper):
        self.n = n
        self.words = n // 64 + 1
        self.flip = ~<uint64_t>0 if upper else 0
        self.columns = np.zeros((4, n + 1), np.uint64)
        self.listed = np.empty(n + 1, np.intc)
        self.scratch = np.empty(self.words, np.uint64)
        self.bitmap = None
        if n <= SMALL_LATTICE:
            self.bitmap = np.zeros((1 << n) // 64 + 1, np.uint64)

    cdef inline uint64_t inside(self, const uint64_t* element) noexcept:
        """For a small lattice, the element's place in the bitmap."""
        return (element[0] ^ self.flip) & (((<uint64_t>1) << self.n) - 1)

    cdef inline bint covers(self, const uint64_t* element) noexcept:
        if self.bitmap is None:
            return self.cover(element) >= 0
        return has_bit(&self.bitmap[0], self.inside(element))

    cdef void fill_bitmap(self, uint64_t inside) noexcept:
        """Set every subset of `inside`: its low six features choose bits of a word."""
        cdef uint64_t pattern = 1, word = inside >> 6
        cdef int feature
        for feature in range(6):
            if (inside >> feature) & 1:
                pattern |= pattern << (1 << feature)
        while word:
            self.bitmap[word] |= pattern
            word = (word - 1) & (inside >> 6)
            self.work += 1
        self.bitmap[0] |= pattern

    cdef Py_ssize_t list_side(self, const uint64_t* element, bint inside) noexcept:
        cdef Py_ssize_t w
        cdef uint64_t flip = self.flip if inside else ~self.flip
        for w in range(self.words):
            self.scratch[w] = element[w] ^ flip
        self.scratch[self.words - 1] &= ((<uint64_t>1) << (self.n & 63)) - 1
        w = list_bits(&self.scratch[0], self.words, &self.listed[0])
        self.work += LISTING_WORK + w + self.words
        return w

    cdef Py_ssize_t cover(self, const uint64_t* element) noexcept:
        """The slot of a restriction that covers `element`, or -1."""
        cdef Py_ssize_t page, i = 0, steps = 0, count = self.list_side(element, True)
        cdef const int* listed = &self.listed[0]
        cdef const uint64_t* columns
        cdef uint64_t hits = 0
        for page in range(self.pages - 1, -1, -1):
            columns = &self.columns[page, 0]
            hits = columns[self.n]
            for i in range(count):
                hits &= columns[listed[i]]
                if i & 7 == 7 and hits == 0:
                    break
            steps += i + PAGE_WORK
            if hits:
                break
        self.work += steps
        return 64 * page + lowest_bit(hits) if hits else -1

    cdef bint holds(self, Py_ssize_t slot, Py_ssize_t feature) noexcept:
        return (self.columns[slot >> 6, feature] >> (slot & 63)) & 1

    cdef int add(self, const uint64_t* element) except -1:
        """The paper's update: add `element`, and drop the restrictions it covers."""
        cdef Py_ssize_t page, i = 0, count, free = self.pages
        cdef uint64_t* columns
        cdef uint64_t within, slot
        if self.covers(element):
            return 0
        if self.bitmap is not None:
            self.fill_bitmap(self.inside(element))
        count = self.list_side(element, False)
        for page in range(self.pages):
            columns = &self.columns[page, 0]
            within = columns[self.n]
            for i in range(count):
                within &= ~columns[self.listed[i]]
                if i & 7 == 7 and within == 0:
                    break
            self.work += i + PAGE_WORK
            columns[self.n] ^= within
            if ~columns[self.n] and page < free:
                free = page
        if free == self.pages:
            if free == self.columns.shape[0]:
                self.columns = np.concatenate(
                    (self.columns, np.zeros_like(self.columns))
                )
            self.pages += 1
        columns = &self.columns[free, 0]
        slot = ~columns[self.n] & (columns[self.n] + 1)
        for i in range(self.n + 1):
            columns[i] |= slot
        for i in range(count):
            columns[self.listed[i]] ^= slot
        self.work += self.n
        return 0

    cdef bint mark_covered(self, const uint64_t* element, uint64_t* marks) noexcept:
        """Mark each feature whose flip gives a covered element, in one pass.

        Returns whether `element` itself is covered.
        """
        cdef Py_ssize_t page, feature, i = 0, count = self.list_side(element, True)
        cdef const int* listed = &self.listed[0]
        cdef const uint64_t* columns
        cdef uint64_t no_miss, one_miss     # restrictions that lack none, at most one
        cdef bint covered = False
        if self.bitmap is not None:
            for feature in range(self.n):
                i = self.inside(element) ^ (<uint64_t>1) << feature
                marks[0] |= <uint64_t>has_bit(&self.bitmap[0], i) << feature
            return self.covers(element)
        for page in range(self.pages):
            columns = &self.columns[page, 0]
            no_miss = one_miss = columns[self.n]
            for i in range(count):
                one_miss = (one_miss & columns[listed[i]]) | no_miss
                no_miss &= columns[listed[i]]
                if i & 7 == 7 and one_miss == 0:
                    break
            self.work += i + MARKING_WORK
            if no_miss:
                covered = True
                self.work += self.n
                for feature in range(self.n):
                    marks[feature >> 6] |= (
                        <uint64_t>(no_miss & columns[feature] != 0) << (feature & 63)
                    )
            elif one_miss:
                self.work += count
                for i in range(count):
                    feature = listed[i]
                    marks[feature >> 6] |= (
                        <uint64_t>(one_miss & ~columns[feature] != 0) << (feature & 63)
                    )
        return covered


@cython.final
cdef class SearchSpace:
    """The subsets that no restriction covers, and whose sizes fit `capacity`.

    `up` chooses between a procedure of the paper and its dual.
    """

    cdef Py_ssize_t n, words
    cdef const int64_t[::1] sizes
    cdef int64_t capacity
    cdef Restrictions lower, upper
    cdef uint64_t random
    cdef uint64_t[::1] element, marks, whole
    cdef int[::1] listed
    # Intervals [bottom, top] that hold all of the space between them; see `sweep`.
    cdef uint64_t[:, :, ::1] unswept
    cdef Py_ssize_t depth
    cdef int64_t own_work

    def __init__(self, const int64_t[::1] sizes, int64_t capacity, uint64_t seed):
        self.n = sizes.shape[0]
        self.words = self.n // 64 + 1
        self.sizes = sizes
        self.capacity = capacity
        self.random = seed
        self.lower = Restrictions(self.n, False)
        self.upper = Restrictions(self.n, True)
        self.element, self.marks, self.whole = np.zeros((3, self.words), np.uint64)
        self.listed = np.empty(self.n + 1, np.intc)
        self.unswept = np.zeros((4, 2, self.words), np.uint64)
        read_subset((1 << <object>self.n) - 1, &self.whole[0], self.words)
        self.unswept[0, 1, :] = self.whole
        self.depth = 1

    @property
    def work(self):
        return self.own_work + self.lower.work + self.upper.work

    @property
    def empty(self):
        """Whether `extreme` has found that no element is left."""
        return self.depth == 0

    def __contains__(self, subset):
        cdef uint64_t* element = self.load(subset)
        return not self.lower.covers(element) and self.below_upper(element)

    def cut(self, subset, bint up):
        """Remove `subset` with all its supersets (`up`) or all its subsets."""
        (self.upper if up else self.lower).add(self.load(subset))

    def adjacent(self, subset, bint up):
        """The features to add (`up`) or drop to reach an element, shuffled."""
        cdef Py_ssize_t i, count = self.list_adjacent(self.load(subset), up)
        self.shuffle(count)
        return [self.listed[i] for i in range(count)]

    def step(self, subset, bint up, Py_ssize_t steps=1):
        """A random element up to `steps` away on a chain; None if there is none."""
        cdef uint64_t* element = self.load(subset)
        cdef Py_ssize_t i, count = self.list_adjacent(element, up)
        if count == 0:
            return None
        self.shuffle(count)
        steps = min(steps, count)
        for i in range(steps):
            flip_bit(element, self.listed[i])
        while steps > 1 and not (
            self.below_upper(element) if up else not self.lower.covers(element)
        ):
            for i in range(steps // 2, steps):
                flip_bit(element, self.listed[i])
            steps //= 2
        return write_subset(element, self.words)

    def extreme(self, bint up):
        """A random minimal element to go `up` from, or else a maximal one.

        None means that the space is `empty`, or that the look-up needs another call.
        """
        cdef uint64_t* element = &self.element[0]
        # The paper's way: start from the far end, and heed one side's restrictions.
        if up:
            memcpy(element, &self.whole[0], 8 * self.words)
        else:
            memset(element, 0, 8 * self.words)
        self.push(element, not up)
        if self.lower.covers(element) or not self.below_upper(element):
            # The paper would restrict that one element and draw again, which can
            # take as many draws as the cuts have saved evaluations.
            if not self.sweep(element):
                return None
            self.push(element, not up)
        return write_subset(element, self.words)

    cdef uint64_t* load(self, subset) except NULL:
        read_subset(subset, &self.element[0], self.words)
        self.own_work += CALL_WORK + SUBSET_WORD_WORK * self.words
        return &self.element[0]

    cdef int64_t room(self, const uint64_t* element) noexcept:
        cdef int64_t room = self.capacity
        cdef Py_ssize_t w
        cdef uint64_t word
        for w in range(self.words):
            word = element[w]
            while word:
                room -= self.sizes[64 * w + lowest_bit(word)]
                word &= word - 1
        return room

    cdef bint below_upper(self, const uint64_t* element) noexcept:
        return self.room(element) >= 0 and not self.upper.covers(element)

    cdef void shuffle(self, Py_ssize_t count) noexcept:
        cdef Py_ssize_t i, j
        for i in range(count - 1):
            self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
            j = i + <Py_ssize_t>(((self.random >> 32) * <uint64_t>(count - i)) >> 32)
            self.listed[i], self.listed[j] = self.listed[j], self.listed[i]

    cdef Py_ssize_t list_moves(self, const uint64_t* element, bint up) noexcept:
        """List the unmarked features that can be added (`up`) or dropped."""
        cdef Py_ssize_t i, w, feature, count, kept = 0
        cdef int64_t room = self.room(element)
        for w in range(self.words):
            self.marks[w] = ~self.marks[w] & (
                self.whole[w] ^ element[w] if up else element[w]
            )
        count = list_bits(&self.marks[0], self.words, &self.listed[0])
        self.own_work += MOVE_WORK * count
        if not up:
            return count
        for i in range(count):
            feature = self.listed[i]
            self.listed[kept] = feature
            kept += self.sizes[feature] <= room
        return kept

    cdef Py_ssize_t list_adjacent(self, const uint64_t* element, bint up) noexcept:
        memset(&self.marks[0], 0, 8 * self.words)
        self.lower.mark_covered(element, &self.marks[0])
        self.upper.mark_covered(element, &self.marks[0])
        return self.list_moves(element, up)

    cdef void push(self, uint64_t* element, bint up) noexcept:
        """Add (`up`) or drop features at random, as far as that side allows."""
        cdef Restrictions side = self.upper if up else self.lower
        cdef Py_ssize_t i, count, done = 0, stride = 1
        memset(&self.marks[0], 0, 8 * self.words)
        if side.mark_covered(element, &self.marks[0]):
            return
        count = self.list_moves(element, up)
        self.shuffle(count)
        # The same element as trying one feature at a time, in fewer checks.
        while done < count:
            stride = min(stride, count - done)
            for i in range(done, done + stride):
                flip_bit(element, self.listed[i])
            if self.below_upper(element) if up else not side.covers(element):
                done += stride
                stride *= 2
                continue
            for i in range(done, done + stride):
                flip_bit(element, self.listed[i])
            done += stride == 1
            stride = (stride + 1) // 2

    cdef bint sweep(self, uint64_t* element) except -1:
        """Find some element, by a depth-first search that outlives the call.

        The space only shrinks, so an interval found empty is never searched again.
        """
        cdef int64_t deadline = self.work + SWEEP_WORK
        cdef uint64_t* bottom
        cdef uint64_t* top
        cdef Py_ssize_t i, count, slot, feature, chosen
        while self.depth and self.work < deadline:
            if self.depth == self.unswept.shape[0]:
                self.unswept = np.concatenate((self.unswept, self.unswept))
            bottom = &self.unswept[self.depth - 1, 0, 0]
            top = &self.unswept[self.depth - 1, 1, 0]
            memset(&self.marks[0], 0, 8 * self.words)
            if self.upper.mark_covered(bottom, &self.marks[0]):
                self.depth -= 1
                continue
            slot = self.lower.cover(bottom)
            if slot < 0:
                memcpy(element, bottom, 8 * self.words)
                return True
            # Keep in `top` what can still be added. To leave the restriction in
            # `slot`, one such feature outside it must be.
            count = self.list_moves(bottom, True)
            memcpy(element, bottom, 8 * self.words)
            chosen = -1
            for i in range(count):
                feature = self.listed[i]
                if has_bit(top, feature):
                    flip_bit(element, feature)
                    if not self.lower.holds(slot, feature):
                        chosen = feature
            if chosen < 0 or self.lower.covers(element):
                self.depth -= 1
                continue
            memcpy(&self.unswept[self.depth, 0, 0], bottom, 8 * self.words)
            memcpy(&self.unswept[self.depth, 1, 0], element, 8 * self.words)
            flip_bit(&self.unswept[self.depth, 0, 0], chosen)
            memcpy(top, element, 8 * self.words)
            flip_bit(top, chosen)
            self.depth += 1
        return False
