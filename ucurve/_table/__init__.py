"""Frames and files to integer codes. Knows nothing of searching."""

from .encoding import encode
from .record import Table

__all__ = ["Table", "encode"]
