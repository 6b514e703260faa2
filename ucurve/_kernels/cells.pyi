from .packing import PackedTable

class Rows:
    packed: PackedTable
    one: int
    single: int
    atoms: int
    count: int
    total: int
    def __init__(self, packed: PackedTable) -> None: ...
