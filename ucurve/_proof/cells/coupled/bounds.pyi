from ...._kernels.cells import Rows
from ..bounds import Bounds
from .keys import RowKeys

class CoupledBounds(Bounds):
    def __init__(self, rows: Rows, keys: RowKeys) -> None: ...
