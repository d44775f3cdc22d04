"""JSON Lines: one object a line, parsed by Arrow wherever it can."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from tailfast._io.arrow.cells import Cells
from tailfast._io.findings import Findings
from tailfast._io.formats.json.fields import Fields
from tailfast._io.formats.json.outline import SAMPLE, Outline
from tailfast._io.formats.json.paths import Path, rows_of
from tailfast._io.formats.json.scanner import (
    MAX_DEPTH,
    Hook,
    exact_decoder,
    repaired,
    with_invalid_bytes_escaped,
)
from tailfast._io.formats.json.tools import tool_of
from tailfast._io.options import Options
from tailfast._io.rows.batches import Batch
from tailfast._io.streams.parallel import parsed_ahead
from tailfast._io.streams.text import ANY_COMMENT, Chunk

_COMMENT = re.compile(ANY_COMMENT)


def read_json_lines(
    chunks: Iterator[Chunk], options: Options, findings: Findings, hook: Hook | None = None
) -> Iterator[Batch]:
    """Yield the batches of one object a line. A `hook` replaces that of a known tool."""
    first, decoder = next(chunks), exact_decoder()
    sample = _sample(first, decoder)
    outline = Outline(sample)
    if (tool := tool_of(outline.names, hook)) and tool.hook:
        outline = Outline(_sample(first, decoder := exact_decoder(tool.hook)))
    is_whole = first.is_last and len(sample) < SAMPLE
    fields = Fields(outline, tool, options, findings, is_whole=is_whole)
    by_arrow = _ArrowParser(fields)
    for chunk, cells in parsed_ahead(by_arrow.parse, itertools.chain([first], chunks)):
        numbers: Any = range(chunk.first_line, chunk.first_line + chunk.line_count)
        if cells is None:
            records = dict(_records(chunk, decoder, findings))
            columns, sizes = rows_of(list(records.values()), list(fields.paths.values()))
            cells = fields.cells(columns)
            numbers = list(records) if sizes is None else np.repeat(list(records), sizes)
        yield fields.batch(cells, lambda row: f"line {numbers[row]:,}")  # noqa: B023
    fields.check_found()


def record_in(line: str, decoder: json.JSONDecoder) -> Any:
    """Decode a line, as people and programs write it."""
    try:
        return decoder.decode(line)
    except json.JSONDecodeError:
        tidy = repaired(with_invalid_bytes_escaped(line.lstrip("\ufeff")) + "\n")
        return decoder.decode(tidy.rstrip(", \t\n"))


def _sample(first: Chunk, decoder: json.JSONDecoder) -> list[Any]:
    return [record for _, record in itertools.islice(_records(first, decoder, Findings()), SAMPLE)]


def _records(
    chunk: Chunk, decoder: json.JSONDecoder, findings: Findings
) -> Iterator[tuple[int, Any]]:
    for number, line in chunk.numbered():
        if not line.startswith("{") and (not line.strip() or _COMMENT.match(line)):
            findings.leave_out("comment", bool(line.strip()))
            continue
        try:
            record = record_in(line, decoder)
        except json.JSONDecodeError as error:
            if chunk.is_cut and number == chunk.first_line + chunk.line_count - 1:
                findings.leave_out("unfinished")
                return
            raise ValueError(
                f"line {number:,} is not valid JSON ({error.msg}, character {error.colno:,}); the "
                "file must hold objects, or one array"
            ) from None
        except RecursionError:
            raise ValueError(f"line {number:,} nests deeper than {MAX_DEPTH} levels") from None
        if type(record) is not dict:
            raise ValueError(f"line {number:,} is not a JSON object: {line!r:.80}")
        yield number, record


class _ArrowParser:
    """Parses a chunk in which each line is a record with fields of the expected types."""

    def __init__(self, fields: Fields) -> None:
        self._paths, outline = fields.paths, fields.outline
        values = {self._paths[role] for role in fields.batcher.numbers}
        kinds = {
            path: _arrow_type(outline.cells.get(path, []), is_value=path in values)
            for path in self._paths.values()
        }
        is_nested = any(a != b and a == b[: len(a)] for a in kinds for b in kinds)
        is_flat = not is_nested and not any(map(outline.is_in_array, kinds))
        self._schema = pa.schema(_nested(kinds)) if is_flat and not fields.has_hook else None

    def parse(self, chunk: Chunk) -> dict[str, Cells] | None:
        # Some versions of Arrow crash on a null.
        if self._schema is None or chunk.data.startswith(b"null"):
            return None
        try:
            table = pyarrow.json.read_json(
                pa.py_buffer(chunk.data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(chunk.data) + 1),
                pyarrow.json.ParseOptions(self._schema, unexpected_field_behavior="ignore"),
            )
            table.validate(full=True)
        except pa.ArrowException:
            return None
        if table.num_rows != chunk.line_count:
            return None
        cells = {}
        for role, (name, *inner) in self._paths.items():
            column = table[name].combine_chunks()
            for part in inner:
                column = column.flatten()[column.type.get_field_index(part)]
            cells[role] = column
        return cells


def _arrow_type(cells: list[Any], *, is_value: bool) -> Any:
    numbers = [cell for cell in cells if type(cell) is bytes]
    if 2 * len(numbers) < sum(cell is not None for cell in cells):
        return pa.bool_() if not is_value and bool in set(map(type, cells)) else pa.string()
    are_whole = all(number.lstrip(b"-").isdigit() for number in numbers)
    return pa.int64() if not is_value and are_whole else pa.float64()


def _nested(kinds: dict[Path, Any]) -> list[tuple[str, Any]]:
    fields = []
    for name in dict.fromkeys(path[0] for path in kinds):
        inner = {path[1:]: kind for path, kind in kinds.items() if path[0] == name}
        fields.append((name, inner[()] if () in inner else pa.struct(_nested(inner))))
    return fields
