"""Parse the comments above a network's edges in SNAP, KONECT and Matrix Market files."""

import re
from typing import NamedTuple

from tailfast._io.streams.text import Chunk
from tailfast._summaries.degrees import MOST_NODES

_MATRIX_MARKET = re.compile(r'(?i)\s*"?%+ *MatrixMarket\b(.*)')
_KONECT = re.compile(r"(?m)^% *(sym|asym|bip)[ \t]+([a-z]+)\b")
_KONECT_SIZES = re.compile(r"(?m)^% *(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})\b")
_SNAP_KIND = re.compile(r"(?im)^# *(Undirected|Directed) (?:\w+ ){0,2}?(?:multi)?graph\b")
_SNAP_SIZES = re.compile(r"(?m)^# *Nodes: *(\d{1,18})\s+Edges: *(\d{1,18})[ \t]*$")
_SIZE_LINE = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*")
_MOST_TITLES = 20  # Lines.
_VALUE_COUNTS = {"pattern": 0, "integer": 1, "real": 1, "double": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


class Network(NamedTuple):
    """What a list of edges says of itself. A count is 0 if it says none."""

    source: str = "a list of edges"
    is_undirected: bool = False
    is_bipartite: bool = False
    has_repeats: bool = False  # A third column says how often an edge counts; -1 removes one.
    node_counts: tuple[int, int] = (0, 0)  # Of the sources and of the targets.
    edge_count: int = 0
    is_konect: bool = False


class Matrix(NamedTuple):
    """What a file of Matrix Market says of itself."""

    shape: tuple[int, int]
    entry_count: int
    value_count: int  # The numbers after an entry's row and column.
    is_triangle: bool


def network_of(comments: str) -> Network:
    """Read the comments that open a list of edges."""
    if konect := _KONECT.search(comments.lower()):
        edges, *nodes = _counts(_KONECT_SIZES.search(comments), 3)
        kind, has_repeats = konect[1], konect[2] in ("positive", "dynamic")
        counts = _checked(nodes[0]), _checked(nodes[1])
        return Network(
            "a KONECT network", kind == "sym", kind == "bip", has_repeats, counts, edges, True
        )
    snap, sizes = _SNAP_KIND.search(comments), _SNAP_SIZES.search(comments)
    if not (snap or sizes):
        return Network()
    node_count, edges = _counts(sizes, 2)
    is_undirected = snap is not None and snap[1].lower() == "undirected"
    return Network(
        "a SNAP network", is_undirected, node_counts=(_checked(node_count), 0), edge_count=edges
    )


def matrix_of(comments: str, first_row: str) -> Matrix | None:
    """Read the banner of Matrix Market and the line of sizes, or return None if there is none."""
    if not (banner := next(filter(None, map(_MATRIX_MARKET.match, comments.split("\n"))), None)):
        return None
    kind, layout, field, symmetry, *_ = str(banner[1]).lower().split() + [""] * 4
    if layout == "array":
        raise ValueError(
            "the matrix is dense; pass scipy.sparse.csr_array(scipy.io.mmread(file)) to degrees()"
        )
    is_known = field in _VALUE_COUNTS and symmetry in _SYMMETRIES
    if (kind, layout) != ("matrix", "coordinate") or not is_known:
        raise ValueError(f"the banner is not that of a sparse matrix: {banner[0]!r:.80}")
    if not (sizes := _SIZE_LINE.fullmatch(first_row)):
        raise ValueError(
            "Matrix Market gives the numbers of rows, columns and entries below its comments, but "
            f"that line is {first_row!r:.60}"
        )
    rows, columns, entries = _counts(sizes, 3)
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix is square, but this is {rows:,} by {columns:,}")
    return Matrix((rows, columns), entries, _VALUE_COUNTS[field], symmetry != "general")


def refuse_late_banner(first: Chunk) -> None:
    """Refuse a banner below a title. Without it, the edges would be read as something else."""
    for number, line in first.part(0, min(first.line_count, _MOST_TITLES)).numbered():
        if _KONECT.match(line.lower()) or _MATRIX_MARKET.match(line) or _SNAP_KIND.match(line):
            raise ValueError(
                f"the file has text above its banner, {line!r:.60} on line {number}; remove that"
            )


def _counts(found: re.Match[str] | None, size: int) -> list[int]:
    return list(map(int, found.groups())) if found else [0] * size


def _checked(node_count: int) -> int:
    if node_count > MOST_NODES:
        raise ValueError(f"there can be at most 2**30 nodes, not {node_count:,}")
    return node_count
