"""The bounds of `_bounds`, several times faster, for two classes and few levels.

Most candidates fall to a bound, so a cost is only computed when it is asked for.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from ..bounds cimport (
    GREEDY, UNKNOWN, WINDOW, Bounds, Candidate, Node, move_last, sort_by_rank
)
from ..._kernels.cells cimport Rows
from .layout cimport (
    BLOCK, Cells, Loops, Move, Piece, Span, Split, Tables, choose_loops, lay_out, mark,
    size,
)

import numpy as np
cdef enum:
    ROUGH = 256         # one bit, in the rough tables
    MOST_MASKS = 48     # children of one node that get mixed blocks of their own
    REPACK = 10         # the fewest candidates whose subtree repays a new layout


cdef struct Level:
    Cells cells
    # Lane l starts at columns + l * stride. The layout may be an ancestor's.
    const uint64_t* columns
    Py_ssize_t words
    # The mixed blocks of a division finer than any in the node's interval.
    int64_t block_entropy
    const uint64_t* block_rows
    uint64_t* own_columns   # and, as one lane more, `block_rows`
    uint64_t* masks         # the children's `block_rows`, by their slots


@cython.final
cdef class BinaryBounds(Bounds):
    """Each thread needs its own.

    A candidate's `lone` counts the lone rows of its subset, those alone included.
    While its node is in hand, `slot` is the lane of `self.lone` that marks them.
    `mask` is the place of its mixed blocks in the level's `masks`, with their
    entropy in `block_entropy`, or -1 if it shares the node's.
    """

    cdef Loops loops
    cdef Tables tables
    cdef list memory
    cdef const int[::1] first_lane
    cdef Py_ssize_t lanes, stride
    cdef int64_t one
    cdef Level whole
    cdef Cells chain[2]
    cdef Cells spare[2]
    cdef const uint64_t** listed    # the lanes of the candidates in hand
    cdef uint64_t* block
    cdef uint64_t* lone             # of the node in hand, as uc_lone writes it
    cdef uint64_t* no_rows
    cdef uint64_t* taken            # one lane of scratch
    cdef int32_t* rough             # by listed lane
    cdef Move* moves

    def __init__(self, Rows rows, halves):
        cdef const uint64_t[:, ::1] lanes = halves.lanes
        cdef const uint64_t[::1] in_use = halves.rows
        cdef const uint64_t* table = rows.logs.table
        cdef Py_ssize_t a, b, w
        cdef int64_t rough = rows.logs.one // ROUGH
        self.rows = rows
        self.one = rows.logs.one
        self.loops = choose_loops(rows.instruction_set)
        self.tables.n_log_n = table
        self.memory = []
        self.tables.rough_n_log_n = <int32_t*>self.take(4 * rows.logs.limit)
        for a in range(rows.logs.limit):
            self.tables.rough_n_log_n[a] = table[a] // rough
        for a in range(33):
            for b in range(33):
                self.tables.small[a][b] = <int64_t>(table[a + b] - table[a] - table[b])
                self.tables.rough_small[a][b] = self.tables.small[a][b] // rough
        self.first_lane = halves.first_lane
        self.lanes = lanes.shape[0]
        self.stride = rows.total // 16 + 3  # any two words in a row hold over 32 rows
        self.listed = <const uint64_t**>self.take(8 * (self.lanes + BLOCK))
        self.block = <uint64_t*>self.take(8 * BLOCK * self.stride)
        self.lone = <uint64_t*>self.take(8 * (self.lanes + BLOCK) * self.stride)
        self.no_rows = <uint64_t*>self.take(8 * self.stride)
        self.taken = <uint64_t*>self.take(8 * self.stride)
        self.rough = <int32_t*>self.take(4 * (self.lanes + BLOCK))
        self.moves = <Move*>self.take(sizeof(Move) * (rows.total + 1))
        for a in range(2):
            self.make_cells(&self.chain[a])
            self.make_cells(&self.spare[a])
        self.make_level(&self.whole)
        self.whole.columns = self.whole.own_columns
        self.whole.words = in_use.shape[0]
        for w in range(in_use.shape[0]):
            self.whole.cells.pieces[0][w] = Piece(in_use[w], w)
            for a in range(self.lanes):
                self.whole.own_columns[a * self.stride + w] = lanes[a, w]
        self.whole.cells.large[0] = Span(
            self.whole.cells.pieces[0], self.whole.cells.pieces[0] + in_use.shape[0]
        )
        self.whole.cells.n_large = 1

    cdef void* take(self, Py_ssize_t length) except NULL:
        """Zeroed memory that starts on a cache line and lives as long as self."""
        cdef uint8_t[::1] memory = np.zeros(length + 64, np.uint8)
        self.memory.append(memory)
        return &memory[(64 - <size_t>&memory[0]) & 63]

    cdef int make_cells(self, Cells* cells) except -1:
        cdef Py_ssize_t most = self.rows.total + 2
        cells.small = <Piece*>self.take(sizeof(Piece) * (most // 2 + 1))
        cells.large = <Span*>self.take(sizeof(Span) * (most // 2 + 1))
        cells.pieces[0] = <Piece*>self.take(sizeof(Piece) * most)
        cells.pieces[1] = <Piece*>self.take(sizeof(Piece) * most)
        return 0

    cdef int make_level(self, Level* level) except -1:
        level.own_columns = <uint64_t*>self.take(8 * (self.lanes + 1) * self.stride)
        level.masks = <uint64_t*>self.take(8 * MOST_MASKS * self.stride)
        return self.make_cells(&level.cells)

    cdef int64_t work(self) noexcept nogil:
        return 2 * self.own_work

    cdef int allocate(self, Node* node) except -1:
        node.extra = self.take(sizeof(Level))
        return self.make_level(<Level*>node.extra)

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef const Cells* source = &self.whole.cells
        cdef Cells* target
        cdef Py_ssize_t i
        for i in range(count + 1):
            target = &level.cells if i == count else &self.chain[i & 1]
            self.divide(
                &self.whole, source, atoms[i] if i < count else self.rows.atoms,
                self.loops.split, target,
            )
            source = target
        level.columns, level.words = self.whole.columns, self.whole.words
        level.block_entropy, level.block_rows = 0, self.no_rows
        for i in range(node.count):
            node.candidates[i].mask = -1
        self.repack(node)

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        cdef Level* above = <Level*>parent.extra
        cdef Level* level = <Level*>child.extra
        self.divide(above, &above.cells, chosen.atom, self.loops.split, &level.cells)
        level.columns, level.words = above.columns, above.words
        level.block_rows = self.block_rows(above, chosen)
        level.block_entropy = (
            above.block_entropy if chosen.mask < 0 else chosen.block_entropy
        )
        self.repack(child)

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidate
        cdef uint64_t* lone
        cdef const uint64_t* more
        cdef Py_ssize_t i, w, lane, slot = 0, words = level.words
        cdef Py_ssize_t lanes = self.list_lanes(level, node.candidates, node.count)
        for i in range((lanes + BLOCK - 1) // BLOCK):
            self.loops.lone(
                &level.cells, self.listed + i * BLOCK, words, self.block,
                self.lone_rows(i * BLOCK, words),
            )
            self.own_work += 4 * (words + size(&level.cells))
        for i in range(node.count):
            candidate = &node.candidates[i]
            candidate.slot = slot
            slot += self.lane_count(candidate.atom)
            lone = self.lone_rows(candidate.slot, words)
            for lane in range(1, self.lane_count(candidate.atom)):
                more = self.lone_rows(candidate.slot + lane, words)
                for w in range(words):
                    lone[w * BLOCK] |= more[w * BLOCK]
            candidate.bound = level.block_entropy + self.one * (
                level.cells.alone + self.loops.outside(lone, level.block_rows, words)
            )
            candidate.cost = UNKNOWN
            candidate.mask = -1
            candidate.useful = True
        self.own_work += lanes * words // 2
        return node.count

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef int64_t alone, entropy = self.entropy(level, &level.cells, atom, &alone)
        return entropy + alone * self.one

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidates = node.candidates
        cdef Candidate* candidate
        cdef const Cells* blocks = &level.cells
        cdef Py_ssize_t i, first, masks = 0, words = level.words
        cdef int64_t entropy
        for i in range(node.count):
            candidates[i].lone = level.cells.alone + self.loops.outside(
                self.lone_rows(candidates[i].slot, words), self.no_rows, words
            )
        if node.count >= 24:    # the chain may end before it has ordered them all
            self.rank(level, blocks, candidates, node.count, 4 * ROUGH // 3)
            sort_by_rank(candidates, node.count)

        for i in range(node.count - 1, -1, -1):
            if node.count >= GREEDY and i > 1:
                first = max(0, i + 1 - WINDOW)
                self.rank(level, blocks, candidates + first, i + 1 - first, ROUGH // 4)
                move_last(candidates + first, i - first)
            candidate = &candidates[i]
            entropy = self.divide(
                level, blocks, candidate.atom, self.loops.split_mixed,
                &self.chain[i & 1],
            )
            blocks = &self.chain[i & 1]
            if entropy > goal:
                candidate.bound = max(candidate.bound, entropy)
                continue
            candidate.bound = entropy + self.one * (
                candidate.lone
                - self.loops.inside(self.lone_rows(candidate.slot, words), blocks)
            )
            if candidate.bound <= goal:
                mark(blocks, level.masks + masks * self.stride, words)
                candidate.mask, candidate.block_entropy = masks, entropy
                masks += 1
            # Once the blocks are the node's own, the earlier bounds are final.
            if entropy <= level.block_entropy or masks == MOST_MASKS or self.abort[0]:
                break
        for i in range(node.count - 1):
            if candidates[i].bound <= goal:
                self.bar(level, candidates + i, node.count - i - 1, goal)
        self.own_work += node.count * (words + 20)

    cdef void bar(
        self, const Level* level, Candidate* chosen, Py_ssize_t later, int64_t goal
    ) noexcept nogil:
        """Bar later candidates whose lone rows, with the chosen's, pass the goal."""
        cdef Py_ssize_t i, w, words = level.words
        cdef const uint64_t* lone = self.lone_rows(chosen.slot, words)
        cdef const uint64_t* rows = self.block_rows(level, chosen)
        cdef int64_t room = goal - chosen.bound
        for w in range(words):
            self.taken[w] = rows[w] | lone[w * BLOCK]
        later = min(later, <Py_ssize_t>64)
        for i in range(later):
            lone = self.lone_rows(chosen[i + 1].slot, words)
            chosen.barred |= <uint64_t>(
                self.loops.outside(lone, self.taken, words) * self.one > room
            ) << i
        self.own_work += later * (words + 4)

    cdef inline const uint64_t* block_rows(
        self, const Level* level, const Candidate* chosen
    ) noexcept nogil:
        if chosen.mask < 0:
            return level.block_rows
        return level.masks + chosen.mask * self.stride

    cdef void rank(
        self, const Level* level, const Cells* cells, Candidate* candidates,
        Py_ssize_t count, int64_t weight,
    ) noexcept nogil:
        """Rank by the entropy left in `cells`, less `weight` for each lone row."""
        cdef Py_ssize_t i, _lane, slot = 0
        cdef Py_ssize_t lanes = self.list_lanes(level, candidates, count)
        cdef int32_t least
        for i in range((lanes + BLOCK - 1) // BLOCK):
            self.loops.rough(
                cells, self.listed + i * BLOCK, level.words, self.block, &self.tables,
                self.rough + i * BLOCK,
            )
            self.own_work += 20 + 3 * level.words + 6 * size(cells)
        for i in range(count):
            least = self.rough[slot]
            for _lane in range(self.lane_count(candidates[i].atom)):
                least = min(least, self.rough[slot])
                slot += 1
            candidates[i].rank = least - weight * candidates[i].lone

    cdef inline Py_ssize_t list_lanes(
        self, const Level* level, const Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t i, lane, lanes = 0
        for i in range(count):
            for lane in range(
                self.first_lane[candidates[i].atom],
                self.first_lane[candidates[i].atom + 1],
            ):
                self.listed[lanes] = level.columns + lane * self.stride
                lanes += 1
        for i in range(BLOCK):
            self.listed[lanes + i] = self.no_rows
        return lanes

    cdef inline uint64_t* lone_rows(self, size_t slot, size_t words) noexcept nogil:
        return self.lone + (slot - slot % BLOCK) * words + slot % BLOCK

    cdef inline int lane_count(self, Py_ssize_t atom) noexcept nogil:
        return self.first_lane[atom + 1] - self.first_lane[atom]

    cdef inline const uint64_t* divide_but_last(
        self, const Level* level, const Cells** cells, Py_ssize_t atom, Split split
    ) noexcept nogil:
        """Divide by all but one of the lanes that `atom` needs, and return that one."""
        cdef Py_ssize_t lane = self.first_lane[atom]
        cdef const uint64_t* column = level.columns + lane * self.stride
        cdef Py_ssize_t i
        for i in range(self.lane_count(atom) - (1 if atom == self.rows.atoms else 2)):
            self.own_work += 4 * size(cells[0])
            split(cells[0], column, &self.tables, &self.spare[i & 1])
            cells[0] = &self.spare[i & 1]
            column += self.stride
        self.own_work += 10 + 3 * size(cells[0])
        return column

    cdef inline int64_t divide(
        self, const Level* level, const Cells* cells, Py_ssize_t atom, Split split,
        Cells* target,
    ) noexcept nogil:
        cdef const uint64_t* column = self.divide_but_last(level, &cells, atom, split)
        return split(cells, column, &self.tables, target)

    cdef inline int64_t entropy(
        self, const Level* level, const Cells* cells, Py_ssize_t atom, int64_t* alone
    ) noexcept nogil:
        cdef const uint64_t* column = self.divide_but_last(
            level, &cells, atom, self.loops.split
        )
        return self.loops.entropy(cells, column, &self.tables, alone)

    cdef void repack(self, Node* node) noexcept nogil:
        """Lay the rows out anew, cell by cell, if the node's subtree will repay it."""
        cdef Level* level = <Level*>node.extra
        cdef Cells* cells = &level.cells
        cdef Py_ssize_t i, lane, words, moves
        if node.count < REPACK or 6 * cells.n_pieces < cells.n_small + 8:
            return
        self.spare[0], cells[0] = cells[0], self.spare[0]
        moves = lay_out(&self.spare[0], cells, self.moves, &words)
        for i in range(node.count):
            for lane in range(
                self.first_lane[node.candidates[i].atom],
                self.first_lane[node.candidates[i].atom + 1],
            ):
                self.move(level, level.columns + lane * self.stride, lane, words, moves)
        self.move(level, level.block_rows, self.lanes, words, moves)
        level.columns, level.words = level.own_columns, words
        level.block_rows = level.own_columns + self.lanes * self.stride

    cdef inline void move(
        self, Level* level, const uint64_t* column, Py_ssize_t lane, Py_ssize_t words,
        Py_ssize_t moves,
    ) noexcept nogil:
        cdef uint64_t* target = level.own_columns + lane * self.stride
        memset(target, 0, 8 * (words + 1))
        self.loops.move(self.moves, moves, column, target)
        self.own_work += 10 + 2 * moves
