"""What a search returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

_FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A subset and its cost."""

    features: tuple[int, ...]
    names: tuple[str, ...]
    cost: float


@dataclass(frozen=True, kw_only=True)
class Improvement:
    """The state of a search when its best cost fell or its lower bound rose."""

    evaluations: int
    seconds: float
    cost: float
    lower_bound: float


class BySize(Mapping[int, Solution]):
    """A read-only mapping that, unlike a mapping proxy, can be pickled."""

    def __init__(self, solutions: Mapping[int, Solution]) -> None:
        self._solutions = dict(sorted(solutions.items()))

    def __getitem__(self, size: int) -> Solution:
        return self._solutions[size]

    def __iter__(self) -> Iterator[int]:
        return iter(self._solutions)

    def __len__(self) -> int:
        return len(self._solutions)

    def __hash__(self) -> int:
        return hash(tuple(self._solutions.values()))

    def __repr__(self) -> str:
        return repr(self._solutions)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best subset found, and what is proved about it.

    Attributes
    ----------
    features, names, support
        The subset: ascending column positions, their names, a Boolean mask.
    cost
        The cost of `features`.
    status
        "optimal", "optimal-if-u-shaped", "heuristic" or "stopped"; "running" in a
        callback.
    stop_reason
        None, "time_limit", "max_evaluations", "budget", "stop_at", "callback" or
        "interrupt".
    lower_bound
        No allowed subset costs less. It is -inf when nothing is known.
    solutions, truncated
        The kept subsets, best first; whether there were more ties than these.
    best_by_size
        For each number of columns, the best subset that was evaluated.
    evaluations, seconds
        How many costs were computed, and the wall time.
    history
        A record for each improvement of `cost` or `lower_bound`.
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    support: np.ndarray = field(compare=False)
    cost: float
    status: str
    stop_reason: str | None
    lower_bound: float
    solutions: tuple[Solution, ...]
    truncated: bool
    best_by_size: Mapping[int, Solution]
    evaluations: int
    seconds: float
    history: tuple[Improvement, ...]

    def __post_init__(self) -> None:
        self.support.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        parts = [f"features={self.features}"]
        if self.names != tuple(f"x{i}" for i in self.features):
            parts.append(f"names={self.names}")
        parts += [f"cost={self.cost:.6g}", f"status={self.status!r}"]
        if self.stop_reason:
            parts.append(f"stop_reason={self.stop_reason!r}")
        if self.status != "optimal" and math.isfinite(self.lower_bound):
            gap = self.cost - self.lower_bound
            parts += [f"lower_bound={self.lower_bound:.6g}", f"gap={gap:.6g}"]
        parts += [f"evaluations={self.evaluations:_}", f"seconds={self.seconds:.3g}"]
        return f"Result({', '.join(parts)})"

    def _repr_html_(self) -> str:
        from ._display.html import result_html

        return result_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields and `version` as valid JSON.

        An infinity becomes None, except that a cost of -inf becomes "-inf".
        """
        return {"version": _FORMAT_VERSION, **_plain(vars(self))}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """The result that `to_dict` gave, as in a file from `ucurve search --json`.

        Keys that are not fields are ignored.
        """
        if not isinstance(data, Mapping):
            raise TypeError(f"data must be a dict, not {type(data).__name__}")
        if "version" not in data:
            raise ValueError("this is not a saved result: it has no 'version'")
        if data["version"] != _FORMAT_VERSION:
            raise ValueError(
                f"the result has format version {data['version']!r}, but this "
                f"release of ucurve reads version {_FORMAT_VERSION}"
            )
        best = _solution(data)
        support = np.array(_items(data, "support", bool), bool)
        if tuple(np.flatnonzero(support)) != best.features:
            raise ValueError("the result's 'support' does not match its 'features'")
        status = _field(data, "status", str)
        bound = _number(data, "lower_bound", -math.inf)
        history = list(map(_improvement, _items(data, "history", Mapping)))
        if status == "optimal":  # the bound is the cost, even if that is +inf
            bound = best.cost
            history[-1:] = [replace(last, lower_bound=bound) for last in history[-1:]]
        by_size = _field(data, "best_by_size", Mapping).values()
        return cls(
            features=best.features,
            names=best.names,
            support=support,
            cost=best.cost,
            status=status,
            stop_reason=_field(data, "stop_reason", str | None),
            lower_bound=bound,
            solutions=tuple(map(_solution, _items(data, "solutions", Mapping))),
            truncated=_field(data, "truncated", bool),
            best_by_size=BySize({len(s.features): s for s in map(_solution, by_size)}),
            evaluations=_field(data, "evaluations", int),
            seconds=float(_field(data, "seconds", float | int)),
            history=tuple(history),
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Solution | Improvement):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {
            str(key): "-inf" if key == "cost" and item == -math.inf else _plain(item)
            for key, item in value.items()
        }
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if isinstance(value, float) and math.isinf(value) else value


def _solution(data: Any) -> Solution:
    features, names = _items(data, "features", int), _items(data, "names", str)
    if len(features) != len(names):
        raise ValueError("the result's 'names' do not match its 'features'")
    return Solution(
        features=features, names=names, cost=_number(data, "cost", math.inf)
    )


def _improvement(data: Any) -> Improvement:
    return Improvement(
        evaluations=_field(data, "evaluations", int),
        seconds=float(_field(data, "seconds", float | int)),
        cost=_number(data, "cost", math.inf),
        lower_bound=_number(data, "lower_bound", -math.inf),
    )


def _number(data: Any, key: str, infinity: float) -> float:
    if key == "cost" and isinstance(data, Mapping) and data.get(key) == "-inf":
        return -math.inf
    value = _field(data, key, float | int | None)
    return infinity if value is None else float(value)


def _items(data: Any, key: str, kind: Any) -> tuple[Any, ...]:
    items = tuple(_field(data, key, list | tuple))
    if not all(isinstance(item, kind) for item in items):
        raise ValueError(f"the result's {key!r} holds a value of the wrong type")
    return items


def _field(data: Any, key: str, kind: Any) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise ValueError(f"the result lacks {key!r}")
    if not isinstance(data[key], kind):
        raise ValueError(f"the result's {key!r} has the wrong type")
    return data[key]
