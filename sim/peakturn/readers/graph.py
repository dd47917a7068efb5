"""A network from an edge list or a GraphML file. Node names stay text."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from peakturn._errors import InputError
from peakturn._files import encoding_of, read_text
from peakturn.readers.reading import natural
from peakturn.readers.sheets import TOTALS, Sheet, label, sheets
from peakturn.readers.table import find_header, locate

MAX_EDGES = 10_000_000
MAX_GRAPHML_BYTES = 200_000_000
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("u", "v"),
    ("fromnodeid", "tonodeid"),
    *((f"{node}1", f"{node}2") for node in ("node", "id", "household", "home")),
    *((f"{node}a", f"{node}b") for node in ("node", "household", "home")),
    ("household", "neighbour"),
    ("node", "neighbour"),
    ("household", "neighbor"),
    ("node", "neighbor"),
)


def is_graphml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return False
    text = start.decode(encoding_of(start), errors="replace").lstrip()
    return text.startswith("<") and "graphml" in text


def graphml(path: Path) -> "nx.Graph[Any]":
    text = read_text(path, MAX_GRAPHML_BYTES).strip()
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities; save it as plain GraphML")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph: nx.Graph[Any] = nx.parse_graphml(re.sub(r"^<\?xml.*?\?>", "", text))
    except (ParseError, nx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not valid GraphML ({error})") from None
    if "side" in (defaults := graph.graph.get("node_default", {})):
        for _, attributes in graph.nodes(data=True):
            attributes.setdefault("side", defaults["side"])
    return graph


def edge_list(path: Path) -> "nx.MultiGraph[str]":
    """Every edge as written, in an order that does not depend on the order of the lines."""
    edges = [edge for sheet in sheets(path) for edge in _edges(sheet)]
    if not edges:
        raise InputError(f"{path}: no edges; give two node names on each line")
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(sorted({name for edge in edges for name in edge if name}, key=natural))
    graph.add_edges_from(sorted(edge for edge in edges if all(edge)))
    return graph


def _header(sheet: Sheet) -> tuple[int, dict[str, str]] | None:
    """The row that names the two ends of an edge, and what it calls them."""
    for source, target in _ENDS:
        header = find_header(sheet, columns := {"source": source, "target": target})
        # Single letters are also names of nodes, so they are a header only at the top.
        if header is not None and (len(source) > 1 or header == 0):
            return header, columns
    return None


def _words_above_numbers(sheet: Sheet) -> bool:
    numbered = [[cell.strip().isdigit() for cell in cells[:2]] for _, cells in sheet.head]
    return len(numbered) > 1 and not any(numbered[0]) and all(map(all, numbered[1:]))


def _edges(sheet: Sheet) -> list[tuple[str, str]]:
    """Pairs of names. A node without neighbours has a blank for the second."""
    skip, ends = 0, [0, 1]
    if found := _header(sheet):
        skip = found[0] + 1
        if not (titles := sheet.head[found[0]][1])[0].startswith(("#", "%")):
            ends = list(locate(titles, found[1]).values())
    elif _words_above_numbers(sheet):
        skip = 1
    edges = []
    for line, cells in sheet.rows(skip):
        if cells[0].lstrip().startswith(("#", "%", "sep=")) or cells[0] in TOTALS:
            continue
        source, target = (label(cells[end]) if end < len(cells) else "" for end in ends)
        if not source or (not target and re.search(r"[\s,;]", source)):
            raise sheet.error(line, "an edge needs two node names, separated as on other lines")
        edges.append((source, target))
        if len(edges) > MAX_EDGES:
            raise sheet.error(line, f"more than the limit of {MAX_EDGES:,} edges")
    return edges
