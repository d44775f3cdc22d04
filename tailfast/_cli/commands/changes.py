"""`tailfast changes`: find when a quantile of the values in some files changed."""

import argparse
import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tailfast._base.notes import Note
from tailfast._cli.account import account_row
from tailfast._cli.failures import checking_flags, keywords_are_flags
from tailfast._cli.feeding import Feed
from tailfast._cli.grouping import add_grouping_flags, key_names, numeric_order
from tailfast._cli.method import add_failures_flag, add_runs_flags, add_tail_flags, probability
from tailfast._cli.output import Output, add_output_flags, print_notes
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._decisions.change_table import COLUMNS, ChangeTable
from tailfast._decisions.changes import Finder
from tailfast._decisions.courses import Courses, Parted
from tailfast._results.reported import document_of
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.run import Reading
from tailfast._summaries.source import settings_of
from tailfast._summaries.stored import MAGIC

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

USAGE = "FILE..."
EXAMPLES = """
  tailfast changes access.log
  tailfast changes requests.csv --column ms --time at --by route --quantile p99.9
  tailfast changes nightly/*.sketch --format markdown
  tailfast changes results.csv --column ms --run-column build
"""
_DESCRIPTION = """Tell since when a quantile is worse, or better: a row for each lasting change. A
burst is no change. Sketches and --runs are a series, in the order in which they are named."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.description = _DESCRIPTION
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add("--quantile", metavar="Q", type=probability, default=0.99, help="0.99 by default")
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add_output_flags(parser)
    group = parser.add_argument_group("which values")
    add_tail_flags(group)
    add_failures_flag(group)
    parser.set_defaults(failures="keep")
    add_runs_flags(parser)
    add_grouping_flags(parser, has_windows=False)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    output = Output(flags, flags.files)
    table, findings = changes_in(flags)
    output.write(document_of(table), [account_row(findings)], None)
    print_lost_notes(flags, output, table.notes)
    return 0


def print_lost_notes(flags: argparse.Namespace, output: Output, notes: Sequence[Note]) -> None:
    """Print the notes of a table, if only its columns were printed."""
    if output.form in ("csv", "json") and flags.output in (None, "-"):
        print_notes(notes)


def changes_in(flags: argparse.Namespace) -> tuple[ChangeTable, "Findings"]:
    """Read the files, and find their changes."""
    flags.by, policy = list(dict.fromkeys(flags.by)), flags.failures
    with checking_flags():
        reading = Reading(settings_of(flags.tail, flags.endpoint, "omit"), DEFAULT_K, True, policy)
    courses = Courses(reading, key_names(flags, COLUMNS))
    are_runs = flags.runs or _starts_with_sketch(flags.files[0])
    findings = Feed(flags, True, are_runs, keeps_dates=True).read(flags.files, courses)
    with keywords_are_flags():
        finder = Finder(courses, flags.quantile, flags.confidence_level, policy, findings.unit)
        keys, runs = finder.parted
        order = numeric_order(keys, len(keys)).tolist() if keys else [0]
        parted = Parted({name: own[order] for name, own in keys.items()}, [runs[i] for i in order])
        names = [run.name for run in max(runs, key=len)]
        table = finder.table(parted, [*_order_notes(names), *findings.notes])
    return table, findings


def _starts_with_sketch(path: str) -> bool:
    from tailfast._io.streams.directories import files_under

    if path == "-" or not os.path.isfile(first := files_under(path)[0][0]):
        return False
    with open(first, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _order_notes(names: Sequence[str]) -> list[Note]:
    """Warn of the order of a shell, which puts build-10 before build-9."""
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(30), name) for name in names]
    if list(names) != sorted(names) or padded == sorted(padded):
        return []
    at = next(at for at in range(1, len(names)) if padded[at] < padded[at - 1])
    message = (
        f"The runs are in the order of the alphabet, so {names[at - 1]} comes before {names[at]}. "
        "If that is not their order in time, the changes are wrong; list them as ls -v does."
    )
    return [Note("order", message)]
