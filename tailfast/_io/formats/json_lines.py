"""JSON Lines, and whole JSON documents. Nested fields are named with dots, as ``http.ms``."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.json

from tailfast._io import spelling
from tailfast._io.batches import Batch, Batcher
from tailfast._io.cells import Cells
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parallel import parsed_ahead
from tailfast._io.selection import find, folded, listed, select
from tailfast._io.text import Chunk, numbered_lines

MAX_DEPTH = 100

Path: TypeAlias = tuple[str, ...]

_SAMPLE = 1000
_IGNORED = re.compile(r"\s*($|//|#|```)")
_TOKEN = re.compile(r"\S")
_STRING_OR_LAST_COMMA = re.compile(r'("(?:\\.|[^"\\])*+"?)|,(?=\s*[\]}])', re.DOTALL)
_DECODER = json.JSONDecoder(parse_int=float, strict=False)
# Keys and times stay as they were written.
_TEXT_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)


def read_json_lines(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Batch]:
    """Yield the batches of one object a line."""
    sample = [record for _, record in itertools.islice(_records(first, _DECODER), _SAMPLE)]
    if first.is_last and len(sample) == 1 and _arrays_in(sample[0], options):
        yield from read_json_document(first, rest, options, findings)
        return
    fields = _Fields(sample, options, findings, is_whole=first.is_last and len(sample) < _SAMPLE)
    is_found = False
    for chunk, typed in parsed_ahead(fields.by_arrow, itertools.chain([first], rest)):
        if typed:
            cells = typed
            numbers = list(range(chunk.first_line, chunk.first_line + chunk.line_count))
        else:
            numbers, records = _unzip(_records(chunk, _DECODER))
            texts = _unzip(_records(chunk, _TEXT_DECODER))[1] if fields.needs_text else []
            cells = fields.pick(records, texts)
        batch = fields.batcher.batch(cells, lambda row: f"line {numbers[row]:,}")  # noqa: B023
        is_found |= bool(batch.values.size)
        yield batch
    if not is_found:
        name = ".".join(fields.paths["column"])
        raise ValueError(f"no record has a number in {name!r}; the fields are: {fields.listing}")


def read_json_document(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Batch]:
    """Yield one batch for an array, an object of arrays or indented objects, parsed whole."""
    text = "\n".join(
        "" if _IGNORED.match(line) else line for _, line in numbered_lines(first, rest)
    )
    records = _as_records(_decode(text, 1, _DECODER), options)
    fields = _Fields(records, options, findings, is_whole=True)
    texts = _as_records(_decode(text, 1, _TEXT_DECODER), options) if fields.needs_text else []
    cells = fields.pick(records, texts)
    yield fields.batcher.batch(cells, lambda row: f"item {row + 1:,}")


class _Fields:
    """The chosen fields of the records."""

    def __init__(
        self, sample: list[Any], options: Options, findings: Findings, *, is_whole: bool
    ) -> None:
        seen: dict[Path, list[Any]] = {}
        for record in sample:
            for path, value in _leaves(record, ()):
                seen.setdefault(path, []).append(value)
        names = [".".join(path) for path in seen]
        self.listing = listed(names)
        if not is_whole and options.column is not None and find(options.column, names) is None:
            seen[tuple(options.column.split("."))] = []  # It may first appear further on.
            names.append(options.column)
        numeric = [i for i, values in enumerate(seen.values()) if _may_be_numeric(values)]
        first_cells = [
            [spelling.tidy(str(value)) for value in values[:_SAMPLE]] for values in seen.values()
        ]
        chosen = select(names, numeric, options, findings, first_cells)
        self.paths = {role: list(seen)[i] for role, i in chosen.items()}
        self.batcher = Batcher({role: names[i] for role, i in chosen.items()}, options, findings)
        self.needs_text = self.paths.keys() != self.batcher.numbers.keys()
        kinds = {
            path: _arrow_type(seen[path], is_value=role in self.batcher.numbers)
            for role, path in self.paths.items()
        }
        self._schema = pa.schema(_nested(kinds))

    def by_arrow(self, chunk: Chunk) -> dict[str, Cells] | None:
        """Parse a chunk in which each line is a record with fields of the expected types."""
        if chunk.data.startswith(b"null"):  # Some versions of Arrow crash on it.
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
        for role, (name, *inner) in self.paths.items():
            column = table[name].combine_chunks()
            for part in inner:
                column = column.flatten()[column.type.get_field_index(part)]
            cells[role] = column
        return cells

    def pick(self, records: list[Any], texts: list[Any]) -> dict[str, Cells]:
        """Take numbers from `records`, and keys and times from the same records as `texts`."""
        return {
            role: [_at(record, path) for record in records]
            if role in self.batcher.numbers
            else [None if (cell := _at(text, path)) is None else str(cell) for text in texts]
            for role, path in self.paths.items()
        }


def _records(chunk: Chunk, decoder: json.JSONDecoder) -> Iterator[tuple[int, Any]]:
    for number, line in chunk.numbered():
        if not _IGNORED.match(line):
            values = _decode(line.lstrip("\ufeff").rstrip(", \t"), number, decoder)
            if len(values) != 1 or not isinstance(values[0], dict):
                raise ValueError(f"line {number:,} is not a JSON object: {line!r:.80}")
            yield number, values[0]


def _unzip(pairs: Iterable[tuple[int, Any]]) -> tuple[list[int], list[Any]]:
    records = dict(pairs)
    return list(records), list(records.values())


def _as_records(values: list[Any], options: Options) -> list[Any]:
    if len(values) == 1 and isinstance(values[0], list):
        rows = (item if isinstance(item, dict | list) else [item] for item in values[0])
        return [r if isinstance(r, dict) else {str(i): v for i, v in enumerate(r, 1)} for r in rows]
    if not all(isinstance(value, dict) for value in values):
        raise ValueError("the file must hold JSON objects, or one array")
    if len(values) > 1 or not (arrays := _arrays_in(values[0], options)):
        return values
    # The arrays are the columns. One that has ended is absent from the later records.
    records: list[Any] = [{} for _ in range(max(map(len, arrays.values())))]
    for name, items in arrays.items():
        for record, item in zip(records, items, strict=False):
            record[name] = item
    return records


def _arrays_in(record: Any, options: Options) -> dict[str, list[Any]]:
    """Return a lone record's arrays, unless the field that was asked for lies outside them."""
    leaves = {".".join(path): value for path, value in _leaves(record, ())}
    arrays = {name: value for name, value in leaves.items() if isinstance(value, list) and value}
    others = map(folded, leaves.keys() - arrays.keys())
    return {} if options.column is not None and folded(options.column) in others else arrays


