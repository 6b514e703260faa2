import numpy as np

from .._kernels.partition import Partition

def best_cuts(
    partition: Partition,
    bins: np.ndarray,
    slots: np.ndarray,
    candidates: np.ndarray,
    charges: np.ndarray,
    most: int,
) -> tuple[np.ndarray, np.ndarray]: ...

class Splitter:
    def __init__(
        self, partition: Partition, ranks: np.ndarray, charges: np.ndarray
    ) -> None: ...
    def best(self, low: int, high: int) -> tuple[int, int]: ...
