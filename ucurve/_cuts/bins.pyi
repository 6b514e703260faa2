import numpy as np

def fill_bins(
    ranks: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
    bins: np.ndarray,
    candidates: np.ndarray,
    nearest: np.ndarray,
) -> None: ...
def hash_rows(codes: np.ndarray, rows: np.ndarray) -> None: ...
def hash_columns(
    codes: np.ndarray, rows: np.ndarray, weights: np.ndarray
) -> np.ndarray: ...
