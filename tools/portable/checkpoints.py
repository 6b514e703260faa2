"""Usage: checkpoints.py begin|resume FOLDER, on each platform with its own FOLDER.

`begin` leaves unfinished proofs there, with the answers that this platform reaches.
`resume` finishes those in the folders beside it, and must reach the same: bit for bit
under the cell costs, and up to rounding under those that fit a model.
"""

from __future__ import annotations

import itertools
import json
import math
import random
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

import ucurve

MODEL_COSTS = ("bic", "additive")
# Two classes and three take different paths. Weights bring the logarithms of large
# primes into the costs. Raw numbers with similar columns bring in the floating point
# that helps to choose their cuts.
CASES = [
    *itertools.product(("entropy", "bayes"), (2, 3), (1, 5000), ["bits"]),
    *itertools.product(["bayes"], (2, 3), (1, 3), ["numbers"]),
    # Here one class stands for a quantity.
    *itertools.product(MODEL_COSTS, (1, 2), [3], ["numbers"]),
]
ROWS, COLUMNS = 120, 15
EVALUATIONS_BEFORE_THE_STOP = 300


def search(
    cost: str, classes: int, heaviest: int, kind: str, **options: Any
) -> ucurve.Result:
    rng = random.Random(classes)  # unlike NumPy's, it is the same in every version
    draws = np.array([[rng.random() for _ in range(COLUMNS + 2)] for _ in range(ROWS)])
    if kind == "bits":
        X = (draws[:, :COLUMNS] < 0.5).astype(int)
        y = (X[:, 1] + X[:, 4] + X[:, 6] * X[:, 7] + (draws[:, -1] < 0.15)) % classes
    else:
        X = np.hstack([draws[:, :3], np.tile(draws[:, :3], 4) + draws[:, 3:-2] / 3])
        level = draws[:, 0] + draws[:, 1] + draws[:, 2] + draws[:, -1] / 2
        y = level.argsort().argsort() * classes // ROWS if classes > 1 else level
    weights = 1 + (draws[:, -2] * heaviest).astype(int)
    kept = 30 if cost in MODEL_COSTS else 3  # with fewer, their proofs end at once
    return ucurve.search(X, y, cost=cost, sample_weight=weights, top_k=kept, **options)


def answer(result: ucurve.Result) -> list[Any]:
    assert result.status == "optimal", result
    return [[list(each.features), each.cost] for each in result.solutions]


def agree(found: list[Any], expected: list[Any], cost: str) -> bool:
    tolerance = 1e-7 if cost in MODEL_COSTS else 0
    return all(
        ours[0] == theirs[0] and math.isclose(ours[1], theirs[1], rel_tol=tolerance)
        for ours, theirs in zip(found, expected, strict=True)
    )


def begin(folder: Path) -> None:
    folder.mkdir()
    for i, case in enumerate(CASES):
        saved, whole = folder / f"{i}.json", search(*case, time_limit=math.inf)
        limit = min(EVALUATIONS_BEFORE_THE_STOP, whole.evaluations // 2)
        part = search(*case, checkpoint=saved, max_evaluations=limit)
        assert part.status == "stopped", (case, part)
        saved.with_suffix(".txt").write_text(
            json.dumps([part.evaluations, answer(whole)])
        )


def resume(folder: Path) -> None:
    others = sorted(set(folder.parent.iterdir()) - {folder})
    for other, (i, case) in itertools.product(others, enumerate(CASES)):
        done, expected = json.loads((other / f"{i}.txt").read_text())
        saved = shutil.copy(other / f"{i}.json", folder / "resumed.json")
        loaded = search(*case, checkpoint=saved, time_limit=0)
        assert loaded.evaluations >= done, (other.name, case)
        found = answer(search(*case, checkpoint=saved, time_limit=math.inf))
        assert agree(found, expected, case[0]), (other.name, case, found, expected)
    names = ", ".join(other.name for other in others)
    print(f"{folder.name} resumed {len(CASES)} checkpoints from each of {names}")


if __name__ == "__main__":
    {"begin": begin, "resume": resume}[sys.argv[1]](Path(sys.argv[2]))
