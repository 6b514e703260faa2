"""Is my cost U-shaped? Is my subset real? How sure is each pick?"""

from ._diagnostics.oscillation import Diagnosis, diagnose
from ._diagnostics.permutation import PermutationResult, permutation_test
from ._diagnostics.stability import StabilityResult, stability

__all__ = [
    "Diagnosis",
    "PermutationResult",
    "StabilityResult",
    "diagnose",
    "permutation_test",
    "stability",
]
