"""Counts of the rows that were used, left out and failed, and the notes that reading gave."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, SupportsInt, TypeAlias, get_args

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
    "transaction",
    "sub-result",
    "duplicate",
    "upgraded",
    "connection",
    "nested",
]
NO_REQUESTS: tuple[Reason, ...] = get_args(Reason)[get_args(Reason).index("transaction") :]


@dataclass
class Findings:
    """The account of the rows, remarks for the user, and what the files must agree on."""

    column: str | None = None  # The name of the values in the first table.
    metric: str | None = None
    time: str | None = None  # The time column that was read implicitly, in the first such table.
    source: str | None = None  # What the first file was taken for, such as "an access log".
    units: set[str | None] = field(default_factory=set)  # None: plain numbers of no stated unit.
    duration_unit: str | None = None
    stated_unit: str | None = None  # The column's, for when only zeros or empty cells were read.
    used: int = 0  # Rows of tables, or the series, intervals or rows of histograms.
    row_noun: str = "rows"  # What `used` counts.
    left_out: Counter[Reason] = field(default_factory=Counter)
    # Failures that a file only states, and no batch or sketch carries:
    lost: int = 0  # With no value.
    failed_within: int = 0  # Among the values of a histogram.
    # Failures that batches and stored sketches carry, counted here only for the account:
    failed: int = 0  # With a value.
    failed_valueless: int = 0
    # Each way in which failures were looked for, in words, and whether it found any.
    failure_indicators: dict[str, bool] = field(default_factory=dict)
    remarks: list[Note] = field(default_factory=list)
    running_totals: int = 0  # Files whose counts run from the start of a process.
    why_empty: str | None = None  # What to say if no file has a row to use.

    @property
    def unit(self) -> str | None:
        """The unit of all the values, where the files or the options state it."""
        units = self.units or {self.stated_unit}
        return next(iter(units)) if len(units) == 1 else None

    @property
    def all_failed(self) -> int:
        """How many of the values are those of failures."""
        return self.failed + self.failed_within

    @property
    def all_lost(self) -> int:
        """How many requests failed and have no value."""
        return self.lost + self.failed_valueless

    @property
    def failed_by(self) -> list[str]:
        """How the failures were told or, if none was found, how they were first looked for."""
        indicators = self.failure_indicators
        return [words for words in indicators if indicators[words]] or list(indicators)[:1]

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

    def record_indicator(self, words: str, found: object) -> None:
        """Record a way in which the files tell of failures, and whether it `found` any."""
        self.failure_indicators[words] = self.failure_indicators.get(words, False) or bool(found)

    def lose(self, count: int, words: str) -> None:
        """Count failures that have no row."""
        self.lost += count
        self.record_indicator(words, count)

    def fail_within(self, count: int, size: int, words: str) -> None:
        """Count the failures among the `size` values of a histogram."""
        self.failed_within += count
        self.record_indicator(words, count)
        if count:
            self.remark(
                "failed",
                f"{count:,} of {size:,} requests failed. The percentiles hold their times too, "
                "which cannot be parted from the others.",
            )

    def record_metric(self, name: str | None, unit: str | None = None) -> None:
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
