"""Averaging over subsets: each column's probability, findings, and a model."""

from .entry import average
from .findings import Finding
from .result import Average

__all__ = ["Average", "Finding", "average"]
