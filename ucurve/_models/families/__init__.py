"""The likelihoods: one file for each, and the table of them by task."""

from __future__ import annotations

import numpy as np

from ..._table.target import GivenTarget, Target
from .clustered import WITH_CLUSTERS
from .counts import Counts
from .cox import Cox
from .family import Family
from .gaussian import Gaussian
from .multinomial import Multinomial

__all__ = ["FAMILIES", "Family", "check_task", "family_of", "read_target", "tasks"]

FAMILIES: dict[str, type[Family]] = {
    "regression": Gaussian,
    "classification": Multinomial,
    "counts": Counts,
    "survival": Cox,
}


def tasks() -> tuple[str, ...]:
    return ("auto", *FAMILIES)


def check_task(task: object) -> None:
    if not isinstance(task, str) or task not in tasks():
        raise ValueError(f"task must be one of {tasks()}, not {task!r}")


def read_target(task: str, y: GivenTarget) -> Target:
    task, notes = y.guessed_task() if task == "auto" else (task, ())
    for option in y.sides:
        if option not in FAMILIES[task].takes:
            able = (f'task="{t}"' for t, f in FAMILIES.items() if option in f.takes)
            raise ValueError(
                f'y was taken under task="{task}", which cannot take {option}; '
                f"that needs {' or '.join(able)}"
            )
    target = FAMILIES[task].read(y, task)
    return target._replace(notes=(*notes, *target.notes))


def family_of(target: Target, weights: np.ndarray | None = None) -> Family:
    family = FAMILIES[target.task]
    family = family if target.clusters is None else WITH_CLUSTERS[family]
    return family(target, weights)
