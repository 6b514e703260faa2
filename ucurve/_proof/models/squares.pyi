from typing import Any

from .bounds import ModelBounds

class SquaresBounds(ModelBounds):
    def __init__(self, start: Any) -> None: ...
