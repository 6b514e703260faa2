"""The paper's two claims about chains that oscillate. These are counts, not timings.

A chain oscillates if its cost rises and later falls. Its first local minimum is the
element just before the first rise, and it is a trap if a later element costs less.
From a trap, the published algorithm cuts below the element before and above the
element after, then runs minimum exhausting. That recovers the chain if it evaluates
any subset that costs no more than the chain's least.
"""

from collections import Counter
from functools import lru_cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter

import ucurve
from ucurve._core import SearchSpace, members

MOST_EVALUATIONS = 20_000  # per trap

UCI_CHAINS = {
    "pendigits": 10_000,
    "votes": 100_000,
    "ionosphere": 10_000,
    "dorothea_filtered": 10_000,
    "dexter_filtered": 10_000,
    "spambase": 1000,
    "sonar": 10_000,
    "madelon": 200,
}
# The share of chains that oscillate, as docs/paper.md gives it.
OSCILLATING = {
    "windows": 0.232,
    "genes": 0.222,
    "pendigits": 0.339,
    "votes": 0.615,
    "ionosphere": 0.896,
    "dorothea_filtered": 0.640,
    "dexter_filtered": 0.655,
    "spambase": 0.999,
    "sonar": 0.614,
    "madelon": 0.0,
}


def exhaust(cost, n, before, minimum, after, goal):
    """The paper's Algorithm 3 on subsets as bit masks, ended once it meets `goal`."""
    space = SearchSpace(np.ones(n, np.int64), n, 0)
    if before is not None:
        space.restrict(before, False)
    space.restrict(after, True)
    stack, seen = [minimum], {minimum}
    while stack:
        top, exhausted = stack[-1], True
        for up in (False, True):
            for feature in space.adjacent(top, up):
                neighbour = top ^ 1 << feature
                if neighbour in seen:
                    continue
                seen.add(neighbour)
                if cost(neighbour) <= goal:
                    return "recovered"
                if cost(neighbour) <= cost(top):
                    stack.append(neighbour)
                    exhausted = False
                else:
                    space.restrict(neighbour, up)
        if len(seen) > MOST_EVALUATIONS:
            return "unfinished"
        if exhausted:
            space.restrict(top, False)
            space.restrict(stack.pop(), True)
    return "lost"


def count(X, y, chains, seed):
    n = X.shape[1]
    entropy = ucurve.PenalizedEntropy(X, y)
    cost = lru_cache(1 << 17)(lambda subset: entropy(tuple(members(subset))))
    found = ucurve.diagnose(entropy, n, chains=chains, random_state=seed)
    curves, orders = found.curves[found.oscillates], found.orders[found.oscillates]
    firsts = (np.diff(curves) > 0).argmax(axis=1)
    least = curves.min(axis=1)
    traps = np.flatnonzero(curves[np.arange(len(curves)), firsts] > least)
    counts = Counter(chains=chains, oscillating=len(curves), traps=len(traps))
    for chain in traps:
        size, order = firsts[chain], orders[chain].tolist()
        minimum = sum(1 << feature for feature in order[:size])
        before = minimum ^ 1 << order[size - 1] if size else None
        after = minimum | 1 << order[size]
        counts[exhaust(cost, n, before, minimum, after, least[chain])] += 1
    return counts


def window_tables():
    """Twenty 128 x 144 pictures of blobs: predict a pixel from 4 x 4 noisy ones."""
    rng = np.random.default_rng(0)
    for noise in np.linspace(0.02, 0.2, 20):
        clean = gaussian_filter(rng.normal(size=(128, 144)), 4) > 0
        noisy = np.pad(clean ^ (rng.random(clean.shape) < noise), (2, 1))
        yield sliding_window_view(noisy, (4, 4)).reshape(-1, 16), clean.ravel()


def gene_tables(data):
    """The first 27 yeast genes at 15 times; each of the first ten, one step later."""
    path = data / "genes" / "yeast_alpha.csv"
    values = np.loadtxt(path, delimiter=",", skiprows=1)[:16, 2:29]
    z = values - values.mean(axis=0)
    levels = 1 + (z > z.mean(axis=0, where=z > 0)) - (z < z.mean(axis=0, where=z < 0))
    for target in range(10):
        yield levels[:-1], levels[1:, target]


def measure(benchmark, is_long, name, tables, chains):
    chains //= 1 if is_long else 10

    def total():
        parts = (count(X, y, chains, seed) for seed, (X, y) in enumerate(tables))
        return sum(parts, Counter())

    c = benchmark.pedantic(total, rounds=1)
    benchmark.extra_info.update(c)
    print(
        f"\n{name}: {c['chains']:,} chains, {c['oscillating']:,} oscillate "
        f"({c['oscillating'] / c['chains']:.1%}), {c['traps']:,} traps: "
        f"{c['recovered']:,} recovered, {c['lost']:,} lost, "
        f"{c['unfinished']:,} unfinished"
    )
    share = OSCILLATING[name]
    deviation = (share * (1 - share) / c["chains"]) ** 0.5
    assert abs(c["oscillating"] / c["chains"] - share) <= 4 * deviation + 0.005
    assert c["lost"] + c["unfinished"] <= 2 + c["traps"] / 1000


def test_exhausting_goes_round_a_bump_but_not_out_of_a_pit():
    # The chain 000, 001, 011, 111 costs 3, 2, 4, 1. The way round is 101.
    costs = [3, 2, 5, 4, 5, 1, 5, 1]
    assert exhaust(costs.__getitem__, 3, 0b000, 0b001, 0b011, 1) == "recovered"
    costs[0b101] = 5
    assert exhaust(costs.__getitem__, 3, 0b000, 0b001, 0b011, 1) == "lost"


def test_windows(benchmark, is_long):
    measure(benchmark, is_long, "windows", list(window_tables()), 5000)


def test_genes(benchmark, is_long, data):
    measure(benchmark, is_long, "genes", list(gene_tables(data)), 10_000)


@pytest.mark.parametrize("name", UCI_CHAINS)
def test_uci(benchmark, is_long, data, name):
    table = ucurve.read_table(data / "uci" / f"{name}.csv")
    X = table.X
    if X.dtype.kind != "O":  # the paper's z-score above 0; the votes stay ternary
        X = X.mean(axis=0) < X
    measure(benchmark, is_long, name, [(X, table.y)], UCI_CHAINS[name])
