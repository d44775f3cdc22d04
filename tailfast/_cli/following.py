"""`--follow`: print each window of a stream as it closes, and a summary at the end."""

import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.open_windows import RESTART_ROWS, OneWindow, OpenWindows
from tailfast._base.errors import printable
from tailfast._base.notes import Note
from tailfast._cli.account import account_row
from tailfast._cli.clock import Clock
from tailfast._cli.failures import UsageError, as_flags, checking_flags
from tailfast._cli.feeding import NO_TIMES, Feed
from tailfast._cli.grouping import check_group_count, key_names, refuse_stated_failures, wants_table
from tailfast._cli.output import Output, print_notes
from tailfast._data.chunks import Columns
from tailfast._results.document import Document
from tailfast._results.render.running import RUNNING_FORMATS, RunningTable
from tailfast._results.render.text import report_text
from tailfast._results.report import Report, ReportRow
from tailfast._summaries.summary import Summary

if TYPE_CHECKING:
    from tailfast._io.findings import Findings
    from tailfast._io.rows.batches import Batch

_REFUSED = ("degrees", "per", "runs", "run_column", "minus")
_ADDED_COLUMNS = ("closed", "late")
_MOST_REMARKS = 100


def check_follow_flags(flags: argparse.Namespace, output: Output) -> None:
    """Refuse what cannot be done a window at a time."""
    for name in filter(lambda name: getattr(flags, name), _REFUSED):
        raise UsageError(f"--follow does not go with --{name.replace('_', '-')}")
    if not wants_table(flags) or flags.window is None:
        raise UsageError("--follow needs --window, such as --window 1min")
    if output.form not in RUNNING_FORMATS:
        raise UsageError(f"--follow prints text, json or csv; {output.form} needs a whole result")
    if flags.output not in (None, "-"):
        raise UsageError("--follow does not go with -o; redirect its output, or pipe it to tee")


class Following:
    """A `Sink` and a `Follower`, which prints what `judge` makes of each window.

    `weigh_late` sees the rows that came after their window had closed.
    """

    def __init__(
        self,
        plan: Plan,
        flags: argparse.Namespace,
        form: str,
        taken: Sequence[str],
        judge: Callable[[OneWindow, "Findings"], Document],
        weigh_late: Callable[[Columns, "Findings"], None] = lambda rows, findings: None,
    ) -> None:
        self._plan, self._flags, self._form = plan, flags, form
        self._judge, self._weigh_late, self._table = judge, weigh_late, RunningTable(form)
        names = key_names(flags, [*taken, *_ADDED_COLUMNS])
        with checking_flags():
            self._windows = OpenWindows(
                plan, flags.window, flags.step, names, self._print, self._set_aside
            )
        self._chunks: list[Columns] = []
        self._said: set[str] = set()
        self._late = self._late_told = self._restarts_told = self._closed = self._open = 0
        self.is_stopped = self._is_ending = self.is_piped = False

    def read(self, clock: Clock | None = None) -> None:
        """Follow the files to their end or to Ctrl-C, and print the windows that are open then."""
        keeps_empty = self._flags.command == "check"
        feed = Feed(self._flags, self._plan.is_ordered, False, keeps_empty, clock, self)
        with self._stopping_on_signals():
            try:
                self._findings = feed.read(self._flags.files, self)
            except _Stopped:
                pass
            except ValueError:  # What came before a bad line is still worth showing.
                self._finish()
                raise
            self._finish()

    def print_summary(self, headline: str, rows: Sequence[ReportRow] = ()) -> None:
        """End with a report: on standard error, unless the output is text."""
        counts = f"{self._closed:,} closed, and {self._open:,} open at the end"
        late = f"rows that came after their window had closed, and are not in it: {self._late:,}"
        own = [ReportRow("windows", counts), *[ReportRow("late", late)] * bool(self._late)]
        for count, why in (
            (self._windows.stray_count, "rows with a time far ahead of the others"),
            (self._windows.untimed_count, "rows whose time cannot be read"),
        ):
            own += [ReportRow("left out", f"{why}: {count:,}")] * bool(count)
        report = Report(headline, [*own, *rows, account_row(self._findings)])
        print(report_text(report), file=sys.stdout if self._form == "text" else sys.stderr)

    def add(self, chunk: Columns, run: str) -> None:
        """Take in a part of a batch."""
        self._chunks.append(chunk)

    def add_summary(self, summary: Summary, run: str, key: tuple[str, ...]) -> None:
        """Refuse a histogram or a sketch."""
        raise ValueError("--follow needs rows with times, and a histogram or a sketch has none")

    def lose(self, lost: int, within: int, run: str) -> None:
        """Refuse to pass over failures that would decide a verdict."""
        refuse_stated_failures(self._flags, lost + within)

    def end_batch(self, findings: "Findings") -> None:
        """Place the rows of a batch, and print the windows that they close."""
        self._findings, chunks, self._chunks = findings, self._chunks, []
        self._windows.add(chunks)
        check_group_count(len(self._windows))
        findings.remarks[:] = list(dict.fromkeys(findings.remarks))[:_MOST_REMARKS]
        if self._windows.restart_count > self._restarts_told:
            self._restarts_told = self._windows.restart_count
            _remark(f"{RESTART_ROWS:,} rows in a row were late, so the windows go back to them")
        if self.is_stopped and not self.is_piped:
            raise _Stopped

    def rest(self) -> None:
        """Use a silence of the pipe."""
        self._windows.rest()

    def is_waiting_for(self, batches: Sequence["Batch"]) -> bool:
        """Whether these first rows would close a window."""
        times = [batch.times for batch in batches if batch.values.size]
        if any(own is None for own in times):
            self.hear_doubt(ValueError(NO_TIMES))
            return False
        return bool(times) and self._windows.spans_an_end(np.concatenate(times))  # type: ignore[arg-type]

    def hear_doubt(self, error: ValueError) -> None:
        """Say once why nothing may come."""
        if "doubt" not in self._said:
            self._said.add("doubt")
            _remark(f"waiting for more lines, for so far: {as_flags(str(error))}")

    def _finish(self) -> None:
        self._is_ending = True
        self._windows.close_all()

    def _set_aside(self, rows: Columns) -> None:
        self._late += rows["x"].size
        self._weigh_late(rows, self._findings)

    def _print(self, window: OneWindow) -> None:
        self._closed += not self._is_ending
        self._open += self._is_ending
        document = self._judge(window, self._findings)
        added = dict(zip(_ADDED_COLUMNS, (not self._is_ending, self._late), strict=True))
        if self._late > self._late_told:
            _remark(f"late rows so far, which are not in their window: {self._late:,}")
            self._late_told = self._late
        print(self._table.lines(document, added, as_flags), flush=True)
        print_notes(self._new(self._findings.notes))

    def _new(self, notes: Sequence[Note]) -> list[Note]:
        found = [note for note in notes if note.code not in self._said]
        self._said.update(note.code for note in found)
        return found

    @contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        """Let the first signal end the input, so that none falls in the middle of a window."""

        def stop(number: int, frame: object) -> None:
            if self.is_stopped:
                raise KeyboardInterrupt
            self.is_stopped = True

        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        earlier = {number: signal.signal(number, stop) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)


class _Stopped(Exception):
    """Ends the reading of a file that is no pipe."""


def _remark(text: str) -> None:
    print(f"tailfast: {printable(text)}", file=sys.stderr, flush=True)
