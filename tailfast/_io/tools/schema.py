"""What is known of a tool's columns, whatever the format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from tailfast._base.notes import Note
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.selection import find, folded


class Schema(NamedTuple):
    """What a tool's documentation says of its columns."""

    name: str | None = None  # What the report calls the file.
    values: Sequence[str] = ()  # The first of these that the file has is read unasked.
    units: Mapping[str, str] = {}  # By the name of a column, or of a metric.
    aliases: Mapping[str, Sequence[str]] = {}  # Plain names, each for the first that the file has.
    metric: str | None = None  # The one to read unasked, where each row names its own.
    # What a cell that lists several numbers stands for.
    lists: Mapping[str, Literal["sum", "first"]] = {}
    has_quotes: bool = True  # If not, a quotation mark is a character like any other.
    ends_in_prose: bool = False  # The last cell may hold the delimiter without quotes.
    caveat: Note | None = None

    def announce(self, findings: Findings) -> None:
        """Tell the user what the file was taken for."""
        findings.source = findings.source or self.name
        findings.remarks += filter(None, [self.caveat])

    def applied(self, names: Sequence[str], options: Options) -> Options:
        """Return `options` in terms of a file's own `names`, with the usual metric."""

        def own(name: str | None, *, is_value: bool = False) -> str | None:
            # ping calls its values "time", and may have times too, which are never the values.
            if name is None or (name in names and not (is_value and name == "time")):
                return name
            return next((other for other in self.aliases.get(name, ()) if other in names), name)

        column, metric = own(options.column, is_value=True), options.metric
        if self.metric and metric is None:
            chosen = {folded(options.by or ""), *(folded(test.column) for test in options.where)}
            if column is not None and find(column, names) is None:
                column, metric = None, column
            elif column is None and chosen.isdisjoint(["metric name", "metric"]):
                metric = self.metric
        where = tuple(test._replace(column=str(own(test.column))) for test in options.where)
        by, time = own(options.by), own(options.time)
        time = options.time if time in self.values else time
        return replace(options, column=column, metric=metric, where=where, by=by, time=time)


def in_unit(unit: str, names: str) -> dict[str, str]:
    """Give one unit to the `names`, which spaces part."""
    return dict.fromkeys(names.split(), unit)
