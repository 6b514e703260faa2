"""The length of a code for the labels, and for the columns and cuts that it uses.

Each cell has its own class shares, under a Dirichlet prior of 1/K for each of the K
classes. docs/algorithms.md gives the formula and proves the bound.
"""

from __future__ import annotations

import numpy as np

from .._kernels.cost_tables import CostTables, Series
from .._kernels.logs import LOG_UNIT
from .._table import Table
from .cell_cost import CellCost, Setting, label_bits

_LOG2_E = 1.4426950408889634
_COLUMN_BITS = 2  # naming all N columns takes N log e bits, and a subset no more


def _terms(setting: Setting) -> CostTables:
    fit = _log_rising(setting, 1)
    size_charges, atom_charges = _charges(setting)
    return CostTables(
        fit=fit,
        class_price=fit + -_log_rising(setting, setting.table.n_classes),
        size_charges=size_charges,
        atom_charges=atom_charges,
        empty_cost=None if setting.required else _label_entropy(setting),
    )


def _log_rising(setting: Setting, parts: int) -> Series:
    """log a(a + 1)...(a + n - 1) for a = 1 / `parts`, with Stirling's form beyond."""
    logs = setting.logs
    steps = logs.of(1 + parts * setting.counts[:-1]) - logs.of([parts])
    return Series(
        np.concatenate(([0], steps.cumsum())),
        n_log_n=1,
        log_n=LOG_UNIT // parts - LOG_UNIT // 2,
        linear=-round(_LOG2_E * logs.bit),
    )


def _charges(setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """The j-th of N columns costs log(N / j), and a cut the log of its candidates."""
    table, logs = setting.table, setting.logs
    count, required = len(table.columns), list(setting.required)
    places = logs.of(np.arange(1, count + 1))
    by_size = np.concatenate(([0], places[-1] - places, [0])).cumsum()[len(required) :]
    if table.cut_choices is None:
        return by_size, np.zeros(len(setting.atoms), np.int64)
    cuts = dict(
        zip(table.columns.tolist(), logs.of(table.cut_choices).tolist(), strict=True)
    )
    by_atom = [sum(cuts[column] for column in atom) for atom in setting.atoms]
    return by_size + sum(cuts[c] for c in required), np.array(by_atom, np.int64)


def _label_entropy(setting: Setting) -> int:
    """What the empty subset costs. By the formula, an ID column could beat it."""
    table = setting.table
    # The limit on the total weight keeps these floating-point sums exact.
    counts = np.bincount(table.labels, table.weights).astype(np.int64)
    surprises = setting.logs.of([counts.sum()]) - setting.logs.of(counts)
    return int(counts @ surprises)


def _most_bits(table: Table) -> int:
    """Neither the fit nor the price exceeds the labels written out."""
    choices = () if table.cut_choices is None else table.cut_choices.tolist()
    cuts = sum(each.bit_length() for each in choices)
    return 2 * label_bits(table) + _COLUMN_BITS * len(table.columns) + cuts


BAYES = CellCost(name="bayes", terms=_terms, most_bits=_most_bits, supervised=True)
