"""What `infer_network` returns."""

from __future__ import annotations

import numbers
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._result import Result
from .._utils.checks import whole_number
from .._utils.text import counted
from .drawing import draw
from .edge_list import Edge, write_edges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """The best predictors of each target, and a ranking of all edges.

    Attributes
    ----------
    names
        Every gene. The `features` of a result are positions in this.
    predictors
        By target, the result of its search. Its `solutions` are the tied subsets.
    edges
        (regulator, target, score) for each target and each other gene, strongest
        first. A score is a probability under the models that were averaged.
    """

    names: tuple[str, ...]
    predictors: dict[str, Result]
    edges: list[Edge]

    def __repr__(self) -> str:
        tied = sum(len(tied_names(result)) > 1 for result in self.predictors.values())
        return (
            f"Network({counted(len(self.names), 'gene')}, "
            f"{counted(len(self.predictors), 'target')}, {tied:,} with ties)"
        )

    def to_dict(self) -> dict[str, Any]:
        """The fields and `version` as valid JSON."""
        return {
            "version": _FORMAT_VERSION,
            "names": list(self.names),
            "predictors": {name: r.to_dict() for name, r in self.predictors.items()},
            "edges": [list(edge) for edge in self.edges],
        }

    def save(self, path: str | os.PathLike[str], *, min_score: float = 0.0) -> None:
        """Write the edges of at least `min_score` as .csv, .tsv or .graphml."""
        write_edges(path, self.names, self._at_least(min_score))

    def plot(self, *, min_score: float = 0.5, max_edges: int = 60) -> Figure:
        """Draw the strongest edges of at least `min_score`, and their genes."""
        edges = self._at_least(min_score)
        shown = edges[: whole_number("max_edges", max_edges, 1)]
        title = f"{counted(len(edges), 'edge')} with a score of {min_score:g} or more"
        if len(shown) < len(edges):
            title = f"The strongest {len(shown):,} of {title}"
        return draw(self.names, shown, title)

    def _at_least(self, min_score: float) -> list[Edge]:
        if not isinstance(min_score, numbers.Real):
            raise TypeError(f"min_score must be a number, not {min_score!r}")
        if not 0 <= float(min_score) <= 1:
            raise ValueError(f"min_score must lie between 0 and 1, not {min_score}")
        return [edge for edge in self.edges if edge[2] >= min_score]


def tied_names(result: Result) -> list[tuple[str, ...]]:
    """The kept subsets of least cost."""
    return [each.names for each in result.solutions if each.cost == result.cost]
