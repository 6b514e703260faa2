"""The length of a code for the target under a sum of small terms.

`_models/additive/` chooses the terms and freezes them with their charges.
"""

from __future__ import annotations

from .model_cost import ModelCost


class AdditiveCost(ModelCost):
    stages = "terms"
    reads = (*ModelCost.reads, "max_order")


ADDITIVE = AdditiveCost(name="additive")
