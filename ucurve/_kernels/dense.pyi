import numpy as np

from .cells import Rows

def scan_estimate(rows: Rows, atoms: np.ndarray, size: int) -> float: ...
