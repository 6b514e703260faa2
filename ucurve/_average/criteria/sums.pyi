from collections.abc import Sequence

import numpy as np

from .quadratic import Quadratic

class Sums:
    def __init__(
        self, quadratic: Quadratic, events: Sequence[int], taken: int, barred: int
    ) -> None: ...
    def run(self) -> tuple[float, np.ndarray, np.ndarray]: ...
