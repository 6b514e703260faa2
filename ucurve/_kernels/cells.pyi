from .logs import Logs
from .packing import PackedTable

def instruction_sets() -> tuple[str, ...]: ...

class Rows:
    logs: Logs
    atoms: int
    count: int
    total: int
    def __init__(self, packed: PackedTable) -> None: ...

class Divider:
    def __init__(self, rows: Rows) -> None: ...
