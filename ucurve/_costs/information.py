"""The conditional entropy with no penalty: least where information is greatest."""

from __future__ import annotations

from .._kernels.cost_tables import CostTables
from .cell_cost import CellCost, Setting


def _terms(setting: Setting) -> CostTables:
    return CostTables(fit=setting.n_log_n)


INFORMATION = CellCost(name="information", terms=_terms)
