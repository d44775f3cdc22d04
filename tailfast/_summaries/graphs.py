"""The degrees of a graph in any of its forms but a file: an object, a sparse matrix, or edges."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from tailfast._base.types import Data, Ints
from tailfast._data.chunks import Columns, fold
from tailfast._data.columns import is_instance, is_sparse, names_of
from tailfast._data.engines.dask import is_dask
from tailfast._data.frames import Frame, paired
from tailfast._summaries.degrees import Direction, EdgeDegrees, MatrixDegrees
from tailfast._summaries.tally import descending

_ENTRIES = 1 << 16  # Of a matrix, at a time.
_END_NAMES = [("source", "target"), ("source", "destination"), ("src", "dst"), ("from", "to")]
_EXPECTED = "degrees() takes a graph, a sparse matrix, a file's path, or edges with two columns"
_ADJACENCY = "for an adjacency matrix, pass scipy.sparse.csr_array(matrix)"


def degrees_of(graph: Data, direction: Direction, threads: int) -> Ints:
    """Return the degrees in descending order."""
    if is_instance(graph, "networkx", "Graph"):
        is_either = direction == "all" or not graph.is_directed()
        view = graph.degree if is_either else getattr(graph, f"{direction}_degree")
        return descending(np.fromiter((degree for _, degree in view), np.int64, len(graph)))
    if is_instance(graph, "igraph", "GraphBase"):
        return descending(np.array(graph.degree(mode=direction), np.int64))
    if is_sparse(graph):
        return _of_matrix(graph, direction)
    if isinstance(graph, Sequence | set | frozenset) and not graph:
        return np.empty(0, np.int64)
    return fold(partial(EdgeDegrees, direction, threads), _ends_of(graph)).degrees()


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """Return the positions of the columns whose names say that they are the sources and targets."""
    plain = [re.sub(r"^ip\.|[ _.]?(node)?[ _.]?(id)?$", "", str(name).lower()) for name in names]
    for source, target in _END_NAMES:
        if plain.count(source) == plain.count(target) == 1:
            return plain.index(source), plain.index(target)
    return None


def _of_matrix(matrix: Data, direction: Direction) -> Ints:
    if matrix.ndim != 2:
        raise ValueError(f"an adjacency matrix has two dimensions, not the shape {matrix.shape}")
    counted, rows = MatrixDegrees(matrix.shape), matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    entries = rows.tocoo(copy=False)
    for start in range(0, entries.nnz, _ENTRIES):
        block = slice(start, start + _ENTRIES)
        is_edge = entries.data[block] != 0
        counted.add(entries.row[block][is_edge], entries.col[block][is_edge])
    return counted.degrees(direction)


def _ends_of(edges: Data) -> Columns:
    """Return the sources as "x", and the targets."""
    if type(edges).__module__.startswith("networkx."):
        if "Edge" not in type(edges).__name__:
            raise TypeError(f"degrees() takes the graph itself, not its {type(edges).__name__}")
        edges = iter(edges)
    elif isinstance(edges, Sequence | set | frozenset) and not isinstance(edges, bytes):
        edges = _as_rows(edges)
    elif hasattr(edges, "__array__") and not hasattr(type(edges), "columns"):
        if not names_of(edges):
            return _ends_in_array(edges if is_dask(edges) else np.asanyarray(edges))
    elif _is_adjacency(edges):
        raise ValueError(
            f"these columns are the nodes' neighbours, not edges; {_ADJACENCY}, and for a dict of "
            "lists, networkx.Graph(lists)"
        )
    frame = Frame.expected(edges, _EXPECTED)
    if len(frame.names) < 2:
        raise ValueError(f"{_EXPECTED}, but these have {len(frame.names)}")
    source, target = (frame.names[at] for at in named_ends(frame.names) or (0, 1))
    return paired(frame.columns(source, {"target": target}))


def _as_rows(edges: Iterable[Data]) -> Iterator[Data] | dict[str, Data]:
    """Return edges as an iterator of rows; or as a frame, if they are two long columns."""
    first = next(iter(edges))
    if isinstance(first, str | bytes) or not hasattr(first, "__len__"):
        raise TypeError(f"{_EXPECTED}, not a sequence of {type(first).__name__}")
    if isinstance(first, Mapping) or hasattr(first, "_fields"):
        return iter(edges)
    is_row = type(first) is tuple and len(first) <= 4
    if isinstance(edges, Sequence) and not is_row and _is_transposed((len(edges), len(first))):
        return {"source": edges[0], "target": edges[1]}
    return map(_first_two, edges)


def _first_two(edge: Data) -> tuple[Data, Data]:
    try:
        source, target, *_ = edge
    except (TypeError, ValueError):
        raise ValueError(f"an edge has a source and a target, but one is {edge!r:.60}") from None
    return source, target


def _ends_in_array(edges: Data) -> Columns:
    sources, targets = edges if _is_transposed(edges.shape) else (edges[:, 0], edges[:, 1])
    if isinstance(edges, np.matrix):  # Its rows and columns still have two dimensions.
        sources, targets = sources.A1, targets.A1
    return {"x": sources, "target": targets}


def _is_transposed(shape: tuple[int, ...]) -> bool:
    """Whether each column is an edge, and not each row. Refuse a shape that leaves it open."""
    if len(shape) == 2 and (shape[1] == 2 or (shape[1] == 3 and shape[0] not in (2, 3))):
        return False
    if len(shape) == 2 and shape[0] == 2 and shape[1] > 3:
        return True
    raise ValueError(
        f"edges must have the shape (m, 2), but have {shape}; select the sources and the targets "
        f"as two columns or, {_ADJACENCY}"
    )


def _is_adjacency(edges: Data) -> bool:
    """Whether the columns are named after the nodes."""
    if is_instance(edges, "pandas", "DataFrame"):
        return len(edges) > 2 and bool(edges.index.equals(edges.columns))
    if not isinstance(edges, Mapping) or named_ends(list(edges)):
        return False
    lists = [column for column in edges.values() if isinstance(column, Collection) and len(column)]
    return bool(lists) and all(
        isinstance(node, Hashable) and node in edges for column in lists for node in column
    )
