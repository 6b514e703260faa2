"""What speaks for each column, under the Bayes cost, whichever cost was searched."""

from .elimination import Evidence

__all__ = ["Evidence"]
