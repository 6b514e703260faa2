"""The average as a scikit-learn regressor and classifier."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, validate_data

from .._models.families import family_of, read_target
from .._options import Seed
from .._result.model.record import FittedModel
from .._table.frames import table_source
from .._table.survival import two_columns
from .._table.target import GivenTarget, plain_label
from .._table.vectors import weighted_rows
from .._utils.checks import Column
from .base import ColumnKeeper, interruption
from .columns import checked_table


class _Averaging(ColumnKeeper):
    def __init__(
        self,
        *,
        cost: str = "additive",
        size: int | None = None,
        folds: int | None = None,
        task: str = "auto",
        max_order: int | None = None,
        exposure: Column | None = None,
        var_weights: Column | None = None,
        clusters: Column | None = None,
        max_features: int | None = None,
        required: Iterable[Column] = (),
        groups: Iterable[Iterable[Column]] | None = None,
        time_limit: float | None = None,
        n_jobs: int | None = None,
        executor: Any = None,
        random_state: Seed | np.random.RandomState = 0,
        progress: bool = False,
    ) -> None:
        self.cost = cost
        self.size = size
        self.folds = folds
        self.task = task
        self.max_order = max_order
        self.exposure = exposure
        self.var_weights = var_weights
        self.clusters = clusters
        self.max_features = max_features
        self.required = required
        self.groups = groups
        self.time_limit = time_limit
        self.n_jobs = n_jobs
        self.executor = executor
        self.random_state = random_state
        self.progress = progress

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        exposure: Any = None,
        var_weights: Any = None,
        clusters: Any = None,
    ) -> Self:
        """Average over the subsets of the columns of `X`, and make the shortlist.

        Parameters
        ----------
        X, y, sample_weight
            As for `ucurve.average`.
        exposure, var_weights, clusters
            Vectors. The name of a column goes to the constructor instead.

        Returns
        -------
        self

        Raises
        ------
        KeyboardInterrupt
            On Ctrl-C. Once the sampling has begun, its `result` is a rough `Average`.

        Examples
        --------
        >>> from ucurve import UCurveClassifier
        >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]] * 9, ["no", "yes"] * 18
        >>> UCurveClassifier().fit(X, y).support_
        array([False,  True])
        """
        from .._average import average

        table = checked_table(X)
        validate_data(self, table, y, skip_check_array=True)
        options = self.get_params() | {"random_state": self._seed()}
        del options["size"]
        options |= self._sides(locals())
        y, options["task"] = self._target(y, table.shape[0])
        found = average(X, y, sample_weight=sample_weight, **options)
        if found.stop_reason == "interrupt":
            raise interruption(found)
        self.shortlist_, self.average_ = found.shortlist(self.size), found
        self._is_short = self.size is not None
        self._keep(X, self.shortlist_.support)
        return self

    def _target(self, y: Any, rows: int) -> tuple[Any, str]:
        """`y` as `average` is to get it, and its task."""
        raise NotImplementedError

    def _model_for(self, X: Any) -> FittedModel:
        """As in scikit-learn, columns are matched by position once they are checked."""
        self._new_table(X)
        model = (self.shortlist_ if self._is_short else self.average_)._fitted()
        return model.renamed(table_source("X", X).names)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        for name in ("allow_nan", "sparse", "string"):
            setattr(tags.input_tags, name, True)
        return tags


class UCurveRegressor(RegressorMixin, _Averaging):
    """Predict a quantity with `ucurve.average`, and keep the columns of its shortlist.

    Parameters
    ----------
    size
        With a number, `predict` uses only the shortlist of so many columns. By default
        it uses the whole average, and `transform` keeps the default shortlist.
    task
        "auto" takes any numbers as a quantity, and two columns as survival. "counts"
        must be asked for.
    exposure, var_weights, clusters
        The name of a column. A vector goes to `fit` instead.
    cost, folds, max_order, max_features, required, groups
        As for `ucurve.average`.
    time_limit, n_jobs, executor, random_state, progress
        Likewise. Clones share the `executor`, and a pickle leaves it out.

    Attributes
    ----------
    average_ : Average
        The probabilities, the findings and the averaged model.
    shortlist_ : Result
        The shortlist whose columns are kept.
    support_ : ndarray of bool
        Which columns those are.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from ucurve import UCurveRegressor
    >>> X = np.random.default_rng(0).normal(size=(600, 6))
    >>> model = UCurveRegressor().fit(X[:, :5], 2 * np.abs(X[:, 1]) + 0.2 * X[:, 5])
    >>> model.get_support(True).tolist(), model.predict([[0, 1, 0, 0, 0]]).round()
    ([1], array([2.]))
    """

    def predict(self, X: Any, *, exposure: Any = None) -> np.ndarray:
        """The expected value of each row, or for survival its log relative hazard.

        Parameters
        ----------
        X
            A table with the columns seen in `fit`, in the same order.
        exposure
            As for `Result.predict`.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> from ucurve import UCurveRegressor
        >>> model = UCurveRegressor(cost="bic").fit([[1], [2], [3]], [2.0, 4.1, 6.0])
        >>> model.predict([[4]]).round()
        array([8.])
        """
        return self._model_for(X).predictions(X, exposure)

    def predict_survival(self, X: Any, times: Any) -> np.ndarray:
        """The chance that each new row outlasts each time, for a survival target.

        Parameters
        ----------
        X
            As for `predict`.
        times
            In the target's units. The chance stays level after the last event.

        Returns
        -------
        numpy.ndarray
            A row for each row, and a column for each time.

        Examples
        --------
        >>> import ucurve
        >>> X, y = [[0], [1]] * 20, [(t, True) for t in range(1, 41)]
        >>> model = ucurve.UCurveRegressor().fit(X, y)
        >>> model.predict_survival([[0]], [0, 20]).round(1)
        array([[1. , 0.5]])
        """
        return self._model_for(X).survival(X, times)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, exposure: Any = None
    ) -> float:
        """R², or for survival Harrell's concordance.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        exposure
            As for `predict`.

        Returns
        -------
        float

        Examples
        --------
        >>> from ucurve import UCurveRegressor
        >>> X, y = [[t] for t in range(30)], [(t, True) for t in range(30)]
        >>> UCurveRegressor(cost="bic").fit(X, y).score(X, y)
        1.0
        """
        predicted, link = (
            self.predict(X, exposure=exposure),
            self.average_._fitted().link,
        )
        if link.name != "hazard":
            return float(r2_score(y, predicted, sample_weight=sample_weight))
        source = table_source("X", X)
        rows = weighted_rows(sample_weight, source)
        family = family_of(
            read_target("survival", GivenTarget(y, source, rows)), rows.weights
        )
        concordant, pairs = family.gained(family, link, rows.take(predicted)[None])
        return concordant.item() / pairs.item() if pairs.item() else math.nan

    def _target(self, y: Any, rows: int) -> tuple[Any, str]:
        if self.task == "classification":
            raise ValueError('task="classification" needs UCurveClassifier')
        if self.task == "survival" or two_columns(y, rows) is not None:
            return y, self.task
        y = y if getattr(y, "ndim", 0) == 1 else column_or_1d(y, warn=True)
        return y, "regression" if self.task == "auto" else self.task


class UCurveClassifier(ClassifierMixin, _Averaging):
    """Predict classes with `ucurve.average`, and keep the columns of its shortlist.

    Parameters
    ----------
    size, cost, folds, max_order, clusters, max_features, required, groups
        As for `UCurveRegressor`.
    time_limit, n_jobs, executor, random_state, progress
        Likewise.
    task
        "auto" or "classification", which are the same here.
    exposure, var_weights
        Classes take neither.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    average_, shortlist_, support_, n_features_in_, feature_names_in_
        As for `UCurveRegressor`.

    Examples
    --------
    >>> import numpy as np
    >>> from ucurve import UCurveClassifier
    >>> X = np.random.default_rng(0).normal(size=(300, 5))
    >>> model = UCurveClassifier(size=2).fit(X, X[:, 0] * X[:, 2] > 0)
    >>> model.get_support(True).tolist(), model.predict([[1, 0, -1, 0, 0]])
    ([0, 2], array([False]))
    """

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest label of each row.

        Parameters
        ----------
        X
            A table with the columns seen in `fit`, in the same order.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> from ucurve import UCurveClassifier
        >>> UCurveClassifier().fit([[0], [1]] * 9, ["a", "b"] * 9).predict([[1]])
        array(['b'], dtype='<U1')
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class.

        Parameters
        ----------
        X
            As for `predict`.

        Returns
        -------
        numpy.ndarray
            A row for each row, and a column for each of `classes_`. A class whose rows
            all had the weight 0 gets 0.

        Examples
        --------
        >>> from ucurve import UCurveClassifier
        >>> X, y = [[0]] * 100 + [[1]] * 100, [*"a" * 90, *"b" * 100, *"a" * 10]
        >>> UCurveClassifier().fit(X, y).predict_proba([[1]]).round(1)
        array([[0.1, 0.9]])
        """
        known = self._model_for(X).probabilities(X)
        places = {plain_label(label): k for k, label in enumerate(self.classes_)}
        found = np.zeros((len(known), len(places)))
        found[:, [places[label] for label in self.average_.classes]] = known
        return found

    def _target(self, y: Any, rows: int) -> tuple[Any, str]:
        if self.task not in ("auto", "classification"):
            raise ValueError(f"task={self.task!r} needs UCurveRegressor")
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        return labels, "classification"
