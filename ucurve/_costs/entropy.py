"""The paper's penalized mean conditional entropy: an observation alone pays 1."""

from __future__ import annotations

from .._kernels.cost_tables import CostTables
from .cell_cost import CellCost, Setting


def _terms(setting: Setting) -> CostTables:
    return CostTables(
        fit=setting.n_log_n,
        alone_price=setting.one,
        lone_price=setting.logs.bit,
        two_class_entropy=setting.table.n_classes == 2,
    )


ENTROPY = CellCost(name="entropy", terms=_terms)
pack = ENTROPY.pack
