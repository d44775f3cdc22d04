"""Parquet, Arrow and .npy: formats whose columns have types."""

import io
import itertools
import math
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy

from tailfast._base.durations import NANOSECONDS
from tailfast._io.arrow.cells import as_arrow, as_mask, as_texts, is_numeric, is_text, packed_bits
from tailfast._io.findings import Findings
from tailfast._io.formats.tables.parquet_footer import (
    is_ruled_out,
    packed_intervals,
    spark_intervals,
)
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import is_label
from tailfast._io.rows.batches import Batch, Batcher
from tailfast._io.rows.filters import admits
from tailfast._io.rows.implicit import FileColumns, with_implicit_columns
from tailfast._io.rows.selection import select
from tailfast._io.streams.source import ByteStream
from tailfast._io.tools.schema import Schema

_ROWS = 1 << 17
_NPY_BYTES = 1 << 20
_SAMPLE = 100
_MOST_DAYS = 100_000  # Nanoseconds overflow soon after.


def read_parquet(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of a Parquet file, reading only the columns and row groups of use."""
    from pyarrow.parquet import ParquetFile

    with source.seekable_file() as file:
        size = file.seek(0, io.SEEK_END)
        parquet = ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        columns = _Columns(
            parquet.schema_arrow,
            lambda names: next(parquet.iter_batches(_SAMPLE, columns=names), None),
            options,
            findings,
            packed_intervals(parquet.schema),
        )
        for number in range(parquet.num_row_groups):
            group = parquet.metadata.row_group(number)
            if not columns.skips(group):
                for part in parquet.iter_batches(_ROWS, [number], columns.names):
                    yield from columns.batches(part)
            source.advance(size * group.num_rows // max(parquet.metadata.num_rows, 1))


def read_arrow_file(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an Arrow file, which Feather version 2 also is."""
    with source.seekable_file() as file:
        size = file.seek(0, io.SEEK_END)
        arrow = pa.ipc.open_file(file)

        def parts() -> Iterator[Any]:
            for index in range(arrow.num_record_batches):
                source.advance(size // arrow.num_record_batches)
                yield arrow.get_batch(index)

        yield from table_batches(arrow.schema, parts(), options, findings)


def read_arrow_stream(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an Arrow stream."""
    arrow = pa.ipc.open_stream(source)
    yield from table_batches(arrow.schema, iter(arrow), options, findings)


def read_npy(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an array of numbers, of rows or of records. Nothing is unpickled."""
    parts = map(_as_record_batch, _npy_blocks(source))
    first = next(parts)
    yield from table_batches(first.schema, itertools.chain([first], parts), options, findings)


def table_batches(
    schema: Any,
    parts: Iterator[Any],
    options: Options,
    findings: Findings,
    known: Schema | None = None,
) -> Iterator[Batch]:
    """Choose the columns of Arrow record batches, keep the wanted rows, and count them."""
    first = next(parts, None)
    columns = _Columns(schema, lambda names: first, options, findings, known=known)
    for part in itertools.chain([] if first is None else [first], parts):
        yield from columns.batches(part)


class _Columns:
    """The chosen columns of a schema. `peek` gives the first rows of some, or None.

    `packed` names the columns of Parquet's own type for intervals, which Arrow reads as bytes.
    """

    def __init__(
        self,
        schema: Any,
        peek: Callable[[list[str]], Any],
        options: Options,
        findings: Findings,
        packed: Collection[str] = (),
        known: Schema | None = None,
    ) -> None:
        options.refuse("a file whose columns have types", "pattern")
        self._fields = fields = _flat(pa.Table.from_batches([], schema)).schema
        kinds = [f.type.value_type if pa.types.is_dictionary(f.type) else f.type for f in fields]
        self._calendar = {*packed, *(f.name for f in fields if pa.types.is_interval(f.type))}
        numeric = [
            i
            for i, kind in enumerate(kinds)
            if is_numeric(kind) or fields.names[i] in self._calendar
        ]
        if options.column is None:
            texts = [i for i, kind in enumerate(kinds) if is_text(kind)]
            numeric += _numbers_among(texts, fields.names, peek)
        # pandas stores its index so.
        numeric = [i for i in numeric if not fields.names[i].startswith("__index_level_")]
        known = known or Schema()
        known.announce(findings)
        options = known.applied(fields.names, options)
        default, metric = (
            next(iter(names), None) for names in (known.values, known.metric_columns)
        )
        chosen = select(fields.names, numeric, options, findings, None, default, metric)
        repeated = {name for name, count in Counter(fields.names).items() if count > 1}
        available = FileColumns(
            fields.names,
            lambda i: _first_cells(fields.names[i], peek) if _is_plain(kinds[i]) else [],
            dated=[
                i for i, k in enumerate(kinds) if pa.types.is_timestamp(k) or pa.types.is_date(k)
            ],
            usable=lambda i: fields.names[i] not in repeated and _is_plain(kinds[i]),
        )
        chosen, known = with_implicit_columns(chosen, available, known, options)
        self._roles = {role: fields.names[i] for role, i in chosen.items()}
        self.names = list(dict.fromkeys(self._roles.values()))
        for name in self.names:
            if name in repeated:
                raise ValueError(f"several columns are named {name!r}")
        self._intervals = spark_intervals(schema)
        self._batcher = Batcher(self._roles, options, findings, known)
        self._options, self._findings, self._done = options, findings, 0

    def batches(self, part: Any) -> Iterator[Batch]:
        """Convert the next record batch."""
        table = _checked(part)
        for start in range(0, table.num_rows, _ROWS):
            rows = table.slice(start, _ROWS)
            cells = {role: self._cells(rows, name) for role, name in self._roles.items()}
            try:
                batch = self._batcher.batch(cells, lambda row: f"row {self._done + row + 1:,}")
            except OverflowError:
                raise ValueError("a date or a duration is far out of range") from None
            yield batch
            self._done += rows.num_rows

    def skips(self, group: Any) -> bool:
        """Pass over the next row group of a Parquet file, if no row of it can be used."""
        options, constants = self._options, self._options.constant_cells
        for role, condition in options.conditions.items():
            if role in constants:
                fails = not admits(condition, constants[role], options)
            else:
                name = self._roles[role]
                own = options if name == self._roles["column"] else options.without_unit()
                fails = name not in self._intervals and is_ruled_out(
                    group, self._fields.field(name), condition, own
                )
            if fails:
                self._findings.leave_out("where", group.num_rows)
                why_empty = f"no row has {str(condition)!r}"
                self._findings.why_empty = self._findings.why_empty or why_empty
                self._done += group.num_rows
                return True
        return False

    def _cells(self, rows: Any, name: str) -> Any:
        cells = _plain(rows[name].chunk(0))
        if name in self._calendar:
            return _as_durations(cells, name)
        is_interval = name in self._intervals and cells.type == pa.int64()
        return cells.view(pa.duration("us")) if is_interval else cells


def _as_durations(cells: Any, name: str) -> Any:
    """Convert intervals of months, days and a time: Arrow's, in ns, or Parquet's, in ms."""
    layout, tick = ("<i4,<i4,<i8", 1) if cells.type.byte_width == 16 else ("<u4,<u4,<u4", 10**6)
    parts = np.frombuffer(cells.buffers()[1], layout, cells.offset + len(cells))[cells.offset :]
    is_valid = as_mask(cells.is_valid())
    if (is_valid & ((parts["f0"] != 0) | (np.abs(parts["f1"]) > _MOST_DAYS))).any():
        raise ValueError(f"{name!r} has intervals of months or centuries, which have no one length")
    ticks = parts["f1"].astype(np.int64) * NANOSECONDS["d"] + parts["f2"].astype(np.int64) * tick
    buffers = [packed_bits(is_valid), pa.py_buffer(ticks)]
    return pa.Array.from_buffers(pa.duration("ns"), len(cells), buffers)


def _numbers_among(
    texts: list[int], names: list[str], peek: Callable[[list[str]], Any]
) -> list[int]:
    """Find the columns of text that hold amounts, so that no other is read in their place."""
    texts = [i for i in texts if not is_label(names[i]) and names.count(names[i]) == 1]
    if not texts or (part := peek([names[i] for i in texts])) is None:
        return []
    table = _checked(part).slice(0, _SAMPLE)
    return [i for i in texts if _are_amounts(table[names[i]].to_pylist())]


def _is_plain(kind: Any) -> bool:
    """Whether each cell of an Arrow type is one number, date, flag or text."""
    is_simple = pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or is_text(kind)
    return is_simple and not pa.types.is_interval(kind)


def _first_cells(name: str, peek: Callable[[list[str]], Any]) -> list[str]:
    if (part := peek([name])) is None or not part.num_rows:
        return []
    cells = as_texts(_plain(_checked(part)[name].chunk(0)[:_SAMPLE]))
    return [notation.tidy(cell or "") for cell in cells.to_pylist()]


def _are_amounts(cells: list[str | None]) -> bool:
    filled = [
        cell for cell in map(notation.tidy, filter(None, cells)) if not notation.is_missing(cell)
    ]
    return 2 * sum(map(notation.is_amount, filled)) > len(filled)


def _checked(part: Any) -> Any:
    part.validate(full=True)
    return _flat(pa.Table.from_batches([part]))


def _flat(table: Any) -> Any:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _plain(cells: Any) -> Any:
    if pa.types.is_dictionary(cells.type):
        return as_arrow(cells.dictionary).take(cells.indices)
    return as_arrow(cells)


def _npy_blocks(source: ByteStream) -> Iterator[Any]:
    """Yield at least one block of rows."""
    is_first_version = npy.read_magic(source) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        with warnings.catch_warnings(action="ignore"):  # About headers of long ago.
            shape, is_fortran, dtype = read_header(source)
    except (SyntaxError, TokenError, TypeError):
        raise ValueError("the header of the .npy file is damaged") from None
    if dtype.hasobject:
        raise ValueError("the array holds Python objects, which are never unpickled; save numbers")
    if sum(length > 1 for length in shape) <= 1:
        shape, is_fortran = (math.prod(shape),), False
    if len(shape) > (1 if dtype.names else 2) or min(*shape, dtype.itemsize) < 1:
        raise ValueError(f"the array must be a column or a table with values, not of shape {shape}")
    row_bytes = dtype.itemsize * math.prod(shape[1:])
    step = shape[0] if is_fortran else max(_NPY_BYTES // row_bytes, 1)
    for start in range(0, shape[0], step):
        rows = min(step, shape[0] - start)
        data = source.read(-1 if is_fortran else rows * row_bytes)
        if len(data) < rows * row_bytes:
            raise EOFError(f"it has fewer than the {shape[0]:,} rows that it declares")
        yield np.ndarray((rows, *shape[1:]), dtype, data, order="F" if is_fortran else "C")
    if source.read(1):
        raise ValueError("more data follow the array; save one array a file")


def _as_record_batch(block: Any) -> Any:
    if block.dtype.names:
        columns = {name: block[name] for name in block.dtype.names}
    else:
        columns = {str(i): part for i, part in enumerate(block.reshape(len(block), -1).T, 1)}
    return pa.record_batch({name: _as_arrow(column) for name, column in columns.items()})


def _as_arrow(column: Any) -> Any:
    kind = column.dtype.kind
    if column.ndim > 1 or kind in "cV":
        raise ValueError(f"the array must hold real numbers, not {column.dtype} {column.shape[1:]}")
    native = {"f": np.float64, "S": str}.get(kind, column.dtype.newbyteorder("="))
    if kind in "mM" and np.datetime_data(column.dtype)[0] in ("W", "D", "h", "m"):
        native = f"{kind}8[s]"
    return pa.array(column.astype(native))
