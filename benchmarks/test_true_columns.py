"""Which selector finds the columns that matter, and no others?

The mutual-information filter is told how many columns are true, which no user knows.
On noise, where that would be none, it keeps those that beat every shuffled column.
"""

import warnings
from functools import partial
from itertools import islice, product

import known_columns
import many_columns
import numpy as np
import pandas as pd
import pytest
from baseline import two_processes
from boruta import BorutaPy
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_selection import mutual_info_classif
from sklearn.linear_model import LassoLarsIC

import ucurve

SECONDS = 2
SEEDS = (1001, 1002)
MORE_SEEDS = range(1001, 1006)  # where one unlucky table would decide a mean
TARGETS_A_NETWORK = 8
NOISE_CLASSES = (2, 3, 5, 7, 10)


def is_quantity(y):
    return y.dtype.kind == "f"


def numbers(X):
    """For the peers: a category's codes, and a missing value's mean."""
    if isinstance(X, pd.DataFrame):
        X = X.apply(
            lambda column: column.cat.codes if column.dtype == "category" else column
        )
        X = X.astype(float).fillna(X.astype(float).mean())
    return np.asarray(X, float)


def additive(X, y, size):
    return ucurve.search(X, y, cost="additive").features


def searched(cost, X, y, size):
    bins = 3 if is_quantity(y) else None
    return ucurve.search(X, y, cost=cost, target_bins=bins, time_limit=SECONDS).features


def abess(X, y, size):
    from abess import LinearRegression, LogisticRegression, MultinomialRegression

    kind = LogisticRegression if y.max() == 1 else MultinomialRegression
    model = (LinearRegression if is_quantity(y) else kind)().fit(numbers(X), y)
    return np.flatnonzero(np.reshape(model.coef_, (X.shape[1], -1)).any(axis=1))


def lasso(X, y, size):
    """With the penalty of least BIC. Classes are taken as numbers."""
    X = numbers(X)
    return np.flatnonzero(LassoLarsIC("bic").fit(X / X.std(axis=0), y).coef_)


def boruta(X, y, size):
    kind = RandomForestRegressor if is_quantity(y) else RandomForestClassifier
    forest = kind(max_depth=7, max_samples=0.5, max_features="sqrt")
    selector = BorutaPy(forest, n_estimators=40, max_iter=25, random_state=0)
    return np.flatnonzero(selector.fit(numbers(X), y).support_)


def information_filter(X, y, size):
    discrete = X.dtype.kind == "i"
    scores = partial(mutual_info_classif, discrete_features=discrete, random_state=0)
    own = scores(X.astype(float), y)
    if size:
        return np.argsort(-own)[:size]
    shuffled = scores(X.astype(float), np.random.default_rng(0).permutation(y))
    return np.flatnonzero(own > shuffled.max())


SELECTORS = {
    "additive": additive,
    "bayes": partial(searched, "bayes"),
    "entropy": partial(searched, "entropy"),
    "Boruta": boruta,
    "MI filter": information_filter,
}


@pytest.fixture
def selectors(is_long):
    """The peers take most of the time."""
    return (
        SELECTORS
        if is_long
        else {name: SELECTORS[name] for name in ("additive", "bayes")}
    )


@pytest.fixture
def model_selectors(is_long):
    """Those that take a quantity too."""
    peers = {
        "bayes": SELECTORS["bayes"],
        "Boruta": boruta,
        "abess": abess,
        "lasso": lasso,
    }
    return {"additive": additive, **(peers if is_long else {})}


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
    """Print the means of each group of tables. Return the first two selectors'."""
    tables = [make for group in groups.values() for make in group]

    def run():
        with two_processes() as pool:
            return np.array(list(pool.map(partial(judged, selectors), tables)), float)

    marks = benchmark.pedantic(run, rounds=1)
    ends = np.cumsum([len(group) for group in groups.values()])
    print(f"\n{'F1, false columns, exact':26}", *(f"{s:>18}" for s in selectors))
    for name, part in zip(
        [*groups, "all"], [*np.split(marks, ends[:-1]), marks], strict=True
    ):
        means = (f"{a:7.2f} {b:5.2f} {c:4.0%}" for a, b, c in part.mean(axis=0))
        print(f"{name:26}", *means)
    return marks.mean(axis=0)[:2].T


def test_planted_rules(benchmark, selectors):
    groups = {
        rule: [partial(known_columns.planted, rule, seed) for seed in SEEDS]
        for rule in known_columns.RULES
    }
    f1, _, _ = compare(benchmark, groups, selectors)
    assert f1.min() >= 0.98


