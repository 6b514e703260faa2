"""Five-fold accuracy on real sets, with selection inside each fold.

Each cost is set beside forest importance, which keeps as many columns as that cost
chose in that fold. The F-test keeps as many as the entropy. The classifiers see the
columns' own values, not their levels.
"""

import itertools
import warnings
from functools import partial

import numpy as np
from baseline import once
from real_sets import SETS, load, on_two_cores, print_table
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import f_classif
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ucurve import UCurveSelector

COSTS = ("entropy", "bayes", "cfs")
RIVALS = {cost: f"importance as {cost}" for cost in COSTS}
METHODS = (*itertools.chain(*RIVALS.items()), "entropy by SFFS", "F-test", "all")
MAX_EVALUATIONS = 200_000
FOLDS = 5
SHUFFLES = 4  # of the folds, where one gives too rough a figure
FOREST = RandomForestClassifier(50, random_state=0)
CLASSIFIERS = {
    "Random forest": FOREST,
    "Logistic regression": make_pipeline(
        StandardScaler(), LogisticRegression(max_iter=1000)
    ),
}
# The mean accuracy in percent under each of `COSTS`.
REACHED = {
    "Random forest": (89.9, 91.0, 91.1),
    "Logistic regression": (86.2, 86.7, 88.7),
}


def fitted(X, y, **options):
    with warnings.catch_warnings(action="ignore"):  # of an empty subset
        return UCurveSelector(max_evaluations=MAX_EVALUATIONS, **options).fit(X, y)


def highest(scores, count):
    return np.sort(np.argsort(-np.nan_to_num(scores), kind="stable")[:count])


def split(X, y, fold, shuffle=0):
    splitter = StratifiedKFold(FOLDS, shuffle=True, random_state=shuffle)
    return list(splitter.split(X, y))[fold]


def accuracy(classifier, X, y, train, test):
    model = clone(classifier) if X.shape[1] else DummyClassifier()
    return 100 * model.fit(X[train], y[train]).score(X[test], y[test])


def selections(X, y):
    """Each method's columns, and for each cost whether it proved its own."""

    ours = {cost: fitted(X, y, cost=cost) for cost in COSTS}
    ours["entropy by SFFS"] = fitted(X, y, method="sffs")
    columns = {name: each.get_support(indices=True) for name, each in ours.items()}
    importances = clone(FOREST).fit(X, y).feature_importances_
    for cost, rival in RIVALS.items():
        columns[rival] = highest(importances, len(columns[cost]))
    with warnings.catch_warnings(action="ignore"):  # of constant columns
        columns["F-test"] = highest(f_classif(X, y)[0], len(columns["entropy"]))
    columns["all"] = np.arange(X.shape[1])
    return columns, {cost: ours[cost].result_.status == "optimal" for cost in COSTS}


def evaluate(data, name, fold):
    """Each measure of each method, in one fold."""
    X, y = load(data, name)
    train, test = split(X, y, fold)
    columns, proved = selections(X[train], y[train])
    found = {("proved", cost): proved[cost] for cost in COSTS}
    for method, chosen in columns.items():
        found["size", method] = len(chosen)
        for label, classifier in CLASSIFIERS.items():
            found[label, method] = accuracy(classifier, X[:, chosen], y, train, test)
    return found


def report(folds):
    """`folds(measure, method)` has a row for each set and a column for each fold."""
    columns = [
        [f"{each:g}" for each in folds("size", method).mean(axis=1)]
        for method in ("all", *COSTS)
    ]
    columns += [map(str, folds("proved", cost).sum(axis=1)) for cost in COSTS[:2]]
    print_table(
        "Mean number of columns, and folds proved",
        ["set", "all", *COSTS, *(f"{cost} proved" for cost in COSTS[:2])],
        zip(SETS, *columns, strict=True),
    )
    for classifier in CLASSIFIERS:
        columns = [
            [f"{row.mean():.1f} ± {row.std(ddof=1) / FOLDS**0.5:.1f}" for row in scores]
            + [f"{scores.mean():.1f}"]
            for scores in (folds(classifier, method) for method in METHODS)
        ]
        rows = zip((*SETS, "mean"), *columns, strict=True)
        print_table(f"{classifier}: accuracy in percent", ["set", *METHODS], rows)
        for cost, rival in RIVALS.items():
            leads = (folds(classifier, cost) - folds(classifier, rival)).mean(axis=1)
            behind = [
                f"{s} {x:+.1f}" for s, x in zip(SETS, leads, strict=True) if x < 0
            ]
            print(
                f"\n{cost} against importance: {leads.mean():+.1f} points;",
                f"behind on {', '.join(behind) or 'none'}",
            )


def test_accuracy(benchmark, data, long):
    jobs = itertools.product(SETS, range(FOLDS))
    found = once(benchmark, lambda: on_two_cores(partial(evaluate, data), jobs))

    def folds(*key):
        return np.array([[found[s, fold][key] for fold in range(FOLDS)] for s in SETS])

    report(folds)
    for classifier, levels in REACHED.items():
        for cost, level in zip(COSTS, levels, strict=True):
            assert folds(classifier, cost).mean() >= level - 0.6, (classifier, cost)


def lead_of_bayes(data, name, shuffle, fold):
    """Its points over forest importance at the same size, under each classifier."""
    X, y = load(data, name)
    train, test = split(X, y, fold, shuffle)
    ours = fitted(X[train], y[train], cost="bayes").get_support(indices=True)
    importances = clone(FOREST).fit(X[train], y[train]).feature_importances_
    theirs = highest(importances, len(ours))
    return [
        accuracy(each, X[:, ours], y, train, test)
        - accuracy(each, X[:, theirs], y, train, test)
        for each in CLASSIFIERS.values()
    ]


def test_bayes_is_a_point_ahead_of_importance(benchmark, data, is_long):
    """The lead is 1.1 points, and that of a single shuffle from 0.6 to 1.5."""
    shuffles = SHUFFLES if is_long else 1
    jobs = itertools.product(SETS, range(shuffles), range(FOLDS))
    found = once(benchmark, lambda: on_two_cores(partial(lead_of_bayes, data), jobs))
    leads = np.reshape(list(found.values()), (len(SETS), shuffles, FOLDS, -1))
    by_set = [*leads.mean(axis=(1, 2)), leads.mean(axis=(0, 1, 2))]
    rows = [
        [name, *(f"{each:+.2f}" for each in means)]
        for name, means in zip((*SETS, "mean"), by_set, strict=True)
    ]
    print_table("Points over forest importance", ["set", *CLASSIFIERS], rows)
    print("\nBy shuffle:", *(f"{each:+.2f}" for each in leads.mean(axis=(0, 2, 3))))
    assert leads.mean() >= (0.85 if is_long else 0.6)
