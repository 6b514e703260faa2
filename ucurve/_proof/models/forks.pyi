from typing import Any

class Forks:
    start: Any
    def __init__(self, start: Any, forward: Any = ..., backward: Any = ...) -> None: ...
