"""Plain twins of the costs that fit a model, and tables that are hard on them."""

import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.tools.eval_measures import aicc

from ucurve._costs import COSTS
from ucurve._options import Options
from ucurve._search.dispatch import freeze, prepare_for
from ucurve._table import Encoding

KINDS = ("quantity", "two classes", "three classes")


def correlated(rng, rows, columns, correlation):
    X = rng.normal(size=(rows, columns))
    for j in range(1, columns):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X


def target(rng, X, kind):
    """It follows a few of the columns weakly, so that many subsets come close."""
    classes = KINDS.index(kind) + 1
    effects = rng.normal(size=(X.shape[1], classes)) * 0.6
    odds = X @ (effects * (rng.random((X.shape[1], 1)) < 0.5))
    odds /= max(odds.std(), 1)
    if kind == "quantity":
        return odds[:, 0] + rng.normal(size=len(X))
    y = (odds + rng.gumbel(size=odds.shape)).argmax(axis=1)
    y[:classes] = range(classes)
    return y


def mixed_table(rng, kind, columns):
    """A frame with correlated numbers in any units, categories and missing values."""
    rows = int(rng.integers(90, 200))
    X = correlated(rng, rows, columns, rng.choice([0, 0.7, 0.99, 0.9999]))
    y, frame = target(rng, X, kind), {}
    for j, x in enumerate(X.T):
        form = rng.integers(6)
        if form == 0:
            levels = np.digitize(x + rng.normal(size=rows), [-0.5, 0.5])
            frame[f"x{j}"] = np.array(list("abc"), object)[levels]
        else:
            gaps = rng.random(rows) < 0.3 * (form == 1)
            units = 10.0 ** rng.integers(-3, 4)
            frame[f"x{j}"] = np.where(gaps, np.nan, (x + rng.normal(0, 30)) * units)
    return pd.DataFrame(frame), y


def design(frame, features, *, standard=True):
    parts = [np.ones((len(frame), 1))]
    for j in features:
        column = frame.iloc[:, j]
        if not pd.api.types.is_numeric_dtype(column):
            gaps = column.isna().any()
            parts.append(pd.get_dummies(column, drop_first=True, dummy_na=gaps))
            continue
        filled = column.fillna(column.mean())
        parts.append(
            (filled - filled.mean()) / (filled.std() or 1) if standard else filled
        )
        if column.isna().any():
            parts.append(column.isna())
    return np.column_stack([np.asarray(part, float) for part in parts])


def fitted(matrix, y, kind, *, hessian=False):
    if kind == "quantity":
        return sm.OLS(y, matrix).fit()
    model = sm.Logit if kind == "two classes" else sm.MNLogit
    with warnings.catch_warnings(action="ignore"):
        return model(y, matrix).fit(disp=0, maxiter=60, skip_hessian=not hessian)


def criterion(fit, kind, cost):
    if cost != "aicc":
        return getattr(fit, cost)
    count = fit.params.size + (kind == "quantity")
    return aicc(fit.llf, fit.nobs, count) if fit.nobs > count + 1 else np.inf


def every_cost(frame, y, kind, cost):
    """By subset, as statsmodels has it."""
    frame = pd.DataFrame(frame)
    parts = [design(frame, [j])[:, 1:] for j in range(frame.shape[1])]
    ones = np.ones((len(y), 1))
    return {
        subset: criterion(
            fitted(np.hstack([ones, *(parts[j] for j in subset)]), y, kind), kind, cost
        )
        for size in range(len(parts) + 1)
        for subset in combinations(range(len(parts)), size)
    }


def frozen_scorer(X, y, weights=None, **options):
    """The scorer of the table as `search` would freeze it, and its lattice."""
    encoding = replace(Encoding.taken_from(options), sample_weight=weights)
    checked = Options(**options)
    table = prepare_for(X, y, checked, encoding, warn=False)
    frozen, lattice = freeze(table, checked, 0)
    cost = COSTS[checked.cost]
    return cost.scorer(frozen.table, lattice.atoms, lattice.required), lattice


def brute_force(scorer, lattice):
    """Every allowed subset's columns and cost, in the order of a result."""
    found = [
        (scorer.cost(s), lattice.size(s), lattice.columns(s)) for s in lattice.allowed()
    ]
    return [(columns, scorer.to_float(value)) for value, _, columns in sorted(found)]
