"""What `interactions` returns: as records, as a printed table, and as JSON data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from .._utils.text import counted, duration, printable

_FORMAT = "ucurve-interactions"
_VERSION = 2
_WIDEST_NAME = 40
_TUPLES = (
    "features",
    "names",
    "chromosomes",
    "positions",
    "echoes",
    "adjusted_for",
    "flags",
)
_HEADER = ("first", "second", "statistic", "df", "p", "adjusted p", "echoes", "remarks")


@dataclass(frozen=True, kw_only=True)
class Pair:
    """Two columns, and the test of their interaction.

    Attributes
    ----------
    features, names
        Ascending column positions, and their names.
    statistic, df
        Twice the log likelihood ratio of the pair's full table against its two main
        effects, and its degrees of freedom, which empty cells lower. With an unequal
        spread, it is the score statistic of weighted least squares.
    p_value, adjusted_p
        From the χ² distribution, and with Bonferroni's correction for all the pairs
        that were screened.
    chromosomes, positions
        Of the two variants, if they come from a .bed file. Otherwise each is None.
    echoes
        The weaker pairs that only repeat this one through correlated columns.
    adjusted_for
        What the test allowed for beside the covariates: the names of strong columns
        that are correlated with the pair, "the curve of NAME" for a number that was
        cut, "effects by sex" for a variant on X, and "unequal spread".
    flags
        "correlated" if the two columns are, and "close" if they lie within a million
        bases. Such a pair may only mark a cause that the table lacks.

    Examples
    --------
    >>> import ucurve
    >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]] * 5, [0, 1, 1, 0] * 5
    >>> (pair,) = ucurve.interactions(X, y).pairs
    >>> pair.names, round(pair.statistic, 1), pair.df
    (('x0', 'x1'), 27.7, 1)
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    statistic: float
    df: int
    p_value: float
    adjusted_p: float
    chromosomes: tuple[str | None, ...] = field(default=(None, None), repr=False)
    positions: tuple[int | None, ...] = field(default=(None, None), repr=False)
    echoes: tuple[Pair, ...] = field(default=(), repr=False)
    adjusted_for: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Interactions:
    """The pairs that interact most clearly. Printing it gives a table.

    Attributes
    ----------
    pairs
        A `Pair` for each, by ascending p-value.
    tested
        How many pairs were screened.
    status, stop_reason
        "complete" if all pairs were screened, which is no proof that none was missed.
        Otherwise "stopped", by "time_limit" or "interrupt".
    task
        "classification" or "regression".
    rows
        How many rows were used.
    seconds
        The time that the call took.
    notes
        What was cut or left out, and any reason for doubt.

    Examples
    --------
    >>> import ucurve
    >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]] * 5, [0, 1, 1, 0] * 5
    >>> found = ucurve.interactions(X, y)
    >>> found.tested, found.status
    (1, 'complete')
    >>> ucurve.Interactions.from_dict(found.to_dict()) == found
    True
    """

    pairs: tuple[Pair, ...]
    tested: int
    status: str
    stop_reason: str | None
    task: str
    rows: int
    seconds: float = field(compare=False)
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields as data for `json.dump`, with a `format` and its `version`."""
        return {"format": _FORMAT, "version": _VERSION, **_listed(asdict(self))}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Interactions:
        """Open what `to_dict` gave, or what the command saved as JSON."""
        if not isinstance(data, Mapping) or data.get("format") != _FORMAT:
            raise ValueError("this is not a saved result of interactions")
        if data.get("version") not in range(1, _VERSION + 1):
            raise ValueError(
                f"the result has format version {data.get('version')!r}, but this "
                f"release of ucurve reads 1 to {_VERSION}"
            )
        try:
            own = {k: v for k, v in data.items() if k not in ("format", "version")}
            own["pairs"] = tuple(map(_pair, data["pairs"]))
            return cls(**{**own, "notes": tuple(data["notes"])})
        except (KeyError, TypeError, RecursionError) as error:
            raise ValueError(f"the saved result is damaged: {error}") from None

    def __str__(self) -> str:
        return "\n".join(lines(self))


def lines(found: Interactions) -> Iterator[str]:
    yield (
        f"Screened {counted(found.tested, 'pair')} on {counted(found.rows, 'row')} "
        f"in {duration(found.seconds)}."
    )
    if found.stop_reason:
        cause = "the time limit" if found.stop_reason == "time_limit" else "Ctrl-C"
        yield f"Stopped by {cause}, so better pairs may have been missed."
    if found.pairs:
        table = [_HEADER, *map(_cells, found.pairs)]
        if not any(row[-1] for row in table[1:]):
            table[0] = (*_HEADER[:-1], "")
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        yield ""
        for row in table:
            cells = zip(row, "<<>>>>><", widths, strict=True)
            yield "  ".join(f"{c:{side}{width}}" for c, side, width in cells).rstrip()
    else:
        yield "No pair had enough filled cells to be tested."
    yield from (f"Note: {note}" for note in found.notes)


def _cells(pair: Pair) -> tuple[str, ...]:
    names = (
        printable(name, _WIDEST_NAME)
        + (
            f" ({printable(chromosome, _WIDEST_NAME)}:{at})"
            if chromosome and at
            else ""
        )
        for name, chromosome, at in zip(
            pair.names, pair.chromosomes, pair.positions, strict=True
        )
    )
    chances = (f"{p:.2g}" if p else "<1e-300" for p in (pair.p_value, pair.adjusted_p))
    echoes = str(len(pair.echoes) or "")
    remarks = [*pair.flags]
    if pair.adjusted_for:
        shown = (printable(each, _WIDEST_NAME) for each in pair.adjusted_for)
        remarks.append(f"adjusted for {', '.join(shown)}")
    numbers = f"{pair.statistic:.2f}", str(pair.df), *chances, echoes
    return *names, *numbers, "; ".join(remarks)


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(each) for key, each in value.items()}
    return list(map(_listed, value)) if isinstance(value, tuple) else value


def _pair(data: Mapping[str, Any]) -> Pair:
    """Version 1 has no `adjusted_for` and no `flags`."""
    own = {"adjusted_for": (), "flags": (), **data}
    own["echoes"] = map(_pair, data["echoes"])
    for key in _TUPLES:
        own[key] = tuple(own[key])
    return Pair(**own)
