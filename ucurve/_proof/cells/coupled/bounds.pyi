from ...._kernels.cells import Rows
from ..bounds import Bounds
from .keys import RowKeys

SLICES: int

class CoupledBounds(Bounds):
    def __init__(self, rows: Rows, keys: RowKeys) -> None: ...
