"""The search space: restrictions, coverage, minimal elements and adjacency.

Python passes a subset as the bits of an integer. Inside it is a bitset of uint64.
"""

cimport cython
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from ._kernels.bits cimport (
    flip_bit, has_bit, list_bits, lowest_bit, popcount, read_subset, write_subset
)
from ._kernels.work cimport (
    CALL_WORK, COLUMN_WORK, MOVE_WORK, SUBSET_WORD_WORK, VISIT_WORK
)

import numpy as np

cdef enum:
    SWEEP_WORK = 20000000   # a sweep returns after so much, to let limits be checked
    SMALL_LATTICE = 22  # up to so many features, a bitmap answers coverage checks
    WIDEST = 16         # words in a page's column, at most

# The restrictions that a search of the tree looks for: those that cover the element
# at hand, or those that it covers.
cdef enum Query:
    COVERING
    COVERED


def members(subset):
    """The positions of an integer's set bits, ascending."""
    cdef Py_ssize_t words = subset.bit_length() // 64 + 1, w
    cdef uint64_t small
    cdef uint64_t* bits = &small
    if words > 1:
        memory = bytearray(8 * words)
        bits = <uint64_t*><char*>memory
    read_subset(subset, bits, words)
    result = []
    for w in range(words):
        while bits[w]:
            result.append(64 * w + lowest_bit(bits[w]))
            bits[w] &= bits[w] - 1
    return result


def outsiders(subset, const int64_t[::1] sizes, int64_t room):
    """The atoms outside `subset` whose size is at most `room`, ascending."""
    cdef Py_ssize_t words = sizes.shape[0] // 64 + 1, atom, count = 0
    memory = bytearray(8 * words)
    cdef uint64_t* bits = <uint64_t*><char*>memory
    read_subset(subset, bits, words)
    found = np.empty(sizes.shape[0], np.intc)
    cdef int[::1] atoms = found
    for atom in range(sizes.shape[0]):
        atoms[count] = <int>atom
        count += sizes[atom] <= room and not has_bit(bits, atom)
    return found[:count]


def select(tuple items, subset):
    """The items at the positions of an integer's set bits, which must all exist."""
    cdef Py_ssize_t words = len(items) // 64 + 1, w, count = 0
    cdef uint64_t small
    cdef uint64_t* bits = &small
    if words > 1:
        memory = bytearray(8 * words)
        bits = <uint64_t*><char*>memory
    read_subset(subset, bits, words)
    for w in range(words):
        count += popcount(bits[w])
    result = PyTuple_New(count)
    count = 0
    for w in range(words):
        while bits[w]:
            item = items[64 * w + lowest_bit(bits[w])]
            Py_INCREF(item)
            PyTuple_SET_ITEM(result, count, item)
            count += 1
            bits[w] &= bits[w] - 1
    return result


cdef struct PageNode:
    uint64_t* page      # of a leaf, and NULL in any other node
    int feature         # restrictions with it inside go to the second child
    int children        # the first of two nodes that lie side by side
    int after           # the next node that is not below this one; -1 after the last


