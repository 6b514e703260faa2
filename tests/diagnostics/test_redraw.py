"""The permutation test under the costs that fit a model, and with covariates."""

import numpy as np
import pytest

from ucurve import permutation_test, search

pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")


def study(seed, effect, classes):
    """Column 1 only follows the covariate in column 0. Column 2 has the effect."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(150, 4))
    X[:, 1] += 2 * X[:, 0]
    y = 2 * X[:, 0] + effect * X[:, 2] + rng.logistic(size=150)
    return X, y > 0 if classes else y


@pytest.mark.parametrize("classes", [False, True])
@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_other_columns_are_tested_given_the_covariates(cost, classes):
    options = {"cost": cost, "permutations": 9}
    assert permutation_test(*study(0, 0, classes), **options).p_value == 0.1
    assert (
        permutation_test(*study(0, 0, classes), required=[0], **options).p_value > 0.2
    )
    test = permutation_test(*study(0, 2, classes), required=[0], **options)
    assert test.p_value == 0.1
    assert (
        test.result.solutions
        == search(*study(0, 2, classes), cost=cost, required=[0]).solutions
    )


@pytest.mark.parametrize("classes", [False, True])
def test_p_values_are_even_when_only_the_covariate_matters(classes):
    options = {"cost": "aic", "required": [0], "min_features": 2, "permutations": 4}
    found = [
        permutation_test(*study(s, 0, classes), **options).p_value for s in range(25)
    ]
    assert np.mean(found) == pytest.approx(0.6, abs=0.15)


def test_a_weight_is_shuffled_as_its_copies():
    X, y = study(0, 1, False)
    weights = np.arange(150) % 3
    weighted = permutation_test(X, y, cost="bic", sample_weight=weights, permutations=4)
    copied = permutation_test(
        X.repeat(weights, 0), y.repeat(weights), cost="bic", permutations=4
    )
    assert weighted.null_costs == copied.null_costs
