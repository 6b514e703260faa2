"""Which selector finds the columns that matter, and no others?

The mutual-information filter is told how many columns are true, which no user knows.
On noise, where that would be none, it keeps those that beat every shuffled column.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice, product

import known_columns
import numpy as np
import pytest
from boruta import BorutaPy
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import mutual_info_classif

import ucurve

SECONDS = 2
CORES = 2
SEEDS = (1001, 1002)
TARGETS_A_NETWORK = 8
NOISE_CLASSES = (2, 3, 5, 7, 10)


def searched(cost, X, y, size):
    return ucurve.search(X, y, cost=cost, time_limit=SECONDS).features


def boruta(X, y, size):
    forest = RandomForestClassifier(max_depth=7, max_samples=0.5)
    selector = BorutaPy(forest, n_estimators=40, max_iter=25, random_state=0)
    return np.flatnonzero(selector.fit(X.astype(float), y).support_)


def information_filter(X, y, size):
    discrete = X.dtype.kind == "i"
    scores = partial(mutual_info_classif, discrete_features=discrete, random_state=0)
    own = scores(X.astype(float), y)
    if size:
        return np.argsort(-own)[:size]
    shuffled = scores(X.astype(float), np.random.default_rng(0).permutation(y))
    return np.flatnonzero(own > shuffled.max())


SELECTORS = {
    "bayes": partial(searched, "bayes"),
    "entropy": partial(searched, "entropy"),
    "Boruta": boruta,
    "MI filter": information_filter,
}


@pytest.fixture
def selectors(is_long):
    """The peers take most of the time."""
    return SELECTORS if is_long else {"bayes": SELECTORS["bayes"]}


def brief_bayes(X, y, size):
    """Well under `SECONDS`, and the same on any machine."""
    return ucurve.search(X, y, cost="bayes", max_evaluations=50_000).features


def judged(selectors, make):
    """For each selector: F1, the number of false columns, and whether it is exact."""
    X, y, true = make()
    marks = []
    with warnings.catch_warnings(action="ignore"):
        for select in selectors.values():
            found = {int(column) for column in select(X, y, len(true))}
            both = len(found) + len(true)
            f1 = 2 * len(found & true) / both if both else 1
            marks.append((f1, len(found - true), found == true))
    return marks


def compare(benchmark, groups, selectors):
    """Print the means of each group of tables, and return the first selector's."""
    tables = [make for group in groups.values() for make in group]

    def run():
        with ProcessPoolExecutor(CORES) as pool:
            return np.array(list(pool.map(partial(judged, selectors), tables)), float)

    marks = benchmark.pedantic(run, rounds=1)
    ends = np.cumsum([len(group) for group in groups.values()])
    print(f"\n{'F1, false columns, exact':26}", *(f"{s:>18}" for s in selectors))
    for name, part in zip(
        [*groups, "all"], [*np.split(marks, ends[:-1]), marks], strict=True
    ):
        means = (f"{a:7.2f} {b:5.2f} {c:4.0%}" for a, b, c in part.mean(axis=0))
        print(f"{name:26}", *means)
    return marks.mean(axis=0)[0]


def test_planted_rules(benchmark, selectors):
    groups = {
        rule: [partial(known_columns.planted, rule, seed) for seed in SEEDS]
        for rule in known_columns.RULES
    }
    f1, _, _ = compare(benchmark, groups, selectors)
    assert f1 >= 0.98


def test_gametes(benchmark, data, selectors):
    paths = sorted((data / "gametes").glob("*_20atts_*.csv"))
    assert len(paths) == 5
    groups = {path.stem: [partial(known_columns.gametes, path)] for path in paths}
    _, _, exact = compare(benchmark, groups, selectors)
    assert exact == 1


def blanket_tables(folder, most):
    """For each network, so many of the nodes that have a blanket and two classes."""
    rng, groups = np.random.default_rng(SEEDS[0]), {}
    for network, blankets in known_columns.blankets(folder).items():
        draw = partial(known_columns.blanket, folder, network, seed=SEEDS[0])
        nodes = [node for node in rng.permutation(sorted(blankets)) if blankets[node]]
        varied = (node for node in nodes if np.ptp(draw(node)[1]))
        groups[network] = [partial(draw, node) for node in islice(varied, most)]
    return groups


def test_markov_blankets(benchmark, data, selectors, long):
    groups = blanket_tables(data / "networks", TARGETS_A_NETWORK)
    f1, false, _ = compare(benchmark, groups, selectors)
    assert f1 >= 0.74 and false <= 0.2


def test_every_markov_blanket(benchmark, data):
    """The large networks, which are the hard ones, weigh more here."""
    groups = blanket_tables(data / "networks", None)
    f1, false, _ = compare(benchmark, groups, {"bayes": brief_bayes})
    assert f1 >= 0.66 and false <= 0.15


def test_noise(benchmark, selectors):
    groups = {
        f"{'' if balanced else 'un'}balanced{', with an ID' * with_id}": [
            partial(known_columns.noise, classes, balanced, with_id, seed)
            for classes, seed in product(NOISE_CLASSES, SEEDS)
        ]
        for balanced, with_id in product((True, False), (False, True))
    }
    _, _, empty = compare(benchmark, groups, selectors)
    assert empty >= 0.97
