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
FOREST = RandomForestClassifier(50, random_state=0)
CLASSIFIERS = {
    "Random forest": FOREST,
    "Logistic regression": make_pipeline(
        StandardScaler(), LogisticRegression(max_iter=1000)
    ),
}


def selections(X, y):
    """Each method's columns, and for each cost whether it proved its own."""

    def fitted(**options):
        return UCurveSelector(max_evaluations=MAX_EVALUATIONS, **options).fit(X, y)

    def highest(scores, cost):
        order = np.argsort(-np.nan_to_num(scores), kind="stable")
        return np.sort(order[: len(columns[cost])])

    ours = {cost: fitted(cost=cost) for cost in COSTS}
    ours["entropy by SFFS"] = fitted(method="sffs")
    columns = {name: each.get_support(indices=True) for name, each in ours.items()}
    importances = clone(FOREST).fit(X, y).feature_importances_
    columns.update({RIVALS[cost]: highest(importances, cost) for cost in COSTS})
    with warnings.catch_warnings(action="ignore"):  # of constant columns
        columns["F-test"] = highest(f_classif(X, y)[0], "entropy")
    columns["all"] = np.arange(X.shape[1])
    return columns, {cost: ours[cost].result_.status == "optimal" for cost in COSTS}


def evaluate(data, name, fold):
    """Each measure of each method, in one fold."""
    X, y = load(data, name)
    splitter = StratifiedKFold(FOLDS, shuffle=True, random_state=0)
    train, test = list(splitter.split(X, y))[fold]
    columns, proved = selections(X[train], y[train])
    found = {("proved", cost): proved[cost] for cost in COSTS}
    for method, chosen in columns.items():
        found["size", method] = len(chosen)
        for label, classifier in CLASSIFIERS.items():
            model = clone(classifier) if len(chosen) else DummyClassifier()
            model.fit(X[train][:, chosen], y[train])
            found[label, method] = 100 * model.score(X[test][:, chosen], y[test])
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


def test_accuracy(benchmark, data):
    jobs = itertools.product(SETS, range(FOLDS))
    found = once(benchmark, lambda: on_two_cores(partial(evaluate, data), jobs))

    def folds(*key):
        return np.array([[found[s, fold][key] for fold in range(FOLDS)] for s in SETS])

    report(folds)
    assert folds("Random forest", "entropy")[SETS.index("votes")].mean() > 90
    leads = [folds(c, "bayes") - folds(c, RIVALS["bayes"]) for c in CLASSIFIERS]
    assert np.mean(leads) >= 1
