"""Write results in the format and to the file that the flags ask for, and notes to stderr."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from tailfast._base.errors import printable
from tailfast._base.notes import Note
from tailfast._cli.failures import UsageError, as_flags
from tailfast._results.document import FORMATS, Document
from tailfast._results.report import Report, ReportRow
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.stored import MAGIC

_SUFFIXES = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".xml": "junit"}
_SUFFIXES |= {".html": "html", ".htm": "html", ".markdown": "markdown"}


def add_output_flags(parser: argparse.ArgumentParser, has_file: bool = True) -> None:
    """Add the flags that `Output` takes. A command that draws has an -o of its own."""
    group = parser.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--format", metavar="F", choices=FORMATS, help=f"{', '.join(FORMATS)}; text by default")
    for form in "json", "csv":
        add(f"--{form}", dest="format", action="store_const", const=form, help=f"--format {form}")
    if has_file:
        group.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            help="write this file, in the format of its suffix (.xml is JUnit), and print the text",
        )


class Output:
    """Where a command's result goes, and in which format. It is checked before the work is done."""

    def __init__(
        self, flags: argparse.Namespace, inputs: Sequence[str], is_drawn: bool = False
    ) -> None:
        self._title = f"tailfast {flags.command}"
        self._file = None if is_drawn or flags.output == "-" else flags.output
        suffix = os.path.splitext(self._file or ".txt.txt")[1].lower()
        if (form := flags.format or _SUFFIXES.get(suffix)) is None:
            raise UsageError(
                f"-o takes a name that ends in {', '.join(_SUFFIXES)}, or else --format"
            )
        if self._file is not None:
            check_output(self._file, inputs)
        if form == "html":
            check_plot_extra()
        self.form: str = form
        self.printed_form = "text"  # Beside a file.
        self.source = f"{self._title}: {files_text(inputs)}"
        flags.json = form == "json"

    def write(
        self,
        document: Document,
        rows: Sequence[ReportRow],
        keys: dict[str, Any] | None,
        parts: Callable[[Document], Sequence[tuple[str, Document]]] = lambda document: (),
    ) -> None:
        """Write a result, with more `rows` in its report and more `keys` in its JSON.

        CSV has no place for the account of what was read, and neither has JSON without `keys`. A
        page may have several `parts`, with their headings.
        """

        def report() -> Report:
            own = document.report()
            spelt = [row._replace(text=as_flags(row.text)) for row in (*own.rows, *rows)]
            return own._replace(rows=spelt, grid=[list(map(as_flags, line)) for line in own.grid])

        whole = document._replace(report=report, data=lambda: document.data() | (keys or {}))
        if self.form == "html":
            from tailfast.plot.web_page import web_page

            text = web_page(self.source, whole, parts(whole))
        else:
            text = whole.written(self.form, self._title)
        if self._file is not None:
            write_atomically(self._file, f"{text}\n".encode(errors="backslashreplace"))
            text = whole.written(self.printed_form, self._title)
        elif self.form == "csv" or (self.form == "json" and keys is None):
            for row in rows:
                if row.label.startswith("read"):
                    print(f"tailfast: {row.label} {printable(row.text)}", file=sys.stderr)
        print(text)


def is_web_page(file_name: str) -> bool:
    """Whether a file's name is that of HTML."""
    return _SUFFIXES.get(os.path.splitext(file_name)[1].lower()) == "html"


def files_text(files: Sequence[str]) -> str:
    """Name files briefly, and without the folders of the machine that read them."""
    names = [
        "standard input" if file == "-" else os.path.basename(os.path.abspath(file))
        for file in files
    ]
    return " and ".join(names if len(names) <= 2 else [names[0], f"{len(names) - 1:,} more"])


def check_plot_extra() -> None:
    """Refuse to start on what could not be drawn."""
    if find_spec("matplotlib") is None:
        from tailfast.plot.drawing import NEEDS_EXTRA

        raise UsageError(NEEDS_EXTRA)


def print_notes(notes: Iterable[Note]) -> None:
    """Print notes for which the output has no place, on standard error."""
    for note in notes:
        print(f"tailfast: {printable(as_flags(note.message))} [{note.code}]", file=sys.stderr)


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
