"""Edges in the formats that Cytoscape and NetworkX open."""

from __future__ import annotations

import os
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .._utils.files import write_atomically, write_csv
from .._utils.text import printable

Edge = tuple[str, str, float]

SUFFIXES = (".csv", ".tsv", ".graphml")


def write_edges(
    path: str | os.PathLike[str], names: Sequence[str], edges: Sequence[Edge]
) -> None:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in SUFFIXES:
        raise ValueError(
            f"an edge list's name must end in {', '.join(SUFFIXES)}, "
            f"not {os.fspath(path)!r}"
        )
    if suffix == ".graphml":
        write_atomically(path, _graphml(names, edges))
    else:
        rows = [("source", "target", "score"), *edges]
        write_csv(path, rows, "," if suffix == ".csv" else "\t")


def _graphml(names: Sequence[str], edges: Sequence[Edge]) -> bytes:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key, owner, kind in (("name", "node", "string"), ("score", "edge", "double")):
        meaning = {"id": key, "for": owner, "attr.name": key, "attr.type": kind}
        SubElement(root, "key", meaning)
    graph = SubElement(root, "graph", edgedefault="directed")
    ids = {name: printable(name) for name in names}  # XML has no control characters
    for name in ids.values():
        SubElement(SubElement(graph, "node", id=name), "data", key="name").text = name
    for regulator, target, score in edges:
        edge = SubElement(graph, "edge", source=ids[regulator], target=ids[target])
        SubElement(edge, "data", key="score").text = repr(score)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
