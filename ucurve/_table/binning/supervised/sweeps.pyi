import numpy as np

from ...code_length.partition import Partition

def best_cuts(
    partition: Partition,
    coarse: np.ndarray,
    slots: np.ndarray,
    candidates: np.ndarray,
    prices: np.ndarray,
    most: int,
) -> tuple[np.ndarray, np.ndarray]: ...

class Splitter:
    def __init__(
        self, partition: Partition, ranks: np.ndarray, prices: np.ndarray
    ) -> None: ...
    def best(self, low: int, high: int) -> tuple[int, int]: ...
