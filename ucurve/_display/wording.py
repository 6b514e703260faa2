"""What a result proves, in plain words and no more than its status warrants."""

from __future__ import annotations

import decimal
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from .._utils.text import counted, duration, printable

# A `Result`. It shows itself through this package, which therefore cannot import it.
Outcome: TypeAlias = Any

_STOPS = {
    "time_limit": "the time limit was reached",
    "max_evaluations": "the limit on evaluations was reached",
    "budget": "the default budget ran out",
    "stop_at": "the cost that was asked for was reached",
    "callback": "the callback stopped the search",
    "interrupt": "the search was interrupted",
}


def verdict(result: Outcome) -> list[str]:
    """One or two sentences."""
    if result.status == "optimal":
        return ["Proved optimal: no allowed subset costs less."]
    if result.status == "optimal-if-u-shaped":
        return ["Optimal only if the cost is U-shaped, which was not checked."]
    if result.status == "heuristic":
        reason = "this search is a heuristic"
    elif result.status == "running":
        reason = "the search is still running"
    else:
        reason = _STOPS.get(result.stop_reason or "", "the search was stopped")
    if result.lower_bound >= result.cost:
        return [
            f"Unfinished: {reason}.",
            "No allowed subset costs less, but ties and runners-up are not settled.",
        ]
    doubt = "A cheaper subset may exist"
    if result.lower_bound > 0:
        doubt += f", but none costs less than {bound_text(result.lower_bound)}"
    return [f"Not proved: {reason}.", f"{doubt}."]


def effort(result: Outcome) -> str:
    return f"{counted(result.evaluations, 'evaluation')} in {duration(result.seconds)}"


def bound_text(bound: float) -> str:
    """Rounded down, so that what is shown is still a lower bound."""
    if math.isinf(bound):
        return "none"
    floor = decimal.Context(prec=6, rounding=decimal.ROUND_FLOOR)
    return f"{float(floor.create_decimal(repr(float(bound)))):.6g}"


def subset_text(names: Sequence[str], most: int | None = None) -> str:
    """The names on one line; with `most`, only so many, and each kept short."""
    if not names:
        return "no features"
    width = None if most is None else 40
    shown = [printable(name, width) for name in names[:most]]
    text = ", ".join(f'"{name}"' if "," in name else name for name in shown)
    rest = len(names) - len(shown)
    return f"{text} and {rest:,} more" if rest else text
