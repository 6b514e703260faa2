"""The permutation test, and the shuffle under it."""

import _thread
import multiprocessing
import pickle
import threading
import tracemalloc
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import ucurve
from ucurve._diagnostics.shuffle import Observations
from ucurve._table import encode


def noise(seed=0, rows=60, columns=5):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 2, (rows, columns)), rng.integers(0, 2, rows)


def test_a_planted_signal_has_the_least_possible_p():
    X, _ = noise()
    y = X[:, 1] ^ X[:, 3]
    test = ucurve.permutation_test(X, y)
    assert test.p_value == 0.01
    assert len(test.null_costs) == 99
    assert test.result.solutions == ucurve.search(X, y).solutions
    assert pickle.loads(pickle.dumps(test)) == test
    assert "p_value=0.01" in repr(test)


@pytest.mark.filterwarnings("ignore:no feature helps")
@pytest.mark.parametrize(
    "options", [{}, {"max_evaluations": 6}, {"stop_at": 0.93}], ids=str
)
def test_on_noise_p_is_about_uniform(options):
    p = [
        ucurve.permutation_test(
            *noise(seed, columns=4), permutations=3, random_state=seed, **options
        ).p_value
        for seed in range(80)
    ]
    counts = [p.count(value) for value in (0.25, 0.5, 0.75, 1)]
    assert sum(counts) == 80
    assert stats.chisquare(counts).pvalue > 0.01


def test_ties_count_against_the_subset():
    with pytest.warns(UserWarning, match="no feature helps") as caught:
        test = ucurve.permutation_test(np.ones((8, 2)), [0, 1] * 4, permutations=9)
    assert test.p_value == 1
    assert len(caught) == 1


def test_every_search_has_the_same_limit_and_constraints():
    seen = []
    ucurve.permutation_test(
        *noise(), permutations=5, max_evaluations=4, required=[2], callback=seen.append
    )
    assert sum(result.evaluations == 1 for result in seen) == 6
    assert all(result.evaluations <= 4 and 2 in result.features for result in seen)


@pytest.mark.parametrize("most", [4, 60])
def test_a_weight_equals_copies_in_any_order(most):
    X, y = noise()
    rng = np.random.default_rng(1)
    weights = rng.integers(0, most, len(y))
    copies = rng.permutation(np.arange(len(y)).repeat(weights))
    weighted = ucurve.permutation_test(X, y, permutations=9, sample_weight=weights)
    copied = ucurve.permutation_test(X[copies], y[copies], permutations=9)
    assert weighted.null_costs == copied.null_costs
    assert weighted.result.cost == copied.result.cost


def test_huge_weights_need_no_memory():
    X, y, weights = [[0], [0], [1], [1]], [0, 1, 0, 1], [501, 499, 499, 501]
    tracemalloc.start()
    try:
        test = ucurve.permutation_test(
            X, y, permutations=19, sample_weight=np.array(weights) * 10**6
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert test.p_value == 0.05  # shuffling the four rows could not tell
    assert peak < 50e6


@pytest.mark.parametrize("weights", [[3, 2, 1, 4], [9, 6, 3, 12]])
def test_a_shuffle_is_hypergeometric(weights):
    observations = Observations(
        encode([[0], [0], [1], [1]], [0, 1, 1, 2], sample_weight=weights)
    )
    a, b, c, d = weights
    rng, seen = np.random.default_rng(0), Counter()
    for _ in range(800):
        table = observations.shuffled(rng)
        counts = np.zeros((2, 3), int)
        counts[table.codes[0], table.labels] = table.weights
        assert counts.sum(axis=1).tolist() == [a + b, c + d]
        assert counts.sum(axis=0).tolist() == [a, b + c, d]
        seen[counts[0, 1]] += 1
    law = stats.hypergeom(sum(weights), b + c, a + b)
    for value in range(b + c + 1):
        assert seen[value] / 800 == pytest.approx(law.pmf(value), abs=0.045)


def outcome(**options):
    test = ucurve.permutation_test(
        *noise(columns=9), permutations=7, max_evaluations=40, **options
    )
    return test.p_value, test.null_costs, test.result.features


def test_the_seed_decides_the_shuffles():
    assert outcome() != outcome(random_state=1)
    assert outcome(random_state=None) != outcome(random_state=None)
    first, second = np.random.default_rng(5), np.random.default_rng(5)
    assert outcome(random_state=first) == outcome(random_state=second, n_jobs=2)


def test_threads_and_processes_give_the_same_answer():
    assert outcome(n_jobs=2) == outcome()
    with ThreadPoolExecutor(3) as threads:
        assert outcome(executor=threads) == outcome()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert outcome(executor=processes) == outcome()


def test_a_dask_cluster_gives_the_same_answer():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        assert outcome(executor=client) == outcome()


def test_ctrl_c_raises_and_ends_the_searches():
    once = threading.Lock()

    def press(result):
        if result.evaluations > 1000 and once.acquire(blocking=False):
            _thread.interrupt_main()

    threads = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        ucurve.permutation_test(*noise(rows=400, columns=80), callback=press)
    # An executor does not wait for a thread that it was starting just then.
    for thread in set(threading.enumerate()) - threads:
        thread.join(2)
    assert set(threading.enumerate()) <= threads


def test_ctrl_c_inside_a_worker_raises():
    def press(result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ucurve.permutation_test(*noise(), callback=press)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"permutations": 0}, ValueError, "permutations"),
        ({"permutations": 10**9}, ValueError, "permutations"),
        ({"permutations": 9.5}, TypeError, "permutations"),
        ({"max_feature": 2}, TypeError, "no option 'max_feature'"),
        ({"checkpoint": "saved"}, ValueError, "checkpoint"),
        ({"method": "best"}, ValueError, "method"),
        ({"required": ["age"]}, ValueError, "'age'"),
    ],
)
def test_bad_input(options, error, cause):
    with pytest.raises(error, match=cause):
        ucurve.permutation_test(*noise(), **options)
