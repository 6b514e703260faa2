from ...._kernels.cells import Rows
from ..bounds import Bounds
from .keys import Keys

class CoupledBounds(Bounds):
    def __init__(self, rows: Rows, keys: Keys) -> None: ...
