"""What was read and what was left out, across all the files of a sample."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, SupportsInt, TypeAlias

from tailfast._base.notes import Note

Reason: TypeAlias = Literal[
    "missing",
    "where",
    "metric",
    "unmatched",
    "comment",
    "title",
    "total",
    "part",
    "unfinished",
    "declaration",
    "weight",
]


@dataclass
class Findings:
    """The account of the rows, remarks for the user, and what the files must agree on."""

    column: str | None = None  # The name of the values in the first table.
    metric: str | None = None
    time: str | None = None  # The known time column that was read unasked, in the first such table.
    source: str | None = None  # What the first file was taken for, such as "an access log".
    units: set[str | None] = field(default_factory=set)  # None: plain numbers of no stated unit.
    duration_unit: str | None = None
    used: int = 0  # Rows of tables, or the series, intervals or rows of histograms.
    row_noun: str = "rows"  # What `used` counts.
    left_out: Counter[Reason] = field(default_factory=Counter)
    lost: int = 0  # Failed requests that a file only states, and has no row for.
    remarks: list[Note] = field(default_factory=list)
    running_totals: int = 0  # Files whose counts run from the start of a process.
    why_empty: str | None = None  # What to say if no file has a row to use.

    @property
    def unit(self) -> str | None:
        """The unit of all the values, where the files or the options state it."""
        return next(iter(self.units)) if len(self.units) == 1 else None

    @property
    def notes(self) -> tuple[Note, ...]:
        """Everything as notes for a result."""
        notes = list(dict.fromkeys(self.remarks))
        if self.duration_unit:
            notes.append(Note("unit", f"Durations were read in {self.duration_unit}."))
        if len(self.units) > 1 and len(known := self.units - {None}) == 1:
            message = f"Some files are in {known.pop()}. The others name no unit, and were added."
            notes.append(Note("unit", message))
        if skipped := self.left_out["missing"]:
            notes.append(Note("skipped", f"Empty or missing cells were skipped: {skipped:,}."))
        if self.left_out["unfinished"]:
            notes.append(Note("unfinished", "The last line is unfinished, and was left out."))
        return tuple(notes)

    def remark(self, code: str, message: str) -> None:
        """Add a note."""
        self.remarks.append(Note(code, message))

    def leave_out(self, reason: Reason, rows: SupportsInt = 1) -> None:
        """Count rows that are not used."""
        if int(rows):
            self.left_out[reason] += int(rows)

    def meet_metric(self, name: str | None, unit: str | None = None) -> None:
        """Record the metric and unit of a histogram, and refuse to pool it with another."""
        if name is not None:
            self.name_metric(name)
        self.units.add(unit)
        if len(known := sorted(filter(None, self.units))) > 1:
            raise ValueError(f"the files are in different units, {' and '.join(known)}")

    def name_metric(self, name: str) -> None:
        """Record which metric is read, and refuse to pool it with another."""
        if self.metric not in (None, name):
            raise ValueError(
                f"its metric is {name!r:.100}, but that of an earlier file {self.metric!r:.100}; "
                "different metrics are not one sample"
            )
        self.metric = name


def running_totals_note(flag: str) -> Note:
    """Return the note for scrapes that are added up or compared."""
    return Note(
        "running-totals",
        "The scrapes hold running totals. If they are of one process, the later includes the "
        f"earlier; pass the earlier to {flag} for the values between them.",
    )
