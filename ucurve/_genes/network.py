"""What `infer_network` returns, and its form as versioned JSON."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .._io.errors import quoted
from .._result import Result
from .._utils.checks import whole_number
from .._utils.files import check_version, read_json, write_atomically, write_csv
from .._utils.text import counted
from .drawing import draw
from .graphml import Edge, graphml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EDGE_LISTS = (".csv", ".tsv", ".graphml")
SUFFIXES = (*_EDGE_LISTS, ".json")

_FORMAT_VERSION = 2  # version 1 differs only in the version of its results
_MAX_FILE_BYTES = 2 * 1024**3


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """The best predictors of each target, and a ranking of all edges.

    Get one from `infer_network` or `Network.load`.

    Attributes
    ----------
    names
        Every gene. The `features` of a result are positions in this.
    predictors
        By target, the result of its search. Its `solutions` are the tied subsets.
    edges
        (regulator, target, score) for each target and each other gene, strongest
        first. A score is a probability under the models that were averaged.

    Examples
    --------
    >>> from ucurve.genes import infer_network
    >>> course = [[0, 0], [1, 0], [1, 1], [0, 1]] * 5
    >>> network = infer_network(course, names=["a", "b"], targets=["b"])
    >>> network.predictors["b"].names, network.edges[0][:2]
    (('a',), ('a', 'b'))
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
        """The network as valid JSON, which `from_dict` takes.

        Returns
        -------
        dict
            The fields and `version`.

        Examples
        --------
        >>> network = Network(names=("a", "b"), predictors={}, edges=[("a", "b", 0.9)])
        >>> network.to_dict()["edges"]
        [['a', 'b', 0.9]]
        """
        return {
            "version": _FORMAT_VERSION,
            "names": list(self.names),
            "predictors": {name: r.to_dict() for name, r in self.predictors.items()},
            "edges": [list(edge) for edge in self.edges],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Network:
        """Check what `to_dict` gave, and make the network again.

        Parameters
        ----------
        data
            From this release or an earlier one. Other keys are ignored.

        Returns
        -------
        Network

        Raises
        ------
        ValueError
            Naming the part that is missing or damaged.

        Examples
        --------
        >>> network = Network(names=("a", "b"), predictors={}, edges=[("a", "b", 0.9)])
        >>> Network.from_dict(network.to_dict()) == network
        True
        """
        if not isinstance(data, Mapping):
            raise TypeError(f"data must be a dict, not {type(data).__name__}")
        if "predictors" not in data and "edges" not in data:
            raise ValueError('it is not a network: it lacks "predictors" and "edges"')
        check_version(data, _FORMAT_VERSION)
        names = _names(data.get("names"))
        return cls(
            names=names,
            predictors=_predictors(data.get("predictors"), names),
            edges=_edges(data.get("edges"), names),
        )

    def save(self, path: str | os.PathLike[str], *, min_score: float = 0.0) -> None:
        """Write the network or its edges, whole or not at all.

        Parameters
        ----------
        path
            A name in .json gets the network, for `load`. One in .csv, .tsv or
            .graphml gets the edges, for Cytoscape or NetworkX.
        min_score
            Leave out weaker edges.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> network = Network(names=("a", "b"), predictors={}, edges=[("a", "b", 0.9)])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     network.save(path := pathlib.Path(folder, "edges.csv"))
        ...     path.read_text().split()
        ['source,target,score', 'a,b,0.9']
        """
        edges, suffix = self._at_least(min_score), os.path.splitext(path)[1].lower()
        if suffix not in SUFFIXES:
            raise ValueError(
                f"a network's name must end in {', '.join(SUFFIXES)}, "
                f"not {os.fspath(path)!r}"
            )
        if suffix == ".json":
            text = json.dumps(replace(self, edges=edges).to_dict(), allow_nan=False)
            if len(text) >= _MAX_FILE_BYTES:
                raise ValueError("the network is over 2 GiB: raise min_score")
            write_atomically(path, f"{text}\n".encode())
        elif suffix == ".graphml":
            write_atomically(path, graphml(self.names, edges))
        else:
            rows = [("source", "target", "score"), *edges]
            write_csv(path, rows, "," if suffix == ".csv" else "\t")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Network:
        """Read and check a network that was saved as JSON.

        Parameters
        ----------
        path
            A .json file from `save`, or what `ucurve network --json` printed.

        Returns
        -------
        Network

        Raises
        ------
        ValueError
            If the file is damaged, or holds something else.

        Examples
        --------
        >>> import os, tempfile
        >>> network = Network(names=("a", "b"), predictors={}, edges=[("a", "b", 0.9)])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     network.save(path := os.path.join(folder, "network.json"))
        ...     Network.load(path) == network
        True
        """
        try:
            return cls.from_dict(read_json(path, _MAX_FILE_BYTES))
        except ValueError as error:
            fault = str(error)
            if os.path.splitext(path)[1].lower() in _EDGE_LISTS:
                fault = "an edge list lacks the predictors; save the network as .json"
            raise ValueError(
                f"cannot load {os.fspath(path)!r} as a network: {fault}"
            ) from None

    def plot(self, *, min_score: float = 0.5, max_edges: int = 60) -> Figure:
        """Draw the strongest edges, with their genes on a circle.

        Parameters
        ----------
        min_score
            Leave out weaker edges.
        max_edges
            Draw no more than these.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> network = Network(names=("a", "b"), predictors={}, edges=[("a", "b", 0.9)])
        >>> network.plot().axes[0].get_title("left")
        '1 edge with a score of 0.5 or more'
        """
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


def _names(names: Any) -> tuple[str, ...]:
    if not isinstance(names, list | tuple) or any(type(n) is not str for n in names):
        raise ValueError('"names" is missing or is not a list of strings')
    if len(set(names)) < len(names):
        raise ValueError('"names" has a gene more than once')
    return tuple(names)


def _predictors(saved: Any, names: tuple[str, ...]) -> dict[str, Result]:
    if not isinstance(saved, Mapping):
        raise ValueError('"predictors" is missing or is not a mapping')
    predictors, by_position = {}, dict(enumerate(names))
    for target, each in saved.items():
        part = f'"predictors" of {quoted(str(target))}'
        if target not in names:
            raise ValueError(f'{part}: that gene is not in "names"')
        try:
            result = predictors[target] = Result.from_dict(each)
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{part}: {error}") from None
        subsets: list[Any] = [result, *result.solutions, *result.best_by_size.values()]
        if len(result.support) != len(names) or any(
            s.names != tuple(map(by_position.get, s.features)) for s in subsets
        ):
            raise ValueError(f'{part}: its genes do not match "names"')
    return predictors


def _edges(saved: Any, names: tuple[str, ...]) -> list[Edge]:
    if not isinstance(saved, list | tuple):
        raise ValueError('"edges" is missing or is not a list')
    known = set(names)
    edges: dict[tuple[str, str], Edge] = {}
    for number, edge in enumerate(saved, 1):
        match edge:
            case [str(regulator), str(target), float(score) | int(score)]:
                if regulator not in known or target not in known:
                    raise ValueError(f'edge {number} has a gene that is not in "names"')
                if isinstance(score, bool) or not 0 <= score <= 1:
                    raise ValueError(f"edge {number} has no score between 0 and 1")
                if (regulator, target) in edges:
                    raise ValueError(f"edge {number} repeats an earlier one")
                edges[regulator, target] = regulator, target, float(score)
            case _:
                raise ValueError(f"edge {number} is not [regulator, target, score]")
    return list(edges.values())
