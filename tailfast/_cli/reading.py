"""The flags and the progress bar of every command that reads files."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from tailfast._base.durations import SHORT_UNITS
from tailfast._base.notes import Note
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._io.conditions import Condition
from tailfast._io.options import DECIMAL_MARKS, Options

if TYPE_CHECKING:
    from tailfast._io.live import Follower
    from tailfast._io.reader import FileReader
    from tailfast._io.rows.batches import Batch

FILE_HELP = (
    "numbers, a table, a log, JSON, Parquet, Arrow, .xlsx, .npy, a histogram or a sketch, "
    "plain, compressed or in a directory; - is standard input"
)
_LENGTHS = ("window", "step", "worst_of")  # Text if they are durations, and else numbers.
_PLAIN_FLAGS = (
    *("column", "counts", "sample_weight", "metric", "pattern"),
    *("delimiter", "decimal", "header", "encoding", "time_format", "unit"),
)


class LastWins(argparse.Action):
    """Keeps the last value of a flag, and a note on each earlier one in `repeats`."""

    def __call__(self, parser: Any, flags: Any, value: Any, flag: str | None = None) -> None:
        """Store `value`."""
        if (earlier := getattr(flags, self.dest)) not in (None, value):
            message = f"Only the last {self.option_strings[0]} counts, so {earlier!r} was not read."
            flags.repeats = [*getattr(flags, "repeats", ()), Note("column", message)]
        setattr(flags, self.dest, value)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `open_reader` takes."""
    add = parser.add_argument_group("what to read").add_argument
    add(
        "--column",
        metavar="C",
        action=LastWins,
        help="the values: a name, a nested field a.b, or a number from 1 or back from -1",
    )
    add(
        "--counts",
        metavar="C",
        action=LastWins,
        help="a column that says how often each value occurred",
    )
    add(
        "--sample-weight",
        metavar="C",
        action=LastWins,
        help="a column that says how many rows each kept one stands for",
    )
    add(
        "--metric",
        metavar="NAME",
        action=LastWins,
        help="the metric, where a file holds several; a tag in an .hlog",
    )
    add(
        "--label",
        metavar="NAME=VALUE",
        type=_label,
        action="append",
        default=[],
        help="add up only the Prometheus series with this label; may be repeated",
    )
    add(
        "--where",
        metavar="'C=V'",
        action="append",
        default=[],
        help="only the rows that pass this test; also != < <= > >=; may be repeated",
    )
    add(
        "--failed-where",
        metavar="'C=V'",
        action="append",
        default=[],
        help="rows that pass this test failed, besides any that the file marks; may be repeated",
    )
    add(
        "--pattern",
        metavar="REGEX",
        action=LastWins,
        help="read the lines that match: named groups are columns, or one group is the value",
    )
    add(
        "--minus",
        metavar="FILE",
        action="append",
        default=[],
        help="an earlier scrape of the same histogram, to subtract",
    )
    add = parser.add_argument_group("if a file is ambiguous").add_argument
    add("--delimiter", metavar="CHAR", help="what parts the cells: a character, tab or space")
    add("--decimal", metavar="MARK", choices=DECIMAL_MARKS, help="the decimal mark: . or ,")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--time-format", metavar="F", help="how dates are written, such as %%d/%%m/%%Y %%H:%%M")
    add("--unit", choices=SHORT_UNITS, help="the unit to convert to, and of numbers that have none")


@contextmanager
def open_reader(
    files: Sequence[str],
    flags: argparse.Namespace,
    by: Sequence[str] = (),
    time: str | None = None,
    watch: "Callable[[Batch], None] | None" = None,
    *,
    run: str | None = None,
    split: str | None = None,
    wants_order: bool = False,
    attributes: tuple[str, ...] | Literal[True] = (),
    counts_rows: bool = False,
    follower: "Follower | None" = None,
) -> Iterator["FileReader"]:
    """Give a reader of `files` as one sample, which shows its progress on a terminal.

    The other arguments are those of `FileReader` and `Options`, with `split` as it is typed.
    """
    from tailfast._io.reader import FileReader

    check_standard_input([*files, *flags.minus])
    options = options_of(
        flags,
        attributes=attributes,
        by=tuple(by),
        run=run,
        split=split,
        wants_order=wants_order,
        counts_rows=counts_rows,
        time=time,
    )
    with reading_progress(files, is_wanted=follower is None) as advance:
        with checking_flags():
            reader = FileReader(files, options, advance, watch, follower)
        reader.findings.remarks += getattr(flags, "repeats", ())
        yield reader


def options_of(flags: argparse.Namespace, split: str | None = None, **others: Any) -> Options:
    """Return the options that the reading flags give, with `others` that a command sets."""
    if len(labels := dict(flags.label)) < len(set(flags.label)):
        raise UsageError("--label takes one value for each name")
    with checking_flags():
        return Options(
            **{name: getattr(flags, name) for name in _PLAIN_FLAGS},
            labels=labels,
            where=tuple(map(Condition.parse, flags.where)),
            failed_where=tuple(map(Condition.parse, flags.failed_where)),
            minus=tuple(flags.minus),
            split=None if split is None else Condition.parse(split),
            needs_seconds=any(isinstance(getattr(flags, name, None), str) for name in _LENGTHS),
            are_flags=True,
            **others,
        )


def check_standard_input(files: Sequence[str]) -> None:
    """Refuse to read it twice."""
    if files.count("-") > 1:
        raise UsageError("standard input can be read only once")


def _label(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value


@contextmanager
def reading_progress(
    files: Sequence[str], *, is_wanted: bool = True
) -> Iterator[Callable[[int], None]]:
    """Give a function that advances a progress bar by some bytes, if there is a terminal."""
    is_typed = "-" in files and sys.stdin is not None and sys.stdin.isatty()
    if not (is_wanted and sys.stderr.isatty()) or is_typed:
        yield lambda size: None
        return
    from rich import progress
    from rich.console import Console

    are_sized = all(file != "-" and os.path.isfile(file) for file in files)
    with progress.Progress(
        progress.TextColumn("Reading"),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=sum(map(os.path.getsize, files)) if are_sized else None)
        yield lambda size: bar.advance(task, size)
