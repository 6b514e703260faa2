"""The one door through which a table is checked and turned into codes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils.checks import warn, whole_number
from . import limits
from .binning.discretize import FEW_VALUES, MODES, discretized
from .block import BLOCK_CELLS, Block, code_type, merged
from .frames import table_source
from .record import Table
from .rows import Rows, weighted_sums
from .vectors import class_codes, weighted_rows


def encode(
    X: Any,
    y: Any,
    *,
    discretize: str = "auto",
    bins: int = 3,
    sample_weight: Any = None,
    min_nonzero: int = 0,
) -> Table:
    """Check a table and its options, and encode the rows of positive weight."""
    if not isinstance(discretize, str) or discretize not in MODES:
        raise ValueError(f"discretize must be one of {MODES}, not {discretize!r}")
    bins = whole_number("bins", bins, 2)
    if bins > limits.MAX_BINS:
        raise ValueError(f"bins must be at most {limits.MAX_BINS:,}, not {bins}")
    min_nonzero = whole_number("min_nonzero", min_nonzero, 0)
    source = table_source("X", X)
    rows = weighted_rows(sample_weight, source)
    labels, n_classes = class_codes(y, source, rows)
    columns = source.candidates(rows, min_nonzero)
    if len(columns) * rows.count > limits.MAX_CELLS:
        raise ValueError(
            f"X has {rows.count:,} rows of {len(columns):,} columns; the limit is "
            f"{limits.MAX_CELLS:,} cells (min_nonzero thins out a sparse matrix)"
        )

    codes = np.empty((len(columns), rows.count), np.uint8)
    levels = np.zeros(len(columns), np.int64)  # stays 0 for a column left out
    identifiers: list[int] = []
    width = max(BLOCK_CELLS // max(rows.count, bins), 1)
    for block in merged(source.blocks(columns, rows, width), width):
        if min_nonzero:
            block = _well_filled(block, rows, min_nonzero)
            if not len(block.positions):
                continue
        slots = columns.searchsorted(block.positions)
        part = discretized(block, rows.weights, discretize, bins)
        counts = part.max(axis=1).astype(np.int64) + 1
        needed = code_type(int(counts.max()))
        if needed.itemsize > codes.itemsize:
            codes = codes.astype(needed)
        codes[slots], levels[slots] = part, counts
        if rows.count > (2 if block.categorical else FEW_VALUES):
            identifiers += block.positions[counts == rows.count].tolist()
        del block, part  # free a tall column before the next one is made

    kept = np.flatnonzero(levels)
    if not len(kept):
        raise ValueError(
            f"no column of X has min_nonzero={min_nonzero} non-zero values; lower it"
        )
    if len(kept) < len(columns):
        for new, old in enumerate(kept):
            codes[new] = codes[old]
        codes.resize((len(kept), rows.count), refcheck=False)
    if identifiers and rows.weights is not None:
        _warn_of_identifiers([source.names[j] for j in sorted(identifiers)])
    return Table(
        codes,
        levels[kept],
        labels,
        n_classes,
        rows.weights,
        columns[kept],
        source.names,
    )


def _well_filled(block: Block, rows: Rows, min_nonzero: int) -> Block:
    nonzero = block.values != 0
    if block.missing is not None:
        nonzero &= ~block.missing
    kept = weighted_sums(nonzero, rows.weights).astype(np.int64) >= min_nonzero
    if kept.all():
        return block
    missing = None if block.missing is None else block.missing[kept]
    return Block(block.positions[kept], block.values[kept], missing, block.categorical)


def _warn_of_identifiers(names: list[str]) -> None:
    others = f" (and {len(names) - 1} more)" if len(names) > 1 else ""
    warn(
        f"column {names[0]!r}{others} has another value in every row, like an ID; with "
        "weights of 2 or more it seems to predict y perfectly, so leave it out"
    )
