"""Small tables of counts and of censored times, and their costs by statsmodels."""

import warnings
from itertools import combinations

import fitting
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from ucurve import search


def censored(rng, predictor, digits=1):
    """Rounding makes ties, and times of 0."""
    times = rng.exponential(np.exp(-predictor)).round(digits)
    ends = rng.exponential(2, len(times)).round(digits)
    events = times <= ends
    events[0] = True
    return np.column_stack([np.minimum(times, ends), events])


def table(rng, task):
    """A frame of mixed columns, its target, and the options that go with that."""
    frame, noisy = fitting.mixed_table(rng, "quantity", int(rng.integers(2, 6)))
    if task == "survival":
        return frame, censored(rng, 0.5 * noisy, rng.choice([0, 1, 8])), {}
    matrix = fitting.design(frame, range(frame.shape[1]))
    years = rng.uniform(0.5, 3, len(frame))
    rates = np.exp(matrix @ rng.normal(0, 0.25, matrix.shape[1]))
    return frame, rng.poisson(years * rates), {"task": task, "exposure": years}


def fitted(matrix, y, exposure=None):
    """The log likelihood, parameters and errors. `matrix` has an intercept."""
    with warnings.catch_warnings(action="ignore"):
        if y.ndim == 1:
            fit = sm.Poisson(y, matrix, exposure=exposure).fit(disp=0, maxiter=100)
            return fit.llf, fit.params, fit.bse
        model = sm.PHReg(
            y[:, 0], matrix[:, min(matrix.shape[1] - 1, 1) :], y[:, 1], ties="efron"
        )
        if matrix.shape[1] == 1:
            return model.loglike(np.zeros(1)), np.empty(0), np.empty(0)
        fit = model.fit()
        if np.isnan(fit.llf):  # its Newton steps are not damped
            fit = model.fit(start_params=model.fit(method="bfgs").params)
        return fit.llf, fit.params, fit.bse


def every_cost(frame, y, cost, exposure=None):
    n, found = len(y) if y.ndim == 1 else y[:, 1].sum(), {}
    parts = [fitting.design(frame, [j])[:, 1:] for j in range(frame.shape[1])]
    for size in range(len(parts) + 1):
        for subset in combinations(range(len(parts)), size):
            matrix = np.hstack([np.ones((len(y), 1)), *(parts[j] for j in subset)])
            log_likelihood, b, _ = fitted(matrix, y, exposure)
            charge = {"bic": np.log(n), "aic": 2, "aicc": 2 * n / (n - len(b) - 1)}
            found[subset] = charge[cost] * len(b) - 2 * log_likelihood
    return found


def check_best(frame, y, options, cost, count=3):
    """Whether they could be compared: a dispersion has no counterpart there."""
    with warnings.catch_warnings(action="ignore"):
        result = search(frame, y, cost=cost, top_k=count, **options)
    assert result.status == "optimal"
    if result.settings.get("dispersion"):
        return False
    expected = every_cost(pd.DataFrame(frame), y, cost, options.get("exposure"))
    costs = [each.cost for each in result.solutions]
    near = {"rel": 0, "abs": 1e-5}
    assert costs == pytest.approx(
        [expected[s.features] for s in result.solutions], **near
    )
    assert costs == pytest.approx(sorted(expected.values())[:count], **near)
    return True


def check_generated(seed, task):
    rng = np.random.default_rng(seed)
    return check_best(*table(rng, task), rng.choice(["bic", "aic", "aicc"]))
