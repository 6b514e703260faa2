class Logs:
    bit: int
    one: int
    def __init__(self, total: int, classes: int) -> None: ...
