from ...._kernels.cells import Rows
from ..bounds import RelaidBounds
from .keys import RowKeys

SLICES: int

class CoupledBounds(RelaidBounds):
    def __init__(self, rows: Rows, keys: RowKeys) -> None: ...
