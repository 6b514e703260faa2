"""Which numeric columns of a transposed table only describe its features."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..errors import listed, see

# A name that has only such words is that of an annotation. No word here is made of
# others, as "mz" would be: matching would then take exponential time.
_WORDS = re.compile(
    r"(entrez|ncbi|hgnc|ensembl|tax(on)?|gene|locus|probe|protein|peptide|transcript"
    r"|feature|row|id|index|number|no|of|chr(om(osome)?)?|start|end|stop|pos(ition)?"
    r"|strand|length|width|effective|gc|content|sequence|coverage|unique|razor|mol"
    r"|weight|kda|mass|m|z|rt|retention|time|score|p|q|adj|value|val|fdr|base|mean"
    r"|log(2|10)?|fold|change|fc|\W|_)+s?",
    re.IGNORECASE,
)
_SHORTEST = 2  # a single letter is a sample's name
# MaxQuant writes several quantities for each sample. The first that it has is used.
_QUANTITIES = ("LFQ intensity ", "Reporter intensity corrected ", "Intensity ", "iBAQ ")
_FAR = 100  # times the typical size of the other columns' values


def without_annotations(
    names: Sequence[str], columns: list[int], values: np.ndarray, notes: list[str]
) -> list[int]:
    """The samples among `columns`. `values` has the first features, by these columns.

    A column is left out by its name alone. One that is merely unlike the others stays,
    and a note names it.
    """
    own = [names[j] for j in columns]
    is_sample = np.array([len(n) < _SHORTEST or not _WORDS.fullmatch(n) for n in own])
    for quantity in _QUANTITIES:
        if (found := np.char.startswith(own, quantity)).sum() > 1:
            is_sample = found
            break
    if is_sample.sum() < 2:
        return columns
    if not is_sample.all():
        others = [name for name, kept in zip(own, is_sample, strict=True) if not kept]
        notes.append(f"left out, as they describe the features: {listed(others)}")
    places = np.flatnonzero(is_sample)
    own = [own[i] for i in places]
    if odd := np.flatnonzero(_are_odd(own, values[:, places])).tolist():
        notes.append(
            "taken as samples, though unlike the others: "
            f"{listed([own[i] for i in odd])}{see('ignore')}"
        )
    return [columns[i] for i in places]


def _are_odd(names: list[str], values: np.ndarray) -> np.ndarray:
    """The few that lack the others' numbers in their names, fractions, or size."""
    finite = np.where(np.isfinite(values), np.abs(values), 0)
    sizes = np.median(finite, axis=0) if len(finite) > 2 else np.zeros(len(names))
    has_fractions = 2 * (np.floor(finite) < finite).sum(axis=0) > max(len(finite), 2)
    signs = (
        np.array([not any(map(str.isdigit, name)) for name in names]),
        (np.floor(finite) == finite).all(axis=0) & (sizes > 0) & has_fractions.any(),
        (sizes / _FAR > np.median(sizes)) & (np.median(sizes) > 0),
    )
    rare = [sign for sign in signs if 3 * sign.sum() <= len(names) - 1]
    return np.any([np.zeros(len(names), bool), *rare], axis=0)
