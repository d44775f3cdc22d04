"""What reading has met that the user should hear of, across all the files of a sample."""

from dataclasses import dataclass, field

from tailfast._base.notes import Note


@dataclass
class Findings:
    """The count of skipped cells, other remarks, and what the files must agree on."""

    skipped: int = 0
    remarks: list[Note] = field(default_factory=list)
    column: str | None = None  # The name of the column that was chosen unasked.
    units: set[str | None] = field(default_factory=set)  # None: plain numbers of no stated unit.
    duration_unit: str | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        """Everything as notes for a result."""
        notes = list(dict.fromkeys(self.remarks))
        if self.duration_unit:
            notes.append(Note("unit", f"Durations were read in {self.duration_unit}."))
        if self.skipped:
            notes.append(Note("skipped", f"Empty or missing cells were skipped: {self.skipped:,}."))
        return tuple(notes)

    def remark(self, code: str, message: str) -> None:
        """Add a note."""
        self.remarks.append(Note(code, message))
