"""What a search returns. Stored pickles name these classes here."""

from .records import BySize, Frozen, Improvement, Solution, Term
from .result import Result

__all__ = ["BySize", "Frozen", "Improvement", "Result", "Solution", "Term"]
