"""The user's tables as a study: levels that may be missing, a target and covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._models.families import FAMILIES, read_target
from .._table import limits
from .._table.binning.discretize import FEW_VALUES, discretized
from .._table.block import Block, merged
from .._table.codes import PackedCodes, PackedCollector
from .._table.frames import table_source, vector_source
from .._table.genotypes import NO_CALL, Calls
from .._table.levels import ranks
from .._table.rows import KeptRows
from .._table.sources import Source
from .._table.target import GivenTarget, Target
from .._utils.checks import warn
from .._utils.text import counted, names_text

MOST_LEVELS = 16  # the dense scan takes no more
_MOST_COVARIATE_LEVELS = 200


@dataclass(frozen=True, eq=False)
class Study:
    """The rows that have all covariates, and the columns that have several levels."""

    codes: PackedCodes  # by slot; a missing value has the code after the last level
    levels: np.ndarray  # by slot, without that code
    columns: np.ndarray  # by slot, the position in X
    names: tuple[str, ...]  # of all the columns of X
    target: Target
    covariates: np.ndarray  # a row for each design column, standardized; no intercept
    notes: tuple[str, ...]

    @property
    def rows(self) -> int:
        return len(self.target.values)


def read_study(X: Any, y: Any, covariates: Any, task: str, bins: int) -> Study:
    source, notes = table_source("X", X), list[str]()
    if source.n_rows * source.n_columns > limits.MAX_CELLS:
        raise ValueError(f"X has more than the limit of {limits.MAX_CELLS:,} cells")
    rows, design = KeptRows(source.n_rows), np.empty((0, source.n_rows))
    if covariates is not None:
        rows, design = _adjustment(_covariate_source(covariates, source), notes)
    target = read_target(task, GivenTarget(y, source, rows))
    family = FAMILIES[target.task]
    if family.has_nuisance or not family.has_intercept:
        raise ValueError(f'interactions cannot test a target of task="{target.task}"')
    collector = PackedCollector(source.n_columns, rows.count)
    levels, cut = np.zeros(source.n_columns, np.int64), list[int]()
    for block in _blocks(source, rows):
        codes, own = _levels(block, "none", bins)
        many = own > FEW_VALUES
        if not block.categorical and many.any():
            codes[many], own[many] = _levels(block.only(many), "quantile", bins)
            cut += block.positions[many].tolist()
        levels[block.positions] = own
        codes[own > MOST_LEVELS] = 0
        collector.add(block.positions, codes, None)
    for which, note in (
        (sorted(cut), f"Cut at quantiles into at most {bins} levels"),
        (np.flatnonzero(levels < 2), "Left out, for having only one value"),
        (
            np.flatnonzero(levels > MOST_LEVELS),
            f"Left out, for having over {MOST_LEVELS} categories",
        ),
    ):
        if len(which):
            notes.append(f"{note}: {names_text([source.names[j] for j in which])}.")
    kept = np.flatnonzero((levels >= 2) & (levels <= MOST_LEVELS))
    if len(kept) < 2:
        raise ValueError(
            f"X has {counted(len(kept), 'column')} with 2 to {MOST_LEVELS} levels, "
            "and a pair needs two"
        )
    packed, told = collector.finished(kept), (*target.notes, *notes)
    return Study(packed, levels[kept], kept, source.names, target, design, told)


def _blocks(source: Source, rows: KeptRows) -> Iterator[Block]:
    width = max(source.level_cells // rows.count, 1)
    blocks = source.level_blocks(np.arange(source.n_columns), rows, width)
    return merged((block.with_all_rows(rows.count) for block in blocks), width)


def _levels(block: Block, mode: str, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The codes, and each column's count of levels that are not missing."""
    codes = discretized(block, None, mode, bins).codes
    counts = codes.max(axis=1).astype(np.int64) + 1
    if isinstance(block, Calls):
        counts -= block.values.max(axis=1) == NO_CALL
    elif block.missing is not None:
        counts -= block.missing.any(axis=1)
    return codes, counts


def _covariate_source(covariates: Any, table: Source) -> Source:
    shape = getattr(covariates, "shape", None) or np.array(covariates, object).shape
    if len(shape) == 2 or getattr(getattr(covariates, "dtype", None), "names", None):
        source = table_source("covariates", covariates)
    else:
        source = vector_source("covariates", covariates, table)
    if source.n_rows != table.n_rows:
        raise ValueError(
            f"X has {table.n_rows:,} rows but covariates has {source.n_rows:,}"
        )
    labelled = table.index is not None and source.index is not None
    if labelled and not source.index.equals(table.index):
        warn(
            "the index of covariates differs from that of X; "
            "rows are matched by position, not by index"
        )
    return source


def _adjustment(source: Source, notes: list[str]) -> tuple[KeptRows, np.ndarray]:
    """The rows that have every covariate, and the covariates' design columns there."""
    every, kept = np.arange(source.n_columns), np.ones(source.n_rows, bool)
    blocks = list(source.blocks(every, KeptRows(source.n_rows), 1))
    gaps = []
    for block in blocks:
        if block.missing is not None:
            kept &= ~block.missing[0]
            gaps.append(source.names[block.positions[0]])
    count = int(kept.sum())
    if not count:
        raise ValueError(f"no row has all the covariates: see {names_text(gaps)}")
    if gaps:
        lost = counted(len(kept) - count, "row")
        notes.append(f"Left out, for a missing {names_text(gaps)}: {lost}.")
    parts = [
        _design(block.values[:, kept], block, source.names[block.positions[0]])
        for block in blocks
    ]
    design = np.vstack(parts)
    design -= design.mean(axis=1, keepdims=True)
    design /= design.std(axis=1, keepdims=True)
    return KeptRows(count, kept if gaps else None), design


def _design(values: np.ndarray, block: Block, name: str) -> np.ndarray:
    """A slope for a number, indicators for a category, and nothing for a constant."""
    what = f"the covariate {names_text([name])}"
    if block.categorical:
        (codes,) = ranks(values)
        count = int(codes.max()) + 1
        if count > min(_MOST_COVARIATE_LEVELS, len(codes) / 2):
            raise ValueError(
                f"{what} has {count:,} categories in {len(codes):,} rows, which is too "
                "many to adjust for"
            )
        return (codes == np.arange(1, count)[:, None]).astype(np.float64)
    try:
        values = values.astype(np.float64)
    except OverflowError:
        raise ValueError(f"{what} holds a number too large for a float") from None
    low, high = float(values.min()), float(values.max())
    if not high - low < np.inf:
        raise ValueError(f"{what} holds an infinite or nearly infinite value")
    return (values - low) / (high - low) if high > low else values[:0]