def _decode(text: str, first_line: int, decoder: json.JSONDecoder) -> list[Any]:
    """Return the values that follow one another in `text`."""
    if "\\x" in text:  # A stray byte has become an escape that JSON lacks.
        text = re.sub(r"(\\\\)|\\(?=x[89a-f])", r"\\\\", text)
    try:
        try:
            return list(_values(text, decoder))
        except json.JSONDecodeError:
            repaired = _STRING_OR_LAST_COMMA.sub(lambda match: match[1] or " ", text)
            return list(_values(repaired, decoder))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {first_line + error.lineno - 1:,} is not valid JSON ({error.msg}, character "
            f"{error.colno:,}); the file must hold objects, or one array"
        ) from None
    except RecursionError:
        raise ValueError(f"line {first_line:,} nests deeper than {MAX_DEPTH} levels") from None


def _values(text: str, decoder: json.JSONDecoder) -> Iterator[Any]:
    end = 0
    while start := _TOKEN.search(text, end):
        value, end = decoder.raw_decode(text, start.start())
        yield value


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if len(path) > MAX_DEPTH:
        raise ValueError(f"the field {path[0]!r:.60} nests deeper than {MAX_DEPTH} levels")
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, (*path, name))
    else:
        yield path, value


def _at(record: Any, path: Path) -> Any:
    for name in path:
        record = record.get(name) if isinstance(record, dict) else None
    return record


def _may_be_numeric(values: list[Any]) -> bool:
    # Arrays of numbers cannot be read here, but another field must not be read in their place.
    values = [value[0] if isinstance(value, list) and value else value for value in values]
    texts = [spelling.tidy(value) for value in values if isinstance(value, str)]
    has_floats = any(isinstance(value, float) for value in values)
    return has_floats or 10 * sum(map(spelling.is_amount, texts)) > len(texts)


def _arrow_type(values: list[Any], *, is_value: bool) -> Any:
    floats = [value for value in values if isinstance(value, float)]
    if 2 * len(floats) < sum(value is not None for value in values):
        return pa.string()
    return pa.int64() if not is_value and all(f.is_integer() for f in floats) else pa.float64()


def _nested(kinds: dict[Path, Any]) -> list[tuple[str, Any]]:
    fields = []
    for name in dict.fromkeys(path[0] for path in kinds):
        inner = {path[1:]: kind for path, kind in kinds.items() if path[0] == name}
        is_leaf = inner.keys() == {()}
        members = {path: kind for path, kind in inner.items() if path}
        fields.append((name, inner[()] if is_leaf else pa.struct(_nested(members))))
    return fields
