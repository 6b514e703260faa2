"""The search space against a Python set."""

import random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ucurve._core import SearchSpace, members, outsiders, select


@given(st.sets(st.integers(0, 300)))
def test_members(positions):
    subset = sum(1 << i for i in positions)
    assert members(subset) == sorted(positions)
    items = tuple(range(1000, 1001 + max(positions, default=0)))
    assert select(items, subset) == tuple(1000 + i for i in sorted(positions))


@given(st.integers(0, 2**32), st.sampled_from([0, 1, 63, 64, 130]), st.integers(-1, 3))
def test_outsiders(seed, n, room):
    rng = np.random.default_rng(seed)
    sizes, is_member = rng.integers(1, 4, n, np.int64), rng.random(n) < 0.5
    subset = sum(1 << i for i in range(n) if is_member[i])
    expected = np.flatnonzero(~is_member & (sizes <= room))
    assert outsiders(subset, sizes, room).tolist() == expected.tolist()


@given(st.integers(0, 2**32), st.sampled_from([0, 1, 4, 9, 22, 23, 63, 64, 65, 130]))
def test_space_equals_a_set(seed, n):
    rng = np.random.default_rng(seed)
    # On a wide lattice, all but a few scattered features are too large to add.
    live = sorted(rng.permutation(n)[:9].tolist())
    sizes = np.full(n, 1000, np.int64)
    sizes[live] = rng.choice([1, 1, 1, 2], size=len(live))
    capacity = int(rng.choice([3, 6, 100]))
    lattice = [0]
    for feature in live:
        lattice += [element | 1 << feature for element in lattice]
    twin = {e for e in lattice if sizes[members(e)].sum() <= capacity}
    space = SearchSpace(sizes, capacity, seed)

    def adjacent(element, up):
        moves = (f for f in live if (element >> f & 1) != up)
        return [f for f in moves if element ^ 1 << f in twin]

    order = None
    while twin:
        if rng.random() < 0.02:
            space.prefer(order := rng.permutation(n).astype(np.intc))
        up = bool(rng.integers(2))
        extreme = space.extreme(up)
        assert extreme in twin
        assert not adjacent(extreme, not up)
        element = lattice[rng.integers(len(lattice))]
        assert (element in space) == (element in twin)
        if sizes[members(element)].sum() <= capacity:
            assert sorted(space.adjacent(element, up)) == adjacent(element, up)
        following = space.step(extreme, up, int(rng.integers(1, 5)))
        if adjacent(extreme, up):
            assert following in twin - {extreme}
            assert following | extreme == (following if up else extreme)
            if order is not None:
                first = next(f for f in order.tolist() if f in adjacent(extreme, up))
                assert (following ^ extreme) >> first & 1
        else:
            assert following is None
        # Mostly small intervals, so that many restrictions stand at once.
        end, up = (element, up) if rng.random() < 0.02 else (extreme, not up)
        space.restrict(end, up)
        twin = {e for e in twin if e | end != (e if up else end)}
    assert space.extreme(True) is None
    assert space.empty


@pytest.mark.parametrize("too_large", [0, 30])  # with and without the bitmap
def test_many_restrictions_at_once(too_large):
    space = SearchSpace(np.array([1] * 12 + [99] * too_large, np.int64), 12, 0)
    for element in range(4096):
        if element.bit_count() in (5, 7):
            space.restrict(element, element.bit_count() == 7)
    assert all((e in space) == (e.bit_count() == 6) for e in range(4096))
    assert len(space.adjacent(0b11111, True)) == 7
    assert space.adjacent(0b111111, True) == space.adjacent(0b111111, False) == []


def plain_around(restrictions, element, n):
    """Whether an element is in the space, and which of its neighbours are."""
    inside, covered = True, 0
    for end, up in restrictions:
        # These features keep the element out of the restriction's interval.
        apart = end & ~element if up else element & ~end
        if apart == 0:
            inside = False
            covered |= ~(end & element if up else ~end & ~element)
        elif apart.bit_count() == 1:
            covered |= apart
    return inside, ~covered & (1 << n) - 1


@pytest.mark.parametrize("n", [18, 30, 64, 130, 600])
@pytest.mark.parametrize("crowded", [False, True])  # then pages have no even split
@settings(max_examples=3, deadline=None, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_split_pages_equal_a_list_of_restrictions(n, crowded, seed):
    rng, whole = random.Random(seed), (1 << n) - 1
    space, made = SearchSpace(np.ones(n, np.int64), n, seed), []

    def check(element):
        inside, neighbours = plain_around(made, element, n)
        assert (element in space) == inside
        assert sorted(space.adjacent(element, True)) == members(neighbours & ~element)
        assert sorted(space.adjacent(element, False)) == members(neighbours & element)
        return inside, neighbours

    def flipped(element, up):
        return element ^ 1 << rng.choice(members(whole ^ element if up else element))

    element = (1 << n // 2) - 1
    while len(made) < 6000:  # a page holds at most 1,024
        if crowded:
            element = flipped(flipped(element, True), False)
        else:
            element = sum(1 << i for i in rng.sample(range(n), n // 2))
        for up in (False, True):
            features = space.adjacent(element, up)[: n if crowded else 4]
            space.restrict_adjacent(element, features, up)
            made += [(element ^ 1 << feature, up) for feature in features]
        if rng.random() < 0.1:  # a larger interval, which drops restrictions
            end, up = rng.choice(made)
            made.append((flipped(end, not up), up))
            space.restrict(*made[-1])

    assert not any(end in space for end, _ in made)
    for end, _ in rng.sample(made, 15):
        for _ in range(3):
            check(end)
            end ^= 1 << rng.randrange(n)
    for up in (False, True):
        extreme = space.extreme(up)
        inside, neighbours = check(extreme)
        assert inside
        assert not neighbours & (extreme if up else ~extreme)
