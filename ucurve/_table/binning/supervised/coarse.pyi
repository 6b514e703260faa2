import numpy as np

def coarsen(
    ranks: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
    coarse: np.ndarray,
    candidates: np.ndarray,
    nearest: np.ndarray,
) -> None: ...
def merge_levels(
    coarse: np.ndarray, candidates: np.ndarray, masks: np.ndarray
) -> None: ...
def sign_rows(codes: np.ndarray, rows: np.ndarray) -> None: ...
def sign_columns(
    codes: np.ndarray, rows: np.ndarray, weights: np.ndarray
) -> np.ndarray: ...
