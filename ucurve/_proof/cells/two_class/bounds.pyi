from ...._kernels.cells import Rows
from ..bounds import RelaidBounds
from .halves import Halves

class TwoClassBounds(RelaidBounds):
    def __init__(self, rows: Rows, halves: Halves) -> None: ...
