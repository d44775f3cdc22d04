"""Read numbers from a column of text or a CSV file, plain or gzip, through pyarrow."""

import io
import sys
from typing import Any

import pyarrow as pa
from pyarrow import csv

_GZIP_MAGIC = b"\x1f\x8b"


def read_columns(source: str, column: str | None, counts: str | None) -> tuple[Any, Any]:
    """Return the values and their counts, if any, as Arrow columns. `-` is standard input."""
    table = _read_table(source)
    count_column = None if counts is None else _numbers(table, counts)
    if column is None:
        others = [f for f in table.schema if f.name != counts]
        numeric = [field.name for field in others if _is_numeric(field.type)]
        if len(numeric) != 1 and len(others) != 1:
            found = ", ".join(numeric) or "none"
            raise ValueError(f"choose a column with --column; the numeric ones are: {found}")
        column = numeric[0] if numeric else others[0].name
    return _numbers(table, column), count_column


def _read_table(source: str) -> Any:
    if source == "-":
        content = sys.stdin.buffer.read()
    else:
        with open(source, "rb") as file:
            content = file.read()
    if content.startswith(_GZIP_MAGIC):
        content = pa.input_stream(pa.py_buffer(content), compression="gzip").read()
    first_line = io.BytesIO(content.lstrip()).readline().decode("utf-8-sig", "replace")
    if not first_line.strip():
        raise ValueError("the input is empty")
    has_header = not all(map(_is_number, first_line.split(",")))
    options = csv.ReadOptions(autogenerate_column_names=not has_header)
    return csv.read_csv(pa.py_buffer(content + b"\n"), read_options=options)


def _numbers(table: Any, name: str) -> Any:
    if table.column_names.count(name) != 1:
        raise ValueError(f"need one column named {name!r}; found {', '.join(table.column_names)}")
    column = table[name]
    if not _is_numeric(column.type) and not pa.types.is_null(column.type):
        cells = column.to_pylist()
        text = next((cell for cell in cells if cell and not _is_number(str(cell))), cells[0])
        raise ValueError(f"column {name!r} holds text that is not a number: {text!r}")
    return column.cast(pa.float64(), safe=False)


def _is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
