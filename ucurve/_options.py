"""The options of a search that are not about the table, checked once."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from ._result import Result
from ._utils.checks import (
    Column,
    column_list,
    is_word,
    listed,
    real_number,
    whole_number,
)

_MOST_THREADS = 4096
_MOST_PENALTY = 1_000_000

Seed: TypeAlias = "int | np.random.Generator | None"
Callback: TypeAlias = Callable[[Result], object]


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `ucurve.search` for their meaning."""

    method: str = "auto"
    cost: str = "entropy"
    task: str = "auto"
    penalty: float = 1.0
    max_order: int | None = None
    min_features: int = 0
    max_features: int | None = None
    required: Iterable[Column] = ()
    groups: Iterable[Iterable[Column]] | None = None
    top_k: int | Literal["ties"] = 1
    time_limit: float | None = None
    max_evaluations: int | None = None
    stop_at: float | None = None
    direction: float | Literal["adaptive"] = "adaptive"
    delta: int = 3
    max_failures: int | None = None
    n_jobs: int | None = None
    random_state: Seed = 0
    callback: Callback | None = None
    progress: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        def replace(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if callable(self.cost):
            raise TypeError(
                "cost must be the name of a built-in cost; to search with a function "
                "of your own, use ucurve.minimize(cost, n_features)"
            )
        for name in ("method", "cost"):
            if not isinstance(getattr(self, name), str):
                raise TypeError(f"{name} must be a string, not {getattr(self, name)!r}")
        replace("penalty", real_number("penalty", self.penalty, 0, _MOST_PENALTY))
        replace("min_features", whole_number("min_features", self.min_features, 0))
        for name, least in (
            ("max_features", 0),
            ("max_order", 1),
            ("max_evaluations", 1),
            ("max_failures", 1),
            ("n_jobs", -math.inf),
        ):
            if getattr(self, name) is not None:
                replace(name, whole_number(name, getattr(self, name), least))
        if self.n_jobs == 0 or (self.n_jobs or 1) > _MOST_THREADS:
            raise ValueError(
                f"n_jobs must be 1 to {_MOST_THREADS}, or -1 for all cores, "
                f"not {self.n_jobs}"
            )
        replace("delta", whole_number("delta", self.delta, 0))
        if not is_word("top_k", self.top_k, "ties"):
            replace("top_k", whole_number("top_k", self.top_k, 1))
        if not is_word("direction", self.direction, "adaptive"):
            replace("direction", real_number("direction", self.direction, 0, 1))
        if self.time_limit is not None:
            replace("time_limit", real_number("time_limit", self.time_limit, 0))
        if self.stop_at is not None:
            replace("stop_at", real_number("stop_at", self.stop_at))
        if not isinstance(self.random_state, np.random.Generator | None):
            replace("random_state", whole_number("random_state", self.random_state, 0))
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be callable, not {self.callback!r}")
        if not isinstance(self.progress, bool | np.bool_):
            raise TypeError(f"progress must be True or False, not {self.progress!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be a path, not {self.checkpoint!r}")
        if not (self.executor is None or hasattr(self.executor, "submit")):
            raise TypeError(
                "executor must be a concurrent.futures.Executor or a "
                f"dask.distributed.Client, not {self.executor!r}"
            )
        replace("required", column_list("required", self.required))
        groups = () if self.groups is None else listed("groups", self.groups)
        replace("groups", tuple(column_list("each of groups", g) for g in groups))

    @classmethod
    def from_keywords(cls, caller: str, keywords: Mapping[str, Any]) -> Options:
        """The options that a function took as `**keywords`."""
        for name in sorted(keywords.keys() - {each.name for each in fields(cls)}):
            raise TypeError(f"{caller} has no option {name!r}")
        return cls(**keywords)

    @property
    def threads(self) -> int:
        """`n_jobs` as a count: -1 is every usable core, -2 all but one."""
        if self.n_jobs is None or self.n_jobs > 0:
            return self.n_jobs or 1
        return max(1, usable_cores() + 1 + self.n_jobs)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
