import numpy as np

from ..chains import Tally
from .quadratic import Quadratic

class Flips:
    def __init__(self, quadratic: Quadratic, state: np.ndarray, seed: int) -> None: ...
    def run(self, passes: int, tally: Tally) -> None: ...
