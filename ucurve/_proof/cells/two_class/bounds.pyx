"""The proof's bounds, several times faster, for two classes and few levels.

Each word has one class in each half. The rows are laid out anew as the search descends,
so that most cells are one mask in one word, and the loops over those have no branches.
Most candidates are pruned by a bound, so a cost is only computed when it is asked for.

Under the entropy, a bound counts the *solitary* rows: those that are the only one of
their class in their cell. That takes no popcount of a cell.
Under any other cost, it looks up a *rough* price: one rounded down to fewer bits.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from ...._kernels.cells cimport Rows, reserve
from ...._kernels.simd.loops cimport (
    OCTET, TINY, CellValues, Divide, HalfDivision, HalfFragment, Loops, Move, Span,
)
from ...._kernels.work cimport (
    barring_work, halves_dividing_work, halves_extension_work, halves_node_work,
    moving_work, rough_pass_work, solitary_pass_work,
)
from ..bounds cimport RelaidBounds
from ..nodes cimport (
    GREEDY, UNKNOWN, WINDOW, Candidate, Node, charge_with, move_last, sort_by_rank,
)
from .layout cimport length, mark, rearrange

cdef enum:
    ROUGH = 256         # log 2, in rough units
    MOST_MASKS = 48     # children of one node that get conflicts of their own
    REPACK = 10         # the fewest candidates whose subtree repays a new layout
    # A layout is kept while it has this many one-word cells for each other fragment.
    SCATTERED = 6
    # The greedy order may stop early, so this many candidates are sorted beforehand.
    PRESORT = 24
    # What the price is worth beside the fit, in the first order and the greedy one.
    FIRST_WEIGHT = 4 * ROUGH // 3
    GREEDY_WEIGHT = ROUGH // 4


# What a node knows of a candidate, beside what the tree does.
cdef struct Note:
    int price   # no more than that of its subset, in rough units
    int slot    # the lane of `solitary` that marks its rows, while the node is in hand
    int mask    # the place of its conflicts in `masks`, or -1 if they are the node's


cdef struct HalfState:
    HalfDivision cells
    # Lane l starts at columns + l * stride. The layout may be an ancestor's.
    const uint64_t* columns
    Py_ssize_t words
    # The conflicts of a division that is finer than any in the node's interval.
    int64_t conflict_fit
    const uint64_t* conflict_rows
    uint64_t* own_columns   # and, as one lane more, `conflict_rows`
    Note* notes             # by atom
    uint64_t* masks         # the children's `conflict_rows` ...
    int64_t fits[MOST_MASKS]    # ... and their `conflict_fit`


cdef inline int64_t divide_down(int64_t value, int64_t unit) noexcept nogil:
    return value // unit - (value % unit < 0)


@cython.final
cdef class TwoClassBounds(RelaidBounds):
    """Keeps each node's cells in the layout of `Halves`, and repacks them."""

    cdef const Loops* loops
    cdef CellValues fit, price, whole_cost
    cdef bint by_solitary
    cdef int64_t unit               # of the rough values
    cdef const int[::1] first_lane
    cdef Py_ssize_t lanes, stride
    cdef HalfState whole
    cdef HalfDivision chain[2]
    cdef HalfDivision spare[2]
    cdef const uint64_t** listed    # the lanes of the candidates in hand
    cdef uint64_t* octet
    cdef uint64_t* solitary         # as `loops.find_solitary` writes it
    cdef uint64_t* no_rows
    cdef uint64_t* taken            # one lane of scratch
    cdef int32_t* rough             # by listed lane
    cdef Move* moves

    def __init__(self, Rows rows, halves):
        cdef const uint64_t[:, ::1] lanes = halves.lanes
        cdef const uint64_t[::1] in_use = halves.rows
        cdef Py_ssize_t a, w
        RelaidBounds.__init__(self, rows)
        self.loops = rows.loops
        self.by_solitary = rows.packed.tables.two_class_entropy
        self.unit = rows.one // ROUGH
        self.tabulate(&self.fit, rows.fit.table, rows.fit.table, NULL)
        self.tabulate(
            &self.whole_cost, rows.of_cell.table, rows.of_class.table, NULL
        )
        if not self.by_solitary:
            self.tabulate(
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
        self.make_state(&self.whole)
        self.whole.columns = self.whole.own_columns
        self.whole.words = in_use.shape[0]
        for w in range(in_use.shape[0]):
            self.whole.cells.fragments[0][w] = HalfFragment(in_use[w], w)
            for a in range(self.lanes):
                self.whole.own_columns[a * self.stride + w] = lanes[a, w]
        self.whole.cells.large[0] = Span(
            self.whole.cells.fragments[0],
            self.whole.cells.fragments[0] + in_use.shape[0],
        )
        self.whole.cells.n_large = 1

    cdef void* take(self, Py_ssize_t size) except NULL:
        return reserve(self.memory, size)

    cdef int tabulate(
        self, CellValues* values, const uint64_t* of_cell, const uint64_t* of_class,
        const uint64_t* less,
    ) except -1:
        """Fill `values` from a cost's two tables, each minus `less` if given."""
        cdef Py_ssize_t a, b, i, j, limit = self.rows.fit.limit
        cdef uint64_t* cell = <uint64_t*>self.take(16 * limit)
        cdef uint64_t* each = cell + limit
        values.of_cell, values.of_class = cell, each
        values.rough_of_cell = <int32_t*>self.take(8 * limit)
        values.rough_of_class = values.rough_of_cell + limit
        for a in range(limit):
            cell[a] = of_cell[a] - (less[a] if less else 0)
            each[a] = of_class[a] - (less[a] if less else 0)
            values.rough_of_cell[a] = divide_down(cell[a], self.unit)
            values.rough_of_class[a] = -divide_down(-each[a], self.unit)
        for a in range(33):
            for b in range(33):
                values.small[a][b] = cell[a + b] - each[a] - each[b]
                values.rough_small[a][b] = divide_down(values.small[a][b], self.unit)
        for a in range(TINY):
            for b in range(TINY):
                for i in range(a + 1):
                    for j in range(b + 1):
                        values.rough_parts[a][b][i][j] = (
                            values.rough_small[i][j] + values.rough_small[a - i][b - j]
                        )
        return 0

    cdef int make_cells(self, HalfDivision* cells) except -1:
        cdef Py_ssize_t most = self.rows.total + 2
        cells.small = <HalfFragment*>self.take(sizeof(HalfFragment) * (most // 2 + 1))
        cells.large = <Span*>self.take(sizeof(Span) * (most // 2 + 1))
        cells.fragments[0] = <HalfFragment*>self.take(sizeof(HalfFragment) * most)
        cells.fragments[1] = <HalfFragment*>self.take(sizeof(HalfFragment) * most)
        return 0

    cdef int make_state(self, HalfState* state) except -1:
        state.own_columns = <uint64_t*>self.take(8 * (self.lanes + 1) * self.stride)
        state.masks = <uint64_t*>self.take(8 * MOST_MASKS * self.stride)
        state.notes = <Note*>self.take(sizeof(Note) * self.rows.atoms)
        return self.make_cells(&state.cells)

    cdef int64_t cell_count(self, const Node* node) noexcept nogil:
        cdef const HalfDivision* cells = &(<HalfState*>node.state).cells
        return cells.n_small + cells.n_large

    cdef int64_t candidate_work(self, const Node* node) noexcept nogil:
        return halves_extension_work(length(&(<HalfState*>node.state).cells))

    cdef int allocate(self, Node* node) except -1:
        node.state = self.take(sizeof(HalfState))
        return self.make_state(<HalfState*>node.state)

    cdef void enter(
        self, Node* node, const int* atoms, Py_ssize_t count
    ) noexcept nogil:
        cdef HalfState* state = <HalfState*>node.state
        cdef const HalfDivision* source = &self.whole.cells
        cdef HalfDivision* target
        cdef Py_ssize_t i
        for i in range(count + 1):
            target = &state.cells if i == count else &self.chain[i & 1]
            self.divide(
                &self.whole, source, atoms[i] if i < count else self.rows.atoms,
                self.loops.divide, target,
            )
            source = target
        state.columns, state.words = self.whole.columns, self.whole.words
        state.conflict_fit, state.conflict_rows = 0, self.no_rows
        for i in range(node.count):
            state.notes[node.candidates[i].atom].mask = -1
        self.repack(node)

    cdef void descend(
        self, Node* parent, const Candidate* chosen, Node* child
    ) noexcept nogil:
        cdef HalfState* above = <HalfState*>parent.state
        cdef HalfState* state = <HalfState*>child.state
        cdef int mask = above.notes[chosen.atom].mask
        self.divide(above, &above.cells, chosen.atom, self.loops.divide, &state.cells)
        state.columns, state.words = above.columns, above.words
        state.conflict_rows = self.conflict_rows(above, chosen)
        state.conflict_fit = above.conflict_fit if mask < 0 else above.fits[mask]
        self.repack(child)

    cdef Py_ssize_t count(self, Node* node, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t i
        if self.by_solitary:
            self.bound_by_solitary(node)
        else:
            self.bound_by_price(node)
        for i in range(node.count):
            node.candidates[i].cost = UNKNOWN
            (<HalfState*>node.state).notes[node.candidates[i].atom].mask = -1
            node.candidates[i].useful = True
        return node.count

    cdef inline void bound_by_solitary(self, Node* node) noexcept nogil:
        cdef HalfState* state = <HalfState*>node.state
        cdef Candidate* candidate
        cdef uint64_t* solitary
        cdef const uint64_t* more
        cdef Py_ssize_t i, w, lane, slot = 0, words = state.words
        cdef Py_ssize_t lanes = self.list_lanes(state, node.candidates, node.count)
        for i in range((lanes + OCTET - 1) // OCTET):
            self.loops.find_solitary(
                &state.cells, self.listed + i * OCTET, words, self.octet,
                self.solitary_rows(i * OCTET, words),
            )
            self.own_work += solitary_pass_work(words, length(&state.cells))
        for i in range(node.count):
            candidate = &node.candidates[i]
            state.notes[candidate.atom].slot = slot
            solitary = self.solitary_rows(slot, words)
            for lane in range(1, self.lane_count(candidate.atom)):
                more = self.solitary_rows(slot + lane, words)
                for w in range(words):
                    solitary[w * OCTET] |= more[w * OCTET]
            slot += self.lane_count(candidate.atom)
            candidate.bound = state.conflict_fit + self.rows.one * (
                state.cells.alone
                + self.loops.count_outside(solitary, state.conflict_rows, words)
            )
        self.own_work += lanes * words

    cdef inline void bound_by_price(self, Node* node) noexcept nogil:
        """Splitting off one level is a coarser division, so its price is no more."""
        cdef HalfState* state = <HalfState*>node.state
        cdef Candidate* candidate
        cdef Py_ssize_t i, _lane, slot = 0
        cdef int32_t most
        cdef int32_t alone = state.cells.alone * self.price.rough_small[1][0]
        self.rough_values(state, &state.cells, node.candidates, node.count, &self.price)
        for i in range(node.count):
            candidate = &node.candidates[i]
            most = self.rough[slot]
            for _lane in range(self.lane_count(candidate.atom)):
                most = max(most, self.rough[slot])
                slot += 1
            state.notes[candidate.atom].price = alone + most
            candidate.bound = state.conflict_fit + self.priced(node, candidate)

    cdef inline int64_t priced(
        self, const Node* node, const Candidate* candidate
    ) noexcept nogil:
        cdef int price = (<HalfState*>node.state).notes[candidate.atom].price
        return price * self.unit + charge_with(self.rows, node, candidate.atom)

    cdef int64_t cost(self, Node* node, int atom) noexcept nogil:
        cdef HalfState* state = <HalfState*>node.state
        cdef const HalfDivision* cells = &state.cells
        cdef const uint64_t* column = self.divide_but_last(
            state, &cells, atom, self.loops.divide
        )
        return (
            self.loops.value(cells, column, &self.whole_cost)
            + cells.alone * self.rows.single + charge_with(self.rows, node, atom)
        )

    cdef void arrange(self, Node* node, int64_t goal) noexcept nogil:
        cdef HalfState* state = <HalfState*>node.state
        cdef Candidate* candidates = node.candidates
        cdef Candidate* candidate
        cdef const HalfDivision* conflicts = &state.cells
        cdef Py_ssize_t i, first, masks = 0, words = state.words
        cdef int64_t fit
        cdef Note* note
        for i in range(node.count if self.by_solitary else 0):
            note = &state.notes[candidates[i].atom]
            note.price = ROUGH * (state.cells.alone + self.loops.count_outside(
                self.solitary_rows(note.slot, words), self.no_rows, words
            ))
        if node.count >= PRESORT:
            self.rank(state, conflicts, candidates, node.count, FIRST_WEIGHT)
            sort_by_rank(candidates, node.count)

        for i in range(node.count - 1, -1, -1):
            if node.count >= GREEDY and i > 1:
                first = max(0, i + 1 - WINDOW)
                self.rank(
                    state, conflicts, candidates + first, i + 1 - first, GREEDY_WEIGHT
                )
                move_last(candidates + first, i - first)
            candidate, note = &candidates[i], &state.notes[candidates[i].atom]
            fit = self.divide(
                state, conflicts, candidate.atom, self.loops.divide_mixed,
                &self.chain[i & 1],
            )
            conflicts = &self.chain[i & 1]
            if fit > goal:
                candidate.bound = max(candidate.bound, fit)
                continue
            if self.by_solitary:
                candidate.bound = fit + self.rows.one * (
                    note.price // ROUGH - self.loops.count_inside(
                        self.solitary_rows(note.slot, words), conflicts
                    )
                )
            else:
                candidate.bound = fit + self.priced(node, candidate)
            if candidate.bound <= goal:
                mark(conflicts, state.masks + masks * self.stride, words)
                note.mask, state.fits[masks] = masks, fit
                masks += 1
            # Once the conflicts are the node's own, the earlier bounds are final.
            if fit <= state.conflict_fit or masks == MOST_MASKS or self.abort[0]:
                break
        for i in range(node.count - 1 if self.by_solitary else 0):
            if candidates[i].bound <= goal:
                self.bar(state, candidates + i, node.count - i - 1, goal)
        self.own_work += halves_node_work(node.count, words)

    cdef void bar(
        self, const HalfState* state, Candidate* chosen, Py_ssize_t later, int64_t goal
    ) noexcept nogil:
        """Bar each later candidate whose solitary rows would exceed the goal."""
        cdef Py_ssize_t i, w, words = state.words
        cdef const Note* notes = state.notes
        cdef uint64_t* solitary = self.solitary_rows(notes[chosen.atom].slot, words)
        cdef const uint64_t* rows = self.conflict_rows(state, chosen)
        cdef int64_t room = goal - chosen.bound
        for w in range(words):
            self.taken[w] = rows[w] | solitary[w * OCTET]
        later = min(later, <Py_ssize_t>64)
        for i in range(later):
            solitary = self.solitary_rows(notes[chosen[i + 1].atom].slot, words)
            chosen.barred |= <uint64_t>(
                self.loops.count_outside(solitary, self.taken, words) * self.rows.one
                > room
            ) << i
        self.own_work += barring_work(later, words)

    cdef inline const uint64_t* conflict_rows(
        self, const HalfState* state, const Candidate* chosen
    ) noexcept nogil:
        cdef int mask = state.notes[chosen.atom].mask
        return state.conflict_rows if mask < 0 else state.masks + mask * self.stride

    cdef void rank(
        self, const HalfState* state, const HalfDivision* cells, Candidate* candidates,
        Py_ssize_t count, int64_t weight,
    ) noexcept nogil:
        """Rank by the fit left in `cells`, less `weight` / ROUGH times the price."""
        cdef Py_ssize_t i, _lane, slot = 0
        cdef int32_t least, price
        self.rough_values(state, cells, candidates, count, &self.fit)
        for i in range(count):
            least = self.rough[slot]
            for _lane in range(self.lane_count(candidates[i].atom)):
                least = min(least, self.rough[slot])
                slot += 1
            price = state.notes[candidates[i].atom].price
            candidates[i].rank = least - weight * price // ROUGH

    cdef inline void rough_values(
        self, const HalfState* state, const HalfDivision* cells,
        const Candidate* candidates, Py_ssize_t count, const CellValues* values,
    ) noexcept nogil:
        """Fill `self.rough` with the value of `cells` divided by each listed lane."""
        cdef Py_ssize_t i, lanes = self.list_lanes(state, candidates, count)
        for i in range((lanes + OCTET - 1) // OCTET):
            self.loops.rough_values(
                cells, self.listed + i * OCTET, state.words, self.octet, values,
                self.rough + i * OCTET,
            )
            self.own_work += rough_pass_work(state.words, length(cells))

    cdef inline Py_ssize_t list_lanes(
        self, const HalfState* state, const Candidate* candidates, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t i, lane, lanes = 0
        for i in range(count):
            for lane in range(
                self.first_lane[candidates[i].atom],
                self.first_lane[candidates[i].atom + 1],
            ):
                self.listed[lanes] = state.columns + lane * self.stride
                lanes += 1
        for i in range(OCTET):
            self.listed[lanes + i] = self.no_rows
        return lanes

    cdef inline uint64_t* solitary_rows(self, size_t slot, size_t words) noexcept nogil:
        return self.solitary + (slot - slot % OCTET) * words + slot % OCTET

    cdef inline int lane_count(self, Py_ssize_t atom) noexcept nogil:
        return self.first_lane[atom + 1] - self.first_lane[atom]

    cdef inline const uint64_t* divide_but_last(
        self, const HalfState* state, const HalfDivision** cells, Py_ssize_t atom,
        Divide divide,
    ) noexcept nogil:
        """Divide by all but one of the lanes that `atom` needs, and return that one."""
        cdef Py_ssize_t lane = self.first_lane[atom]
        cdef const uint64_t* column = state.columns + lane * self.stride
        cdef Py_ssize_t i
        for i in range(self.lane_count(atom) - (1 if atom == self.rows.atoms else 2)):
            self.own_work += halves_dividing_work(length(cells[0]))
            divide(cells[0], column, &self.fit, &self.spare[i & 1])
            cells[0] = &self.spare[i & 1]
            column += self.stride
        self.own_work += halves_dividing_work(length(cells[0]))
        return column

    cdef inline int64_t divide(
        self, const HalfState* state, const HalfDivision* cells, Py_ssize_t atom,
        Divide divide, HalfDivision* target,
    ) noexcept nogil:
        cdef const uint64_t* column = self.divide_but_last(state, &cells, atom, divide)
        return divide(cells, column, &self.fit, target)

    cdef void repack(self, Node* node) noexcept nogil:
        """Lay the rows out anew, cell by cell, if the node's subtree will repay it."""
        cdef HalfState* state = <HalfState*>node.state
        cdef HalfDivision* cells = &state.cells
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
                self.move(state, state.columns + lane * self.stride, lane, words, moves)
        self.move(state, state.conflict_rows, self.lanes, words, moves)
        state.columns, state.words = state.own_columns, words
        state.conflict_rows = state.own_columns + self.lanes * self.stride

    cdef inline void move(
        self, HalfState* state, const uint64_t* column, Py_ssize_t lane,
        Py_ssize_t words, Py_ssize_t moves,
    ) noexcept nogil:
        cdef uint64_t* target = state.own_columns + lane * self.stride
        memset(target, 0, 8 * (words + 1))
        self.loops.move(self.moves, moves, column, target)
        self.own_work += moving_work(moves)
