"""The costs: one file for each, and the table of them."""

from __future__ import annotations

from .additive import ADDITIVE
from .bayes import BAYES
from .cfs import CFS
from .cost import Cost
from .criteria import AIC, AICC, BIC
from .entropy import ENTROPY
from .information import INFORMATION
from .model_cost import ModelCost

COSTS: dict[str, Cost] = {
    "entropy": ENTROPY,
    "bayes": BAYES,
    "information": INFORMATION,
    "cfs": CFS,
    "additive": ADDITIVE,
    "bic": BIC,
    "aic": AIC,
    "aicc": AICC,
}
MODEL_COSTS = tuple(name for name, cost in COSTS.items() if isinstance(cost, ModelCost))


def choose_cost(name: str) -> Cost:
    if name not in COSTS:
        raise ValueError(f"cost must be one of {', '.join(COSTS)}, not {name!r}")
    return COSTS[name]
