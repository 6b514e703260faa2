from ...._kernels.cells import Rows
from ..bounds import Bounds
from .halves import Halves

class TwoClassBounds(Bounds):
    def __init__(self, rows: Rows, halves: Halves) -> None: ...
