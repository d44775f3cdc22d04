"""`tailfast compare`: tell whether a tail became heavier from some files to others."""

import argparse
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tailfast._analysis.fitting import Plan
from tailfast._base.durations import SHORT_UNITS
from tailfast._base.errors import DataError
from tailfast._cli.account import account_json, account_row
from tailfast._cli.failures import UsageError
from tailfast._cli.grouping import add_grouping_flags, numeric_order
from tailfast._cli.method import add_method_flags, plan_of, probability
from tailfast._cli.output import Output, add_output_flags
from tailfast._cli.reading import FILE_HELP, add_reading_flags, check_standard_input
from tailfast._cli.sides import read_sides
from tailfast._decisions.collect import Collected, aligned
from tailfast._decisions.compare import Compared
from tailfast._decisions.comparison_table import COLUMNS
from tailfast._decisions.outcomes import STATUS
from tailfast._io.findings import running_totals_note
from tailfast._results.reported import document_of

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

USAGE = "A B | --before FILE... --after FILE... | FILE... --split 'C=V'"
EXAMPLES = """
  tailfast compare --before main-*.csv --after branch-*.csv --quantile p99 --tolerance 10%
  tailfast compare before.csv after.csv --column ms --by route --format markdown
  tailfast compare access.log --split 'time>=2025-03-03T10:30'
  tailfast compare main.sketch branch.sketch --quantile p99.99 --fail-if-heavier
"""
_DESCRIPTION = """Tell whether the tail got worse. With --tolerance, the exit status is 0 if it is
shown to be no more than that much worse, 3 if it is shown to be more, and 4 if the data cannot
tell."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.description = _DESCRIPTION
    add = parser.add_argument
    add("a", metavar="A", nargs="?", help=f"the sample from before: {FILE_HELP}")
    add("b", metavar="B", nargs="*", default=[], help="the sample from after")
    for side in "before", "after":
        add(f"--{side}", metavar="FILE", nargs="+", action="extend", help=f"the runs from {side}")
    add("--split", metavar="'C=V'", help="the rows that pass this test, as in --where, are after")
    add("--quantile", metavar="Q", type=probability, default=0.999, help="0.999 by default")
    add("--tolerance", metavar="T", type=_tolerance, help="how much it may rise, such as 10%%")
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add(
        "--fail-if-heavier",
        action="store_true",
        help=f"exit with status {STATUS['fails']} if the quantile, alpha or failures got worse",
    )
    add_output_flags(parser)
    add_method_flags(parser, is_verdict=True)
    add_grouping_flags(parser, has_windows=False)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    inputs = _inputs(flags)
    files = [file for own in inputs for file in own]
    check_standard_input([*files, *flags.minus])
    output, plan = Output(flags, files), plan_of(flags, failures="drop")
    if flags.split is not None:
        sides, findings = read_sides(files, flags, plan, flags.runs, COLUMNS)
        accounts, names = {"a": findings, "b": findings}, ["before, ", "after, "]
        rows = [account_row(findings)]
    else:
        sides, accounts = _read_both(inputs, flags, plan)
        names = [f"{_name(own)}: " for own in inputs]
        rows = [account_row(findings, f"read {name}") for name, findings in accounts.items()]
    if sides[0].keys:
        sides = aligned(sides)
        sides = [side.taken(numeric_order(side.keys, len(flags.by))) for side in sides]
    terms = flags.quantile, flags.confidence_level, flags.tolerance, flags.failures, flags.dependent
    change = Compared(sides, *terms, names=names).result()
    read = {name: account_json(findings) for name, findings in accounts.items()}
    output.write(document_of(change), rows, None if sides[0].keys else {"read": read})
    return STATUS["fails"] if flags.fail_if_heavier and change.heavier else change.status or 0


def _inputs(flags: argparse.Namespace) -> list[list[str]]:
    """Return the files of each side, or those to split."""
    named = [] if flags.a is None else [flags.a, *flags.b]
    if flags.before or flags.after:
        if named or flags.split is not None or not (flags.before and flags.after):
            raise UsageError("--before and --after go together, in place of other files")
        return [flags.before, flags.after]
    if flags.split is not None and named:
        return [named]
    if len(named) != 2:
        raise UsageError("name two files, A and B; or use --before and --after; or --split")
    return [[file] for file in named]


def _read_both(
    inputs: Sequence[list[str]], flags: argparse.Namespace, plan: Plan
) -> tuple[list[Collected], dict[str, "Findings"]]:
    # One earlier scrape serves both sides, or each file has its own.
    first, is_shared = len(inputs[0]), len(flags.minus) != sum(map(len, inputs))
    earlier = [flags.minus] * 2 if is_shared else [flags.minus[:first], flags.minus[first:]]
    sides, accounts = [], {}
    for side, files, minus in zip("ab", inputs, earlier, strict=True):
        own = argparse.Namespace(**vars(flags) | {"minus": minus})
        try:
            found, accounts[side] = read_sides(
                files, own, plan, flags.runs or bool(flags.before), COLUMNS
            )
        except ValueError as error:
            is_named = any(str(error).startswith(f"{_name([file])}: ") for file in files)
            raise DataError("" if is_named else f"{_name(files)}: ", str(error)) from None
        sides += found
    _check_units(*accounts.values())
    if all(findings.running_totals for findings in accounts.values()):
        sides[1] = sides[1]._replace(notes=(*sides[1].notes, running_totals_note("--minus")))
    return sides, accounts


def _name(files: Sequence[str]) -> str:
    first = "standard input" if files[0] == "-" else files[0]
    return first + f" and {len(files) - 1:,} more" * (len(files) > 1)


def _tolerance(text: str) -> float:
    digits = text.strip().removesuffix("%")
    try:
        share = float(digits) / (100 if "%" in text else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share < (math.inf if "%" in text else 1):
        raise argparse.ArgumentTypeError(f"expected a share such as 10% or 0.1, not {text!r}")
    return share


def _check_units(a: "Findings", b: "Findings") -> None:
    """Refuse to take a change of unit for a change in the tail."""
    units = a.units | b.units
    if len(known := sorted(filter(None, units))) > 1:
        hint = "; convert both, as with --unit ms" if set(known) <= set(SHORT_UNITS) else ""
        raise ValueError(f"the samples are in different units: {' and '.join(known)}{hint}")
    if len(units) > 1 and (a.duration_unit or b.duration_unit):
        raise ValueError(
            "one sample has durations, and the other has numbers with no unit; name their unit, "
            "as in --unit ms"
        )
