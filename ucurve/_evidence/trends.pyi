import numpy as np

def pooled_trends(
    codes: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    classes: int,
) -> np.ndarray: ...
