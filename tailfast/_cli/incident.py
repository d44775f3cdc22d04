"""What a web page adds to one sample, by reading its files again: its course, and its slices."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tailfast._cli.commands.changes import changes_in
from tailfast._cli.failures import as_flags
from tailfast._cli.reading import open_reader
from tailfast._results.document import Document
from tailfast._results.report import Report
from tailfast._results.reported import document_of

if TYPE_CHECKING:
    from tailfast._io.rows.batches import Batch

_WITHOUT_ROWS = ("degrees", "per", "counts", "sample_weight", "runs", "run_column", "by", "window")


@contextmanager
def keeping_standard_input(files: Sequence[str]) -> Iterator[None]:
    """Copy standard input to a temporary file, so that it can be read again."""
    if "-" not in files or sys.stdin is None:
        yield
        return
    with tempfile.TemporaryFile("w+") as copy:
        shutil.copyfileobj(sys.stdin.buffer, copy.buffer)
        copy.seek(0)
        original, sys.stdin = sys.stdin, copy
        try:
            yield
        finally:
            sys.stdin = original


def course_part(
    flags: argparse.Namespace, q: float, failures: str, budget: float | None = None
) -> list[tuple[str, Document]]:
    """Return the part on the quantile over time, if the rows have times."""
    first = _first_rows(flags)
    if first is None or first.times is None:
        return []
    try:
        table, _ = changes_in(_again(flags, quantile=q, failures=failures))
    except ValueError as error:
        return [("Since when?", _refusal(error))]
    return [("Since when?", document_of(table)._replace(beside={"budget": budget}))]


def _first_rows(flags: argparse.Namespace) -> "Batch | None":
    """Return the first batch with all its columns, if the files store plain rows."""
    from tailfast._io.rows.batches import Batch

    are_stored = all(
        file == "-" or os.path.isfile(file) or os.path.isdir(file) for file in flags.files
    )
    if not are_stored or any(getattr(flags, name, None) for name in _WITHOUT_ROWS):
        return None
    own = _again(flags)
    reading = open_reader(own.files, own, time=own.time, wants_order=True, attributes=True)
    with suppress(ValueError), reading as reader:  # Only some formats have other columns.
        first = next(iter(reader))
        if isinstance(first, Batch) and first.counts is None and first.runs is None:
            return first
    return None


def _again(flags: argparse.Namespace, **changed: object) -> argparse.Namespace:
    """Return the flags for one more reading."""
    if "-" in flags.files:
        sys.stdin.seek(0)
    return argparse.Namespace(**{"by": [], "confidence_level": 0.95} | vars(flags) | changed)


def _refusal(error: ValueError) -> Document:
    report = Report(f"It cannot be told: {as_flags(str(error))}", [])
    return Document(lambda: report, dict, dict, tuple)
