"""Cuts, ranges and dates as text, with no more digits than they need."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

_EXACT_DIGITS = 10  # a cut that has no more is printed in full


def cut_texts(cuts: Sequence[float], values: np.ndarray | None = None) -> list[str]:
    """Given the column's `values`, each text parts them as its cut does."""
    return [str(cut).removesuffix(".0") for cut in _shortened(cuts, values)]


def interval_texts(cuts: Sequence[float], *, dates: bool = False) -> tuple[str, ...]:
    """A label for each level that ascending cuts make. Dates are days from 1970."""
    at = [date_text(cut) for cut in cuts] if dates else cut_texts(cuts)
    if not at:
        return ("present",)
    inner = (f"{low} to {high}" for low, high in pairwise(at))
    return (f"up to {at[0]}", *inner, f"above {at[-1]}")


def date_text(days: float) -> str:
    return str(np.datetime_as_string(np.datetime64(round(days * 86_400), "s"), "auto"))


def _shortened(cuts: Sequence[float], values: np.ndarray | None) -> tuple[float, ...]:
    """Six digits, or more to keep the units, and to tell the cuts apart."""
    for digits in range(6, 17):
        short = tuple(
            cut if abs(cut) >= 1e15 else _rounded(cut, digits) for cut in cuts
        )
        if len(set(short)) == len(cuts) and all(
            _parts_alike(*pair, values) for pair in zip(cuts, short, strict=True)
        ):
            return short
    return tuple(cuts)


def _parts_alike(cut: float, short: float, values: np.ndarray | None) -> bool:
    if short == cut:
        return True
    if values is None:
        return _rounded(cut, _EXACT_DIGITS) != cut
    return np.count_nonzero(values <= cut) == np.count_nonzero(values <= short)


def _rounded(value: float, digits: int) -> float:
    whole_digits = len(str(int(abs(value))))
    return float(f"{value:.{max(digits, whole_digits + 2)}g}")
