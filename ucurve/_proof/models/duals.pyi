from .bounds import ModelBounds
from .problem import Start

def dual_bounds(start: Start) -> ModelBounds: ...
