"""Where the arguments of `fit` go: to the estimator, the scorer and the splitter."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, check_array
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from .._utils.checks import warn
from .columns import checked_table, frame_names, take_columns

_OWNER = "UCurveSelector"
# The keywords by which boosters take a validation set, and facts about their columns.
_VALIDATION_TABLE = re.compile(r"(?i)eval_X|X_val(id(ation)?)?")
_BY_COLUMN = re.compile(r"feature_(names?|weights)")
_SOME_COLUMNS = re.compile(r"categorical_feature|cat_features")
_NOT_BY_ROW = re.compile(
    r"eval_\w+|\w+_(val(id(ation)?)?|eval_set)|validation_data"
    rf"|{_BY_COLUMN.pattern}|{_SOME_COLUMNS.pattern}"
)


class Metadata(NamedTuple):
    """The keywords for each method, with values for all the rows."""

    fit: dict[str, Any]
    score: dict[str, Any]
    split: dict[str, Any]


class Consumers:
    """The estimator, scorer and splitter of a cross-validation."""

    def __init__(self, estimator: Any, scoring: Any, cv: Any) -> None:
        if not (scoring is None or isinstance(scoring, str) or callable(scoring)):
            raise TypeError(f"scoring must be one name or a callable, not {scoring!r}")
        self.estimator = estimator
        self.scoring = scoring
        self.scorer = check_scoring(estimator, scoring)
        self.cv = cv

    def router(self, own: Any) -> Any:
        """What the selector asks of a pipeline, given its `own` requests."""
        router = self._router("fit", "score", "split")
        if any(alias not in (None, True) for alias in own.fit.requests.values()):
            # It declines or renames, which a router could not express. So it makes the
            # other requests of its parts in its own name.
            for name in router.consumes("fit", _names_in(router)):
                if own.fit.requests.get(name) is None:
                    own.fit.add_request(param=name, alias=True)
            return own
        # Weights that nobody has decided on are still an error in a pipeline.
        undecided = any(
            self._route(m, "sample_weight") is None for m in ("fit", "score")
        )
        for name, alias in list(own.fit.requests.items()):
            if alias is None and not (name == "sample_weight" and undecided):
                del own.fit.requests[name]
        return router.add_self_request(own)

    def metadata(self, arguments: Mapping[str, Any], n_rows: int) -> Metadata:
        """Share out the arguments. Weights go wherever no request says otherwise."""
        others = {name: each for name, each in arguments.items() if each is not None}
        weights = _checked_weights(others.pop("sample_weight", None), n_rows)
        groups = others.pop("groups", None)
        routing = get_config()["enable_metadata_routing"]
        found = Metadata({} if routing else others, {}, {"groups": groups})
        if routing:
            router = self._router(*Metadata._fields)
            router.validate_metadata(method="fit", params=others)
            routed = router.route_params(caller="fit", params=others)
            for method, keywords in found._asdict().items():
                keywords.update(routed[method][method])
                if groups is not None:
                    keywords.update(
                        dict.fromkeys(self._route(method, "groups") or (), groups)
                    )
            # Groups that only the estimator or the scorer asks for are not for `cv`.
            if groups is not None and not self._route("split", "groups"):
                asked = self._route("fit", "groups") or self._route("score", "groups")
                found.split["groups"] = None if asked else groups
        if weights is not None:
            to_fit, to_score = self._weight_names(routing)
            found.fit.update(dict.fromkeys(to_fit, weights))
            found.score.update(dict.fromkeys(to_score, weights))
        return found

    def _weight_names(self, routing: bool) -> tuple[list[str], list[str]]:
        """The keywords under which `fit`, and the scorer, take the weights."""
        to_fit, to_score = (
            self._route(method, "sample_weight") if routing else None
            for method in ("fit", "score")
        )
        unrouted = _fit_weight_names(self.estimator, routing)
        if not (unrouted or to_fit or to_score):
            name = type(last_step(self.estimator)).__name__
            raise TypeError(f"sample_weight was given, but {name}.fit does not take it")
        if not hasattr(self.scorer, "get_metadata_routing"):  # it can make no request
            to_score = None
        if not (to_score or _takes_weights(self._metric())):
            to_score = []
            warn(
                "the scorer takes no sample_weight, so the weights count in the fits "
                "but not in the scores"
            )
        return (
            unrouted if to_fit is None else to_fit,
            ["sample_weight"] if to_score is None else to_score,
        )

    def _metric(self) -> Any:
        """The function that the scorer hands its keywords to."""
        if self.scoring is None:
            return last_step(self.estimator).score
        return getattr(self.scorer, "_score_func", self.scorer)

    def _route(self, method: str, name: str) -> list[str] | None:
        """The keywords of `method` that ask for `name`; None if that was left unset."""
        try:
            routed = self._router(method).route_params(caller="fit", params={name: ()})
        except UnsetMetadataPassedError:
            return None
        return list(routed[method][method])

    def _router(self, *methods: str) -> MetadataRouter:
        router = MetadataRouter(owner=_OWNER)
        consumers = {"fit": self.estimator, "score": self.scorer, "split": self.cv}
        if not hasattr(self.cv, "split"):  # reading a generator would use it up
            consumers["split"] = check_cv(
                None, classifier=is_classifier(self.estimator)
            )
        for method in methods:
            mapping = MethodMapping().add(caller="fit", callee=method)
            # A pipeline of scikit-learn 1.6 asks only about the method that it calls.
            mapping.add(caller="fit_transform", callee=method)
            router.add(method_mapping=mapping, **{method: consumers[method]})
        return router


def of_rows(keywords: Mapping[str, Any], rows: Any, n_rows: int) -> dict[str, Any]:
    """Some rows of each value that has one for every row; the others as they are."""
    return {
        name: _safe_indexing(value, rows) if is_by_row(name, value, n_rows) else value
        for name, value in keywords.items()
    }


def is_by_row(name: str, value: Any, n_rows: int) -> bool:
    return _length(value) == n_rows and not _NOT_BY_ROW.fullmatch(_unprefixed(name))


def of_columns(
    keywords: Mapping[str, Any], features: Sequence[int], X: Any
) -> dict[str, Any]:
    """The keywords of `fit` for some columns: validation sets lose the others too."""
    found = dict(keywords)
    for name, value in keywords.items():
        key = _unprefixed(name)
        if key in ("eval_set", "validation_data"):  # tables with their targets
            found[name] = _narrowed_pairs(value, features)
        elif _VALIDATION_TABLE.fullmatch(key) and value is not None:
            found[name] = _narrowed_tables(value, features)
        elif _BY_COLUMN.fullmatch(key) and _length(value) == X.shape[1]:
            found[name] = _safe_indexing(value, list(features))
        elif _SOME_COLUMNS.fullmatch(key) and isinstance(value, list | tuple):
            names = frame_names(X) or tuple(getattr(X, "columns", ()))
            kept: dict[Any, Any] = {j: place for place, j in enumerate(features)}
            kept |= {
                names[j]: names[j]
                for j in features
                if names and isinstance(names[j], str)
            }
            found[name] = [kept[each] for each in value if each in kept]
    return found


def _narrowed_pairs(pairs: Any, features: Sequence[int]) -> Any:
    if isinstance(pairs, list) and not any(hasattr(x, "shape") for x in pairs[:1]):
        return [_narrowed_pairs(pair, features) for pair in pairs]
    if isinstance(pairs, list | tuple):
        return _narrowed_tables(pairs[0], features), *pairs[1:]
    return pairs


def _narrowed_tables(tables: Any, features: Sequence[int]) -> Any:
    if isinstance(tables, list | tuple) and all(np.ndim(t) == 2 for t in tables):
        return type(tables)(_narrowed_tables(table, features) for table in tables)
    return take_columns(checked_table(tables), features)


def _unprefixed(name: str) -> str:
    return name.rpartition("__")[2]


def _names_in(routing: Any) -> set[str]:
    """All the names under which anything inside a router may ask for metadata."""
    if isinstance(routing, MetadataRouter):
        return {name for _, part in routing for name in _names_in(part.router)}
    return {
        alias if isinstance(alias, str) else name
        for method in ("fit", "transform", "score", "split")
        for name, alias in getattr(routing, method).requests.items()
    }


def last_step(estimator: Any) -> Any:
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _length(value: Any) -> int | None:
    if isinstance(value, list | tuple):
        return len(value)
    return next(iter(getattr(value, "shape", ())), None)


def _checked_weights(sample_weight: Any, n_rows: int) -> np.ndarray | None:
    if sample_weight is None:
        return None
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(
            f"X has {n_rows} rows but sample_weight has the shape {weights.shape}"
        )
    if weights.min() < 0:
        raise ValueError(f"sample_weight is negative in row {np.argmax(weights < 0)}")
    if not weights.any():
        raise ValueError("sample_weight is zero in every row")
    return weights


def _fit_weight_names(estimator: Any, routing: bool) -> list[str]:
    """The arguments of `fit` that take the weights; none if the predictor has none."""
    if isinstance(estimator, Pipeline) and not routing:
        if not _fit_weight_names(last_step(estimator), routing):
            return []
        return [
            f"{label}__{name}"
            for label, step in estimator.steps
            if isinstance(step, Pipeline)
            or step is estimator[-1]
            or (hasattr(step, "fit") and "sample_weight" in _parameters(step.fit))
            for name in _fit_weight_names(step, routing)
        ]
    takes = hasattr(estimator, "fit") and _takes_weights(estimator.fit)
    return ["sample_weight"] if takes else []


def _takes_weights(function: Any) -> bool:
    return any(
        name == "sample_weight" or each.kind is each.VAR_KEYWORD
        for name, each in _parameters(function).items()
    )


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters
