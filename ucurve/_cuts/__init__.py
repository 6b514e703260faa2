"""Cuts chosen with the labels. docs/costs.md says what they promise."""

from .freeze import CutTable, cut_with_labels, finished

__all__ = ["CutTable", "cut_with_labels", "finished"]
