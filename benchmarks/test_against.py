"""This checkout beside another commit: `--against=COMMIT`.

Beside the first release, each piece of work has its own target. Beside any other
commit, it may be up to 5% slower.
"""

from functools import partial

import pytest
from baseline import genotypes, once, planted, uci, weak_signs
from side_by_side import FIRST_RELEASE, HERE, speed_up

NO_SLOWER = 1 / 1.05


@pytest.fixture
def compare(request, benchmark, against):
    def compare(job, table, target=NO_SLOWER, pairs=5, **options):
        theirs, ours = (
            partial(build.time, job, *table, **options) for build in (against, HERE)
        )
        label = f"{request.node.name} beside {against.name}"
        ratio = once(benchmark, lambda: speed_up(label, theirs, ours, pairs))
        assert ratio >= (target if against.name == FIRST_RELEASE else NO_SLOWER)

    return compare


@pytest.mark.parametrize("name", ["ionosphere", "spambase"])
def test_one_call(compare, data, name):
    compare("call", uci(data, name), pairs=9)


def test_exhaustive_search(compare):
    compare("search", planted(500, 20), pairs=9, method="exhaustive")


def test_several_classes(compare):
    compare("search", planted(1000, 19, classes=7))


def test_several_classes_and_few_rows(compare):
    compare("search", planted(300, 22, classes=4), pairs=7)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ionosphere(compare, data, n_jobs):
    target = NO_SLOWER if n_jobs == 1 else 1
    compare("search", uci(data, "ionosphere"), target, pairs=7, n_jobs=n_jobs)


def test_sonar(compare, data, long):
    compare("search", uci(data, "sonar"), 1, pairs=3, n_jobs=2)


@pytest.mark.parametrize(
    ("rows", "features", "size", "target"),
    [(2048, 5000, 2, 6), (2048, 400, 3, 4), (16_000, 150, 3, 7)],
)
def test_scan(compare, rows, features, size, target):
    compare("search", genotypes(rows, features), target, pairs=3, max_features=size)


@pytest.mark.parametrize(
    ("rows", "features", "classes", "target"), [(7400, 20, 2, 4), (6000, 22, 6, 2.5)]
)
def test_tall_proof(compare, rows, features, classes, target):
    pairs = 3 if classes == 2 else 1  # the first release takes minutes over the other
    compare("search", weak_signs(rows, features, classes), target, pairs, n_jobs=2)


def test_part_of_spambase(compare, data):
    X, y = uci(data, "spambase")
    compare("search", (X[:, :28], y), 2.5, pairs=3, n_jobs=2)
