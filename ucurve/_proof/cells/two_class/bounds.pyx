"""The proof's bounds, several times faster, for two classes and few levels.

Each word has one class in each half, and the rows are laid out anew as the search
descends, so that most cells are one mask in one word; loops.h says why. Most
candidates fall to a bound, so a cost is only computed when it is asked for.

Under a cost that prices a lone row as one alone, a bound counts the solitary rows,
which takes no popcount of a cell. Under any other, it looks up a rough price.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from ...._kernels.cells cimport Division as RowDivision, Rows
from ...._kernels.work cimport (
    barring_work, halves_dividing_work, halves_extension_work, halves_node_work,
    moving_work, rough_pass_work, solitary_pass_work,
)
from ..bounds cimport (
    GREEDY, UNKNOWN, WINDOW, Bounds, Candidate, Node, charge_with, move_last,
    sort_by_rank,
)
from .layout cimport (
    OCTET, TINY, Divide, Division, Fragment, Loops, Move, Span, Tables, choose_loops,
    length, mark, rearrange,
)

import numpy as np

cdef enum:
    ROUGH = 256         # one bit, in the rough tables
    MOST_MASKS = 48     # children of one node that get mixed blocks of their own
    REPACK = 10         # the fewest candidates whose subtree repays a new layout
    SCATTERED = 6       # a layout stays if it has so many small cells to a fragment
    PRESORT = 24        # with so many candidates the chain may end before it has all
    # What the price is worth beside the fit, in the first order and the greedy one.
    FIRST_WEIGHT = 4 * ROUGH // 3
    GREEDY_WEIGHT = ROUGH // 4


cdef struct Level:
    Division cells
    # Lane l starts at columns + l * stride. The layout may be an ancestor's.
    const uint64_t* columns
    Py_ssize_t words
    # The mixed blocks of a division finer than any in the node's interval.
    int64_t block_fit
    const uint64_t* block_rows
    uint64_t* own_columns   # and, as one lane more, `block_rows`
    uint64_t* masks         # the children's `block_rows`, by their slots


cdef inline int64_t floor_of(int64_t value, int64_t unit) noexcept nogil:
    return value // unit - (value % unit < 0)


@cython.final
cdef class TwoClassBounds(Bounds):
    """Counts and orders the candidates of a node. Each thread needs its own.

    A candidate's `price` is at most that of its subset, in rough units. While its node
    is in hand, `slot` is the lane of `self.solitary` that marks its solitary rows.
    `mask` is the place of its mixed blocks in the level's `masks`, with their fit in
    `block_fit`, or -1 if it shares the node's.
    """

    cdef Loops loops
    cdef Tables fit, price, whole_cost
    cdef bint by_solitary
    cdef int64_t unit               # of the rough tables
    cdef list memory
    cdef const int[::1] first_lane
    cdef Py_ssize_t lanes, stride
    cdef Level whole
    cdef Division chain[2]
    cdef Division spare[2]
    cdef const uint64_t** listed    # the lanes of the candidates in hand
    cdef uint64_t* octet
    cdef uint64_t* solitary         # of the node in hand, as loops.h writes it
    cdef uint64_t* no_rows
    cdef uint64_t* taken            # one lane of scratch
    cdef int32_t* rough             # by listed lane
    cdef Move* moves

    def __init__(self, Rows rows, halves):
        cdef const uint64_t[:, ::1] lanes = halves.lanes
        cdef const uint64_t[::1] in_use = halves.rows
        cdef Py_ssize_t a, w
        self.rows = rows
        self.loops = choose_loops(rows.instruction_set)
        self.memory = []
        self.by_solitary = rows.lone_price == rows.single == rows.one and not (
            rows.charges or rows.prices_cells or rows.prices_classes
        )
        self.unit = rows.one // ROUGH
        self.make_tables(&self.fit, rows.fit.table, rows.fit.table, NULL)
        self.make_tables(
            &self.whole_cost, rows.of_cell.table, rows.of_class.table, NULL
        )
        if not self.by_solitary:
            self.make_tables(
                &self.price, rows.of_cell.table, rows.of_class.table, rows.fit.table
            )
        self.first_lane = halves.first_lane
        self.lanes = lanes.shape[0]
        self.stride = rows.total // 16 + 3  # any two words in a row hold over 32 rows
        self.listed = <const uint64_t**>self.take(8 * (self.lanes + OCTET))
        self.octet = <uint64_t*>self.take(8 * OCTET * self.stride)
        self.solitary = <uint64_t*>self.take(8 * (self.lanes + OCTET) * self.stride)
        self.no_rows = <uint64_t*>self.take(8 * self.stride)
        self.taken = <uint64_t*>self.take(8 * self.stride)
        self.rough = <int32_t*>self.take(4 * (self.lanes + OCTET))
        self.moves = <Move*>self.take(sizeof(Move) * (rows.total + 1))
        for a in range(2):
            self.make_cells(&self.chain[a])
            self.make_cells(&self.spare[a])
        self.make_level(&self.whole)
        self.whole.columns = self.whole.own_columns
        self.whole.words = in_use.shape[0]
        for w in range(in_use.shape[0]):
            self.whole.cells.fragments[0][w] = Fragment(in_use[w], w)
            for a in range(self.lanes):
                self.whole.own_columns[a * self.stride + w] = lanes[a, w]
        self.whole.cells.large[0] = Span(
            self.whole.cells.fragments[0],
            self.whole.cells.fragments[0] + in_use.shape[0],
        )
        self.whole.cells.n_large = 1

    cdef void* take(self, Py_ssize_t size) except NULL:
        """Zeroed memory that starts on a cache line and lives as long as self."""
        cdef uint8_t[::1] memory = np.zeros(size + 64, np.uint8)
        self.memory.append(memory)
        return &memory[(64 - <size_t>&memory[0]) & 63]

    cdef int make_tables(
        self, Tables* tables, const uint64_t* of_cell, const uint64_t* of_class,
        const uint64_t* less,
    ) except -1:
        """Fill `tables` from two of a cost's, with `less` taken from both if given."""
        cdef Py_ssize_t a, b, i, j, limit = self.rows.fit.limit
        cdef uint64_t* cell = <uint64_t*>self.take(16 * limit)
        cdef uint64_t* each = cell + limit
        tables.of_cell, tables.of_class = cell, each
        tables.rough_of_cell = <int32_t*>self.take(8 * limit)
        tables.rough_of_class = tables.rough_of_cell + limit
        for a in range(limit):
            cell[a] = of_cell[a] - (less[a] if less else 0)
            each[a] = of_class[a] - (less[a] if less else 0)
            tables.rough_of_cell[a] = floor_of(cell[a], self.unit)
            tables.rough_of_class[a] = -floor_of(-each[a], self.unit)
        for a in range(33):
            for b in range(33):
                tables.small[a][b] = cell[a + b] - each[a] - each[b]
                tables.rough_small[a][b] = floor_of(tables.small[a][b], self.unit)
        for a in range(TINY):
            for b in range(TINY):
                for i in range(a + 1):
                    for j in range(b + 1):
                        tables.rough_parts[a][b][i][j] = (
                            tables.rough_small[i][j] + tables.rough_small[a - i][b - j]
                        )
        return 0

    cdef int make_cells(self, Division* cells) except -1:
        cdef Py_ssize_t most = self.rows.total + 2
        cells.small = <Fragment*>self.take(sizeof(Fragment) * (most // 2 + 1))
        cells.large = <Span*>self.take(sizeof(Span) * (most // 2 + 1))
        cells.fragments[0] = <Fragment*>self.take(sizeof(Fragment) * most)
        cells.fragments[1] = <Fragment*>self.take(sizeof(Fragment) * most)
        return 0

    cdef int make_level(self, Level* level) except -1:
        level.own_columns = <uint64_t*>self.take(8 * (self.lanes + 1) * self.stride)
        level.masks = <uint64_t*>self.take(8 * MOST_MASKS * self.stride)
        return self.make_cells(&level.cells)

    cdef int64_t work(self) noexcept nogil:
        return self.own_work + self.trail_work()

    cdef const RowDivision* cells(
        self, Node* node, const int* atoms, Py_ssize_t count, bint one_more
    ) except NULL nogil:
        return self.follow(atoms, count)

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        cdef const Division* cells = &(<Level*>node.extra).cells
        return cells.n_small + cells.n_large

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        return halves_extension_work(length(&(<Level*>node.extra).cells))

    cdef int allocate(self, Node* node) except -1:
        node.extra = self.take(sizeof(Level))
        return self.make_level(<Level*>node.extra)

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef const Division* source = &self.whole.cells
        cdef Division* target
        cdef Py_ssize_t i
        for i in range(count + 1):
            target = &level.cells if i == count else &self.chain[i & 1]
            self.divide(
                &self.whole, source, atoms[i] if i < count else self.rows.atoms,
                self.loops.divide, target,
            )
            source = target
        level.columns, level.words = self.whole.columns, self.whole.words
        level.block_fit, level.block_rows = 0, self.no_rows
        for i in range(node.count):
            node.candidates[i].mask = -1
        self.repack(node)

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        cdef Level* above = <Level*>parent.extra
        cdef Level* level = <Level*>child.extra
        self.divide(above, &above.cells, chosen.atom, self.loops.divide, &level.cells)
        level.columns, level.words = above.columns, above.words
        level.block_rows = self.block_rows(above, chosen)
        level.block_fit = (
            above.block_fit if chosen.mask < 0 else chosen.block_fit
        )
        self.repack(child)

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t i
        if self.by_solitary:
            self.bound_by_solitary(node)
        else:
            self.bound_by_price(node)
        for i in range(node.count):
            node.candidates[i].cost = UNKNOWN
            node.candidates[i].mask = -1
            node.candidates[i].useful = True
        return node.count

    cdef inline void bound_by_solitary(self, Node* node) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidate
        cdef uint64_t* solitary
        cdef const uint64_t* more
        cdef Py_ssize_t i, w, lane, slot = 0, words = level.words
        cdef Py_ssize_t lanes = self.list_lanes(level, node.candidates, node.count)
        for i in range((lanes + OCTET - 1) // OCTET):
            self.loops.solitary(
                &level.cells, self.listed + i * OCTET, words, self.octet,
                self.solitary_rows(i * OCTET, words),
            )
            self.own_work += solitary_pass_work(words, length(&level.cells))
        for i in range(node.count):
            candidate = &node.candidates[i]
            candidate.slot = slot
            slot += self.lane_count(candidate.atom)
            solitary = self.solitary_rows(candidate.slot, words)
            for lane in range(1, self.lane_count(candidate.atom)):
                more = self.solitary_rows(candidate.slot + lane, words)
                for w in range(words):
                    solitary[w * OCTET] |= more[w * OCTET]
            candidate.bound = level.block_fit + self.rows.one * (
                level.cells.alone
                + self.loops.outside(solitary, level.block_rows, words)
            )
        self.own_work += lanes * words

    cdef inline void bound_by_price(self, Node* node) noexcept nogil:
        """One level against the rest is a coarser division, so its price is no more."""
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidate
        cdef Py_ssize_t i, _lane, slot = 0
        cdef int32_t most
        cdef int32_t alone = level.cells.alone * self.price.rough_small[1][0]
        self.rough_values(level, &level.cells, node.candidates, node.count, &self.price)
        for i in range(node.count):
            candidate = &node.candidates[i]
            most = self.rough[slot]
            for _lane in range(self.lane_count(candidate.atom)):
                most = max(most, self.rough[slot])
                slot += 1
            candidate.price = alone + most
            candidate.bound = level.block_fit + self.priced(node, candidate)

    cdef inline int64_t priced(
        self, const Node* node, const Candidate* candidate
    ) noexcept nogil:
        return candidate.price * self.unit + charge_with(
            self.rows, node, candidate.atom
        )

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef const Division* cells = &level.cells
        cdef const uint64_t* column = self.divide_but_last(
            level, &cells, atom, self.loops.divide
        )
        return (
            self.loops.value(cells, column, &self.whole_cost)
            + cells.alone * self.rows.single + charge_with(self.rows, node, atom)
        )

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        cdef Level* level = <Level*>node.extra
        cdef Candidate* candidates = node.candidates
        cdef Candidate* candidate
        cdef const Division* blocks = &level.cells
        cdef Py_ssize_t i, first, masks = 0, words = level.words
        cdef int64_t fit
        for i in range(node.count if self.by_solitary else 0):
            candidates[i].price = ROUGH * (level.cells.alone + self.loops.outside(
                self.solitary_rows(candidates[i].slot, words), self.no_rows, words
            ))
        if node.count >= PRESORT:
            self.rank(level, blocks, candidates, node.count, FIRST_WEIGHT)
            sort_by_rank(candidates, node.count)

        for i in range(node.count - 1, -1, -1):
            if node.count >= GREEDY and i > 1:
                first = max(0, i + 1 - WINDOW)
                self.rank(
                    level, blocks, candidates + first, i + 1 - first, GREEDY_WEIGHT
                )
                move_last(candidates + first, i - first)
            candidate = &candidates[i]
            fit = self.divide(
                level, blocks, candidate.atom, self.loops.divide_mixed,
                &self.chain[i & 1],
            )
            blocks = &self.chain[i & 1]
            if fit > goal:
                candidate.bound = max(candidate.bound, fit)
                continue
            if self.by_solitary:
                candidate.bound = fit + self.rows.one * (
                    candidate.price // ROUGH
                    - self.loops.inside(
                        self.solitary_rows(candidate.slot, words), blocks
                    )
                )
            else:
                candidate.bound = fit + self.priced(node, candidate)
            if candidate.bound <= goal:
                mark(blocks, level.masks + masks * self.stride, words)
                candidate.mask, candidate.block_fit = masks, fit
                masks += 1
            # Once the blocks are the node's own, the earlier bounds are final.
            if fit <= level.block_fit or masks == MOST_MASKS or self.abort[0]:
                break
        for i in range(node.count - 1 if self.by_solitary else 0):
            if candidates[i].bound <= goal:
                self.bar(level, candidates + i, node.count - i - 1, goal)
        self.own_work += halves_node_work(node.count, words)

    cdef void bar(
        self, const Level* level, Candidate* chosen, Py_ssize_t later, int64_t goal
    ) noexcept nogil:
        """Bar later candidates whose solitary rows and the chosen's pass the goal."""
        cdef Py_ssize_t i, w, words = level.words
        cdef const uint64_t* solitary = self.solitary_rows(chosen.slot, words)
        cdef const uint64_t* rows = self.block_rows(level, chosen)
        cdef int64_t room = goal - chosen.bound
        for w in range(words):
            self.taken[w] = rows[w] | solitary[w * OCTET]
        later = min(later, <Py_ssize_t>64)
        for i in range(later):
            solitary = self.solitary_rows(chosen[i + 1].slot, words)
            chosen.barred |= <uint64_t>(
                self.loops.outside(solitary, self.taken, words) * self.rows.one > room
            ) << i
        self.own_work += barring_work(later, words)

    cdef inline const uint64_t* block_rows(
        self, const Level* level, const Candidate* chosen
    ) noexcept nogil:
        if chosen.mask < 0:
            return level.block_rows
        return level.masks + chosen.mask * self.stride

    cdef void rank(
        self, const Level* level, const Division* cells, Candidate* candidates,
        Py_ssize_t count, int64_t weight,
    ) noexcept nogil:
        """Rank by the fit left in `cells`, less `weight` / ROUGH times the price."""
        cdef Py_ssize_t i, _lane, slot = 0
        cdef int32_t least
        self.rough_values(level, cells, candidates, count, &self.fit)
        for i in range(count):
            least = self.rough[slot]
            for _lane in range(self.lane_count(candidates[i].atom)):
                least = min(least, self.rough[slot])
                slot += 1
            candidates[i].rank = least - weight * candidates[i].price // ROUGH

    cdef inline void rough_values(
        self, const Level* level, const Division* cells, const Candidate* candidates,
        Py_ssize_t count, const Tables* tables,
    ) noexcept nogil:
        """Fill `self.rough` with the value of `cells` divided by each listed lane."""
        cdef Py_ssize_t i, lanes = self.list_lanes(level, candidates, count)
        for i in range((lanes + OCTET - 1) // OCTET):
            self.loops.rough(
                cells, self.listed + i * OCTET, level.words, self.octet, tables,
                self.rough + i * OCTET,
            )
            self.own_work += rough_pass_work(level.words, length(cells))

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
        for i in range(OCTET):
            self.listed[lanes + i] = self.no_rows
        return lanes

    cdef inline uint64_t* solitary_rows(self, size_t slot, size_t words) noexcept nogil:
        return self.solitary + (slot - slot % OCTET) * words + slot % OCTET

    cdef inline int lane_count(self, Py_ssize_t atom) noexcept nogil:
        return self.first_lane[atom + 1] - self.first_lane[atom]

    cdef inline const uint64_t* divide_but_last(
        self, const Level* level, const Division** cells, Py_ssize_t atom, Divide divide
    ) noexcept nogil:
        """Divide by all but one of the lanes that `atom` needs, and return that one."""
        cdef Py_ssize_t lane = self.first_lane[atom]
        cdef const uint64_t* column = level.columns + lane * self.stride
        cdef Py_ssize_t i
        for i in range(self.lane_count(atom) - (1 if atom == self.rows.atoms else 2)):
            self.own_work += halves_dividing_work(length(cells[0]))
            divide(cells[0], column, &self.fit, &self.spare[i & 1])
            cells[0] = &self.spare[i & 1]
            column += self.stride
        self.own_work += halves_dividing_work(length(cells[0]))
        return column

    cdef inline int64_t divide(
        self, const Level* level, const Division* cells, Py_ssize_t atom, Divide divide,
        Division* target,
    ) noexcept nogil:
        cdef const uint64_t* column = self.divide_but_last(level, &cells, atom, divide)
        return divide(cells, column, &self.fit, target)

    cdef void repack(self, Node* node) noexcept nogil:
        """Lay the rows out anew, cell by cell, if the node's subtree will repay it."""
        cdef Level* level = <Level*>node.extra
        cdef Division* cells = &level.cells
        cdef Py_ssize_t i, lane, words, moves
        if node.count < REPACK or SCATTERED * cells.n_fragments < cells.n_small + OCTET:
            return
        self.spare[0], cells[0] = cells[0], self.spare[0]
        moves = rearrange(&self.spare[0], cells, self.moves, &words)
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
        self.own_work += moving_work(moves)
