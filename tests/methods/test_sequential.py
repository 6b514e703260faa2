import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucurve import PenalizedEntropy, minimize, search

METHODS = ["sfs", "sbs", "sffs", "sbfs"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def textbook(cost, n, method, delta):
    """Every subset that the method evaluates, by the published procedure."""
    forward, floating = method in ("sfs", "sffs"), len(method) == 4
    seen = {(): cost(())}

    def step(subset, add):
        moves = [set(subset) ^ {j} for j in range(n) if (j in subset) != add]
        seen.update({tuple(sorted(m)): cost(tuple(sorted(m))) for m in moves})
        return min((tuple(sorted(m)) for m in moves), key=seen.get, default=None)

    current = () if forward else tuple(range(n))
    seen[current] = cost(current)
    held = {len(current): seen[current]}
    while (current := step(current, forward)) is not None:
        held[len(current)] = min(seen[current], held.get(len(current), np.inf))
        while floating:
            back = step(current, not forward)
            if back is None or seen[back] >= held[len(back)]:
                break
            current, held[len(back)] = back, seen[back]
        past = len(current) - min(held, key=held.get)
        if floating and (past if forward else -past) >= delta:
            break
    return seen


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 3))
def test_follows_the_textbook(method, seed, n, delta):
    rng = np.random.default_rng(seed)
    values, calls = rng.random(1 << n), []

    def cost(features):
        calls.append(features)
        return values[sum(1 << j for j in features)] + abs(len(features) - n / 2) / 5

    result = minimize(cost, n, method=method, delta=delta)
    made = sorted(calls)
    expected = textbook(cost, n, method, delta)
    assert made == sorted(expected)
    assert result.features == min(expected, key=expected.get)
    assert result.status == "heuristic"


@pytest.mark.parametrize("method", [*METHODS, "ucurve", "ucurve-original"])
@given(st.integers(0, 2**32))
def test_compiled_and_called_costs_agree_under_constraints(method, seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng)
    n = X.shape[1]
    constraints = plain.random_constraints(rng, n)
    table = {"discretize": "none", "sample_weight": weights}
    cost = PenalizedEntropy(X, y, **table)
    compiled = search(X, y, method=method, top_k=3, **table, **constraints)
    called = minimize(lambda s: cost(s), n, method=method, top_k=3, **constraints)
    assert compiled.solutions == called.solutions
    assert compiled.best_by_size == called.best_by_size
    allowed = plain.subsets(n, **constraints)
    assert set(plain.found(compiled)) <= set(allowed)
    assert compiled.cost >= min(map(cost, allowed))


def test_floating_passes_max_features_to_undo_a_greedy_step():
    costs = {(0,): 5, (0, 1): 4, (0, 1, 2): 3, (1, 2): 1}

    def run(method):
        return minimize(lambda s: costs.get(s, 9), 4, method=method, max_features=2)

    assert (run("sfs").features, run("sffs").features) == ((0, 1), (1, 2))
