"""The kernels that choose cuts with the labels, each beside a plain twin."""

import math
from itertools import combinations

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve._cuts.bins import hash_columns, hash_rows
from ucurve._cuts.columns import _SHARES, WHOLE, RankedColumns
from ucurve._cuts.freeze import _cut
from ucurve._cuts.parities import Parities
from ucurve._cuts.sweeps import Splitter
from ucurve._kernels.logs import NAT
from ucurve._table import Encoding, prepare

seeds = given(st.integers(0, 2**32))


def ranked(seed):
    """Column 0 has a few levels, and the others are numbers, some with gaps."""
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([25, 70, 140]))
    X = rng.integers(0, [3, 40, rng.choice([6, 13, 1000]), 40], (rows, 4)).astype(float)
    y = (X[:, 0] + (X[:, 1] > 12) + (rng.random(rows) < 0.2)) % rng.integers(2, 5)
    X[:, 1:][rng.random((rows, 3)) < rng.choice([0, 0.1])] = np.nan
    weights = rng.choice([1, 1, 2, 7], rows) if rng.random() < 0.4 else None
    encoding = Encoding(discretize="supervised", sample_weight=weights)
    return RankedColumns(prepare(X, y, encoding, warn=False), lambda: None)


def nats(table, *codes):
    """What the cells of these columns cost."""
    share, rows = 1 / table.n_classes, np.transpose(codes)
    return math.fsum(
        math.lgamma(sum(cell) + 1)
        - sum(math.lgamma(n + share) - math.lgamma(share) for n in cell)
        for cell in plain.cells(rows, table.labels, table.weights, range(len(codes)))
    )


def cut(columns, slot, ranks):
    codes = columns.table.codes[slot]
    return np.where(codes == columns.values[slot], -1, np.searchsorted(ranks, codes))


def near(value):
    return pytest.approx(value * NAT, abs=500)


@settings(max_examples=40)
@seeds
def test_candidates_are_the_cuts_nearest_to_their_shares(seed):
    columns = ranked(seed)
    for slot in np.flatnonzero(columns.values):
        count, table = columns.values[slot], columns.table
        upto = np.bincount(table.codes[slot], table.weights)[:count].cumsum()
        nearest = {abs(upto[:-1] - share * upto[-1]).argmin() for share in _SHARES}
        expected = sorted(nearest if count - 1 > len(_SHARES) else range(count - 1))
        assert columns.ranks[slot, : columns.candidates[slot]].tolist() == expected
        levels = cut(columns, slot, expected) % (len(expected) + 2)
        assert columns.bins[slot].tolist() == levels.tolist()


@settings(max_examples=15)
@seeds
def test_a_sweep_finds_the_cheapest_set_of_candidates(seed):
    columns = ranked(seed)
    table, partition = columns.table, columns.partition({0: None})
    assert partition.cost == near(nats(table, table.codes[0]))

    def cost(ranks):
        if ranks is None:
            return nats(table, table.codes[0], table.codes[2])
        price = sum(map(math.log, columns.choices(2, ranks)))
        return nats(table, table.codes[0], cut(columns, 2, ranks)) + price

    candidates = columns.ranks[2, : columns.candidates[2]].tolist()
    every = [c for n in (1, 2, 3) for c in combinations(candidates, n)]
    least = min(map(cost, every + [None] * int(columns.whole[2])))
    (found,), (mask,) = columns.sweep(partition, np.int64([2]))
    assert found == near(least) == cost(columns.cuts_of(2, mask)) * NAT
    assert columns.cost_with(partition, 2, columns.cuts_of(2, mask)) == found
    assert mask != WHOLE or columns.whole[2]


@settings(max_examples=30)
@seeds
def test_the_splitter_finds_the_best_of_all_values(seed):
    columns, rng = ranked(seed), np.random.default_rng(seed)
    table, count = columns.table, int(columns.values[1])
    prices = rng.integers(0, 3 * NAT, count - 1)
    ranks = table.codes[1].astype(np.uint32)
    splitter = Splitter(columns.partition({0: None}), ranks, prices)
    low, high = sorted(rng.choice(count, 2, replace=False).tolist())

    def cost(*inner):
        return nats(table, table.codes[0], cut(columns, 1, [low - 1, *inner, high]))

    changes = {r: cost(r) - cost() + prices[r] / NAT for r in range(low, high)}
    change, rank = splitter.best(low, high)
    assert change == near(min(changes.values())) == changes[rank] * NAT


@settings(max_examples=30)
@seeds
def test_parities_equal_cells_divided_by_an_exclusive_or(seed):
    columns = ranked(seed)
    table = columns.table
    slots = np.int64([1, 1, 2, 2, 3, 3])
    patterns = np.random.default_rng(seed).integers(1, 1 << 15, 6).astype(np.uint16)
    parities = Parities(columns.partition({0: None}), columns.bins, slots, patterns)
    answers = patterns[:, None] >> columns.bins[slots] & 1

    def cost(*questions):
        return nats(table, table.codes[0], answers[[0, *questions]].sum(axis=0) % 2)

    found, other = parities.best_pair(0)
    assert found == near(min(map(cost, range(2, 6)))) == cost(other) * NAT
    found, *others = parities.best_triple(0)
    least = min(cost(a, b) for a in (2, 3) for b in (4, 5))
    assert found == near(least) == cost(*others) * NAT
    assert parities.best_pair(4)[1] == -1


@settings(max_examples=30)
@seeds
def test_the_frozen_table_is_cut_at_the_masked_candidates(seed):
    columns = ranked(seed)
    masks = np.random.default_rng(seed).integers(0, 1 << columns.candidates)
    masks |= columns.candidates > 0
    made = np.where(masks[:, None] >> np.arange(len(_SHARES)) & 1, columns.ranks, -1)
    merged = _cut(columns.table, made, np.ones(4, np.int64)).codes
    assert merged[0].tolist() == columns.table.codes[0].tolist()
    for slot in np.flatnonzero(columns.values):
        ranks = columns.cuts_of(slot, masks[slot])
        expected = (cut(columns, slot, ranks) % (len(ranks) + 2)).tolist()
        assert merged[slot].tolist() == expected
        assert columns.levels(slot, ranks)[0].tolist() == expected


@settings(max_examples=30)
@seeds
def test_hashes_follow_a_columns_content_and_not_its_place(seed):
    table, rng = ranked(seed).table, np.random.default_rng(seed)

    def hashes(slots, rows):
        codes = np.ascontiguousarray(table.codes[slots][:, rows])
        weights = rows.astype(np.uint32) % 3 + 1
        hashed = table.labels[rows].astype(np.uint64) << np.uint64(32)
        hash_rows(codes, hashed)
        return dict(zip(slots, hash_columns(codes, hashed, weights), strict=True))

    rows = np.arange(len(table.labels))
    first = hashes([0, 1, 2, 3], rows)
    assert len({*first.values()}) == 4
    assert hashes(rng.permutation(4).tolist(), rng.permutation(rows)) == first
