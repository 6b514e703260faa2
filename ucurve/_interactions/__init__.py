"""Pairs of columns that interact: screen them all, then test the leaders."""

from .entry import interactions
from .result import Interactions, Pair

__all__ = ["Interactions", "Pair", "interactions"]
