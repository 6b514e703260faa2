import numpy as np

def label_length(
    scores: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    assured: np.ndarray,
    nat: float,
) -> int: ...
