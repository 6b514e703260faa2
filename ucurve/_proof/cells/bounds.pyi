from ..._kernels.cells import Rows

class Bounds:
    def __init__(self, rows: Rows) -> None: ...
