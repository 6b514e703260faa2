"""The same search, repeated on random variants of a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._display.progress import live_count
from .._options import Options
from .._table import Encoding
from .._utils.checks import whole_number
from .many import refuse_checkpoint, run_many

Found = TypeVar("Found")

ORIGINAL = 0  # variants are numbered from 1
_MOST_REPEATS = 1_000_000


def repeat_count(name: str, value: Any) -> int:
    count = whole_number(name, value, 1)
    if count > _MOST_REPEATS:
        raise ValueError(f"{name} must be at most {_MOST_REPEATS:,}, not {count}")
    return count


def seeded_options(caller: str, keywords: dict[str, Any]) -> tuple[Options, Encoding]:
    """The options of `search`, with a whole number for `random_state`."""
    encoding = Encoding.taken_from(keywords)
    options = Options.from_keywords(caller, keywords)
    refuse_checkpoint(options)
    if not isinstance(options.random_state, int):
        seed = np.random.default_rng(options.random_state).integers(1 << 63)
        options = replace(options, random_state=int(seed))
    return options, encoding


def stream(options: Options, number: int) -> np.random.Generator:
    """Random numbers that do not depend on where or when they are asked for."""
    assert isinstance(options.random_state, int)
    seeds = np.random.SeedSequence(options.random_state, spawn_key=(number,))
    return np.random.default_rng(seeds)


def repeated(
    job: Callable[[Any, int, Options], Found],
    shared: object,
    numbers: Sequence[int],
    options: Options,
    noun: str,
) -> list[Found]:
    """Run the jobs in this order, and give their outcomes by ascending number."""
    outcomes = {}
    runs = run_many(job, shared, numbers, options)
    count = sum(number != ORIGINAL for number in numbers)
    with live_count(count, noun, shown=options.progress) as advance, closing(runs):
        for number, outcome in zip(numbers, runs, strict=True):
            outcomes[number] = outcome
            if number != ORIGINAL:
                advance()
    return [outcomes[number] for number in sorted(numbers)]
