from typing import Any

from .bounds import ModelBounds

class DualBounds(ModelBounds):
    def __init__(self, start: Any) -> None: ...
