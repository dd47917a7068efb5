"""A network from an edge list, an adjacency matrix or GraphML. Node names stay text."""

import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.readers.content import natural
from peakturn.readers.tables.body import find_header, locate
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.sheets import HEAD_ROWS, TOTALS, Sheet, label, sheets
from peakturn.readers.tables.words import plain

MAX_EDGES = 10_000_000
MAX_GRAPHML_BYTES = 200_000_000
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("u", "v"),
    *(
        (f"{a}{node}", f"{b}{node}")
        for a, b in (("from", "to"), ("source", "target"))
        for node in ("id", "node", "nodeid")
    ),
    *((f"{node}1", f"{node}2") for node in ("node", "id", "household", "home")),
    *((f"{node}a", f"{node}b") for node in ("node", "household", "home")),
    ("household", "neighbour"),
    ("node", "neighbour"),
    ("household", "neighbor"),
    ("node", "neighbor"),
)
_END_WORDS = re.compile(
    r"\b(from|to|source|target|src|dst|dest\w*|origin|start|end|head|tail|ego|alter|sender|"
    r"receiver|left|right|first|second|id|name|node|vertex|household|home|house|neighbou?r|friend|"
    r"von|nach|quelle|ziel|van|naar|de|vers|cible|origen|origine|origem|destin\w+|fra|fran|till?|"
    r"neighbou?rs|person|contact|haushalt|nachbar|menage|foyer|voisin|hogar|vecino|vicino|"
    r"huishouden|buur|nabo|granne|sasiad|始点|終点|世帯|起点|终点)\b"
)
_ROW_NUMBER = re.compile(r"|(edge|link|row) ?(id|no|number)?|index|nr|no|unnamed 0")
_OTHER_FORMATS = {
    "Pajek": re.compile(r"\*(vertices|network)\b.*"),
    "GML": re.compile(r"graph ?\[.*"),
    "Graphviz DOT": re.compile(r"(strict )?(di)?graph\b.*\{.*"),
    "Matrix Market": re.compile(r"%%matrixmarket.*"),
}
_ARROWS = ("->", "--", "-", "<->", "→")
# What a matrix may have in place of ones and noughts.
_MARKS = {"x": "1", "true": "1", "yes": "1", "false": "0", "no": "0", "-": "0"}


def is_graphml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    except OSError:
        return False
    return bool(re.match(rb"[\s\x80-\xff]*<", start)) and b"graphml" in start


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
    """Every edge as written, in an order that does not depend on the order of the lines.

    The graph's ``notes`` say what was assumed.
    """
    notes: list[str] = []
    edges = [edge for sheet in sheets(path) for edge in _edges(sheet, notes)]
    if not edges:
        raise InputError(f"{path}: no edges; give two node names on each line")
    graph: nx.MultiGraph[str] = nx.MultiGraph(notes=notes)
    graph.add_nodes_from(sorted({name for edge in edges for name in edge if name}, key=natural))
    graph.add_edges_from(sorted(edge for edge in edges if all(edge)))
    return graph


def _edges(sheet: Sheet, notes: list[str]) -> list[tuple[str, str]]:
    """Pairs of names. A node without neighbours has a blank for the second."""
    top = [" ".join(cells).strip().lower()[:200] for _, cells in sheet.head[:3]]
    for name, opening in _OTHER_FORMATS.items():
        if any(map(opening.fullmatch, top)):
            raise InputError(
                f"{sheet.origin.name}: seems to be {name}; save it as an edge list or GraphML"
            )
    if (edges := _matrix_edges(sheet, has_header=bool(_header(sheet)))) is not None:
        return edges
    (skip, ends), edges = _layout(sheet), []
    for line, cells in sheet.rows(skip):
        if _is_remark(cells) or cells[0] in TOTALS:
            continue
        source, target = (label(cells[end]) if end < len(cells) else "" for end in ends)
        if not source or (not target and re.search(r"[\s,;]", source)):
            raise sheet.error(line, "an edge needs two node names, separated as on other lines")
        edges.append((source, target))
        _check_count(sheet, line, len(edges))
    _check_names(sheet, edges, notes if not skip else [])
    return edges


def _header(sheet: Sheet) -> tuple[int, dict[str, str]] | None:
    """The row that names the two ends of an edge, and what it calls them."""
    for source, target in _ENDS:
        header = find_header(sheet, columns := {"source": source, "target": target})
        # Single letters are also names of nodes, so they are a header only at the top.
        if header is not None and (len(source) > 1 or header == 0):
            return header, columns
    return None


def _has_titles(rows: list[list[str]]) -> bool:
    """Whether the first row is a header in some other words, as it is so unlike the rest."""
    if len(rows) < 2 or len(first := rows[0]) < 2:
        return False
    ends = [label(cell) for cell in first[:2]]
    names = {label(cell) for row in rows[1:] for cell in row[:2]}
    if set(ends) & names or any(map(is_number, ends)):
        return False
    if any(not is_number(a) and is_number(b) for a, b in zip(first[2:], rows[1][2:], strict=False)):
        return True
    shapes = {re.sub(r"\d+", "0", name) for name in names if name}
    if any(re.sub(r"\d+", "0", end) in shapes for end in ends):
        return False
    # Titles say which end they are, or share a stem, as person_a and person_b do.
    one, other = map(plain, ends)
    paired = (
        len(one) > 3
        and one[:-1] == other[:-1]
        and not any(plain(n).startswith(one[:3]) for n in names)
    )
    numbered = all("0" in shape for shape in shapes) and not re.search(r"\d", one + other)
    return paired or numbered or shapes == {"0"} or all(map(_END_WORDS.search, (one, other)))


