"""The one door through which a table is checked and turned into codes."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np

from .._utils.checks import whole_number
from .._utils.threads import threaded_map
from . import hazards, limits
from .binning.cuts import Cuts
from .binning.discretize import (
    BINNED,
    FEW_VALUES,
    MODES,
    Discretized,
    cut_at,
    discretized,
)
from .binning.outliers import swayed
from .block import BLOCK_CELLS, Block
from .frames import table_source
from .record import Ranking, Table
from .rows import KeptRows, weighted_sums
from .vectors import classes_of, target_block, weighted_rows

SIDES = ("exposure", "var_weights", "clusters")
_BLOCKS_A_THREAD = 8  # at least, so that those in hand take little memory


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """The options of `ucurve.search` that are about the table."""

    discretize: str = "auto"
    bins: int = 3
    target_bins: int | None = None
    sample_weight: Any = None
    min_nonzero: int = 0
    exposure: Any = None
    var_weights: Any = None
    clusters: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.discretize, str) or self.discretize not in MODES:
            raise ValueError(
                f"discretize must be one of {MODES}, not {self.discretize!r}"
            )
        for name in ("bins",) if self.target_bins is None else ("bins", "target_bins"):
            bins = whole_number(name, getattr(self, name), 2)
            if bins > limits.MAX_BINS:
                raise ValueError(
                    f"{name} must be at most {limits.MAX_BINS:,}, not {bins}"
                )
            object.__setattr__(self, name, bins)
        whole_number("min_nonzero", self.min_nonzero, 0)

    @property
    def sides(self) -> dict[str, Any]:
        """The side columns that were given, by option."""
        return {k: v for k in SIDES if (v := getattr(self, k)) is not None}

    @classmethod
    def taken_from(cls, keywords: dict[str, Any]) -> Encoding:
        """Remove these options from `keywords`."""
        names = keywords.keys() & {each.name for each in fields(cls)}
        return cls(**{name: keywords.pop(name) for name in names})


def encode(X: Any, y: Any, **options: Any) -> Table:
    """`prepare` under an `Encoding`'s options, with no warning of hazards."""
    return prepare(X, y, Encoding(**options), warn=False)


