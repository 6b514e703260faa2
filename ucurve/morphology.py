"""Learn a binary image operator, and its window, from pairs of images."""

from ._morphology.design import design_operator
from ._morphology.images import read_image, write_image
from ._morphology.operator import WOperator

__all__ = ["WOperator", "design_operator", "read_image", "write_image"]
