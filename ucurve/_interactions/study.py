"""The user's tables as a study: levels that may be missing, a target and covariates."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._models.families import FAMILIES, read_target
from .._table import given, limits
from .._table.binning.discretize import FEW_VALUES, discretized
from .._table.block import Block, make_block, merged
from .._table.codes import PackedCodes, PackedCollector
from .._table.frames import table_source, vector_source
from .._table.genotypes import NO_CALL, Calls, Genotypes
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
    cut: frozenset[int]  # the slots of the numbers that were cut
    uncut: Callable[[int], np.ndarray]  # it reads such a slot's values, with any gaps
    on_x: frozenset[int]  # the slots of the variants on X
    is_male: np.ndarray | None  # by row, if X is taken in

    def name(self, slot: int) -> str:
        return self.names[self.columns.item(slot)]

    @property
    def rows(self) -> int:
        return len(self.target.values)


def read_study(
    X: Any,
    y: Any,
    covariates: Any,
    task: str,
    bins: int,
    non_autosomes: Mapping[int, str] | None = None,
    include_x: bool = False,
) -> Study:
    """The columns in `non_autosomes` are left out, except those on X if `include_x`."""
    source, notes = table_source("X", X), list[str]()
    if source.n_rows * source.n_columns > limits.MAX_CELLS:
        raise ValueError(f"X has more than the limit of {limits.MAX_CELLS:,} cells")
    where = non_autosomes or {}
    on_x = [j for j in where if include_x and where[j] == "X"]
    left_out = [j for j in where if not (include_x and where[j] == "X")]
    adjusters = [] if covariates is None else _covariates(covariates, source)
    sex = _sex(X) if on_x else None
    if sex is not None:
        adjusters.append(("sex", make_block(np.arange(1), sex[None])))
    rows, design = _adjustment(adjusters, source.n_rows, notes)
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
    is_paired = np.ones(source.n_columns, bool)
    is_paired[left_out] = False
    offer = "" if include_x else " (include_x takes in X, adjusted for sex)"
    for which, note in (
        (left_out, f"Left out, for lying on X, Y or MT{offer}"),
        (sorted(cut), f"Cut at quantiles into at most {bins} levels"),
        (
            np.flatnonzero(is_paired & (levels < 2)),
            "Left out, for having only one value",
        ),
        (
            np.flatnonzero(levels > MOST_LEVELS),
            f"Left out, for having over {MOST_LEVELS} categories",
        ),
    ):
        if len(which):
            notes.append(f"{note}: {names_text([source.names[j] for j in which])}.")
    kept = np.flatnonzero(is_paired & (levels >= 2) & (levels <= MOST_LEVELS))
    if len(kept) < 2:
        raise ValueError(
            f"X has {counted(len(kept), 'column')} with 2 to {MOST_LEVELS} levels, "
            "and a pair needs two"
            + (f"; variants on X, Y or MT do not count{offer}" if left_out else "")
        )

    def slots(columns: list[int]) -> frozenset[int]:
        return frozenset(np.flatnonzero(np.isin(kept, columns)).tolist())

    return Study(
        codes=collector.finished(kept),
        levels=levels[kept],
        columns=kept,
        names=source.names,
        target=target,
        covariates=design,
        notes=(*target.notes, *notes),
        cut=slots(cut),
        uncut=lambda slot: _numbers(X, source, rows, kept.item(slot)),
        on_x=slots(on_x),
        is_male=None if sex is None else rows.take(sex) == 1,
    )


def _numbers(X: Any, source: Source, rows: KeptRows, position: int) -> np.ndarray:
    """One column as floats, with NaN in its gaps."""
    ((_, block),) = given.columns(X, source, rows, [position])
    block = block.with_all_rows(rows.count)
    values = block.values[0]
    if values.dtype == object:  # exact numbers, which a float may not hold
        values = values.clip(-sys.float_info.max, sys.float_info.max)
    values = values.astype(np.float64)
    if block.missing is not None:
        values[block.missing[0]] = np.nan
    return values


def _sex(X: Any) -> np.ndarray:
    """By row, 1 for a male, 2 for a female, and NaN if it is unknown."""
    genotypes = Genotypes.of(X)
    assert genotypes is not None and genotypes.sexes is not None
    sex = genotypes.sexes()[genotypes.people]
    if not (known := (sex == 1) | (sex == 2)).any():
        raise ValueError("include_x needs each person's sex, but the .fam gives none")
    return np.where(known, sex, np.nan)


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


def _covariates(covariates: Any, table: Source) -> list[tuple[str, Block]]:
    """Each one's name, and a block of it alone."""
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
    blocks = source.blocks(np.arange(source.n_columns), KeptRows(source.n_rows), 1)
    return [(source.names[block.positions[0]], block) for block in blocks]


def _adjustment(
    covariates: list[tuple[str, Block]], n_rows: int, notes: list[str]
) -> tuple[KeptRows, np.ndarray]:
    """The rows that have every covariate, and the covariates' design columns there."""
    if not covariates:
        return KeptRows(n_rows), np.empty((0, n_rows))
    kept, gaps = np.ones(n_rows, bool), []
    for name, block in covariates:
        if block.missing is not None:
            kept &= ~block.missing[0]
            gaps.append(name)
    count = int(kept.sum())
    if not count:
        raise ValueError(f"no row has all the covariates: see {names_text(gaps)}")
    if gaps:
        lost = counted(len(kept) - count, "row")
        notes.append(f"Left out, for a missing {names_text(gaps)}: {lost}.")
    parts = [_design(block.values[:, kept], block, name) for name, block in covariates]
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
