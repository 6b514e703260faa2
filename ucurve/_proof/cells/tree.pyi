from typing import Any

import numpy as np

from .bounds import Bounds
from .problem import CellProblem

class CellProver:
    found: list[tuple[int, int]]
    stop_reason: str | None
    evaluations: int
    expanded: int
    work: int
    resuming: int
    def __init__(self, bounds: Bounds, problem: CellProblem) -> None: ...
    def search(
        self, task: Any, abort: bytearray
    ) -> list[tuple[int, np.ndarray, int, np.ndarray | None]]: ...
