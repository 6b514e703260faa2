"""Edges as GraphML, which Cytoscape and NetworkX open."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.parsers import expat

from .._utils.text import printable

Edge = tuple[str, str, float]


def graphml(names: Sequence[str], edges: Sequence[Edge]) -> bytes:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key, owner, kind in (("name", "node", "string"), ("score", "edge", "double")):
        meaning = {"id": key, "for": owner, "attr.name": key, "attr.type": kind}
        SubElement(root, "key", meaning)
    graph = SubElement(root, "graph", edgedefault="directed")
    ids = _node_ids(names)
    for name in names:
        node = SubElement(graph, "node", id=ids[name])
        # XML has no control characters.
        SubElement(node, "data", key="name").text = printable(name)
    for regulator, target, score in edges:
        edge = SubElement(graph, "edge", source=ids[regulator], target=ids[target])
        SubElement(edge, "data", key="score").text = repr(float(score))
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _node_ids(names: Sequence[str]) -> dict[str, str]:
    """Distinct name tokens, as GraphML's schema asks. A name that is one stays."""
    tokens = {name: "".join(map(_token_character, name)) or "_" for name in names}
    taken = {name for name, token in tokens.items() if token == name}
    for position, (name, token) in enumerate(tokens.items()):
        if token != name:
            while token in taken:
                token += f"_{position}"
            taken.add(token)
            tokens[name] = token
    return tokens


@functools.cache
def _token_character(character: str) -> str:
    """The character if a name in XML may have it, which the parser knows, or "_"."""
    try:
        expat.ParserCreate().Parse(f"<_{character}_/>", True)
    except (expat.ExpatError, UnicodeError):
        return "_"
    return character
