"""Read the input files again for a web page: to find changes over time, and slow slices."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tailfast._cli.commands.changes import changes_in
from tailfast._cli.failures import UsageError, as_flags
from tailfast._cli.reading import open_reader
from tailfast._decisions.budgets import Budget
from tailfast._decisions.change_table import ChangeTable, periods_around_rise
from tailfast._results.document import Document
from tailfast._results.report import Report, ReportRow
from tailfast._results.reported import document_of, report_of

if TYPE_CHECKING:
    from tailfast._io.rows.batches import Batch

Parts = list[tuple[str, Document]]  # Each with its heading.

_QUANTILE = 0.99
_MOST_SLICED = 5_000_000  # Rows, for they are all held.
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


def course_parts(flags: argparse.Namespace, budget: Budget, failures: str) -> Parts:
    """Return the part on a budget's quantile over time, if the rows have times."""
    first = _first_rows(flags)
    if first is None or first.times is None:
        return []
    course = _course(flags, budget.q, failures)
    return [("Since when?", course._replace(beside={"budget": budget.below}))]


def incident_parts(flags: argparse.Namespace, row_count: int) -> Parts:
    """Return those of the course and the slices that the rows' columns allow."""
    if (first := _first_rows(flags)) is None:
        return []
    failures, parts = flags.failures or "keep", []
    if first.times is not None:
        parts.append(("Since when?", _course(flags, _QUANTILE, failures)))
    if first.attributes and row_count > _MOST_SLICED:
        parts.append(("Where?", _untold(f"over {_MOST_SLICED:,} rows need tailfast explain")))
    elif first.attributes:
        parts.append(("Where?", _slices(flags, failures, parts[0][1].subject if parts else None)))
    return parts


def _course(flags: argparse.Namespace, q: float, failures: str) -> Document:
    try:
        return document_of(changes_in(_again(flags, quantile=q, failures=failures))[0])
    except (ValueError, UsageError) as error:
        return _untold(as_flags(str(error)))


def _slices(flags: argparse.Namespace, failures: str, changes: ChangeTable | None) -> Document:
    """Explain the largest rise, if there is one, and else the slow values."""
    from tailfast._cli.commands.explain import slices_in

    periods = [] if changes is None else periods_around_rise(changes)
    unasked = {"attribute": (), "baseline": None, "split": None, "dependent": None}
    try:
        table, _ = slices_in(
            _again(flags, quantile=_QUANTILE, failures=failures, **unasked), periods
        )
    except (ValueError, UsageError) as error:
        return _untold(as_flags(str(error)))
    report = report_of(table)
    rows = [ReportRow("compared", "the rows after the largest rise, with those before it")]
    report = report._replace(rows=[*rows * bool(periods), *report.rows])
    return document_of(table)._replace(report=lambda: report)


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


def _untold(reason: str) -> Document:
    report = Report(f"Cannot tell: {reason}", [])
    return Document(lambda: report, dict, dict, tuple)
