"""An estimator's cross-validated score as a cost of feature subsets."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn import config_context, get_config
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import check_consistent_length

from .._run.objective import Observed
from .._utils.checks import warn
from .columns import take_columns, take_rows
from .metadata import Consumers, last_step, of_columns, of_rows


class CrossValidatedCost(Observed):
    """Minus the mean test score, over folds that are drawn once for all subsets.

    A subset that cannot be fitted or scored costs infinity.
    """

    def __init__(
        self, consumers: Consumers, X: Any, y: Any, arguments: Mapping[str, Any]
    ) -> None:
        self._estimator = clone(consumers.estimator)
        self._scoring, self._scorer = consumers.scoring, consumers.scorer
        self._X = X
        self._y = y if y is None else y.tocsr() if issparse(y) else np.asarray(y)
        self._to_fit, self._to_score, to_split = consumers.metadata(
            arguments, X.shape[0]
        )
        check_consistent_length(X, self._y)
        classifier = is_classifier(self._estimator)
        splitter = check_cv(consumers.cv, self._y, classifier=classifier)
        self._folds = list(
            splitter.split(X, self._y, to_split.pop("groups"), **to_split)
        )
        if not self._folds:
            raise ValueError("cv gave no folds; a generator of splits works only once")
        self._config = get_config()  # which other threads and processes do not inherit
        self._tried = self._failed = 0
        self._first_failure: tuple[int, ...] = ()
        self._try_odd_column()

    def __call__(self, features: tuple[int, ...]) -> float:
        try:
            return self._cost(features)
        except Exception as error:
            # No other subset can mend a wrong parameter. Its class is not public.
            if type(error).__name__ == "InvalidParameterError":
                raise
            return math.inf

    def observe(self, features: tuple[int, ...], cost: float) -> None:
        if features:
            self._tried += 1
            if cost == math.inf:
                self._failed += 1
                self._first_failure = self._first_failure or features

    def report_failures(self) -> None:
        """Warn once of the subsets that failed. If all did, raise the first's error."""
        if not self._failed:
            return
        try:
            # The error may have been raised in another process, so make it again.
            self._cost(self._first_failure)
            cause = "was not repeated, or scored minus infinity"
        except Exception as error:
            if self._failed == self._tried:
                error.add_note(
                    f"All {self._tried} subsets that were tried failed. If the "
                    "estimator needs several columns, say how many with min_features."
                )
                raise
            cause = f"raised {type(error).__name__}: {error}"
        warn(
            f"{self._failed} of {self._tried} subsets failed to be fitted or scored, "
            f"and so lost. The first, columns {self._first_failure}, {cause}"
        )

    def _try_odd_column(self) -> None:
        """A collection in a cell is bad input, unless the estimator takes it."""
        if isinstance(self._X, np.ndarray) and self._X.dtype == object:
            for column, cells in enumerate(self._X.T):
                if any(isinstance(cell, dict | list | set | tuple) for cell in cells):
                    with contextlib.suppress(ValueError):  # the search will judge that
                        self._cost((column,))
                    return

    def _cost(self, features: tuple[int, ...]) -> float:
        with config_context(**self._config):
            if features:
                X = take_columns(self._X, features)
                to_fit = of_columns(self._to_fit, features, self._X)
                cost = self._mean(self._estimator, X, self._scorer, to_fit)
            else:
                cost = self._cost_of_guessing()
        if math.isnan(cost):
            raise ValueError(
                f"the score of columns {features} is NaN in some fold: "
                "check that scoring is defined on every test fold of cv"
            )
        return cost

    def _mean(
        self, estimator: Any, X: Any, scorer: Any, to_fit: dict[str, Any]
    ) -> float:
        def part(rows: Any) -> tuple[Any, ...]:
            labels = () if self._y is None else (self._y[rows],)
            return take_rows(X, rows), *labels

        scores = []
        for train, test in self._folds:
            model = clone(estimator)
            model.fit(*part(train), **of_rows(to_fit, train, X.shape[0]))
            to_score = of_rows(self._to_score, test, X.shape[0])
            scores.append(scorer(model, *part(test), **to_score))
        # An exact sum: the same scores in other folds are still a tie.
        return -math.fsum(scores) / len(scores)

    def score_name(self) -> str:
        if isinstance(self._scoring, str):
            return self._scoring
        predictor = last_step(self._estimator)
        if self._scoring is not None:
            function = getattr(self._scoring, "_score_func", self._scoring)
            name = str(getattr(function, "__name__", "score"))
            return f"minus {name}" if getattr(self._scoring, "_sign", 1) < 0 else name
        if _names_a_scorer(predictor) or _has_own_score(predictor):
            return "score"
        if is_classifier(predictor):
            return "accuracy"
        return "R²" if is_regressor(predictor) else "score"

    def _cost_of_guessing(self) -> float:
        """The cost of predicting the class shares, or the mean, from no feature.

        It is infinite where such a guess cannot be scored as the estimator is.
        """
        estimator, predictor = self._estimator, last_step(self._estimator)
        if self._scoring is None and _names_a_scorer(predictor):
            return math.inf
        if not (is_classifier(estimator) or is_regressor(estimator)):
            return math.inf
        guess = DummyClassifier() if is_classifier(estimator) else DummyRegressor()
        if self._scoring is None and _has_own_score(predictor):
            guess = predictor  # which can learn no more from a constant column
        unprefixed = {key.rpartition("__")[2]: v for key, v in self._to_fit.items()}
        weights = {key: v for key, v in unprefixed.items() if key == "sample_weight"}
        constant = np.zeros((self._X.shape[0], 1))
        with warnings.catch_warnings():
            if guess is predictor:
                warnings.simplefilter("ignore")
            return self._mean(
                guess, constant, check_scoring(guess, self._scoring), weights
            )


def _names_a_scorer(predictor: Any) -> bool:
    """Whether it, or an estimator inside it, has a `scoring` that `score` may use."""
    parts = (predictor, *predictor.get_params().values())
    return any(getattr(each, "scoring", None) for each in parts)


def _has_own_score(predictor: Any) -> bool:
    """Whether it, or an estimator inside it, scores otherwise than scikit-learn's."""
    parts = (predictor, *predictor.get_params().values())
    methods = [each.score for each in parts if hasattr(each, "score")]
    return any(not each.__module__.startswith("sklearn.") for each in methods)
