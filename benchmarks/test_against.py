"""This checkout beside another commit: `--against=COMMIT`.

Each piece of work must give the same answer, and may be up to 5% slower.
"""

from functools import partial
from itertools import product
from statistics import geometric_mean

import known_columns
import numpy as np
import pytest
from baseline import correlated, once, planted, uci, weak_signs
from side_by_side import FIRST_RELEASE, HERE, speed_up

NO_SLOWER = 1 / 1.05


@pytest.fixture
def compare(request, benchmark, against):
    def compare(job, table, pairs=5, **options):
        theirs, ours = (
            partial(build.time, job, *table, **options) for build in (against, HERE)
        )
        label = f"{request.node.name} beside {against.name}"
        ratio = once(benchmark, lambda: speed_up(label, theirs, ours, pairs))
        assert ratio >= NO_SLOWER

    return compare


@pytest.mark.parametrize("name", ["ionosphere", "spambase"])
def test_one_call(compare, data, long, name):
    compare("call", uci(data, name), pairs=9)


def test_exhaustive_search(compare, long):
    compare("search", planted(500, 20), pairs=9, method="exhaustive")


def test_several_classes(compare, long):
    compare("search", planted(1000, 19, classes=7))


def test_several_classes_and_few_rows(compare, long):
    compare("search", planted(300, 22, classes=4), pairs=7)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ionosphere(compare, data, n_jobs):
    compare("search", uci(data, "ionosphere"), pairs=7, n_jobs=n_jobs)


def test_sonar(compare, data, long):
    compare("search", uci(data, "sonar"), pairs=3, n_jobs=2)


def similar_columns():
    """The class follows four columns. Each has four blurred copies to be traded for."""
    rng = np.random.default_rng(0)
    true = rng.normal(size=(1000, 4))
    y = true.sum(axis=1) + rng.normal(0, 0.5, len(true)) > 0
    return np.hstack([true, np.tile(true, 4) + rng.normal(0, 0.35, (1000, 16))]), y


RAW_NUMBERS = {
    "wide": (lambda: known_columns.planted("box", 0, 2000, 500)[:2], 2),
    "tall": (lambda: known_columns.planted("box", 0, 200_000, 12)[:2], None),
    "similar": (similar_columns, None),
}


@pytest.mark.parametrize("name", RAW_NUMBERS)
def test_bayes_on_raw_numbers(compare, against, name):
    if against.name == FIRST_RELEASE:
        pytest.skip("the first release has no Bayes cost")
    make, most = RAW_NUMBERS[name]
    options = {"cost": "bayes", "discretize": "auto", "max_features": most}
    compare("search", make(), pairs=7, **options)


@pytest.mark.parametrize(
    ("rows", "features", "classes"), [(7400, 20, 2), (6000, 22, 6)]
)
def test_tall_proof(compare, long, rows, features, classes):
    compare("search", weak_signs(rows, features, classes), pairs=3, n_jobs=2)


def test_six_classes_and_correlated_columns(benchmark, against):
    """The cube gains on some tables and not on others, so their mean is judged."""

    def ratio(seed, factors, noise, spread):
        table = correlated(seed, factors, noise, spread)
        theirs, ours = (partial(b.time, "search", *table) for b in (against, HERE))
        return speed_up(f"{factors} factors, {noise=}, {spread=}", theirs, ours, 2)

    cases = enumerate(product((2, 4), (0.2, 0.5), (1, 2)), 1001)
    ratios = once(benchmark, lambda: [ratio(seed, *case) for seed, case in cases])
    print(f"geometric mean: {geometric_mean(ratios):.2f} times")
    assert geometric_mean(ratios) >= NO_SLOWER


def test_part_of_spambase(compare, data, long):
    X, y = uci(data, "spambase")
    compare("search", (X[:, :28], y), pairs=3, n_jobs=2)


def test_two_hundred_ordinary_tables(benchmark, against):
    """The costs that fit a model choose the same columns."""

    def ratio(seeds):
        theirs, ours = (partial(b.time, "ordinary", [], seeds) for b in (against, HERE))
        return speed_up(f"seeds from {seeds[0]}", theirs, ours, 2)

    batches = np.arange(1001, 1201).reshape(5, -1)
    mean = geometric_mean(once(benchmark, lambda: [*map(ratio, batches)]))
    print(f"geometric mean: {mean:.2f} times")
    assert mean >= NO_SLOWER
