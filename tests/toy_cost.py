"""A cell cost added from one file, as docs/architecture.md describes."""

import numpy as np

from ucurve._costs.cell_cost import CellCost, label_bits
from ucurve._kernels.cost_tables import CostTables, CountFunction


def terms(setting):
    """The conditional entropy, and two bits for each cell."""
    per_cell = np.minimum(setting.counts, 1) * 2 * setting.logs.bit
    return CostTables(fit=setting.n_log_n, cell_price=CountFunction(per_cell))


TOY = CellCost(name="toy", terms=terms, most_bits=lambda table: 3 * label_bits(table))
