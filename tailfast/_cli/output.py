"""Write results as JSON, CSV and files, and remarks apart from them."""

import csv
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from tailfast._base.notes import Note
from tailfast._cli.failures import UsageError, printable
from tailfast._results.table import ResultTable
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.stored import MAGIC

# Where a spreadsheet would start a formula. In many locales it parts cells at semicolons.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)|-Infinity")


def print_json(content: dict[str, Any]) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=2, allow_nan=False))


def print_csv(table: ResultTable) -> None:
    """Print a table whose text stays text in a spreadsheet."""
    columns = table.to_dict()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def print_notes(notes: Iterable[Note]) -> None:
    """Print notes for which the output has no place, on standard error."""
    for note in notes:
        print(f"tailfast: {printable(note.message)} [{note.code}]", file=sys.stderr)


def check_output(file_name: str, inputs: Sequence[str] = ()) -> None:
    """Refuse a place that cannot or must not be written, before the work is done."""
    if file_name == "-":
        if sys.stdout.isatty():
            raise UsageError("-o - would write binary data to the terminal; name a file")
    elif os.path.isdir(file_name) or not os.path.basename(file_name):
        raise UsageError(f"-o takes the name of a file, not the folder {file_name!r}")
    elif not os.path.isdir(folder := os.path.dirname(file_name) or "."):
        raise UsageError(f"-o names a file in {folder!r}, and there is no such folder")
    elif os.path.exists(file_name) and any(
        os.path.exists(file) and os.path.samefile(file, file_name) for file in inputs
    ):
        raise UsageError(f"-o would overwrite the input {file_name!r}")


def write_sketch(file_name: str, sketch: Sketch) -> None:
    """Write a sketch, and say so if that replaces a file of another kind."""
    size = 0
    if file_name != "-" and os.path.isfile(file_name):
        size = os.path.getsize(file_name)
        with suppress(OSError), open(file_name, "rb") as file:
            size = 0 if file.read(len(MAGIC)) == MAGIC else size
    write_atomically(file_name, sketch.to_bytes())
    if size:
        replaced = f"replaced {printable(file_name)}, which held {size:,} bytes and was no sketch"
        print(f"tailfast: {replaced}", file=sys.stderr)


def write_atomically(file_name: str, content: bytes) -> None:
    """Write a file so that it holds either all of `content` or what it held before."""
    if file_name == "-":
        sys.stdout.buffer.write(content)
    elif os.path.exists(file_name) and not os.path.isfile(file_name):
        # A pipe or a device must stay one.
        with open(file_name, "wb") as file:
            file.write(content)
    else:
        try:
            _replace(os.path.realpath(file_name), content)
        except OSError as error:
            raise OSError(error.errno, error.strerror, file_name) from None


def _replace(file_name: str, content: bytes) -> None:
    draft = os.path.join(os.path.dirname(file_name), f".tailfast-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(file_name, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, file_name)
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return _FORMULA.sub("'", printable(cell))
