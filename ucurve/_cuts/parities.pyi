import numpy as np

from .._kernels.partition import Partition

class Parities:
    def __init__(
        self,
        partition: Partition,
        bins: np.ndarray,
        slots: np.ndarray,
        patterns: np.ndarray,
    ) -> None: ...
    def best_pair(self, first: int) -> tuple[int, int]: ...
    def best_triple(self, first: int) -> tuple[int, int, int]: ...

def words_for(partition: Partition) -> int: ...
