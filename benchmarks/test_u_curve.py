"""How `"ucurve"` bears long runs, and how many evaluations a complete search takes.

Beside commit 43cd9b3, which read every restriction for each check, each piece of work
has its own target. Beside any other commit, it may be up to 10% slower. The search was
tuned on other seeds than these.
"""

from functools import cache, partial

import numpy as np
import pytest
from baseline import once, uci
from real_sets import print_table
from side_by_side import HERE, speed_up

UNINDEXED = "43cd9b3"
NO_SLOWER = 1 / 1.1
MILLION = 1_000_000
SMALL = range(12, 17)
SEEDS = 6


def subset_sums(sizes):
    """Rows of weights from 1 to 10⁶, padded with zeros, and their targets."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 10**6, (len(sizes), max(sizes)))
    weights *= np.arange(max(sizes)) < np.array(sizes)[:, None]
    targets = weights.sum(axis=1) * rng.uniform(0.4, 0.6, len(sizes))
    return weights, targets.astype(np.int64)


@cache
def long_run(build, features, evaluations):
    table = subset_sums([features])
    return build.time("u_curve", *table, subset_sums=True, max_evaluations=evaluations)


def complete_runs(build):
    return build.time(
        "u_curve", *subset_sums(np.repeat(SMALL, SEEDS)), subset_sums=True
    )


def floor(costs):
    """How many subsets no U-shape argument can exclude, given the costs by bit mask.

    A subset is excluded if the cost has risen on the way to it, from below or above.
    """
    masks = np.arange(len(costs))
    bits = 1 << np.arange(len(costs).bit_length() - 1)

    def beyond_a_rise(costs):
        least = costs
        for bit in bits:
            least = np.minimum(least, least[masks & ~bit])
        risen = least < costs
        return np.any([risen[masks ^ bit] & (masks & bit > 0) for bit in bits], axis=0)

    return np.count_nonzero(~beyond_a_rise(costs) & ~beyond_a_rise(costs[::-1])[::-1])


@pytest.fixture
def compare(request, benchmark, against):
    def compare(run, target, pairs):
        label = f"{request.node.name} beside {against.name}"
        theirs, ours = partial(run, against), partial(run, HERE)
        ratio = once(benchmark, lambda: speed_up(label, theirs, ours, pairs))
        assert ratio >= (target if against.name == UNINDEXED else NO_SLOWER)

    return compare


def test_an_evaluation_takes_hardly_longer_in_a_long_run(benchmark):
    def microseconds(evaluations, run=long_run):
        return 1e6 * run(HERE, 30, evaluations)["seconds"] / evaluations

    short = np.median([microseconds(100_000, long_run.__wrapped__) for _ in range(3)])
    long = once(benchmark, lambda: microseconds(MILLION))
    print(f"\nan evaluation: {short:.1f} us among 100,000, {long:.1f} among a million")
    assert long <= 2 * short


def test_memory_for_each_evaluation(benchmark):
    short, long = once(benchmark, lambda: [long_run(HERE, 30, n) for n in (1, MILLION)])
    added = long["megabytes"] - short["megabytes"]
    print(f"\na million evaluations add {added:.0f} MB")
    assert added <= 125


def test_evaluations_beside_the_floor(benchmark):
    run = once(benchmark, lambda: complete_runs(HERE))
    weights, targets = subset_sums(np.repeat(SMALL, SEEDS))
    floors = []
    for row, target, found in zip(weights, targets, run["answer"], strict=True):
        n = np.count_nonzero(row)
        costs = abs((np.arange(1 << n)[:, None] >> np.arange(n) & 1) @ row[:n] - target)
        assert found == costs.min()
        floors.append(floor(costs))
    means = np.reshape([run["evaluations"], floors], (2, -1, SEEDS)).mean(axis=2)
    rows = [[f"{x:,.0f}" for x in row] for row in zip(SMALL, *means, strict=True)]
    print_table("Complete searches", ["features", "evaluations", "floor"], rows)
    assert sum(run["evaluations"]) <= 1.6 * sum(floors)


def test_complete_searches_beside(compare, against):
    runs = {}

    def run(build):
        runs[build] = complete_runs(build)
        return runs[build]

    compare(run, 1, pairs=3)
    theirs, ours = (np.array(runs[build]["evaluations"]) for build in (against, HERE))
    print("their evaluations:", theirs.reshape(-1, SEEDS).mean(axis=1).round())
    assert ours.sum() <= (0.9 if against.name == UNINDEXED else 1.02) * theirs.sum()


@pytest.mark.parametrize(
    ("features", "evaluations", "target"),
    [(30, MILLION, 3), (100, 300_000, 2), (1000, 200_000, 2)],
)
def test_subset_sum_beside(compare, features, evaluations, target):
    compare(lambda build: long_run(build, features, evaluations), target, pairs=1)


@pytest.mark.parametrize("features", [100, 1000])
def test_a_million_on_many_features_beside(compare, long, features):
    compare(lambda build: long_run(build, features, MILLION), 2, pairs=1)


def test_ionosphere_beside(compare, data):
    table = uci(data, "ionosphere")
    options = {"subset_sums": False, "max_evaluations": 300_000}
    compare(lambda build: build.time("u_curve", *table, **options), 2, pairs=3)


def test_memory_beside(benchmark, against):
    theirs, ours = once(
        benchmark,
        lambda: [long_run(b, 30, MILLION)["megabytes"] for b in (against, HERE)],
    )
    print(f"\npeak memory beside {against.name}: {theirs:.1f} MB, then {ours:.1f} MB")
    assert ours <= 1.02 * theirs  # two runs of one commit differ by nearly as much
