"""`tailfast explain`: find the attributes of the rows that are slow."""

import argparse
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._cli.account import account_row
from tailfast._cli.commands.changes import print_lost_notes
from tailfast._cli.failures import UsageError, checking_flags, keywords_are_flags
from tailfast._cli.method import add_failures_flag, add_tail_flags, probability
from tailfast._cli.output import Output, add_output_flags
from tailfast._cli.reading import (
    FILE_HELP,
    LastWins,
    add_reading_flags,
    check_standard_input,
    open_reader,
)
from tailfast._data.records import Records, rows_at
from tailfast._decisions.explain import explain
from tailfast._decisions.slice_table import SliceTable
from tailfast._io.options import Options
from tailfast._results.report import ReportRow
from tailfast._results.reported import document_of

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

USAGE = "FILE... [--baseline FILE... | --split 'C=V']"
EXAMPLES = """
  tailfast explain access.log
  tailfast explain access.log --split 'time>=2025-03-03T10:30'
  tailfast explain today.csv --baseline yesterday.csv --column ms --attribute route --attribute host
  tailfast explain spans.json --column self_time --baseline calm.json --format markdown
"""
_DESCRIPTION = """Tell which slices of one or two attributes hold more than their share of the slow
values or, with a baseline, got slower. A slice is a lead, and no proof of cause."""
_SELF_TIME = "a slow span slows its callers too, but not their --column self_time"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.description = _DESCRIPTION
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add(
        "--attribute",
        metavar="C",
        action="append",
        default=[],
        help="a column to slice by; may be repeated; by default, all that could be one",
    )
    before = parser.add_mutually_exclusive_group().add_argument
    before("--baseline", metavar="FILE", nargs="+", action="extend", help="the rows from before")
    before("--split", metavar="'C=V'", help="rows that pass this test, as in --where, are after")
    add("--quantile", metavar="Q", type=probability, default=0.99, help="0.99 by default")
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add_output_flags(parser)
    group = parser.add_argument_group("which values")
    add_tail_flags(group)
    add_failures_flag(group)
    parser.set_defaults(failures="keep")
    group.add_argument("--time", metavar="C", action=LastWins, help="a column of dates, or numbers")
    group.add_argument(
        "--independent",
        dest="dependent",
        action="store_false",
        default=None,
        help="take the rows as independent, so that one burst can make a slice stand out",
    )
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    files = [*flags.files, *(flags.baseline or ())]
    check_standard_input(files)
    output = Output(flags, files)
    table, accounts = slices_in(flags)
    output.write(document_of(table), accounts, None)
    print_lost_notes(flags, output, table.notes)
    return 0


def slices_in(
    flags: argparse.Namespace, periods: Sequence[tuple[Any, Any]] = ()
) -> tuple[SliceTable, list[ReportRow]]:
    """Read the files, and return their slices with the account of what was read.

    Two `periods` of time may name the rows from after, and those from before.
    """
    with checking_flags():
        Orientation.of(flags.tail, flags.endpoint)
    if flags.counts or flags.sample_weight:
        raise UsageError("explain needs a row for each value, with no --counts or --sample-weight")
    sides, findings = _read(flags.files, flags)
    accounts = [account_row(findings)]
    if "self_time" in sides[0].attributes and not flags.attribute:
        accounts.insert(0, ReportRow("hint", _SELF_TIME))
    if periods and (times := sides[0].times) is not None:
        sides = [rows_at(sides[0], (times >= start) & (times < end)) for start, end in periods]
    if flags.baseline:
        earlier, findings = _read(flags.baseline, flags)
        sides, accounts = [*sides, *earlier], [*accounts, account_row(findings, "read before")]
    with keywords_are_flags():
        table = explain(
            sides[0],
            flags.quantile,
            attributes=list(sides[0].attributes) if flags.attribute else None,
            baseline=sides[1] if len(sides) > 1 else None,
            confidence_level=flags.confidence_level,
            dependent=flags.dependent,
            failures=flags.failures,
            tail=flags.tail,
            endpoint=flags.endpoint,
        )
    return table, accounts


def _read(files: Sequence[str], flags: argparse.Namespace) -> tuple[list[Records], "Findings"]:
    """Return the rows or, with `--split`, those from after and those from before."""
    from tailfast._io.records import records_of
    from tailfast._io.rows.batches import Batch

    wanted = tuple(dict.fromkeys(flags.attribute))
    with open_reader(
        files,
        flags,
        time=flags.time,
        split=flags.split,
        wants_order=True,
        attributes=wanted or True,
    ) as reader:
        batches = []
        for part in reader:
            if not isinstance(part, Batch):
                raise ValueError("explain needs rows, which a sketch or a histogram lacks")
            batches.append(part)
            if (lost := part.valueless) is not None and lost.failed is not None:
                batches.append(lost.rows(lost.failed))
    batches = [batch for batch in batches if batch.values.size]
    records = records_of(batches, Options(), reader.findings)
    # Those that have a row are among the rows.
    records = dataclasses.replace(records, n_failed=reader.findings.lost)
    if flags.split is None:
        return [records], reader.findings
    is_after = np.concatenate([batch.is_after for batch in batches])
    if is_after.all() or not is_after.any():
        which = "every" if is_after.any() else "no"
        raise ValueError(f"{which} row with a value has {flags.split!r}{_span_text(records)}")
    return [rows_at(records, is_after), rows_at(records, ~is_after)], reader.findings


def _span_text(records: Records) -> str:
    """Give the span of any dates, for a log's own are often in another zone."""
    if (times := records.times) is None or times.dtype.kind != "M" or np.isnat(times).all():
        return ""
    first, last = (end(times).astype("M8[s]") for end in (np.nanmin, np.nanmax))
    return f"; the times run from {first} to {last}, in UTC"
