"""What speaks for each column: under a cell cost by the Bayes formula, under a model by
its fits with and without the column.
"""

from .elimination import Evidence

__all__ = ["Evidence"]
