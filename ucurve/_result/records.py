"""The parts of a result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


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


NOTHING: Mapping[str, Any] = Frozen({})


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


@dataclass(frozen=True, kw_only=True)
class Term:
    """One part of a fitted model's sum: the effect of a column, or of a few together.

    A model has one *outcome* for a quantity or two classes. With more classes, each but
    the first has its own. `Result.intercept` names them.

    Attributes
    ----------
    features, names
        Ascending column positions, and their names.
    evidence
        The log10 Bayes factor for having this term beside the others. It is None where
        `Result.evidence` is empty.
    spread
        The standard deviation over the rows of what the term adds: its size.
    coefficients
        Under a criterion, in the column's own units: the slope under the column's
        name, "name = level" for each level but the first, and "name is missing". A
        slope in time is for one day. With several outcomes each value is a tuple.
    standard_errors
        Those of the `coefficients`, under the same keys.
    axes, kinds
        For each column, the places at which the effect is given, and whether they are a
        "number", a "date" in days from 1970, a "level", or an "ordered" level or
        range. None is a missing value. Under "additive" a date may also have terms for
        its "hour" of the day, its "weekday" and its "season", in days of the year.
    cuts
        For each column, the ascending numbers at which the term's table cuts it into
        ranges, if it has a table. A value on a cut belongs to the lower range.
    effects, errors
        For each outcome, what the term adds at each combination of places, with the
        last axis running fastest; and the standard errors of that. An effect has a
        mean of 0 over the rows. The errors do not allow for the choice of the model.

    Examples
    --------
    >>> import ucurve
    >>> X, y = [[1], [2], [3], [4], [5]], [2.1, 3.9, 6.0, 8.1, 9.9]
    >>> (term,) = ucurve.search(X, y, cost="bic").terms
    >>> term.names, round(term.coefficients["x0"], 2)
    (('x0',), 1.98)
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    evidence: float | None
    spread: float
    coefficients: Mapping[str, float | tuple[float, ...]]
    kinds: tuple[str, ...]
    axes: tuple[tuple[float | str | None, ...], ...] = field(repr=False)
    effects: tuple[tuple[float, ...], ...] = field(repr=False)
    errors: tuple[tuple[float, ...], ...] = field(repr=False)
    # An earlier release's pickle lacks these, and finds their defaults on the class.
    standard_errors: Mapping[str, float | tuple[float, ...]] = NOTHING
    cuts: tuple[tuple[float, ...], ...] = field(default=(), repr=False)


class BySize(Frozen[int, Solution]):
    """Solutions by their number of columns, ascending."""

    def __init__(self, solutions: Mapping[int, Solution]) -> None:
        super().__init__(dict(sorted(solutions.items())))
