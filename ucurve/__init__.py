"""Find the best subset of features, and prove it."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._result import Improvement, Result, Solution, Term
from ._search import minimize, search
from ._search.penalized_entropy import PenalizedEntropy

if _TYPE_CHECKING:
    from . import genes as genes
    from . import morphology as morphology
    from . import plot as plot
    from ._average import Average, Finding, average
    from ._interactions import Interactions, Pair, interactions
    from ._io.read import read_table
    from .diagnostics import diagnose, permutation_test, stability
    from .selection import UCurveClassifier as UCurveClassifier
    from .selection import UCurveRegressor as UCurveRegressor
    from .selection import UCurveSelector as UCurveSelector
else:
    from ._utils.lazy import attribute as __getattr__  # noqa: F401
    from ._utils.lazy import names as __dir__  # noqa: F401

__version__ = "0.4.0"

# The classes that need scikit-learn are left out, so that `import *` works without it.
__all__ = [
    "Average",
    "Finding",
    "Improvement",
    "Interactions",
    "Pair",
    "PenalizedEntropy",
    "Result",
    "Solution",
    "Term",
    "average",
    "diagnose",
    "interactions",
    "minimize",
    "permutation_test",
    "read_table",
    "search",
    "stability",
]