def prepare(
    X: Any,
    y: Any,
    encoding: Encoding,
    *,
    warn: bool = True,
    deadline: float = math.inf,
    identify: bool = False,
    cuts: Cuts | None = None,
    threads: int = 1,
) -> Table:
    """Check a table, and encode the rows of positive weight.

    No code depends on the labels yet: under "supervised" the table has a `ranking`.
    Ranks are slow to make, so columns that come after `deadline` are cut as by "auto".
    Given `cuts`, it is cut at those instead. With `identify`, a table that has a
    ranking or was given its cuts has a `fingerprint`.
    """
    for option in encoding.sides:
        raise ValueError(
            f'{option} needs a cost that fits a model: try cost="additive"'
        )
    mode, bins, min_nonzero = encoding.discretize, encoding.bins, encoding.min_nonzero
    source = table_source("X", X)
    rows = weighted_rows(encoding.sample_weight, source)
    classes = classes_of(target_block(y, source, rows), rows, encoding.target_bins)
    columns = source.candidates(rows, min_nonzero)
    if len(columns) * rows.count > limits.MAX_CELLS:
        raise ValueError(
            f"X has {rows.count:,} rows of {len(columns):,} columns; the limit is "
            f"{limits.MAX_CELLS:,} cells (min_nonzero thins out a sparse matrix)"
        )

    collector = source.collector(len(columns), rows.count)
    levels = np.zeros(len(columns), np.int64)  # stays 0 for a column left out
    thresholds, values = [], []
    n_values, few = np.zeros_like(levels), np.zeros(len(columns), bool)
    identity = hashlib.sha256(str(source.n_columns).encode())
    identifiers: list[int] = []
    far: list[tuple[int, float]] = []
    repeats = hazards.Repeats(columns if warn else columns[:0], rows.count)
    texts: list[tuple[int, str]] = []
    few_stay = mode in ("auto", "none", "supervised") and not min_nonzero
    read = source.level_blocks if few_stay else source.compact_blocks
    cells = source.level_cells if few_stay else BLOCK_CELLS
    width = max(cells // max(rows.count, bins), 1)

    def with_codes(block: Block) -> tuple[Block, Discretized]:
        if cuts is not None:
            return block, Discretized(cut_at(block, cuts))
        late = mode == "supervised" and time.perf_counter() >= deadline
        weights = rows.weights_of(block.rows)
        return block, discretized(block, weights, "auto" if late else mode, bins)

    def encoded(batch: Iterable[Block]) -> list[tuple[Block, Discretized]]:
        if min_nonzero:
            batch = (well_filled(block, rows, min_nonzero) for block in batch)
        return [with_codes(block) for block in batch if len(block.positions)]

    batches = source.batches(read, columns, rows, width)
    threads = min(threads, len(columns) // (_BLOCKS_A_THREAD * width))
    for block, part in chain.from_iterable(threaded_map(encoded, batches, threads)):
        slots = columns.searchsorted(block.positions)
        if identify:
            for buffer in block.content():
                identity.update(buffer)
        counts = part.codes.max(axis=1).astype(np.int64) + 1
        collector.add(slots, part.codes, block.rows)
        levels[slots] = counts
        if warn and block.rows is None:
            repeats.add(block.positions, block.values)
            for i in np.flatnonzero(counts > FEW_VALUES) if block.categorical else ():
                texts += hazards.text_numbers(
                    X, block.positions.item(i), part.codes[i], rows
                )
        if part.values is not None and part.counts is not None and part.counts.any():
            if part.few is not None:
                values.append((block.positions, part.values))
                n_values[slots], few[slots] = part.counts, part.few
                counts = counts * (part.counts == 0)  # ranks are not levels
            else:
                made = np.arange(part.values.shape[1]) < part.counts[:, None]
                owners = block.positions.repeat(part.counts)
                thresholds.append((owners, part.values[made]))
                if warn and block.rows is None and mode in ("auto", "mean", "uniform"):
                    cut, at_mean = part.counts > 0, mode != "uniform"
                    far += swayed(block, cut, rows.weights, at_mean=at_mean)
        if rows.count > (2 if block.categorical else FEW_VALUES):
            identifiers += block.positions[counts == rows.count].tolist()
        del block, part  # free a tall column before the next one is made

    kept = np.flatnonzero(levels)
    if not len(kept):
        raise ValueError(
            f"no column of X has min_nonzero={min_nonzero} non-zero values; lower it"
        )
    if identifiers and rows.weights is not None:
        hazards.warn_of_identifiers([source.names[j] for j in sorted(identifiers)])
    elif warn:
        hazards.check_labels_and_weights(classes, rows.weights)
    if warn:
        repeats.check(classes.labels)
        hazards.warn_of_text_numbers(texts, source.names)
    if far:
        names = [source.names[j] for j, _ in sorted(far)]
        hazards.warn_of_far_values(names, min(far)[1], at_mean=mode != "uniform")
    notes = classes.notes
    if bins != Encoding.bins and mode not in BINNED:
        notes += (f'bins={bins} has no effect under discretize="{mode}".',)
    ranking = Ranking(n_values[kept], few[kept], values) if n_values.any() else None
    codes = collector.finished(kept)
    if ranking is not None:  # cuts are chosen on dense ranks
        codes = np.asarray(codes)
    if identify := identify and (ranking or cuts) is not None:
        identity.update(np.ascontiguousarray(classes.labels).data)
        identity.update(b"" if rows.weights is None else rows.weights.tobytes())
    return Table(
        codes,
        levels[kept],
        classes.labels,
        classes.n_classes,
        rows.weights,
        columns[kept],
        source.names,
        cuts=cuts or Cuts.joined(thresholds),
        ranking=ranking,
        notes=notes,
        fingerprint=identity.digest() if identify else None,
    )


def well_filled(block: Block, rows: KeptRows, min_nonzero: int) -> Block:
    nonzero = block.values != 0
    if block.missing is not None:
        nonzero &= ~block.missing
    counts = weighted_sums(nonzero, rows.weights_of(block.rows)).astype(np.int64)
    return block.only(counts >= min_nonzero)
