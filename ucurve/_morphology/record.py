"""All that an operator consists of, and its form as versioned JSON."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from .._result import Result
from .._utils.files import check_version
from .samples import Shape, window_shape

_FORMAT = "ucurve-operator"
_VERSION = 2  # version 1 differs only in the version of its result


@dataclass(frozen=True)
class Learned:
    shape: Shape
    order: tuple[int, ...]  # result.features, the most useful first
    rules: dict[str, int]  # see rules.py
    result: Result


def to_json(learned: Learned) -> bytes:
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "shape": learned.shape,
        "order": learned.order,
        "rules": learned.rules,
        "result": learned.result.to_dict(),
    }
    lines = (f' "{k}": {json.dumps(v, allow_nan=False)}' for k, v in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def from_json(document: dict[str, Any]) -> Learned:
    """Raises ValueError or TypeError, naming the part at fault."""
    if document.get("format") != _FORMAT:
        raise ValueError(f'it lacks "format": "{_FORMAT}"')
    check_version(document, _VERSION)
    shape = window_shape(_part(document, "shape", list))
    result = Result.from_dict(_part(document, "result", dict))
    if len(result.support) != shape[0] * shape[1]:
        raise ValueError(
            '"shape" does not have as many pixels as "result" has features'
        )
    order = tuple(_part(document, "order", list))
    if any(type(p) is not int for p in order) or sorted(order) != [*result.features]:
        raise ValueError('"order" must list each of the features in "result" once')
    rules = _part(document, "rules", dict)
    _check_rules(rules, len(order))
    return Learned(shape, order, rules, result)


def _part(document: dict[str, Any], key: str, kind: type) -> Any:
    if type(document.get(key)) is not kind:
        raise ValueError(f'"{key}" is missing or is not of type {kind.__name__}')
    return document[key]


def _check_rules(rules: dict[str, Any], size: int) -> None:
    if "" not in rules:
        raise ValueError('"rules" lacks the rule for the empty pattern')
    for pattern, output in rules.items():
        if len(pattern) > size or pattern.strip("01"):
            raise ValueError(
                f'"rules" has {pattern[:40]!r}, which is not a pattern of at most '
                f"{size} zeros and ones"
            )
        if type(output) is not int or output not in (0, 1):
            raise ValueError(f'"rules" must give 0 or 1 for {pattern[:40]!r}')
