"""The search as a scikit-learn feature selector, and the average as its estimators."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, Literal, Self

import numpy as np

from ._options import Callback, Options, Seed
from ._search.dispatch import search_data, warn_if_empty
from ._table import Encoding
from ._utils.checks import Column, require

try:
    from sklearn.tree import DecisionTreeClassifier
    from sklearn.utils import get_tags
    from sklearn.utils.validation import validate_data

    from ._selection.base import ColumnKeeper, interruption
    from ._selection.by_score import search_by_score
    from ._selection.columns import checked_table
    from ._selection.estimators import UCurveClassifier, UCurveRegressor
    from ._selection.metadata import Consumers
except ModuleNotFoundError:
    require("sklearn", "sklearn")
    raise

__all__ = ["UCurveClassifier", "UCurveRegressor", "UCurveSelector"]


class UCurveSelector(ColumnKeeper):
    """Keep the columns of least cost, or of best cross-validated score.

    By default it is `ucurve.search` as a scikit-learn transformer. Given an
    `estimator`, it stands in for `SequentialFeatureSelector`, and chooses the number
    of columns too.

    Parameters
    ----------
    estimator
        A scikit-learn estimator. If given, the search maximizes its cross-validated
        score on the columns as they are. A subset on which it fails loses, with one
        warning.
    scoring
        The name of a scorer, or a callable `scorer(estimator, X, y)`; by default the
        estimator's `score`. Without an `estimator`, it scores a decision tree on the
        discretized columns.
    cv
        A number of folds, a splitter or a list of splits, for `estimator` or
        `scoring`. Every subset is scored on the same folds.
    method
        As for `ucurve.search`. With `estimator` or `scoring`, "auto" means "guided".
    cost, task, penalty, max_order, min_nonzero, checkpoint
        As for `ucurve.search`; `cost="additive"` keeps only the columns that matter.
        They cannot go with `estimator` or `scoring`.
    exposure, var_weights, clusters
        The name of a column, as for `ucurve.search`. A vector goes to `fit` instead.
    discretize, bins
        How numbers become levels, as for `ucurve.search`. An `estimator` gets the
        numbers themselves.
    target_bins
        Cut a numeric `y` into so many classes of about equal weight.
    min_features, max_features
        The fewest and the most columns to keep. Make them equal for an exact number.
    required, groups
        Columns that are always kept, and lists of columns that are kept or dropped
        together, by name or position.
    time_limit, max_evaluations
        The limits of each `fit`, in seconds and in subsets. With neither, a guided or
        genetic search by score tries 1,000 subsets or the square of the number of
        columns, whichever is more.
    n_jobs, executor
        Threads, or an executor or Dask client, that work side by side. Clones share
        the `executor`, and a pickle leaves it out.
    top_k, stop_at, direction, delta, max_failures, random_state, callback, progress
        As for `ucurve.search`.

    Attributes
    ----------
    result_ : Result
        The search's result. Its `status` says what was proved.
    cost_ : float
        The cost of the chosen columns; lower is better. With `estimator` or `scoring`
        it is minus their mean test score. The search chose them for it, so it
        flatters: it does not estimate the score on new data.
    scores_ : ndarray of float, or None
        The evidence for each column of `X`: the log10 Bayes factor for having it
        beside the chosen columns that matter. It is minus infinity for a column that
        `min_nonzero` left out, NaN if a limit left no time for it, and None with
        `estimator` or `scoring`.
    support_ : ndarray of bool
        Which columns were chosen.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    ucurve.search : The same search as a function, with every option explained.

    Examples
    --------
    Two columns of five decide the class together, and neither does alone.

    >>> import numpy as np
    >>> from ucurve import UCurveSelector
    >>> X = np.random.default_rng(0).integers(0, 100, (300, 5))
    >>> y = (X[:, 0] >= 50) ^ (X[:, 2] >= 50)
    >>> selector = UCurveSelector(cost="bayes").fit(X, y)
    >>> selector.get_support(indices=True).tolist(), selector.result_.status
    ([0, 2], 'optimal')
    >>> selector.scores_ > 0
    array([ True, False,  True, False, False])
    >>> selector.transform(X).shape
    (300, 2)

    A model's cross-validated accuracy finds the same two.

    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> selector = UCurveSelector(KNeighborsClassifier(), cv=3).fit(X, y)
    >>> selector.result_.features, selector.result_.evaluations
    ((0, 2), 32)
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        scoring: Any = None,
        cv: Any = 5,
        method: str = "auto",
        cost: str = "entropy",
        task: str = "auto",
        penalty: float = 1.0,
        max_order: int | None = None,
        discretize: str = "auto",
        bins: int = 3,
        target_bins: int | None = None,
        exposure: Column | None = None,
        var_weights: Column | None = None,
        clusters: Column | None = None,
        min_nonzero: int = 0,
        min_features: int = 0,
        max_features: int | None = None,
        required: Iterable[Column] = (),
        groups: Iterable[Iterable[Column]] | None = None,
        top_k: int | Literal["ties"] = 1,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        stop_at: float | None = None,
        direction: float | Literal["adaptive"] = "adaptive",
        delta: int = 3,
        max_failures: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed | np.random.RandomState = 0,
        callback: Callback | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.method = method
        self.cost = cost
        self.task = task
        self.penalty = penalty
        self.max_order = max_order
        self.discretize = discretize
        self.bins = bins
        self.target_bins = target_bins
        self.exposure = exposure
        self.var_weights = var_weights
        self.clusters = clusters
        self.min_nonzero = min_nonzero
        self.min_features = min_features
        self.max_features = max_features
        self.required = required
        self.groups = groups
        self.top_k = top_k
        self.time_limit = time_limit
        self.max_evaluations = max_evaluations
        self.stop_at = stop_at
        self.direction = direction
        self.delta = delta
        self.max_failures = max_failures
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.callback = callback
        self.progress = progress
        self.checkpoint = checkpoint
        self.executor = executor

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        exposure: Any = None,
        var_weights: Any = None,
        clusters: Any = None,
        **params: Any,
    ) -> Self:
        """Search the columns of `X`.

        Parameters
        ----------
        X
            An array, a list of rows, a sparse matrix, or a frame of pandas, Polars or
            Arrow.
        y
            As for `ucurve.search`, or else any target that `estimator` takes, None
            included.
        sample_weight
            Whole-number counts. With `estimator` or `scoring` any weights will do, and
            they go to both unless a metadata request says otherwise.
        groups
            A label for each row, for a `cv` such as `GroupKFold`.
        exposure, var_weights, clusters
            Vectors, as for `ucurve.search`. With an `estimator` they count as `params`.
        **params
            For the estimator's `fit`, or under metadata routing for whatever requests
            them. A value for each row is split by fold; others are passed as they are.

        Returns
        -------
        UCurveSelector
            This selector.

        Raises
        ------
        KeyboardInterrupt
            On Ctrl-C. Once the search has begun, its `result` is the best so far.

        Examples
        --------
        >>> from ucurve import UCurveSelector
        >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]], ["no", "yes", "no", "yes"]
        >>> UCurveSelector().fit(X, y).support_
        array([False,  True])
        """
        vectors = {
            "exposure": exposure,
            "var_weights": var_weights,
            "clusters": clusters,
        }
        options = self._options()
        if not (self.estimator is None or hasattr(self.estimator, "fit")):
            raise TypeError(f"estimator must have a fit method: {self.estimator!r}")
        table = checked_table(X, finite=self._refuses_nan())
        validate_data(self, table, y, skip_check_array=True)
        if self.estimator is None and self.scoring is None:
            for name in params:
                raise TypeError(f"fit got {name!r}, but has no estimator to pass it to")
            encoding = self._encoding(
                sample_weight=sample_weight, **self._sides(vectors)
            )
            result, scores = search_data(X, y, options, encoding, scores=True)
        else:
            arguments = {"sample_weight": sample_weight, "groups": groups, **params}
            arguments |= {k: v for k, v in vectors.items() if v is not None}
            as_given = None if self.estimator is None else table
            result = search_by_score(
                self._consumers(), X, as_given, y, arguments, options, self._encoding()
            )
            scores = None
        if result.stop_reason == "interrupt":
            raise interruption(result)
        warn_if_empty(result)
        self.result_ = result
        self.cost_ = result.cost
        self.scores_ = scores
        self._keep(X, result.support)
        return self

    def get_metadata_routing(self) -> Any:
        """The selector's own requests, and those of its estimator, scorer and `cv`.

        Returns
        -------
        MetadataRouter or MetadataRequest

        Examples
        --------
        >>> from sklearn.linear_model import Ridge
        >>> from sklearn.model_selection import GroupKFold
        >>> from ucurve import UCurveSelector
        >>> routing = UCurveSelector(Ridge(), cv=GroupKFold()).get_metadata_routing()
        >>> routing.consumes("fit", ["groups"])
        {'groups'}
        """
        own = super().get_metadata_routing()
        if self.estimator is None and self.scoring is None:
            return own
        return self._consumers().router(own)

    def _options(self) -> Options:
        values = {each.name: getattr(self, each.name) for each in fields(Options)}
        return Options(**values | {"random_state": self._seed()})

    def _encoding(self, **given: Any) -> Encoding:
        return Encoding.taken_from({**vars(self), **given})

    def _consumers(self) -> Consumers:
        estimator = self.estimator
        if estimator is None:
            estimator = DecisionTreeClassifier(random_state=0)
        return Consumers(estimator, self.scoring, self.cv)

    def _refuses_nan(self) -> bool:
        if get_tags(self).input_tags.allow_nan:
            return False
        # The tags of a pipeline, or of another wrapper, do not tell of its imputer.
        return not any("__" in name for name in self.estimator.get_params())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = (
            self.estimator is None or get_tags(self.estimator).target_tags.required
        )
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        inner = None if self.estimator is None else get_tags(self.estimator).input_tags
        for name in ("allow_nan", "sparse", "string"):
            setattr(tags.input_tags, name, inner is None or getattr(inner, name))
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the attributes that came later.
        later = {"scores_": None, "_frame_names": None} if "support_" in state else {}
        super().__setstate__({**UCurveSelector().get_params(), **later, **state})