def _layout(sheet: Sheet) -> tuple[int, list[int]]:
    """How many rows come before the first edge, and the positions of its two ends."""
    if found := _header(sheet):
        titles = sheet.head[found[0]][1]
        return found[0] + 1, [0, 1] if _is_remark(titles) else [*locate(titles, found[1]).values()]
    places = [n for n, (_, cells) in enumerate(sheet.head) if not _is_remark(cells)]
    rows = [sheet.head[n][1] for n in places]
    # A title is a line of several words in one cell, above a header.
    lone = next((n for n, row in enumerate(rows) if "".join(row[1:]) or " " not in row[0]), 0)
    if len(rows := rows[lone:]) and all(len(row) > 2 and row[1] in _ARROWS for row in rows):
        return 0, [0, 2]
    firsts = [row[0] for row in rows[1:]]
    numbered = firsts and len(set(firsts)) == len(firsts) and all(map(is_number, firsts))
    if numbered and len(rows[0]) > 2 and _ROW_NUMBER.fullmatch(plain(rows[0][0])):
        return places[lone] + 1, [1, 2]
    return places[lone] + 1 if _has_titles(rows) else 0, [0, 1]


def _check_count(sheet: Sheet, line: int, edges: int) -> None:
    if edges > MAX_EDGES:
        raise sheet.error(line, f"more than the limit of {MAX_EDGES:,} edges")


def _check_names(sheet: Sheet, edges: list[tuple[str, str]], notes: list[str]) -> None:
    """A name may be a list of others, or a title in words that are not known."""
    counts = Counter(name for edge in edges for name in edge)
    for name in (name for name in counts if "," in name or ";" in name):
        if any(part.strip() in counts for part in re.split("[,;]", name) if part.strip()):
            raise InputError(
                f"{sheet.origin.name}: {name[:40]!r} seems to list several neighbours; give each "
                "pair a line of its own"
            )
    alone = [edge for edge in edges if counts[edge[0]] == counts[edge[1]] == 1]
    if len(edges) > 2 and alone == edges[:1] and not any(map(is_number, alone[0])):
        notes.append(
            f"{sheet.origin.name}: the first line was read as an edge, though {alone[0][0][:40]} "
            f"and {alone[0][1][:40]} occur nowhere else; if it is a header, write source,target."
        )


def _matrix_edges(sheet: Sheet, has_header: bool) -> list[tuple[str, str]] | None:
    """The edges of a square table of numbers, with or without its nodes' names around it."""
    skip = next((n for n, (_, cells) in enumerate(sheet.head) if not _is_title(cells)), 0)
    rows = [[label(cell) for cell in cells] for _, cells in sheet.head[skip:]]
    if len(rows[-1]) != len(rows) and all(len(row) > 2 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]  # Each line ends in a separator.
    top, size = rows[0], len(rows[-1])
    _check_cells(sheet, skip, rows)
    firsts, titles = [row[0] for row in rows[1:]], top[len(top) - size + 1 :]
    is_corner = len(top) < size or not is_number(top[0])
    side = int(len(rows) > 2 and is_corner and firsts == titles[: len(firsts)])
    titled = int(side or not all(is_number(cell) for cell in top if cell) or len(rows) == size + 1)
    body, size = [[_marked(cell) for cell in row[side:]] for row in rows[titled:]], size - side
    if (
        size < 3 - side
        or len(top) < size - side
        or len(body) != min(size, HEAD_ROWS - skip - titled)
    ):
        return None
    if any(len(row) != size or not all(not c or is_number(c) for c in row) for row in body):
        return None
    # Three edges with weights are square too.
    is_binary = {cell for row in body for cell in row} <= {"0", "1"}
    if not (side or is_binary) and size < 5 and any(_is_link(r[i]) for i, r in enumerate(body)):
        return None
    if titled and not side and size == 3 and has_header:
        return None
    names = top[-size:] if titled else [str(node) for node in range(size)]
    not_square = f"this seems to be a matrix, but it is not {size} by {size}"
    edges, count = set(), 0
    for count, (line, cells) in enumerate(sheet.rows(skip + titled), start=1):
        if count > size or len(cells) < size + side or "".join(cells[size + side :]).strip():
            raise sheet.error(line, not_square)
        edges |= {
            (min(count - 1, j), max(count - 1, j))
            for j, cell in enumerate(cells[side:])
            if _is_link(_marked(cell))
        }
        _check_count(sheet, line, len(edges))
    if count < size:
        raise sheet.error(line, not_square)
    return [(names[i], names[j]) for i, j in edges] + [(name, "") for name in names]


def _is_remark(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(("#", "%", "sep="))


def _is_title(cells: list[str]) -> bool:
    return _is_remark(cells) or (" " in cells[0].strip() and not "".join(cells[1:]).strip())


def _check_cells(sheet: Sheet, skip: int, rows: list[list[str]]) -> None:
    """A square of noughts and ones is no edge list, even with a cell that is neither."""
    if len(rows) < 4 or any(len(row) != len(rows) for row in rows):
        return
    odd = [(n, cell) for n, row in enumerate(rows) for cell in row if cell and not is_number(cell)]
    binary = sum(cell in ("0", "1") for row in rows for cell in row)
    if odd and binary > 0.8 * len(rows) ** 2 and len(odd) < len(rows) - 1:
        line, cell = sheet.head[skip + odd[0][0]][0], odd[0][1][:40]
        raise sheet.error(line, f"this seems to be a matrix, but {cell!r} is not a number")


def _marked(cell: str) -> str:
    return _MARKS.get(cell.strip().lower(), cell)


def _is_link(cell: str) -> bool:
    return cell != "0" and bool(re.search("[1-9]", cell.lower().partition("e")[0]))
