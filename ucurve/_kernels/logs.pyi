import numpy as np
from numpy.typing import ArrayLike

LOG_UNIT: int

class Logs:
    bit: int
    limit: int
    def __init__(self, total: int, bit: int) -> None: ...
    def of(self, numbers: ArrayLike) -> np.ndarray: ...
