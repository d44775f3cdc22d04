"""`tailfast check`: hold the quantiles of the values in some files to budgets."""

import argparse
from typing import TYPE_CHECKING

from tailfast._analysis.fitting import Plan
from tailfast._analysis.panes import Windows
from tailfast._cli.account import account_json, account_row
from tailfast._cli.asked import in_data_unit, number_or_duration
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.following import Following, check_follow_flags
from tailfast._cli.grouping import add_grouping_flags, numeric_order
from tailfast._cli.method import add_method_flags, plan_of, probability
from tailfast._cli.output import Output, add_output_flags
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._cli.sides import read_sides
from tailfast._data.chunks import Columns
from tailfast._decisions.budgets import Budget
from tailfast._decisions.check import gate_of, refuse_low_tail
from tailfast._decisions.collect import Collected, parted
from tailfast._decisions.gate import Gate, checks_of, ranked_rows_of
from tailfast._decisions.running_gate import RunningGate
from tailfast._results.document import Document
from tailfast._results.reported import document_of
from tailfast._results.table import Row

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

USAGE = "FILE... --quantile Q --below X"
EXAMPLES = """
  tailfast check latencies.csv --column ms --quantile p99.99 --below 250ms
  tailfast check run-*.csv --runs --quantile p99 --below 250ms --format markdown
  tailfast check access.log --quantile p99 --below 300ms --quantile p99.9 --below 1s --by path
  tailfast check sizes.txt --quantile p99.9 --below 65536 --confidence-level 0.99 -o gate.xml
  tailfast check access.pipe --quantile p99 --below 300ms --window 1min --follow
"""
_DESCRIPTION = """Tell whether quantiles are within their budgets. The exit status is 0 if every
budget is shown to hold, 3 if one is shown to fail, and 4 if the data cannot tell."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.description = _DESCRIPTION
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add(
        "--quantile",
        metavar="Q",
        type=probability,
        action="append",
        required=True,
        help="such as 0.999 or p99.9; repeat it and --below for several budgets",
    )
    add(
        "--below",
        metavar="X",
        type=number_or_duration,
        action="append",
        required=True,
        help="its budget: a number in the data's unit, or a duration such as 250ms",
    )
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add_output_flags(parser)
    add_method_flags(parser, is_verdict=True)
    add_grouping_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    if len(flags.quantile) != len(flags.below):
        raise UsageError(
            f"--quantile and --below go in pairs, but there are {len(flags.quantile)} of one and "
            f"{len(flags.below)} of the other"
        )
    output, plan = Output(flags, flags.files), plan_of(flags, failures="slow")
    with checking_flags():
        refuse_low_tail(plan.orientation)
    if flags.follow:
        return _follow(flags, plan, output)
    if output.form == "html":
        return _write_page(flags, plan, output)
    gate, findings = _read_gate(flags, plan)
    output.write(document_of(gate), [account_row(findings)], {"read": account_json(findings)})
    return gate.status


def _write_page(flags: argparse.Namespace, plan: Plan, output: Output) -> int:
    from tailfast._cli.incident import course_parts, keeping_standard_input

    with keeping_standard_input(flags.files):
        gate, findings = _read_gate(flags, plan)
        worst = checks_of(gate)[int(ranked_rows_of(gate)[1].argmax())].budget
        parts = course_parts(flags, worst, plan.failures)
    output.write(document_of(gate), [account_row(findings)], {}, lambda main: [("", main), *parts])
    return gate.status


def _read_gate(flags: argparse.Namespace, plan: Plan) -> tuple[Gate, "Findings"]:
    (side,), findings = read_sides(flags.files, flags, plan, flags.runs, Row._fields)
    with checking_flags():
        refuse_low_tail(side.side.samples.orientation)  # A stored sketch has its own tail.
    return _gate(side, flags, plan), findings


def _follow(flags: argparse.Namespace, plan: Plan, output: Output) -> int:
    check_follow_flags(flags, output)
    record = RunningGate(flags.confidence_level, plan.failures)

    def judge(window: Windows, findings: "Findings") -> Document:
        gate = _gate(parted(window, plan)._replace(unit=findings.unit), flags, plan)
        record.add(gate)
        return document_of(gate)

    def weigh_late(rows: Columns, findings: "Findings") -> None:
        record.add_late(rows["x"], rows["failed"], _budgets(flags, findings.unit))

    following = Following(plan, flags, output.form, Row._fields, judge, weigh_late)
    following.read()
    following.print_summary(*record.report()[:2])
    return record.status


def _gate(side: Collected, flags: argparse.Namespace, plan: Plan) -> Gate:
    if side.keys:
        side = side.taken(numeric_order(side.keys, len(flags.by)))
    terms = flags.confidence_level, plan.failures, flags.dependent is not False
    return gate_of(side, _budgets(flags, side.unit), *terms)


def _budgets(flags: argparse.Namespace, unit: str | None) -> list[Budget]:
    levels = [in_data_unit(below, unit, "budget") for below in flags.below]
    return list(dict.fromkeys(map(Budget, flags.quantile, levels)))
