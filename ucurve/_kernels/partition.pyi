from collections.abc import Iterable

import numpy as np

from .._table import Table
from .logs import LogGamma

class Partition:
    n_groups: int
    n_cells: int
    cost: int

class Partitioner:
    by_class: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    def __init__(self, table: Table, of_cell: LogGamma, of_class: LogGamma) -> None: ...
    def partition(self, columns: Iterable[tuple[np.ndarray, int]]) -> Partition: ...

def divided_costs(
    partition: Partition, codes: np.ndarray, slots: np.ndarray, most_levels: int
) -> np.ndarray: ...
