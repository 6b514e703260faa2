import numpy as np

def class_moments(
    scores: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_classes: int
) -> np.ndarray: ...
def label_length(
    scores: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    floors: np.ndarray,
    nat: float,
) -> int: ...
