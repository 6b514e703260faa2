"""The selector beside scikit-learn's and mlxtend's, given the same number of fits.

Each peer runs as its users would run it, and its fits are counted. Ours then gets that
many, on the same three folds. Accuracy is on a third of the rows, which none has seen.
"""

import itertools
import time
from functools import partial

import numpy as np
import pytest
from baseline import once, standard_unit
from mlxtend.feature_selection import SequentialFeatureSelector as Floating
from real_sets import load, on_two_cores, print_table
from sklearn.base import clone
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import StratifiedKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from ucurve import UCurveSelector, search

NAMES = ("wine", "votes", "breast_cancer", "ionosphere", "sonar")
MODELS = {"naive Bayes": GaussianNB(), "5 neighbours": KNeighborsClassifier()}
FOLDS = 3
MOST_FEATURES = 8  # for mlxtend, which has no rule for stopping, and ours beside it
MEASURES = ("fits", "CPU s", "columns", "cross-validated %", "held-out %")
SELECTORS = ("scikit-learn", "ours, as many", "mlxtend", "ours, as many again")


def compare(data, name, model, split):
    """The measures of each selector."""
    X, y = load(data, name)
    outer = StratifiedKFold(FOLDS, shuffle=True, random_state=0)
    train, test = list(outer.split(X, y))[split]
    X, model = StandardScaler().fit(X[train]).transform(X), MODELS[model]
    inner = list(outer.split(X[train], y[train]))
    fits = []

    def scoring(fitted, X, y):
        fits.append(1)
        return fitted.score(X, y)

    def accuracy(columns, learn, check):
        fitted = clone(model).fit(X[learn][:, columns], y[learn])
        return 100 * fitted.score(X[check][:, columns], y[check])

    def measure(kind, **options):
        fits.clear()
        start = time.process_time()
        selector = kind(model, scoring=scoring, cv=inner, **options)
        selector.fit(X[train], y[train])
        seconds = time.process_time() - start
        columns = selector.transform(np.arange(X.shape[1])[None])[0]
        seen = np.mean([accuracy(columns, train[a], train[b]) for a, b in inner])
        return len(fits), seconds, len(columns), seen, accuracy(columns, train, test)

    forward = measure(SequentialFeatureSelector, tol=1e-9)
    floating = measure(Floating, k_features=(1, MOST_FEATURES), floating=True)
    return (
        forward,
        measure(UCurveSelector, max_evaluations=forward[0] // FOLDS),
        floating,
        measure(
            UCurveSelector,
            max_evaluations=floating[0] // FOLDS,
            max_features=MOST_FEATURES,
        ),
    )


def test_beside_the_sequential_selectors(benchmark, data, is_long):
    jobs = itertools.product(NAMES, MODELS, range(FOLDS if is_long else 1))
    found = once(benchmark, lambda: on_two_cores(partial(compare, data), jobs))
    rows = []
    for name in (*NAMES, "mean"):
        runs = [each for job, each in found.items() if name in (job[0], "mean")]
        means = np.mean(runs, axis=0)
        for selector, measures in zip(SELECTORS, means, strict=True):
            rows.append([name, selector, *(f"{each:.1f}" for each in measures)])
    print_table("Means over the models and splits", ["set", "", *MEASURES], rows)
    for peer, ours in (means[:2], means[2:]):
        assert ours[0] <= peer[0]
        assert ours[1] <= 1.05 * peer[1]
        assert ours[3] >= peer[3] + (0.2 if is_long else -0.5)
        assert ours[4] >= peer[4] - (1 if is_long else 2.5)


@pytest.mark.parametrize("kind", ["bits", "genotypes", "numbers"])
def test_cfs_on_a_wide_table(benchmark, kind):
    """2,000 rows of 5,000 columns, of which the first 20 are weak signs of y."""
    rng = np.random.default_rng(0)
    y, X = rng.integers(2, size=2000), rng.normal(size=(2000, 5000))
    X[:, :20] += 0.5 * y[:, None]
    if kind != "numbers":
        X = np.digitize(X, [0] if kind == "bits" else [-0.5, 0.5]).astype(np.uint8)
    run = partial(search, X, y, cost="cfs", method="sfs")
    support = benchmark.pedantic(run, rounds=3).support
    seconds = benchmark.stats["median"]
    print(f"\n{kind}: {seconds:.2f} s, {support[:20].sum()} weak of {support.sum()}")
    assert support[:20].sum() >= 18
    assert seconds <= (45_000 if kind == "numbers" else 10_000) * standard_unit()
