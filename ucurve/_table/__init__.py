"""Frames and files to integer codes. Knows nothing of searching."""

import sys

from . import dataset
from .encoding import Encoding, encode, prepare
from .record import Table

__all__ = ["Encoding", "Table", "encode", "prepare"]

# Released pickles look for `Dataset` in the module `files.split` of this package.
sys.modules[f"{__name__}.files"] = sys.modules[f"{__name__}.files.split"] = dataset
