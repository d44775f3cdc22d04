"""Parquet, Arrow and .npy: formats whose columns have types."""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy

from tailfast._io.batches import Batch, Batcher
from tailfast._io.cells import is_numeric
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.selection import select
from tailfast._io.source import ByteStream

_ROWS = 1 << 17
_NPY_BYTES = 1 << 20


def read_parquet(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of a Parquet file, reading only the columns that are used."""
    from pyarrow.parquet import ParquetFile

    with source.seekable_file() as file:
        size = file.seek(0, io.SEEK_END)
        parquet = ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)

        def parts(names: list[str]) -> Iterator[Any]:
            for part in parquet.iter_batches(_ROWS, columns=names):
                source.advance(size * part.num_rows // max(parquet.metadata.num_rows, 1))
                yield part

        yield from _batches(parquet.schema_arrow, parts, options, findings)


def read_arrow_file(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an Arrow file, which Feather version 2 also is."""
    with source.seekable_file() as file:
        size = file.seek(0, io.SEEK_END)
        arrow = pa.ipc.open_file(file)

        def parts(names: list[str]) -> Iterator[Any]:
            for index in range(arrow.num_record_batches):
                source.advance(size // arrow.num_record_batches)
                yield arrow.get_batch(index)

        yield from _batches(arrow.schema, parts, options, findings)


def read_arrow_stream(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an Arrow stream."""
    arrow = pa.ipc.open_stream(source)
    yield from _batches(arrow.schema, lambda names: arrow, options, findings)


def read_npy(source: ByteStream, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield the batches of an array of numbers, of rows or of records. Nothing is unpickled."""
    parts = map(_as_record_batch, _npy_blocks(source))
    first = next(parts)
    yield from _batches(first.schema, lambda _: itertools.chain([first], parts), options, findings)


def _batches(
    schema: Any, parts: Callable[[list[str]], Iterable[Any]], options: Options, findings: Findings
) -> Iterator[Batch]:
    """Choose from `schema`, and convert the record batches that `parts` gives for those names."""
    fields = _flat(pa.Table.from_batches([], schema)).schema
    numeric = [
        i
        for i, field in enumerate(fields)
        if is_numeric(field.type.value_type if pa.types.is_dictionary(field.type) else field.type)
        and not field.name.startswith("__index_level_")  # pandas stores its index so.
    ]
    chosen = select(fields.names, numeric, options, findings)
    names = {role: fields.names[i] for role, i in chosen.items()}
    for name in names.values():
        if fields.names.count(name) > 1:
            raise ValueError(f"several columns are named {name!r}")
    batcher, done = Batcher(names, options, findings), 0
    for part in parts(list(dict.fromkeys(names.values()))):
        part.validate(full=True)
        table = _flat(pa.Table.from_batches([part]))
        for start in range(0, table.num_rows, _ROWS):
            rows = table.slice(start, _ROWS)
            cells = {role: _plain(rows[name].chunk(0)) for role, name in names.items()}
            try:
                batch = batcher.batch(cells, lambda row: f"row {done + row + 1:,}")  # noqa: B023
            except OverflowError:
                raise ValueError("a date or a duration is far out of range") from None
            yield batch
            done += rows.num_rows


def _flat(table: Any) -> Any:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _plain(cells: Any) -> Any:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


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
