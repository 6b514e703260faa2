from .packing import PackedTable

def instruction_sets() -> tuple[str, ...]: ...
def instruction_set() -> str: ...

class Rows:
    packed: PackedTable
    one: int
    single: int
    atoms: int
    count: int
    total: int
    def __init__(self, packed: PackedTable) -> None: ...

class Divider:
    def __init__(self, rows: Rows) -> None: ...
