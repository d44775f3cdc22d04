"""`tailfast check`."""

import argparse

from tailfast._cli.account import account_json, account_row
from tailfast._cli.asked import in_data_unit, number_or_duration
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.grouping import add_grouping_flags, numeric_order
from tailfast._cli.method import add_method_flags, plan_of, probability
from tailfast._cli.output import Output, add_output_flags
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._cli.sides import read_sides
from tailfast._decisions.budgets import Budget
from tailfast._decisions.check import gate_of, refuse_low_tail
from tailfast._results.reported import document_of
from tailfast._results.table import Row

USAGE = "FILE... --quantile Q --below X"
EXAMPLES = """
  tailfast check latencies.csv --column ms --quantile p99.99 --below 250ms
  tailfast check run-*.csv --runs --quantile p99 --below 250ms --format markdown
  tailfast check access.log --quantile p99 --below 300ms --quantile p99.9 --below 1s --by path
  tailfast check sizes.txt --quantile p99.9 --below 65536 --confidence-level 0.99 -o gate.xml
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
    (side,), findings = read_sides(flags.files, flags, plan, flags.runs, Row._fields)
    with checking_flags():
        refuse_low_tail(side.side.samples.orientation)  # A stored sketch has its own tail.
    if side.keys:
        side = side.taken(numeric_order(side.keys, len(flags.by)))
    levels = [in_data_unit(below, findings.unit, "budget") for below in flags.below]
    budgets = list(dict.fromkeys(map(Budget, flags.quantile, levels)))
    gate = gate_of(
        side, budgets, flags.confidence_level, plan.failures, flags.dependent is not False
    )
    output.write(document_of(gate), [account_row(findings)], {"read": account_json(findings)})
    return gate.status
