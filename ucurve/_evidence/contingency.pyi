from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._costs.bayes import LabelCode
from .._kernels.logs import LogGamma

class _Counts(Protocol):
    def only(self, kept: list[int]) -> _Counts: ...
    def cost(self) -> int: ...
    def rises(self) -> np.ndarray: ...

def contingency(
    codes: np.ndarray,
    levels: list[int],
    weights: np.ndarray,
    code: LabelCode[LogGamma],
    check: Callable[[], None],
) -> _Counts: ...
