"""What a search returns."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from ._display.html import result_html
from ._display.wording import result_text

_FORMAT_VERSION = 2

Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A subset and its cost.

    Attributes
    ----------
    features, names
        Ascending column positions, and their names.
    cost
        The cost of the subset.

    Examples
    --------
    >>> import ucurve
    >>> ucurve.minimize(lambda s: abs(sum(s) - 2), 3, top_k=2).solutions[0]
    Solution(features=(2,), names=('x2',), cost=0.0)
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    cost: float


@dataclass(frozen=True, kw_only=True)
class Improvement:
    """The state of a search when its best cost fell or its lower bound rose.

    Attributes
    ----------
    evaluations, seconds
        The effort until then.
    cost, lower_bound
        The best cost, and the lower bound, from then on.

    Examples
    --------
    >>> import ucurve
    >>> result = ucurve.minimize(lambda s: -len(s), 2, method="sfs")
    >>> [each.cost for each in result.history]
    [0.0, -1.0, -2.0]
    """

    evaluations: int
    seconds: float
    cost: float
    lower_bound: float


class Frozen(Mapping[Key, Value]):
    """A read-only mapping that, unlike a mapping proxy, can be pickled and hashed."""

    def __init__(self, items: Mapping[Key, Value]) -> None:
        self._items = dict(items)

    def __setstate__(self, state: dict[str, dict[Key, Value]]) -> None:
        (self._items,) = state.values()  # release 1 had another name for it

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class BySize(Frozen[int, Solution]):
    """Solutions by their number of columns, ascending."""

    def __init__(self, solutions: Mapping[int, Solution]) -> None:
        super().__init__(dict(sorted(solutions.items())))


_NO_CUTS: Mapping[str, tuple[float, ...]] = Frozen({})


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best subset found, what is proved about it, and what speaks for it.

    A result is immutable and can be pickled. Subsets are ordered by cost, then by
    fewer columns, then as tuples, so an "optimal" answer does not depend on the seed,
    the threads, the order of the rows or the processor.

    Attributes
    ----------
    features, names, support
        The subset: ascending column positions, their names, a Boolean mask.
    cost
        The cost of `features`.
    cost_name
        Which cost `search` minimized. It is None under `minimize`, and in a result
        that release 1 stored.
    status
        "optimal": no allowed subset costs less, on the table as it was cut.
        "optimal-if-u-shaped": the same, if the cost is U-shaped, which is not checked.
        "heuristic": the method ended and proves nothing. "stopped": see
        `stop_reason`. "running": in a callback.
    stop_reason
        None, "time_limit", "max_evaluations", "budget", "stop_at", "callback" or
        "interrupt".
    lower_bound
        No allowed subset costs less. It equals `cost` when "optimal", and is -inf
        when nothing is known.
    complete_size
        For a stopped proof, the number of columns up to which every allowed subset
        was searched; otherwise None.
    cuts
        For each chosen column that was cut, its name and the ascending values at
        which, in the column's own units. A value on a cut belongs to the lower level.
        If chosen columns share a name, each has " #" and its position added.
    evidence
        For each of `features`, the log10 Bayes factor for having it: 2 is odds of 100
        to 1, and below 0 the labels are explained better without it. Empty under
        `minimize`, in a callback, and if a limit or Ctrl-C left no time for it.
    notes
        Sentences for the user, such as which chosen columns add no evidence.
    solutions
        The kept subsets, best first. Unless "optimal", they are the best of those
        evaluated.
    truncated
        Whether there were more ties than `solutions` holds.
    best_by_size
        For each number of columns, the best subset that was evaluated. Only the
        method "exhaustive" proves these.
    evaluations
        How many costs were computed. In a proof, a subset counts when its cells are
        examined, even if a bound then saves computing its cost.
    seconds
        The wall time.
    history
        A record for each time that `cost` fell, or `lower_bound` rose by a thousandth
        of it.

    Examples
    --------
    >>> import ucurve
    >>> X = [[age, age % 2] for age in range(20, 80)]
    >>> result = ucurve.search(X, [age >= 50 for age, _ in X])
    >>> result.names, result.status, result.cuts
    (('x0',), 'optimal', {'x0': (49.5,)})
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
    # A pickle of release 1 lacks these, and finds their defaults on the class.
    cost_name: str | None = None
    cuts: Mapping[str, tuple[float, ...]] = _NO_CUTS
    evidence: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    complete_size: int | None = None

    def __post_init__(self) -> None:
        self.support.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return result_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as data that is valid JSON.

        Returns
        -------
        dict
            The fields, and the format's `version`. An infinity becomes None, except
            that a cost or a cut of -inf becomes "-inf".

        Examples
        --------
        >>> import ucurve
        >>> ucurve.minimize(lambda s: -len(s), 2).to_dict()["features"]
        [0, 1]
        """
        values = {each.name: _plain(getattr(self, each.name)) for each in fields(self)}
        values["cost"] = _signed(self.cost)
        values["cuts"] = {k: list(map(_signed, at)) for k, at in self.cuts.items()}
        return {"version": _FORMAT_VERSION, **values}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """Open what `to_dict` or `ucurve search --json` gave, in any release.

        Parameters
        ----------
        data
            The parsed JSON. Keys that are not fields are ignored.

        Returns
        -------
        Result

        Examples
        --------
        >>> import ucurve
        >>> result = ucurve.minimize(lambda s: -len(s), 2)
        >>> ucurve.Result.from_dict(result.to_dict()) == result
        True
        """
        if not isinstance(data, Mapping):
            raise TypeError(f"data must be a dict, not {type(data).__name__}")
        if "version" not in data:
            raise ValueError("this is not a saved result: it has no 'version'")
        if data["version"] not in range(1, _FORMAT_VERSION + 1):
            raise ValueError(
                f"the result has format version {data['version']!r}, but this "
                f"release of ucurve reads versions 1 to {_FORMAT_VERSION}"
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
            seconds=_finite(_field(data, "seconds", float | int), "seconds"),
            history=tuple(history),
            **({} if data["version"] == 1 else _explanation(data, best)),
        )


