"""A result as JSON data, in every version of the format."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .records import NOTHING, BySize, Frozen, Improvement, Solution, Term

VERSION = 4
_KINDS = ("number", "date", "level", "ordered", "hour", "weekday", "season")
_LIMITS = ("time_limit", "stop_at")  # the settings that may be infinite


def data_from(fields: dict[str, Any]) -> dict[str, Any]:
    model = fields.pop("_model")
    values = {name: plain(value) for name, value in fields.items()}
    values["model"] = model and plain(model.to_json())
    for name in ("cost", "cuts", "intercept", "terms"):
        values[name] = plain(fields[name], signed=True)
    for name in _LIMITS:
        if (limit := fields["settings"].get(name)) in (-math.inf, math.inf):
            values["settings"][name] = str(limit)
    return {"version": VERSION, **values}


def fields_from(data: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise TypeError(f"data must be a dict, not {type(data).__name__}")
    if "version" not in data:
        raise ValueError("this is not a saved result: it has no 'version'")
    if data["version"] not in range(1, VERSION + 1):
        raise ValueError(
            f"the result has format version {data['version']!r}, but this "
            f"release of ucurve reads versions 1 to {VERSION}"
        )
    best = _solution(data)
    support = np.array(checked_items(data, "support", bool), bool)
    if tuple(np.flatnonzero(support)) != best.features:
        raise ValueError("the result's 'support' does not match its 'features'")
    status = checked(data, "status", str)
    bound = _number(data, "lower_bound", -math.inf)
    history = list(map(_improvement, checked_items(data, "history", Mapping)))
    if status == "optimal":  # the bound is the cost, even if that is +inf
        bound = best.cost
        history[-1:] = [replace(last, lower_bound=bound) for last in history[-1:]]
    by_size = checked(data, "best_by_size", Mapping).values()
    return dict(
        features=best.features,
        names=best.names,
        support=support,
        cost=best.cost,
        status=status,
        stop_reason=checked(data, "stop_reason", str | None),
        lower_bound=bound,
        solutions=tuple(map(_solution, checked_items(data, "solutions", Mapping))),
        truncated=checked(data, "truncated", bool),
        best_by_size=BySize({len(s.features): s for s in map(_solution, by_size)}),
        evaluations=checked(data, "evaluations", int),
        seconds=_finite(checked(data, "seconds", float | int), "seconds"),
        history=tuple(history),
        **({} if data["version"] == 1 else _explanation(data, best)),
        **({} if data["version"] <= 2 else _model(data)),
    )


def fitted_fields(data: Mapping[str, Any], *, predicts: bool = True) -> dict[str, Any]:
    """The fields of a fitted model, which a result and an average have alike."""
    intercept = {
        k: _real(v, "intercept") for k, v in checked(data, "intercept", Mapping).items()
    }
    terms = (_term(t, len(intercept)) for t in checked_items(data, "terms", Mapping))
    settings = checked(data, "settings", Mapping)
    fields: dict[str, Any] = {
        "intercept": Frozen(intercept),
        "intercept_errors": _by_name(data, "intercept_errors") if predicts else NOTHING,
        "terms": tuple(terms),
        "settings": Frozen({k: _setting(k, v) for k, v in settings.items()}),
    }
    if predicts and (model := checked(data, "model", Mapping | None)) is not None:
        from .model.record import model_from

        fields["_model"] = model_from(model)
    return fields


def _by_name(data: Mapping[str, Any], key: str) -> Frozen[str, Any]:
    """For each name a number, or one for each outcome."""
    return Frozen(
        {
            name: (reals if isinstance(value, list | tuple) else _real)(value, key)
            for name, value in checked(data, key, Mapping).items()
        }
    )


def family_of_release_3(outcomes: list[str]) -> dict[str, Any]:
    """The settings that a model lacked then, which only its outcomes' names tell."""
    if not outcomes[0].startswith("log odds"):
        return {"family": "gaussian", "predictor": outcomes[0], "classes": 0}
    odds = outcomes[0] if len(outcomes) == 1 else "log odds"
    classes = len(outcomes) + 1
    return {"family": "multinomial", "predictor": f"{odds} in y", "classes": classes}


