"""Frames and files to integer codes. Knows nothing of searching."""

from .encoding import Encoding, encode, prepare
from .record import Table

__all__ = ["Encoding", "Table", "encode", "prepare"]
