"""A JSON document: an array of records, an object that holds arrays, or indented objects."""

import itertools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tailfast._io.findings import Findings
from tailfast._io.formats.json.fields import Fields
from tailfast._io.formats.json.outline import Outline, shortened
from tailfast._io.formats.json.paths import Columns, Path, as_record, streamed
from tailfast._io.formats.json.scanner import Hook, Items, Members, Scanner, exact_decoder
from tailfast._io.formats.json.tools import Tool, ending_in, tool_of
from tailfast._io.options import Options
from tailfast._io.parsing.names import find, is_position
from tailfast._io.rows.batches import Batch
from tailfast._io.streams import text

_SHAPE = "the file must hold JSON objects, or one array"


def outline_of(
    blocks: Iterator[bytes],
    tool: Tool | None,
    *,
    may_be_cut: bool = False,
    is_whole_file: bool = False,
) -> Outline:
    """Return the fields of a document, or of its start."""
    values = shortened(_scanner(blocks, tool), may_be_cut=may_be_cut, is_whole_file=is_whole_file)
    if len(values) == 1 and type(values[0]) is list:
        return Outline(list(map(_as_row, values[0])))
    if any(type(value) is not dict for value in values):
        raise ValueError(_SHAPE)
    return Outline(values, is_lone=len(values) == 1)


def read_document(
    start: bytes,
    rest: Iterator[bytes] | None,
    outline: Outline,
    options: Options,
    findings: Findings,
    hook: Hook | None = None,
) -> Iterator[Batch]:
    """Yield the batches of a document, given the `outline` of its `start`."""
    if (tool := tool_of(outline.names, hook)) and tool.hook:
        outline = outline_of(iter([start]), tool, may_be_cut=rest is not None)
    blocks = itertools.chain([start], rest or ())
    if rest is None or outline.size > 1 or _has_all(outline, tool, options):
        yield from _batches(blocks, outline, tool, options, findings, is_whole=rest is None)
        return
    # Columns may follow one another, so that only the end of the file shows them all.
    with replayable(blocks) as copied:
        outline = outline_of(copied(), tool, is_whole_file=True)
        if tool is None and (tool := tool_of(outline.names)) and tool.hook:
            outline = outline_of(copied(), tool, is_whole_file=True)
        yield from _batches(copied(), outline, tool, options, findings, is_whole=False)


@contextmanager
def replayable(blocks: Iterator[bytes]) -> Iterator[Callable[[], Iterator[bytes]]]:
    """Copy `blocks` to a temporary file, and give a function that goes through them again."""
    with tempfile.TemporaryFile() as copy:

        def copied() -> Iterator[bytes]:
            copy.seek(0)
            return iter(lambda: copy.read(text.CHUNK), b"")

        copy.writelines(blocks)
        yield copied


def _has_all(outline: Outline, tool: Tool | None, options: Options) -> bool:
    """Whether the fields that will be read are known from the start of the file."""
    names, wanted = outline.names, list(options.required.values())
    if tool is None:
        are_named = all(not is_position(name) and find(name, names) is not None for name in wanted)
        return are_named and options.column is not None
    ways = [[name, *tool.schema.aliases.get(name, ())] for name in wanted]
    ways += [list(tool.schema.values)] * (options.column is None)
    ways += [[indicator.column] for indicator in tool.schema.failures[:1]]
    return all(any(ending_in(end, names) for end in ends) for ends in ways)


def _batches(
    blocks: Iterator[bytes],
    outline: Outline,
    tool: Tool | None,
    options: Options,
    findings: Findings,
    *,
    is_whole: bool,
) -> Iterator[Batch]:
    fields = Fields(outline, tool, options, findings, is_whole=is_whole and not outline.is_partial)
    done, paths = 0, list(fields.paths.values())
    for columns in _column_blocks(_scanner(blocks, tool), paths, is_lone=outline.is_lone):
        cells = fields.cells(columns)
        yield fields.batch(cells, lambda row: f"item {done + row + 1:,}")  # noqa: B023
        done += len(columns[0])
    fields.check_found()


def _column_blocks(scanner: Scanner, paths: list[Path], *, is_lone: bool) -> Iterator[Columns]:
    was_array = False
    for number, run in enumerate(scanner.runs()):
        if not was_array and all(isinstance(value, dict | Members) for value in run):
            yield from streamed(run[0] if len(run) == 1 else run, paths, pads=is_lone)
            continue
        if number or len(run) > 1 or not isinstance(array := run[0], list | Items):
            raise ValueError(_SHAPE)
        runs = array.parts if isinstance(array, Items) else filter(None, [array])
        for items in runs:
            if paths == [("1",)] and set(map(type, items)) == {bytes}:
                yield [items]  # Plain numbers need no records around them.
            else:
                yield from streamed(Items(iter([list(map(_as_row, items))])), paths)
        was_array = True


def _scanner(blocks: Iterator[bytes], tool: Tool | None) -> Scanner:
    return Scanner(blocks, exact_decoder(tool and tool.hook), tool.whole if tool else ())


def _as_row(item: Any) -> Any:
    """Return an item of the outermost array as a record. A plain value is its field 1."""
    if type(item) is dict:
        return item
    return as_record(item) if isinstance(item, list | Items | Members) else {"1": item}
