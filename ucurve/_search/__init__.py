"""The facade: check the arguments, run a method by name, run many searches."""

from .entry import minimize, search

__all__ = ["minimize", "search"]
