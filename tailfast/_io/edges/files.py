"""Count the degrees of the network that some files of edges hold, in one pass."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailfast._base.types import Floats, Ints
from tailfast._io.arrow.cells import (
    Place,
    as_arrow,
    as_floats,
    as_mask,
    filtered,
    filtered_place,
    is_filled,
)
from tailfast._io.edges.headers import Matrix, Network, matrix_of, network_of, refuse_late_banner
from tailfast._io.edges.lines import EdgeLines, Rows
from tailfast._io.findings import Findings
from tailfast._io.formats.signatures import ARROW_FILE, ARROW_STREAM, PARQUET
from tailfast._io.options import Options
from tailfast._io.streams.directories import files_under
from tailfast._io.streams.parallel import parsed_ahead
from tailfast._io.streams.source import ByteStream, naming, open_source
from tailfast._io.streams.text import Chunk, read_chunks
from tailfast._summaries.degrees import Direction, EdgeDegrees, MatrixDegrees
from tailfast._summaries.graphs import named_ends

_ROWS = 1 << 18
_FEWEST_EVEN = 30  # So many degrees are all even by chance once in 10**9 networks.
_OPENING = re.compile(rb'(?:[ \t]*(?:"?(?:[#%]|//|```|sep=).*)?\n)*+')
_LIBRARY = "; load it with networkx or igraph, and pass the graph to degrees()"
_UNREAD = {
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it, and name the file of edges",
    rb"\x93NUMPY": "a NumPy array; pass numpy.load(file) to degrees()",
    rb"\s*<(\?xml|graphml|gexf)": "GraphML, GEXF or other XML" + _LIBRARY,
    rb"(?s)(.{0,500}\n)?\s*graph\s*\[": "GML" + _LIBRARY,
    rb"(?s)(.{0,500}\n)?\s*(strict )?(di)?graph\b[^\n]*\{": "Graphviz's DOT" + _LIBRARY,
    rb"(?is)(.{0,500}\n)?\*(vertices|network) ": "Pajek's" + _LIBRARY,
    rb"(c\b.*\n)*p [a-z]+ +\d+ +\d+\s": "in a format of DIMACS; list one edge a line",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON" + _LIBRARY,
}


def read_degrees(
    files: Sequence[str],
    direction: Direction,
    options: Options,
    threads: int = 1,
    advance: Callable[[int], None] = lambda size: None,
) -> tuple[Ints, Findings]:
    """Return the degrees in descending order, and the account of the rows.

    Several files are parts of one list of edges. `advance` hears of each run of bytes.
    """
    found = [file for path in files for file, _ in files_under(path)]
    reader = _NetworkReader(direction, options, threads, is_in_parts=len(found) > 1)
    for file in found:
        with naming(file), open_source(file, advance) as source:
            reader.read(source)
    return reader.degrees(), reader.findings


class _NetworkReader:
    def __init__(
        self, direction: Direction, options: Options, threads: int, is_in_parts: bool
    ) -> None:
        self.findings = Findings(row_noun="edges")
        self._direction, self._options, self._threads = direction, options, threads
        self._is_in_parts = is_in_parts
        self._network = Network()
        self._edges: EdgeDegrees | None = None
        self._of_matrix: Ints | None = None

    def read(self, source: ByteStream) -> None:
        """Add the edges of one file."""
        if source.head.startswith((PARQUET, ARROW_FILE, ARROW_STREAM)):
            self._start(Network())
            for rows in _typed_rows(source, as_text=self._is_in_parts):
                self._add(rows)
            return
        for pattern, kind in _UNREAD.items():
            if re.match(pattern, source.head):
                raise ValueError(f"the file is {kind}")
        chunks = read_chunks(source, self._options, self.findings)
        comments, first = self._opening(chunks)
        matrix = matrix_of(comments, next(iter(first.lines(1)), ""))
        network = network_of(comments)
        if not matrix and network == Network():
            refuse_late_banner(first)
        if self._is_in_parts and (matrix or network.is_konect):
            raise ValueError("it is a whole network, which numbers its own nodes; read it alone")
        if matrix:
            self._read_matrix(matrix, first.part(1, first.line_count), chunks)
            return
        self._start(network)
        lines = EdgeLines(first, self._options, is_bare=network.is_konect)
        positions = [*lines.ends, *[2] * network.has_repeats]
        for rows in self._parsed(lines, first, chunks, positions):
            self._add(rows)

    def degrees(self) -> Ints:
        """Return them once every file is read, and remark on what seems wrong."""
        if self._of_matrix is not None:
            return self._of_matrix
        assert self._edges is not None
        network, findings = self._network, self.findings
        counts = (0, 0) if self._is_in_parts else network.node_counts
        if findings.used < network.edge_count and not self._is_in_parts:
            counts = 0, 0  # The nodes that are not seen may well have edges.
            findings.remark(
                "truncated",
                f"The file states {network.edge_count:,} edges, but lists {findings.used:,}.",
            )
        found = self._edges.degrees(counts)
        if not found.size:
            reason = "each row lacks an end" if findings.left_out["missing"] else "it has no edges"
            raise ValueError(f"the sample is empty: {reason}")
        if found[-1] < 0:
            raise ValueError("more edges are removed from a node than were added to it")
        if self._direction == "all" and not network.is_bipartite and _seem_doubled(found):
            flag = "--degrees out" if self._options.are_flags else "direction='out'"
            findings.remark(
                "doubled",
                "Every degree is even, as when each edge is listed in both directions."
                + f" If so, {flag} counts it once." * (not network.is_undirected),
            )
        return found

    def _opening(self, chunks: Iterator[Chunk]) -> tuple[str, Chunk]:
        """Return the comments that open a text, and the chunk that follows them."""
        comments = b""
        for chunk in chunks:
            opening = _OPENING.match(chunk.data)[0]  # type: ignore[index]
            self.findings.leave_out("comment", len(re.findall(rb"\S.*", opening)))
            comments = comments or opening
            if len(opening) < len(chunk.data):
                break
        return comments.decode(errors="replace"), chunk.part(opening.count(b"\n"), chunk.line_count)

    def _start(self, network: Network) -> None:
        if self._edges is None:
            direction = "all" if network.is_undirected else self._direction
            self._network, self.findings.source = network, network.source
            self._edges = EdgeDegrees(
                direction, self._threads, network.is_bipartite, network.has_repeats
            )

    def _parsed(
        self, lines: EdgeLines, first: Chunk, rest: Iterator[Chunk], positions: list[int]
    ) -> Iterator[Rows]:
        titles = first.lines(max(lines.skipped - 1, 0))
        self.findings.leave_out("title", sum(bool(re.search(r"\w", line)) for line in titles))
        chunks = itertools.chain([first.part(lines.skipped, first.line_count)], rest)
        for _, rows in parsed_ahead(partial(lines.parse, positions=positions), chunks):
            self.findings.leave_out("comment", rows.comments)
            yield rows

    def _add(self, rows: Rows) -> None:
        assert self._edges is not None
        columns, place = rows.columns, rows.place
        is_edge = is_filled(columns[0]) & is_filled(columns[1])
        if not is_edge.all():
            is_half = is_filled(columns[0]) ^ is_filled(columns[1])
            self.findings.leave_out("missing", np.count_nonzero(is_half))
            columns, place = (
                [filtered(own, is_edge) for own in columns],
                filtered_place(place, is_edge),
            )
        repeats = _repeats(columns[2], place) if self._network.has_repeats else None
        self._edges.add({"x": columns[0], "target": columns[1], "repeats": repeats})
        self.findings.used += len(columns[0])

    def _read_matrix(self, matrix: Matrix, first: Chunk, rest: Iterator[Chunk]) -> None:
        self.findings.source, self.findings.row_noun = "a Matrix Market file", "entries"
        counted, lines = MatrixDegrees(matrix.shape), EdgeLines(first, self._options, is_bare=True)
        entry_count = 0
        for rows in self._parsed(lines, first, rest, list(range(2 + matrix.value_count))):
            places = list(map(partial(_indices, place=rows.place), rows.columns, matrix.shape))
            is_edge = np.full(len(places[0]), not matrix.value_count)
            for values in rows.columns[2:]:
                is_edge |= ~as_mask(pc.match_substring_regex(values, r"^[-+]?[0.]+([eEdD]|$)"))
            counted.add(places[0][is_edge], places[1][is_edge])
            entry_count += is_edge.size
            self.findings.used += int(np.count_nonzero(is_edge))
        if entry_count != matrix.entry_count:
            raise ValueError(f"it states {matrix.entry_count:,} entries, but has {entry_count:,}")
        self.findings.leave_out("weight", entry_count - self.findings.used)
        self._of_matrix = counted.degrees(self._direction, matrix.is_triangle)


def _typed_rows(source: ByteStream, as_text: bool) -> Iterator[Rows]:
    """Yield the ends of the edges in Parquet or Arrow; `as_text`, to agree with other files."""
    with source.seekable_file() as file:
        file.seek(0)
        if source.head.startswith(PARQUET):
            from pyarrow.parquet import ParquetFile

            parquet = ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            names = _end_names(parquet.schema_arrow)
            batches = parquet.iter_batches(_ROWS, columns=names)
        elif source.head.startswith(ARROW_FILE):
            arrow = pa.ipc.open_file(file)
            names = _end_names(arrow.schema)
            batches = map(arrow.get_batch, range(arrow.num_record_batches))
        else:
            batches = pa.ipc.open_stream(file)
            names = _end_names(batches.schema)
        for batch in batches:
            batch.validate(full=True)
            ends = [as_arrow(batch[name]) for name in names]
            yield Rows([own.cast(pa.string()) for own in ends] if as_text else ends, str, 0)


def _end_names(schema: Any) -> list[str]:
    if len(set(schema.names)) < max(len(schema.names), 2):
        raise ValueError("edges need two columns, and each column a name of its own")
    names = [schema.names[at] for at in named_ends(schema.names) or (0, 1)]
    if nested := [name for name in names if schema.field(name).type.num_fields]:
        raise ValueError(f"{nested[0]!r} holds lists or records, and not the labels of nodes")
    return names


def _whole_numbers(cells: Any) -> Floats:
    """Return NaN for each cell that is not one."""
    try:
        numbers = as_floats(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        is_whole = partial(re.fullmatch, r"[-+]?[0-9]+(\.0*)?")
        numbers = np.array([cell if is_whole(cell) else "nan" for cell in cells.to_pylist()], float)
    return np.where(numbers == np.floor(numbers), numbers, np.nan)


def _indices(cells: Any, size: int, place: Place) -> Ints:
    """Read the rows or the columns of a matrix's entries, and count them from 0."""
    numbers = _whole_numbers(cells)
    if not (is_inside := (numbers >= 1) & (numbers <= size)).all():
        row = int(is_inside.argmin())
        raise ValueError(
            f"{place(row)}: {cells[row].as_py()!r:.40} is not an index from 1 to {size:,}"
        )
    return numbers.astype(np.int64) - 1


def _repeats(cells: Any, place: Place) -> Floats:
    repeats = np.where(is_filled(cells), _whole_numbers(cells), 1)
    if not (is_count := np.abs(repeats) < 2**40).all():
        row = int(is_count.argmin())
        raise ValueError(
            f"{place(row)}: by its first line, this network's third column counts edges, but it "
            f"has {cells[row].as_py()!r:.40}"
        )
    return repeats


def _seem_doubled(degrees: Ints) -> bool:
    linked = degrees[degrees > 0]
    return linked.size >= _FEWEST_EVEN and linked[0] > linked[-1] and not (linked & 1).any()
