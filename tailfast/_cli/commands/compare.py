"""`tailfast compare`."""

import argparse
import dataclasses

from tailfast._analysis.compare import compare
from tailfast._base.errors import DataError
from tailfast._cli.account import account_json, account_row, text_with
from tailfast._cli.method import Estimate, add_method_flags, estimate, probability
from tailfast._cli.output import print_json
from tailfast._cli.reading import FILE_HELP, add_reading_flags, check_standard_input
from tailfast._io.findings import running_totals_note
from tailfast._results.figures import levels_in

_HEAVIER = 3  # Apart from bad data and bad usage, so that a script can tell them.
USAGE = "A B"
EXAMPLES = """
  tailfast compare before.csv after.csv --column ms
  tailfast compare main.sketch branch.sketch --quantile p99.99 --fail-if-heavier
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("a", metavar="A", help=f"the sample from before: {FILE_HELP}")
    add("b", metavar="B", help="the sample from after")
    add("--quantile", metavar="Q", type=probability, default=0.999, help="0.999 by default")
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add(
        "--fail-if-heavier",
        action="store_true",
        help=f"exit with status {_HEAVIER} if alpha fell or the quantile rose",
    )
    add("--json", action="store_true", help="print the comparison as JSON")
    add_method_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    check_standard_input([flags.a, flags.b, *flags.minus])
    # One earlier scrape serves both sides, or each has its own.
    earlier = [[file] for file in flags.minus] if len(flags.minus) == 2 else [flags.minus] * 2
    a, b = _estimate(flags.a, earlier[0], flags), _estimate(flags.b, earlier[1], flags)
    _check_units(a, b)
    if a.findings.running_totals and b.findings.running_totals:
        notes = (*b.result.notes, running_totals_note("--minus"))
        b = b._replace(result=dataclasses.replace(b.result, notes=notes))
    change = compare(a.result, b.result, q=flags.quantile, confidence_level=flags.confidence_level)
    if flags.json:
        read = {"a": account_json(a.findings), "b": account_json(b.findings)}
        print_json(change.to_dict() | {"read": read})
    else:
        rows = [account_row(a.findings, "read a"), account_row(b.findings, "read b")]
        with levels_in(a.findings.unit if a.findings.unit == b.findings.unit else None):
            print(text_with(change, rows))
    return _HEAVIER if flags.fail_if_heavier and change.heavier else 0


def _estimate(file: str, minus: list[str], flags: argparse.Namespace) -> Estimate:
    """Fit one side, and name it in any error."""
    name = "standard input" if file == "-" else file
    try:
        return estimate([file], argparse.Namespace(**vars(flags) | {"minus": minus}))._replace(
            sample=None
        )
    except ValueError as error:
        named = "" if str(error).startswith(f"{name}: ") else f"{name}: "
        raise DataError(named, str(error)) from None


def _check_units(a: Estimate, b: Estimate) -> None:
    """Refuse to take a change of unit for a change in the tail."""
    units = a.findings.units | b.findings.units
    if len(known := sorted(filter(None, units))) > 1:
        are_durations = a.findings.duration_unit and b.findings.duration_unit
        hint = "; convert both, as with --unit ms" if are_durations else ""
        raise ValueError(f"the samples are in different units: {' and '.join(known)}{hint}")
    if len(units) > 1 and (a.findings.duration_unit or b.findings.duration_unit):
        raise ValueError(
            "one sample has durations, and the other has numbers with no unit; name their unit, "
            "as in --unit ms"
        )