@cython.final
cdef class Restrictions:
    """Lower restrictions, or upper ones: the same thing on complements.

    An element's *inside* is its features for lower restrictions, and all other
    features for upper ones. A restriction covers the elements whose inside lies in
    its own.

    A page has a slot for each of its restrictions, and for each feature a column with
    one bit per slot, so a few ANDs check a whole page. Column `n` marks the slots in
    use. Pages are the leaves of a binary tree, and a full one is split on the feature
    that divides it most evenly. Each node has a superset of the union of the insides
    below it, and a subset of their intersection, by which a search skips most nodes.
    """

    cdef Py_ssize_t n, words
    cdef Py_ssize_t width           # words in a page's column
    cdef Py_ssize_t count           # of the nodes
    cdef uint64_t flip
    cdef PageNode* nodes                # the root is the first
    cdef uint64_t* bounds           # for each node, the union and then the intersection
    cdef object node_memory, bound_memory
    cdef list pages
    cdef uint64_t[::1] bitmap       # by inside: whether covered; None if too large
    cdef uint64_t[::1] inside       # of the element at hand
    cdef const uint64_t* found      # the page and the slot that `find_cover` found
    cdef Py_ssize_t found_slot
    cdef int64_t work

    def __init__(self, Py_ssize_t n, bint upper):
        self.n = n
        self.words = n // 64 + 1
        # An insertion writes to every column, so a page of many features is short.
        self.width = max(WIDEST // self.words, 2)
        self.flip = ~<uint64_t>0 if upper else 0
        self.inside = np.empty(self.words, np.uint64)
        self.bitmap = None
        if n <= SMALL_LATTICE:
            self.bitmap = np.zeros((1 << n) // 64 + 1, np.uint64)
        self.pages = []
        self.node_memory = np.zeros((1, sizeof(PageNode)), np.uint8)
        self.bound_memory = np.zeros((1, 2, self.words), np.uint64)
        self.add_leaf(self.new_page(), -1)

    cdef inline uint64_t* load(self, const uint64_t* element) noexcept:
        """Make `element` the one at hand, and return its inside."""
        cdef Py_ssize_t w
        cdef uint64_t* inside = &self.inside[0]
        for w in range(self.words):
            inside[w] = element[w] ^ self.flip
        inside[self.words - 1] &= ((<uint64_t>1) << (self.n & 63)) - 1
        self.work += self.words
        return inside

    cdef inline uint64_t* union_of(self, Py_ssize_t node) noexcept:
        return self.bounds + 2 * node * self.words

    cdef inline uint64_t* intersection_of(self, Py_ssize_t node) noexcept:
        return self.bounds + (2 * node + 1) * self.words

    cdef inline bint any_slot(self, const uint64_t* column) noexcept:
        cdef Py_ssize_t k
        cdef uint64_t bits = 0
        for k in range(self.width):
            bits |= column[k]
        return bits != 0

    cdef Py_ssize_t first_slot(self, const uint64_t* column, uint64_t invert) noexcept:
        cdef Py_ssize_t k
        for k in range(self.width):
            if column[k] ^ invert:
                return 64 * k + lowest_bit(column[k] ^ invert)
        return -1

    cdef inline Py_ssize_t next_leaf(
        self, Py_ssize_t node, Query query, const uint64_t* marks=NULL
    ) noexcept:
        """The first leaf from `node` on that may answer `query`, or -1.

        With `marks`, a covering restriction may lack one feature that is not marked.
        """
        cdef const uint64_t* inside = &self.inside[0]
        cdef Py_ssize_t steps = 0, words = self.words
        cdef bint possible
        while node >= 0:
            steps += 1
            if query == COVERED:
                possible = lies_in(self.intersection_of(node), inside, words, NULL)
            else:
                possible = lies_in(inside, self.union_of(node), words, marks)
            if not possible:
                node = self.nodes[node].after
            elif self.nodes[node].page == NULL:
                node = self.nodes[node].children
            else:
                break
        self.work += VISIT_WORK * steps
        return node

    cdef inline bint sift(
        self,
        const uint64_t* page,
        const uint64_t* features,
        const uint64_t* but,
        uint64_t invert,
        uint64_t* hits,
        bint but_one=False,
    ) noexcept:
        """Find the slots that miss none of `features` that are not in `but`.

        A slot misses a feature that it lacks, or with `invert`, one that it has. With
        `but_one` it may miss one, and those that miss none follow in `hits[WIDEST:]`.
        Returns whether any slot was found, and only then writes `hits`.
        """
        cdef Py_ssize_t w, k, steps = 0, width = self.width
        cdef const uint64_t* column
        cdef uint64_t word
        cdef uint64_t[WIDEST] no_miss, one_miss
        cdef bint left = True
        # A copy of constant size is far faster, and every page leaves room for it.
        memcpy(no_miss, page + width * self.n, 8 * WIDEST)
        memcpy(one_miss, no_miss, 8 * WIDEST)
        for w in range(self.words):
            word = features[w] & ~but[w]
            while word and left:
                column = page + width * (64 * w + lowest_bit(word))
                word &= word - 1
                if but_one:
                    for k in range(width):
                        one_miss[k] = (one_miss[k] & column[k]) | no_miss[k]
                        no_miss[k] &= column[k]
                else:
                    for k in range(width):
                        one_miss[k] &= column[k] ^ invert
                steps += 1
                if steps & 15 == 0:
                    left = self.any_slot(one_miss)
        self.work += COLUMN_WORK * steps + self.words
        if not self.any_slot(one_miss):
            return False
        memcpy(hits, one_miss, 8 * WIDEST)
        if but_one:
            memcpy(hits + WIDEST, no_miss, 8 * WIDEST)
        return True

    cdef inline bint covers(self, const uint64_t* element) noexcept:
        if self.bitmap is None:
            return self.find_cover(element)
        return has_bit(&self.bitmap[0], self.load(element)[0])

    cdef bint find_cover(self, const uint64_t* element) noexcept:
        """Look for a restriction that covers `element`, for `cover_holds` to read."""
        cdef const uint64_t* inside = self.load(element)
        cdef uint64_t[WIDEST] hits
        cdef Py_ssize_t leaf = self.next_leaf(0, COVERING)
        while leaf >= 0:
            self.found = self.nodes[leaf].page
            if self.sift(self.found, inside, self.intersection_of(leaf), 0, hits):
                self.found_slot = self.first_slot(hits, 0)
                return True
            leaf = self.next_leaf(self.nodes[leaf].after, COVERING)
        return False

    cdef inline bint cover_holds(self, Py_ssize_t feature) noexcept:
        return has_bit(self.found + self.width * feature, self.found_slot)

    cdef bint mark_covered(self, const uint64_t* element, uint64_t* marks) noexcept:
        """Mark each feature that makes `element` covered by leaving its inside.

        Returns whether `element` itself is covered, and the marks then mean nothing.
        """
        cdef const uint64_t* inside = self.load(element)
        cdef const uint64_t* page
        cdef const uint64_t* shared
        cdef const uint64_t* column
        cdef uint64_t[2 * WIDEST] hits
        cdef uint64_t word, lacking
        cdef Py_ssize_t w, k, bit, leaf
        if self.bitmap is not None:
            for bit in range(self.n):
                word = inside[0] ^ (<uint64_t>1) << bit
                marks[0] |= <uint64_t>has_bit(&self.bitmap[0], word) << bit
            return has_bit(&self.bitmap[0], inside[0])
        leaf = self.next_leaf(0, COVERING, marks)
        while leaf >= 0:
            page, shared = self.nodes[leaf].page, self.intersection_of(leaf)
            if self.sift(page, inside, shared, 0, hits, True):
                if self.any_slot(&hits[WIDEST]):
                    return True
                for w in range(self.words):
                    word = inside[w] & ~shared[w] & ~marks[w]
                    while word:
                        bit = lowest_bit(word)
                        word &= word - 1
                        column, lacking = page + self.width * (64 * w + bit), 0
                        for k in range(self.width):
                            lacking |= hits[k] & ~column[k]
                        marks[w] |= <uint64_t>(lacking != 0) << bit
                        self.work += COLUMN_WORK
            leaf = self.next_leaf(self.nodes[leaf].after, COVERING, marks)
        return False

    cdef void mark_joining(self, const uint64_t* element, uint64_t* marks) noexcept:
        """Mark each feature that leaves `element` covered when it joins its inside."""
        cdef const uint64_t* inside = self.load(element)
        cdef const uint64_t* page
        cdef uint64_t[WIDEST] hits
        cdef uint64_t holding
        cdef Py_ssize_t k, feature, leaf
        if self.bitmap is not None:
            self.mark_covered(element, marks)
            return
        leaf = self.next_leaf(0, COVERING)
        while leaf >= 0:
            page = self.nodes[leaf].page
            if self.sift(page, inside, self.intersection_of(leaf), 0, hits):
                for feature in range(self.n):
                    holding = 0
                    for k in range(self.width):
                        holding |= hits[k] & page[self.width * feature + k]
                    marks[feature >> 6] |= <uint64_t>(holding != 0) << (feature & 63)
                self.work += COLUMN_WORK * self.n
            leaf = self.next_leaf(self.nodes[leaf].after, COVERING)

    cdef int add(self, const uint64_t* element) except -1:
        """The paper's update: add `element`, and drop the restrictions it covers."""
        if self.covers(element):
            return 0
        self.drop_covered(NULL, 0)
        return self.insert()

    cdef int add_adjacent(
        self, const uint64_t* element, const int* features, Py_ssize_t count
    ) except -1:
        """Add `element` with each of `features` taken from its inside in turn.

        Those cannot cover each other, so one search finds all the restrictions to drop.
        """
        cdef uint64_t* inside = self.load(element)
        cdef Py_ssize_t i
        self.drop_covered(features, count)
        for i in range(count):
            flip_bit(inside, features[i])
            self.insert()
            flip_bit(inside, features[i])
        return 0

    cdef void fill_bitmap(self) noexcept:
        """Set each subset of the inside: its low six features choose bits of a word."""
        cdef uint64_t inside = self.inside[0], pattern = 1, word = inside >> 6
        cdef int feature
        for feature in range(6):
            if (inside >> feature) & 1:
                pattern |= pattern << (1 << feature)
        while word:
            self.bitmap[word] |= pattern
            word = (word - 1) & (inside >> 6)
            self.work += 1
        self.bitmap[0] |= pattern

    cdef void drop_covered(self, const int* features, Py_ssize_t count) noexcept:
        """Drop the restrictions in the inside, but not those that hold all `features`,
        if any are given."""
        cdef const uint64_t* inside = &self.inside[0]
        cdef uint64_t* page
        cdef uint64_t[WIDEST] hits
        cdef uint64_t spared
        cdef Py_ssize_t i, k, leaf = self.next_leaf(0, COVERED)
        while leaf >= 0:
            page = self.nodes[leaf].page
            if self.sift(page, self.union_of(leaf), inside, ~<uint64_t>0, hits):
                for k in range(self.width):
                    spared = hits[k] if count else 0
                    for i in range(count):
                        spared &= page[self.width * features[i] + k]
                    page[self.width * self.n + k] ^= hits[k] ^ spared
                self.work += COLUMN_WORK * count
            leaf = self.next_leaf(self.nodes[leaf].after, COVERED)

    cdef int insert(self) except -1:
        cdef const uint64_t* inside = &self.inside[0]
        cdef uint64_t* page
        cdef uint64_t bit
        cdef Py_ssize_t w, feature, slot, node = 0, width = self.width
        if self.bitmap is not None:
            self.fill_bitmap()
        while True:
            for w in range(self.words):
                self.union_of(node)[w] |= inside[w]
                self.intersection_of(node)[w] &= inside[w]
            self.work += VISIT_WORK + self.words
            page = self.nodes[node].page
            if page == NULL:
                feature = self.nodes[node].feature
                node = self.nodes[node].children + has_bit(inside, feature)
            elif (slot := self.first_slot(page + width * self.n, ~<uint64_t>0)) < 0:
                self.split(node)
            else:
                break
        page += slot >> 6
        bit = (<uint64_t>1) << (slot & 63)
        for feature in range(self.n):
            page[width * feature] = (
                page[width * feature] & ~bit | bit * has_bit(inside, feature)
            )
        page[width * self.n] |= bit
        self.work += COLUMN_WORK * self.n
        return 0

    cdef int split(self, Py_ssize_t node) except -1:
        """Give a full leaf two children, which share its restrictions."""
        cdef uint64_t* first = self.new_page()
        cdef uint64_t* second = self.nodes[node].page
        cdef Py_ssize_t k, feature, holders, fewer, chosen = self.n
        cdef int after = self.nodes[node].after
        cdef Py_ssize_t most = 16 * self.width  # a quarter of the page
        for feature in range(self.n):
            holders = 0
            for k in range(self.width):
                holders += popcount(second[self.width * feature + k])
            fewer = min(holders, 64 * self.width - holders)
            if fewer > most:
                chosen, most = feature, fewer
        # An uneven split would leave a page nearly empty. Column `n` then keeps this
        # page whole. No inside has that feature, so the new page takes what comes.
        memcpy(first, second, 8 * self.width * self.n)
        for k in range(self.width):
            second[self.width * self.n + k] = second[self.width * chosen + k]
            first[self.width * self.n + k] = ~second[self.width * chosen + k]
        self.add_leaf(first, self.count + 1)
        self.add_leaf(second, after)
        self.nodes[node] = PageNode(NULL, chosen, self.count - 2, after)
        self.work += 10 * COLUMN_WORK * self.n
        return 0

    cdef uint64_t* new_page(self) except NULL:
        self.pages.append(np.zeros(self.width * self.n + WIDEST, np.uint64))
        cdef uint64_t[::1] page = self.pages[len(self.pages) - 1]
        return &page[0]

    cdef int add_leaf(self, uint64_t* page, Py_ssize_t after) except -1:
        cdef const uint64_t* used = page + self.width * self.n
        cdef uint64_t holding, lacking
        cdef Py_ssize_t k, feature, node = self.count
        if node == len(self.node_memory):
            self.node_memory = _doubled(self.node_memory)
            self.bound_memory = _doubled(self.bound_memory)
        cdef unsigned char[:, ::1] nodes = self.node_memory
        cdef uint64_t[:, :, ::1] bounds = self.bound_memory
        self.nodes, self.bounds = <PageNode*>&nodes[0, 0], &bounds[0, 0, 0]
        self.nodes[node] = PageNode(page, 0, 0, after)
        for feature in range(self.n):
            holding = lacking = 0
            for k in range(self.width):
                holding |= used[k] & page[self.width * feature + k]
                lacking |= used[k] & ~page[self.width * feature + k]
            if holding:
                flip_bit(self.union_of(node), feature)
            if not lacking:
                flip_bit(self.intersection_of(node), feature)
        self.count += 1
        return 0


def _doubled(array):
    return np.concatenate((array, np.zeros_like(array)))


cdef inline bint lies_in(
    const uint64_t* small, const uint64_t* large, Py_ssize_t words,
    const uint64_t* marks,
) noexcept:
    """Whether one bitset lies in another; with `marks`, but for one unmarked bit."""
    cdef Py_ssize_t w
    cdef uint64_t beyond
    for w in range(words):
        beyond = small[w] & ~large[w]
        if beyond:
            if marks == NULL or beyond & (marks[w] | (beyond - 1)):
                return False
            marks = NULL
    return True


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
    cdef const int[::1] order   # of the features, from `prefer`; None before that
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
        self.order = None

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

    def restrict(self, subset, bint up):
        """Remove `subset` with all its supersets (`up`) or all its subsets."""
        (self.upper if up else self.lower).add(self.load(subset))

    def restrict_adjacent(self, subset, list features, bint up):
        """Restrict at `subset` with each of `features` added (`up`) or dropped.

        They should come from `adjacent`, since nothing checks for a needless one.
        """
        cdef Restrictions side = self.upper if up else self.lower
        cdef Py_ssize_t i
        for i in range(len(features)):
            self.listed[i] = features[i]
        if features:
            side.add_adjacent(self.load(subset), &self.listed[0], len(features))

    def prefer(self, const int[::1] order):
        """Have chains take the features in this order, and no longer at random."""
        self.order = order

    def adjacent(self, subset, bint up):
        """The features to add (`up`) or drop to reach an element, shuffled."""
        cdef Py_ssize_t i, count = self.list_adjacent(self.load(subset), up)
        self.shuffle(count)
        return [self.listed[i] for i in range(count)]

    def step(self, subset, bint up, Py_ssize_t steps=1):
        """An element up to `steps` away on a chain; None if there is none."""
        cdef uint64_t* element = self.load(subset)
        cdef Py_ssize_t i, count = self.list_adjacent(element, up)
        if count == 0:
            return None
        if self.order is None:
            self.shuffle(count)
        else:
            self.arrange(False)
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
        cdef bint minimal = up if self.order is None else not up
        # The paper's way: start from the far end, and heed one side's restrictions.
        if minimal:
            memcpy(element, &self.whole[0], 8 * self.words)
        else:
            memset(element, 0, 8 * self.words)
        self.push(element, not minimal, False)
        if self.lower.covers(element) or not self.below_upper(element):
            # The paper would restrict that one element and draw again, which can
            # take as many draws as the pruning has saved evaluations.
            if not self.sweep(element):
                return None
            self.push(element, not minimal, False)
        if self.order is not None:
            # Come back from the far side, undoing the least preferred features first.
            self.push(element, not up, True)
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

    cdef void arrange(self, bint backwards) noexcept:
        """List the marked features in the preferred order."""
        cdef Py_ssize_t i, feature, kept = 0
        for i in range(self.n):
            feature = self.order[self.n - 1 - i if backwards else i]
            self.listed[kept] = feature
            kept += has_bit(&self.marks[0], feature)
        self.own_work += 2 * self.n

    cdef Py_ssize_t list_moves(self, const uint64_t* element, bint up) noexcept:
        """List and mark only the unmarked features that can be added or dropped."""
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
            if self.sizes[feature] <= room:
                self.listed[kept] = feature
                kept += 1
            else:
                flip_bit(&self.marks[0], feature)
        return kept

    cdef Py_ssize_t list_adjacent(self, const uint64_t* element, bint up) noexcept:
        cdef Restrictions ahead = self.upper if up else self.lower
        cdef Restrictions behind = self.lower if up else self.upper
        memset(&self.marks[0], 0, 8 * self.words)
        if ahead.mark_covered(element, &self.marks[0]):
            return 0
        behind.mark_joining(element, &self.marks[0])
        return self.list_moves(element, up)

    cdef void push(self, uint64_t* element, bint up, bint ordered) noexcept:
        """Add (`up`) or drop features, as far as that side allows.

        They are taken at random, or if `ordered`, the least preferred first.
        """
        cdef Restrictions side = self.upper if up else self.lower
        cdef Py_ssize_t i, count, done = 0, stride = 1
        memset(&self.marks[0], 0, 8 * self.words)
        if side.mark_covered(element, &self.marks[0]):
            return
        count = self.list_moves(element, up)
        if ordered:
            self.arrange(True)
        else:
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
        cdef Py_ssize_t i, count, feature, chosen
        while self.depth and self.work < deadline:
            if self.depth == self.unswept.shape[0]:
                self.unswept = _doubled(self.unswept)
            bottom = &self.unswept[self.depth - 1, 0, 0]
            top = &self.unswept[self.depth - 1, 1, 0]
            memset(&self.marks[0], 0, 8 * self.words)
            if self.upper.mark_covered(bottom, &self.marks[0]):
                self.depth -= 1
                continue
            if not self.lower.find_cover(bottom):
                memcpy(element, bottom, 8 * self.words)
                return True
            # Keep in `top` what can still be added. To leave the restriction just
            # found, one such feature outside it must be.
            count = self.list_moves(bottom, True)
            memcpy(element, bottom, 8 * self.words)
            chosen = -1
            for i in range(count):
                feature = self.listed[i]
                if has_bit(top, feature):
                    flip_bit(element, feature)
                    if not self.lower.cover_holds(feature):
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
