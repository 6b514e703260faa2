from typing import Any

class ModelBounds:
    start: Any
    def __init__(self, start: Any) -> None: ...