def _explanation(data: Mapping[str, Any], best: Solution) -> dict[str, Any]:
    """The fields that came with version 2."""
    factors = _items(data, "evidence", float | int)
    evidence = tuple(_finite(each, "evidence") for each in factors)
    if len(evidence) not in (0, len(best.features)):
        raise ValueError("the result's 'evidence' does not match its 'features'")
    cuts = {}
    for name, values in _field(data, "cuts", Mapping).items():
        if not isinstance(values, list | tuple) or not all(
            isinstance(value, float | int) or value == "-inf" for value in values
        ):
            raise ValueError("the result's 'cuts' holds a value of the wrong type")
        cuts[name] = tuple(-math.inf if value == "-inf" else value for value in values)
        if not all(value < math.inf for value in cuts[name]):
            raise ValueError("the result's 'cuts' holds NaN or +inf")
    return {
        "cost_name": _field(data, "cost_name", str | None),
        "cuts": Frozen(cuts),
        "evidence": evidence,
        "notes": _items(data, "notes", str),
        "complete_size": _field(data, "complete_size", int | None),
    }


def _signed(number: float) -> float | str | None:
    return "-inf" if number == -math.inf else _plain(number)


def _plain(value: Any) -> Any:
    if isinstance(value, Solution | Improvement):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {
            str(key): _signed(item) if key == "cost" else _plain(item)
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
        seconds=_finite(_field(data, "seconds", float | int), "seconds"),
        cost=_number(data, "cost", math.inf),
        lower_bound=_number(data, "lower_bound", -math.inf),
    )


def _number(data: Any, key: str, infinity: float) -> float:
    if key == "cost" and isinstance(data, Mapping) and data.get(key) == "-inf":
        return -math.inf
    value = _field(data, key, float | int | None)
    if value in (-math.inf, math.inf):
        return float(value)
    return infinity if value is None else _finite(value, key)


def _finite(value: float, key: str) -> float:
    """Python's JSON also reads NaN and 1e999, which `to_dict` could not give back."""
    if not abs(value) <= sys.float_info.max:
        raise ValueError(f"the result's {key!r} is not a finite number")
    return float(value)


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
