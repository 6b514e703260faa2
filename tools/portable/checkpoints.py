"""Usage: checkpoints.py begin|resume FOLDER, on each platform with its own FOLDER.

`begin` leaves unfinished proofs there, with the answers that this platform reaches.
`resume` finishes those in the folders beside it, and must reach the same, bit for bit.
"""

from __future__ import annotations

import itertools
import math
import random
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

import ucurve

# Two classes and three take different paths. Weights bring the logarithms of large
# primes into the costs. Raw numbers with similar columns bring in the floating point
# that helps to choose their cuts.
CASES = [
    *itertools.product(("entropy", "bayes"), (2, 3), (1, 5000), ["bits"]),
    *itertools.product(["bayes"], (2, 3), (1, 3), ["numbers"]),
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
        y = level.argsort().argsort() * classes // ROWS
    weights = 1 + (draws[:, -2] * heaviest).astype(int)
    return ucurve.search(X, y, cost=cost, sample_weight=weights, top_k=3, **options)


def answer(result: ucurve.Result) -> str:
    return repr((result.status, [(s.features, s.cost.hex()) for s in result.solutions]))


def begin(folder: Path) -> None:
    folder.mkdir()
    for i, case in enumerate(CASES):
        saved = folder / f"{i}.json"
        part = search(
            *case, checkpoint=saved, max_evaluations=EVALUATIONS_BEFORE_THE_STOP
        )
        whole = search(*case, time_limit=math.inf)
        assert (part.status, whole.status) == ("stopped", "optimal"), (case, part)
        saved.with_suffix(".txt").write_text(answer(whole))


def resume(folder: Path) -> None:
    others = sorted(set(folder.parent.iterdir()) - {folder})
    for other, (i, case) in itertools.product(others, enumerate(CASES)):
        saved = shutil.copy(other / f"{i}.json", folder / "resumed.json")
        loaded = search(*case, checkpoint=saved, time_limit=0)
        assert loaded.evaluations > EVALUATIONS_BEFORE_THE_STOP / 2, (other.name, case)
        found = answer(search(*case, checkpoint=saved, time_limit=math.inf))
        expected = (other / f"{i}.txt").read_text()
        assert found == expected, (other.name, case, found, expected)
    names = ", ".join(other.name for other in others)
    print(f"{folder.name} resumed {len(CASES)} checkpoints from each of {names}")


if __name__ == "__main__":
    {"begin": begin, "resume": resume}[sys.argv[1]](Path(sys.argv[2]))
