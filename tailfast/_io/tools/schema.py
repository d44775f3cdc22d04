"""`Schema`: what a known tool's columns mean, whatever the format of its file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from tailfast._base.notes import Note
from tailfast._io.conditions import Condition
from tailfast._io.findings import Findings, Reason
from tailfast._io.options import Options
from tailfast._io.parsing.names import find, folded
from tailfast._io.tools.indicators import Indicator
from tailfast._io.tools.nesting import Nesting


class Schema(NamedTuple):
    """What a tool's documentation says of its columns."""

    name: str | None = None  # What the report calls the file.
    values: Sequence[str] = ()  # The first of these that the file has is read by default.
    units: Mapping[str, str] = {}  # By the name of a column, or of a metric.
    aliases: Mapping[str, Sequence[str]] = {}  # Plain names, each for the first that the file has.
    metric: str | None = None  # The one to read by default, where each row names its own.
    # What a cell that lists several numbers stands for.
    lists: Mapping[str, Literal["sum", "first"]] = {}
    has_quotes: bool = True  # If not, a quotation mark is a character like any other.
    ends_in_prose: bool = False  # The last cell may hold the delimiter without quotes.
    caveat: Note | None = None
    failures: Sequence[Indicator] = ()  # A row that has any of these failed.
    non_requests: Mapping[Reason, Indicator] = {}
    nesting: type[Nesting] | None = None
    caveats: Mapping[Note, Indicator] = {}  # Each note is given if a row has its indicator.
    roles: Mapping[str, str] = {}  # The columns of "run", "counts" or "unit", unless one is named.
    # The column that says what each value measures, and any others in which a sample must agree.
    metric_columns: Sequence[str] = ()
    rows_are_runs: bool = False
    like_values: tuple[str, ...] = ()  # How the attributes end that take the values' unit.

    @property
    def indicator_columns(self) -> list[str]:
        """The columns that tell what a row is and how it ended, by their plain names."""
        indicators = (*self.failures, *self.non_requests.values(), *self.caveats.values())
        nested = self.nesting.columns if self.nesting else ()
        return list(
            dict.fromkeys(
                [*(indicator.column for indicator in indicators), *nested, *self.metric_columns[1:]]
            )
        )

    def announce(self, findings: Findings) -> None:
        """Tell the user what the file was taken for."""
        findings.source = findings.source or self.name
        if self.caveat and self.caveat not in findings.remarks:
            findings.remarks.append(self.caveat)

    def own_name(self, name: str, names: Collection[str]) -> str:
        """Return what a file with these `names` calls a column."""
        return next((own for own in (name, *self.aliases.get(name, ())) if own in names), name)

    def applied(self, names: Sequence[str], options: Options) -> Options:
        """Return `options` in terms of a file's own `names`, with the usual metric."""

        def own(name: str | None) -> str | None:
            return name and self.own_name(name, names)

        def own_test(test: Condition) -> Condition:
            return test._replace(column=self.own_name(test.column, names))

        column, metric, time = own(options.column), options.metric, own(options.time)
        # ping calls its values "time", and may have times too, which are never the values.
        if column == "time":
            column = next(
                (other for other in self.aliases.get("time", ()) if other in names), column
            )
        if self.metric and metric is None:
            chosen = map(folded, [*options.by, *(test.column for test in options.where)])
            if column is not None and find(column, names) is None:
                column, metric = None, column
            elif column is None and {"metric name", "metric"}.isdisjoint(chosen):
                metric = self.metric
        return replace(
            options,
            column=column,
            metric=metric,
            by=tuple(self.own_name(name, names) for name in options.by),
            run=own(options.run),
            time=options.time if time in self.values else time,
            where=tuple(map(own_test, options.where)),
            failed_where=tuple(map(own_test, options.failed_where)),
            split=options.split and own_test(options.split),
        )


def of_means(column: str) -> dict[Note, Indicator]:
    """Return the caveat for rows whose `column` says that they time several iterations at once."""
    message = "Each value is the mean of many iterations ({} in the first), so the tail is that of "
    return {
        Note("averages", f"{message}means, and not of single calls."): Indicator(
            column, r"(?!1$)\d+"
        )
    }


def in_unit(unit: str, names: str) -> dict[str, str]:
    """Give one unit to the `names`, which spaces part."""
    return dict.fromkeys(names.split(), unit)
