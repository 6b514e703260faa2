from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage

from ucurve import Finding
from ucurve._average.findings import chosen, clusters

SEEDS = st.integers(0, 1 << 30)


def finding(features, probability):
    return Finding(features=tuple(features), names=(), probability=probability)


def power(sets):
    return sum(each.probability / len(each.features) for each in sets)


def excess(sets, fdr):
    return sum(1 - each.probability - fdr for each in sets)


def are_disjoint(sets):
    columns = [j for each in sets for j in each.features]
    return len(columns) == len({*columns})


@given(SEEDS, st.sampled_from([0.02, 0.1, 0.3]))
def test_no_choice_with_as_few_false_findings_has_more_power(seed, fdr):
    rng = np.random.default_rng(seed)
    nested = [(0,), (1,), (2,), (3,), (4,), (0, 1), (3, 4), (0, 1, 2)]
    sets = [finding(each, 1 - 0.5 * rng.random() ** 2) for each in nested]
    found = chosen(sets, fdr)
    assert are_disjoint(found) and excess(found, fdr) <= 1e-12
    for size in range(1, 6):
        for other in filter(are_disjoint, combinations(sets, size)):
            if excess(other, fdr) <= excess(found, fdr):
                assert power(other) <= power(found) + 1e-9


def test_near_copies_are_one_finding_unless_one_is_sure():
    pair, rest = finding((0, 1), 1), [finding([0], 0.6)]
    assert chosen([*rest, pair], 0.1) == (pair,)
    sure = finding([0], 0.95)
    assert chosen([sure, pair], 0.1) == (sure,)
    assert chosen([sure, pair], 0) == (pair,)


@given(SEEDS, st.integers(2, 10))
def test_clusters_equal_scipys(seed, count):
    similarity = np.random.default_rng(seed).random((count, count))
    similarity = (similarity + similarity.T) / 2
    members = [[i] for i in range(count)]
    merges = linkage(1 - similarity[np.triu_indices(count, 1)], "average")
    for a, b, distance, _ in merges[merges[:, 2] <= 0.5]:
        members.append(sorted(members[int(a)] + members[int(b)]))
        assert distance <= 0.5
    assert [*map(sorted, clusters(similarity))] == members[count:]
