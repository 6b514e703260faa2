from collections.abc import Sequence

import numpy as np

from .terms import Terms

def count_all(
    columns: Sequence[tuple[np.ndarray, int]], weights: np.ndarray | None
) -> np.ndarray: ...
def count_distinct(
    columns: Sequence[tuple[np.ndarray, int]], weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]: ...
def summed(counts: np.ndarray, levels: int, stride: int) -> np.ndarray: ...
def summed_cost(
    terms: Terms, counts: np.ndarray, classes: int, levels: int, stride: int
) -> int: ...
def costs_without(
    terms: Terms,
    codes: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    left_out: int,
) -> np.ndarray: ...