def test_gametes(benchmark, data, selectors):
    paths = sorted((data / "gametes").glob("*_20atts_*.csv"))
    assert len(paths) == 5
    groups = {path.stem: [partial(known_columns.gametes, path)] for path in paths}
    _, _, exact = compare(benchmark, groups, selectors)
    assert exact.min() == 1


def blanket_tables(folder, most):
    """For each network, so many of the nodes that have a blanket and two classes."""
    rng, groups = np.random.default_rng(SEEDS[0]), {}
    for network, blankets in known_columns.blankets(folder).items():
        draw = partial(known_columns.blanket, folder, network, seed=SEEDS[0])
        nodes = [node for node in rng.permutation(sorted(blankets)) if blankets[node]]
        varied = (node for node in nodes if np.ptp(draw(node)[1]))
        groups[network] = [partial(draw, node) for node in islice(varied, most)]
    return groups


def test_markov_blankets(benchmark, data, selectors):
    groups = blanket_tables(data / "networks", TARGETS_A_NETWORK)
    f1, false, _ = compare(benchmark, groups, selectors)
    assert f1[0] >= 0.77 and f1[1] >= 0.76 and false.max() <= 0.15


def test_every_markov_blanket(benchmark, data):
    """The large networks, which are the hard ones, weigh more here."""
    groups = blanket_tables(data / "networks", None)
    f1, false, _ = compare(benchmark, groups, {"bayes": brief_bayes})
    assert f1[0] >= 0.675 and false[0] <= 0.11


def test_noise(benchmark, selectors):
    groups = {
        f"{'' if balanced else 'un'}balanced{', with an ID' * with_id}": [
            partial(known_columns.noise, classes, balanced, with_id, seed)
            for classes, seed in product(NOISE_CLASSES, SEEDS)
        ]
        for balanced, with_id in product((True, False), (False, True))
    }
    _, _, empty = compare(benchmark, groups, selectors)
    assert empty.min() == 1


def test_noise_in_a_quantity(benchmark):
    groups = {
        shape: [
            partial(many_columns.numeric_noise, shape, seed % 2, seed)
            for seed in range(1001, 1011)
        ]
        for shape in ("normal", "skewed", "heavy tails", "mostly zero")
    }
    _, _, empty = compare(benchmark, groups, {"additive": additive})
    assert empty[0] == 1


def test_many_true_columns(benchmark, model_selectors):
    groups = {
        f"{rule}, {kind}, {count}": [
            partial(many_columns.generated, rule, kind, count, seed, correlation)
            for seed in MORE_SEEDS
        ]
        for rule, kind, count, correlation in (
            ("sum", "classes", 14, 0),
            ("sum", "quantity", 30, 0.7),
            ("sum", "three classes", 8, 0.9),
            ("curves", "classes", 12, 0),
            ("curves", "skewed", 14, 0.7),
            ("interactions", "classes", 12, 0),
            ("interactions", "quantity", 12, 0.5),
        )
    }
    for kind in ("classes", "skewed"):
        groups[f"mixed, {kind}, 12"] = [
            partial(many_columns.mixed, kind, 12, s) for s in MORE_SEEDS
        ]
    f1, false, _ = compare(benchmark, groups, model_selectors)
    assert f1[0] >= 0.99 and false[0] <= 0.12


def test_a_target_planted_on_real_columns(benchmark, data, model_selectors):
    groups = {}
    for name, kind in (
        ("spambase", "classes"),
        ("pendigits", "quantity"),
        ("sonar", "quantity"),
    ):
        X = pd.read_csv(data / "uci" / f"{name}.csv").iloc[:, :-1].to_numpy(float)
        groups[name] = [
            partial(many_columns.real_columns, X, kind, 8, seed) for seed in SEEDS
        ]
    f1, _, _ = compare(benchmark, groups, model_selectors)
    assert f1[0] >= 0.99


def test_ring_xor_and_sum(benchmark, model_selectors):
    groups = {
        f"{columns} columns": [
            partial(many_columns.ring_xor_sum, columns, s) for s in MORE_SEEDS
        ]
        for columns in (16, 128, 512)
    }
    f1, false, _ = compare(benchmark, groups, model_selectors)
    assert f1[0] >= 0.99 and false[0] <= 0.07


def test_a_parity_of_five_and_a_multiplexer(benchmark):
    rules = many_columns.parity, many_columns.multiplexer
    groups = {rule.__name__: [partial(rule, SEEDS[0])] for rule in rules}
    _, _, exact = compare(benchmark, groups, {"additive": additive})
    assert exact[0] == 1
