"""The likelihoods: one file for each, and the table of them by task."""

from __future__ import annotations

import numpy as np

from ..._table.target import GivenTarget, Target
from .family import Family
from .gaussian import Gaussian
from .multinomial import Multinomial

__all__ = ["FAMILIES", "Family", "check_task", "family_of", "read_target", "tasks"]

FAMILIES: dict[str, type[Family]] = {
    "regression": Gaussian,
    "classification": Multinomial,
}


def tasks() -> tuple[str, ...]:
    return ("auto", *FAMILIES)


def check_task(task: object) -> None:
    if not isinstance(task, str) or task not in tasks():
        raise ValueError(f"task must be one of {tasks()}, not {task!r}")


def read_target(task: str, y: GivenTarget) -> Target:
    task, notes = y.guessed_task() if task == "auto" else (task, ())
    target = FAMILIES[task].read(y, task)
    return target._replace(notes=(*notes, *target.notes))


def family_of(target: Target, weights: np.ndarray | None = None) -> Family:
    return FAMILIES[target.task](target, weights)
