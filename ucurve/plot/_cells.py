"""The classes in each cell of a result's columns: a table of levels, and a bar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figure import COLOURS, GREY, LIGHT_GREY, LITERAL
from .._display.wording import chosen_columns
from .._result import Result
from .._table import given
from .._table.binning.cuts import Cuts
from .._table.binning.discretize import cut_at
from .._table.block import BLOCK_CELLS, Block
from .._table.frames import table_source
from .._table.rows import KeptRows
from .._table.vectors import classes_of, target_block, weighted_rows
from .._utils.labels import cut_texts
from .._utils.text import counted, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 24
_MOST_FEATURES = 12
_WIDEST_TEXT = 24
_BAR_INCHES = 3.6
_LETTER_INCHES = 0.085
_ROW_INCHES = 0.27


@dataclass(frozen=True)
class Cells:
    names: list[str]  # of the columns
    levels: list[list[str]]  # of each cell that is shown, in each column
    classes: list[str]
    counts: np.ndarray  # (cells shown, classes)
    totals: np.ndarray  # of each class, in all cells
    n_cells: int  # shown or not

    @property
    def widths(self) -> list[float]:
        """Of the columns of text, in inches."""
        texts = zip(self.names, *self.levels, strict=True)
        return [_LETTER_INCHES * (max(map(len, own)) + 2) for own in texts] or [0.8]


def count(
    result: Result, X: Any, y: Any, sample_weight: Any, target_bins: int | None
) -> Cells:
    """All cells in the order of their levels, or the most telling ones first."""
    source = table_source("X", X)
    if source.n_columns != len(result.support):
        raise ValueError(
            f"X has {counted(source.n_columns, 'column')}, but the result is of a "
            f"table with {len(result.support):,}"
        )
    for j, name in zip(result.features, result.names, strict=True):
        # A table without names may stand in for one that has them, and the reverse.
        if source.names[j] != name and f"x{j}" not in (name, source.names[j]):
            raise ValueError(
                f"column {j} of X is called {source.names[j]!r}, but the result has "
                f"{name!r} there: give the columns in the order that was searched"
            )
    if result.cost_name is None:
        raise ValueError(
            "the result does not say how its columns were cut: search anew"
        )
    if result._model_setting("classes") == 0:
        raise ValueError("the target is a quantity, with no classes: use plot.effects")
    if len(result.features) > _MOST_FEATURES:
        raise ValueError(
            f"the result has {len(result.features)} features, and a picture of cells "
            f"can show {_MOST_FEATURES}: search with max_features"
        )
    rows = weighted_rows(sample_weight, source)
    classes = classes_of(target_block(y, source, rows), rows, target_bins)
    chosen = chosen_columns(result)
    features = result.features
    cuts = Cuts.of({j: each.cuts for j, each in zip(features, chosen, strict=True)})
    codes = np.zeros((len(chosen) + 1, rows.count), np.int64)  # with none, one cell
    texts: dict[int, list[str]] = {}
    width = max(BLOCK_CELLS // rows.count, 1)
    for every in source.blocks(np.arange(source.n_columns), rows, width):
        block = every.only(result.support[every.positions]).with_all_rows(rows.count)
        levels = cut_at(block, cuts).astype(np.int64)
        if block.missing is not None:
            levels[block.missing] = -1
        for i, j in enumerate(block.positions.tolist()):
            if cuts[j] and block.categorical:
                raise ValueError(
                    f"{source.describe(j)} holds categories, but the search cut it as "
                    "numbers"
                )
            codes[features.index(j)] = levels[i]
            texts[j] = _level_texts(
                X, rows, block, i, levels[i], chosen[features.index(j)].cut_labels
            )
    cells, cell_of = np.unique(codes, axis=1, return_inverse=True)
    cell_of = cell_of.ravel()
    sizes = np.bincount(cell_of, rows.weights)
    totals = np.bincount(classes.labels, rows.weights)
    shown = np.arange(len(sizes))
    if len(sizes) > _MOST_CELLS:
        # A cell tells as much as its own class shares raise its rows' log likelihood.
        pairs, pair_of = np.unique(
            cell_of * len(totals) + classes.labels, return_inverse=True
        )
        cell, label = np.divmod(pairs, len(totals))
        seen = np.bincount(pair_of, rows.weights)
        gains = seen * np.log(seen / sizes[cell] * totals.sum() / totals[label])
        shown = np.argsort(-np.bincount(cell, gains), kind="stable")[:_MOST_CELLS]

    named = np.sort(np.argsort(-totals, kind="stable")[: len(COLOURS)])
    if classes.cuts:
        names = [_ranges(cut_texts(classes.cuts))[label] for label in named]
    else:
        firsts = [rows.position(int((classes.labels == k).argmax())) for k in named]
        names = [_text(np.asarray(y, object).ravel()[row]) for row in firsts]
    # The classes that get no colour of their own share the last place.
    place = np.full(classes.n_classes, len(named))
    place[named] = range(len(named))
    names += ["others"] * (len(named) < classes.n_classes)

    def tally(inside: Any) -> np.ndarray:
        weights = None if rows.weights is None else rows.weights[inside]
        return np.bincount(place[classes.labels[inside]], weights, len(names))

    return Cells(
        [printable(each.name, _WIDEST_TEXT) for each in chosen],
        [[texts[j][cells[i, c]] for i, j in enumerate(features)] for c in shown],
        names,
        np.array([tally(cell_of == cell) for cell in shown]),
        tally(slice(None)),
        len(sizes),
    )


def inches(cells: Cells) -> tuple[float, float]:
    width = sum(cells.widths) + _BAR_INCHES + 1.1
    return width, 1.9 + _ROW_INCHES * len(cells.levels)


def draw(ax: Axes, cells: Cells) -> None:
    counts = np.vstack([cells.counts, cells.totals])
    sizes = counts.sum(axis=1)
    shares = counts / sizes[:, None]
    heights = np.append(np.arange(len(cells.counts)), len(cells.counts) + 0.4)
    fullest = sizes[:-1].max()
    thickness = 0.8 * np.sqrt(sizes / fullest).clip(0.12, 1)
    bars = [
        ax.barh(heights, own, thickness, shares[:, :k].sum(axis=1), color=colour)
        for k, (own, colour) in enumerate(
            zip(shares.T, (*COLOURS, LIGHT_GREY), strict=False)
        )
    ]
    starts = (np.cumsum([0, *cells.widths]) - sum(cells.widths)) / _BAR_INCHES
    style: dict[str, Any] = {"va": "center", "size": 9, **LITERAL}
    for height, texts in enumerate([cells.names, *cells.levels], -1):
        for start, text in zip(starts, texts, strict=False):
            ax.text(start, height, text, weight=700 if height < 0 else 400, **style)
    ax.text(starts[0], heights[-1], "all", color=GREY, **style)
    ax.text(1.2, -1, "rows", ha="right", weight=700, **style)
    for height, size in zip(heights, sizes, strict=True):
        ax.text(1.2, height, f"{int(size):,}", ha="right", **style)
    ax.set(xlim=(starts[0], 1.2), ylim=(heights[-1] + 0.6, -1.5), yticks=[])
    ax.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "25", "50", "75", "100%"])
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(0, 1)
    title = "Class shares in each cell"
    if len(cells.levels) < cells.n_cells:
        title = (
            f"Class shares in the {len(cells.levels)} most telling of {cells.n_cells:,}"
        )
        title += " cells"
    ax.set_title(title)
    legend = ax.legend(
        bars,
        ["class"] * len(bars),  # a label that starts with "_" would be left out
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2,
        ncols=min(len(bars), 3),
    )
    for entry, name in zip(legend.get_texts(), cells.classes, strict=True):
        entry.set(text=name, **LITERAL)


def _level_texts(
    X: Any,
    rows: KeptRows,
    block: Block,
    i: int,
    levels: np.ndarray,
    cuts: tuple[str, ...],
) -> list[str]:
    def cell(row: int) -> Any:
        return given.cell(X, rows.position(int(row)), int(block.positions[i]))

    seen, firsts = np.unique(levels, return_index=True)
    firsts = firsts[seen >= 0]
    if not cuts:
        return [*(_text(cell(row)) for row in firsts), "missing"]
    if not len(firsts) or not given.is_time(cell(firsts[0])):
        return [*_ranges(cuts), "missing"]
    # A time is cut as a count of ticks, which says less than the level's last time.
    texts = [""] * (len(cuts) + 1)
    for level in seen[seen >= 0]:
        inside = np.flatnonzero(levels == level)
        texts[level] = f"to {_text(cell(inside[block.values[i, inside].argmax()]))}"
    return [*texts, "missing"]


def _ranges(at: Sequence[str]) -> list[str]:
    return [f"≤ {at[0]}", *(f"{a} to {b}" for a, b in pairwise(at)), f"> {at[-1]}"]


def _text(value: Any) -> str:
    if given.is_time(value):
        return given.time_text(value)
    text = f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)
    return printable(text, _WIDEST_TEXT)
