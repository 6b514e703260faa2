"""One table of expression values, split by its series and put in order of time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._io.errors import listed
from .._table.named import NamedArray, named

SERIES, TIME = "series", "time"

_SECONDS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours hpi hpf", 3600),
        ("d day days dpi dpf", 86_400),
        ("wk wks week weeks", 604_800),
    )
    for name in names.split()
}
UNIT = "|".join(sorted(_SECONDS, key=len, reverse=True))
_IN_UNIT = rf"[ _./,-]*(in[ _.])?({UNIT})\.?| ?\([^()]*\)| ?\[[^][]*\]"
_TIME_HEADING = re.compile(
    rf"((elapsed|sampl(e|ing))[ _.-]?)?time([ _.-]?(point|step|stamp))?s?({_IN_UNIT})?"
    rf"|t ?[(\[_/]({UNIT})[)\]]?",
    re.IGNORECASE,
)
# These can be genes too, as T and Hr are.
_MAYBE_TIME_HEADING = re.compile(
    rf"t|tp|zt|(?!.$)({UNIT})|h|time[ _.].*"
    rf"|(age|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間)({_IN_UNIT})?",
    re.IGNORECASE,
)
_TIME_POINT = re.compile(
    rf"(?:(?P<before>t|tp|zt|time|day|week)[ _]?)?(?P<count>-?\d+(?:\.\d+)?)"
    rf"[ _]?(?P<unit>{UNIT})?",
    re.IGNORECASE,
)


def split_courses(
    label: str,
    names: Sequence[str],
    columns: Sequence[np.ndarray],
    tell: Callable[[str], None] | None = None,
    blocks: np.ndarray | None = None,
) -> list[NamedArray]:
    """The table's time courses, in order of appearance, each in order of time.

    Given `tell`, to which it is reported, a doubtful heading can be taken for time.
    `blocks` numbers the runs of rows between blank lines.
    """
    roles = [role_of(name) for name in names]
    timed = [name for name, role in zip(names, roles, strict=True) if role == TIME]
    if len(set(timed)) > 1:
        raise ValueError(f"{label} has the time in each of {listed(timed)}: keep one")
    check_distinct(label, [r or name for r, name in zip(roles, names, strict=True)])
    groups = {label: np.arange(len(columns[0]) if columns else 0)}
    if SERIES in roles:
        groups, blocks = _groups(label, columns[roles.index(SERIES)]), None
    runs = groups if blocks is None else _groups(label, blocks)
    if tell and not timed and None in roles[:-1]:
        first = roles.index(None)
        if _is_clock(names[first], columns[first], runs):
            roles[first] = TIME
            tell(f"{names[first]!r} rises, so it was taken for the time, not a gene")

    genes = [j for j, role in enumerate(roles) if role is None]
    if not genes:
        raise ValueError(f"{label} has no genes")
    values = np.column_stack(
        [numbers(f"{label}: gene {names[j]!r}", columns[j]) for j in genes]
    )
    times = _times(label, columns[roles.index(TIME)]) if TIME in roles else None
    if tell and len(runs) > len(groups):
        if times is not None and _rises(times):
            tell("the time runs on across blank lines, so they start no series")
        else:
            groups = runs
            tell(f"each blank line starts a series, which makes {len(runs):,}")
    if times is not None:
        groups = {key: _in_order(key, rows, times) for key, rows in groups.items()}
    return [named(values[rows], [names[j] for j in genes]) for rows in groups.values()]


def role_of(name: str) -> str | None:
    """SERIES or TIME if the heading says so beyond doubt, and None for a gene."""
    if name.strip().casefold() == SERIES:
        return SERIES
    return TIME if _TIME_HEADING.fullmatch(name.strip()) else None


def may_be_time(name: str) -> bool:
    return _MAYBE_TIME_HEADING.fullmatch(name.strip()) is not None


def is_time_point(text: str) -> bool:
    return _TIME_POINT.fullmatch(text) is not None


def time_points(texts: Sequence[Any]) -> np.ndarray | None:
    """Labels such as "t2", "30 min" and "1 h" on one scale, or None if they are not."""
    found = [_TIME_POINT.fullmatch(str(text).strip()) for text in texts]
    points = [
        (float(m["count"]), _SECONDS.get((m["unit"] or m["before"] or "").lower()))
        for m in found
        if m
    ]
    units = {unit for count, unit in points if count}  # zero needs no unit
    if len(points) < len(texts) or (None in units and len(units) > 1):
        return None
    if max(filter(None, units), default=0) >= _SECONDS["d"]:
        # Beside days "m" may be months, unless it counts round minutes among hours.
        short = [float(m["count"]) for m in found if m and m["unit"] in ("m", "M")]
        if any(count % 5 or _SECONDS["h"] not in units for count in short if count):
            return None
    least = min(filter(None, units), default=1)
    return np.array([count * (unit or least) / least for count, unit in points])


def check_distinct(label: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{label} has the name {name!r} {count} times")


def numbers(label: str, column: np.ndarray) -> np.ndarray:
    """Floats, with NaN for a missing value."""
    if column.dtype.kind in "biuf":
        values = np.ma.filled(column.astype(float), np.nan)
    else:
        values = np.array([_number(label, cell) for cell in column.tolist()], float)
    if np.isinf(values).any():
        raise ValueError(f"{label} has an infinite value; a missing one is NaN")
    return values


def _number(label: str, cell: Any) -> float:
    try:
        return np.nan if _is_missing(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{label} has {cell!r:.40}, which is not a number") from None


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # pandas.NA has no truth value
        return True


def _groups(label: str, column: np.ndarray) -> dict[str, np.ndarray]:
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(column.tolist()):
        if _is_missing(cell):
            raise ValueError(f"{label}: 'series' has a missing value")
        key = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
        rows.setdefault(f"{label}, series {key!r}", []).append(row)
    return {key: np.array(members) for key, members in rows.items()}


def _is_clock(name: str, column: np.ndarray, runs: dict[str, np.ndarray]) -> bool:
    times = time_points(column.tolist()) if may_be_time(name) else None
    return times is not None and all(_rises(times[rows]) for rows in runs.values())


def _rises(times: np.ndarray) -> bool:
    return bool((times[1:] > times[:-1]).all())


def _times(label: str, column: np.ndarray) -> np.ndarray:
    cells = column.tolist()
    if any(map(_is_missing, cells)):
        raise ValueError(f"{label}: 'time' has a missing value")
    if all(hasattr(c, "isoformat") or hasattr(c, "total_seconds") for c in cells):
        if len({getattr(cell, "tzinfo", None) is None for cell in cells}) > 1:
            raise ValueError(
                f"{label}: 'time' has a time zone in some rows only; give one in "
                "all of them or in none"
            )
        return column
    if column.dtype.kind in "OU" and (points := time_points(cells)) is not None:
        return points
    return numbers(f"{label}: 'time'", column)


def _in_order(label: str, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    rows = rows[np.argsort(times[rows], kind="stable")]
    for row in rows[1:][times[rows[1:]] == times[rows[:-1]]]:
        raise ValueError(
            f"{label} has the time {str(times[row]).removesuffix('.0')} more than "
            "once: tell replicates apart by 'series', or give each its own table"
        )
    return rows
