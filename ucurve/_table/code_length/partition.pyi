import numpy as np

from .terms import Terms

class Partition:
    n_groups: int
    n_cells: int
    cost: int
    def __init__(
        self,
        terms: Terms,
        cells: np.ndarray,
        span: int,
        by_class: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
    ) -> None: ...

def divided_costs(
    partition: Partition, codes: np.ndarray, slots: np.ndarray, most_levels: int
) -> np.ndarray: ...
