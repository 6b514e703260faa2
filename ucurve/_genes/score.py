"""The score of every edge into one target."""

from __future__ import annotations

import numpy as np

from .._result import Result
from .averaging import Regulators, inclusion
from .models import Baseline, LevelModel, ValueModel, cells_of, response_terms
from .pairs import Pairs
from .quantize import varies

_USUAL_SIZE = 4  # of the largest set, unless the search chose a larger one
_MOST_KEPT = 24
_MOST_CELLS = 243


def edge_scores(
    pairs: Pairs, target: int, best: Result, max_features: int | None
) -> np.ndarray:
    """For each gene, the probability that it regulates `target`; 0 for itself."""
    rows = pairs.observed(target)
    data = pairs.levels if pairs.z is None else pairs.z
    if pairs.z is not None:  # regression needs the target's own past
        rows = rows[~np.isnan(data[pairs.before[rows], target])]
    scores = np.zeros(len(pairs.names))
    if not len(rows) or not varies(data[pairs.after[rows], target]):
        return scores
    usable = varies(data[pairs.before[rows]])
    usable[target] = False
    genes = np.flatnonzero(usable)
    if not len(genes):
        return scores

    position = {gene: i for i, gene in enumerate(genes.tolist())}
    subsets = (
        tuple(position[gene] for gene in solution.features if gene in position)
        for solution in best.solutions
    )
    kept = [each for each in dict.fromkeys(subsets) if each][:_MOST_KEPT]
    largest = max([_USUAL_SIZE, *map(len, kept[:1])])
    if max_features is not None:
        largest = min(largest, max_features)
    if pairs.z is None:  # average over tables with and without the target's own past
        codes = _codes(data[pairs.before[rows]].T)
        labels = _codes(data[pairs.after[rows], target])
        starts = (np.zeros_like(labels), codes[target])
        models = [LevelModel(codes[genes], labels, start) for start in starts]
        scores[genes] = inclusion(models, len(genes), largest, kept)
    else:
        scores[genes] = _of_values(pairs, rows, target, genes, largest, kept)
    return scores


def _of_values(
    pairs: Pairs,
    rows: np.ndarray,
    target: int,
    genes: np.ndarray,
    largest: int,
    kept: list[Regulators],
) -> np.ndarray:
    """Average over prompt and slow responses, with and without shifted series."""
    assert pairs.z is not None
    before, after = pairs.before[rows], pairs.after[rows]
    z = np.nan_to_num(pairs.z[:, genes].T)
    prompt = z.take(before, axis=1)
    # A regulator acts through its protein, which trails the mRNA that is measured.
    slow = (prompt + z.take(pairs.earlier[rows], axis=1)) / 2
    own = pairs.z[:, target]
    baselines = [
        Baseline(own[after], own[before], pairs.series[rows], shift) for shift in (0, 1)
    ]
    models = [
        ValueModel(baseline, terms)
        for terms in (response_terms(prompt), response_terms(slow))
        for baseline in baselines
    ]
    # A sum of responses is blind to joint regulation; a table of levels is not.
    tables = [
        (each, baseline.tabulated(cells))
        for each in kept
        for cells in [cells_of(_codes(pairs.levels[np.ix_(before, genes[[*each]])].T))]
        if cells.max() < _MOST_CELLS
        for baseline in baselines
    ]
    return inclusion(models, len(genes), largest, others=tables)


def _codes(levels: np.ndarray) -> np.ndarray:
    """Dense integers, with one more for a missing value."""
    return np.unique(levels.ravel(), return_inverse=True)[1].reshape(levels.shape)