def _model(data: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that came with versions 3 and 4."""
    predicts = data["version"] >= 4
    alternatives, labels = (
        checked(data, key, Mapping) for key in ("alternatives", "cut_labels")
    )
    return {
        **fitted_fields(data, predicts=predicts),
        "alternatives": Frozen({k: _stand_ins(v) for k, v in alternatives.items()}),
        "cut_labels": Frozen(
            {
                k: checked_items({"cut_labels": v}, "cut_labels", str)
                for k, v in labels.items()
            }
        ),
    }


def _stand_ins(pairs: Any) -> tuple[tuple[str, float], ...]:
    found = []
    for pair in checked_items({"alternatives": pairs}, "alternatives", list | tuple):
        match pair:
            case [str(name), float(loss) | int(loss)]:
                found.append((name, _finite(loss, "alternatives")))
            case _:
                raise ValueError("the result's 'alternatives' are not names and losses")
    return tuple(found)


def _setting(name: str, value: Any, depth: int = 0) -> Any:
    """The deepest setting is `groups`, a list of lists."""
    if isinstance(value, list | tuple) and depth < 2:
        return tuple(_setting(name, each, depth + 1) for each in value)
    if name in _LIMITS and value in ("inf", "-inf") and not depth:
        return float(value)
    if not isinstance(value, str | int | float | None):
        raise ValueError("the result's 'settings' holds a value of the wrong type")
    return _finite(value, "settings") if isinstance(value, float) else value


def _term(data: Mapping[str, Any], outcomes: int) -> Term:
    subset, kinds = _solution({**data, "cost": 0}), checked_items(data, "kinds", str)
    axes = checked_items(data, "axes", list | tuple)
    if not (len(subset.names) == len(kinds) == len(axes) and {*kinds} <= {*_KINDS}):
        raise ValueError("a term's 'axes' do not match its 'features'")
    grids = {}
    for key in ("effects", "errors"):
        grids[key] = tuple(
            reals(own, key) for own in checked_items(data, key, list | tuple)
        )
        if [*map(len, grids[key])] != [math.prod(map(len, axes))] * outcomes:
            raise ValueError(f"a term's {key!r} do not match its 'axes'")
    data = {"standard_errors": {}, "cuts": (), **data}  # which came with version 4
    evidence = checked(data, "evidence", float | int | None)
    return Term(
        features=subset.features,
        names=subset.names,
        evidence=None if evidence is None else _finite(evidence, "evidence"),
        spread=_number(data, "spread", math.inf),
        coefficients=_by_name(data, "coefficients"),
        standard_errors=_by_name(data, "standard_errors"),
        cuts=tuple(
            reals(each, "cuts") for each in checked_items(data, "cuts", list | tuple)
        ),
        kinds=kinds,
        axes=tuple(map(_axis, axes, kinds)),
        **grids,
    )


def _axis(places: list[Any], kind: str) -> tuple[float | str | None, ...]:
    allowed = str if kind in ("level", "ordered", "weekday") else float | int
    if not all(place is None or isinstance(place, allowed) for place in places):
        raise ValueError("a term's 'axes' holds a value of the wrong type")
    return tuple(p if isinstance(p, str | None) else _finite(p, "axes") for p in places)


def reals(values: Any, key: str) -> tuple[float, ...]:
    return tuple(_real(value, key) for value in values)


def _real(value: Any, key: str) -> float:
    return -math.inf if value == "-inf" else _number({key: value}, key, math.inf)


def _explanation(data: Mapping[str, Any], best: Solution) -> dict[str, Any]:
    """The fields that came with version 2."""
    factors = checked_items(data, "evidence", float | int)
    evidence = tuple(_finite(each, "evidence") for each in factors)
    if len(evidence) not in (0, len(best.features)):
        raise ValueError("the result's 'evidence' does not match its 'features'")
    cuts = {}
    for name, values in checked(data, "cuts", Mapping).items():
        if not isinstance(values, list | tuple) or not all(
            isinstance(value, float | int) or value == "-inf" for value in values
        ):
            raise ValueError("the result's 'cuts' holds a value of the wrong type")
        cuts[name] = tuple(-math.inf if value == "-inf" else value for value in values)
        if not all(value < math.inf for value in cuts[name]):
            raise ValueError("the result's 'cuts' holds NaN or +inf")
    return {
        "cost_name": checked(data, "cost_name", str | None),
        "cuts": Frozen(cuts),
        "evidence": evidence,
        "notes": checked_items(data, "notes", str),
        "complete_size": checked(data, "complete_size", int | None),
    }


def _solution(data: Any) -> Solution:
    features, names = (
        checked_items(data, "features", int),
        checked_items(data, "names", str),
    )
    if len(features) != len(names):
        raise ValueError("the result's 'names' do not match its 'features'")
    return Solution(
        features=features, names=names, cost=_number(data, "cost", math.inf)
    )


def _improvement(data: Any) -> Improvement:
    return Improvement(
        evaluations=checked(data, "evaluations", int),
        seconds=_finite(checked(data, "seconds", float | int), "seconds"),
        cost=_number(data, "cost", math.inf),
        lower_bound=_number(data, "lower_bound", -math.inf),
    )


def _number(data: Any, key: str, infinity: float) -> float:
    if key == "cost" and isinstance(data, Mapping) and data.get(key) == "-inf":
        return -math.inf
    value = checked(data, key, float | int | None)
    if value in (-math.inf, math.inf):
        return float(value)
    return infinity if value is None else _finite(value, key)


def _finite(value: float, key: str) -> float:
    """Python's JSON also reads NaN and 1e999, which `to_dict` could not give back."""
    if not abs(value) <= sys.float_info.max:
        raise ValueError(f"the result's {key!r} is not a finite number")
    return float(value)


def checked_items(data: Any, key: str, kind: Any) -> tuple[Any, ...]:
    items = tuple(checked(data, key, list | tuple))
    if not all(isinstance(item, kind) for item in items):
        raise ValueError(f"the result's {key!r} holds a value of the wrong type")
    return items


def checked(data: Any, key: str, kind: Any) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise ValueError(f"the result lacks {key!r}")
    if not isinstance(data[key], kind):
        raise ValueError(f"the result's {key!r} has the wrong type")
    return data[key]


def plain(value: Any, *, signed: bool = False) -> Any:
    """An infinity becomes None; but minus that is "-inf" in a cost, or if `signed`."""
    if isinstance(value, Solution | Improvement | Term):
        value = vars(value)
    if isinstance(value, Mapping):
        return {
            str(key): plain(item, signed=signed or key == "cost")
            for key, item in value.items()
        }
    if isinstance(value, tuple):
        return [plain(item, signed=signed) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return "-inf" if signed and value < 0 else None
    return value
