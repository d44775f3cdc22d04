"""`tailfast fit`."""

import argparse
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.types import Floats
from tailfast._cli.account import account_json, account_row, in_unit, print_account, text_with
from tailfast._cli.clock import clock_of
from tailfast._cli.grouping import add_grouping_flags, fit_table, wants_table
from tailfast._cli.method import add_method_flags, estimate, probability
from tailfast._cli.output import print_csv, print_json, print_notes
from tailfast._cli.quantiles import quantile_json, quantile_lines
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._cli.worst import check_worst_flags, count_or_duration, rates_of, with_worst, worst_of
from tailfast._results.render.text import row_text, table_text
from tailfast._results.table import ResultTable, Row, columns_of
from tailfast._results.tabulation import with_quantiles

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

_LEVELS = re.compile(r"threshold|worst|p\d[\d.e-]*")
USAGE = "FILE..."
EXAMPLES = """
  tailfast fit latencies.txt --quantile p99.99
  tailfast fit access.log --time time --worst-of 30d --dependent
  tailfast fit monday.csv.gz tuesday.csv.gz --column rtt_s     # one sample
  tailfast fit degrees.csv --counts count --method hill --k 500
  tailfast fit returns.csv --column return --tail negative --dependent
  tailfast fit requests.jsonl --column http.ms --by host --csv
  tailfast fit requests.parquet --column ms --time at --window 5min
  tailfast fit metrics.prom --metric request_seconds --label handler=/api
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--quantile",
        metavar="Q",
        type=probability,
        action="append",
        default=[],
        help="also estimate this quantile, such as 0.999 or p99.9; may be repeated",
    )
    parser.add_argument(
        "--worst-of",
        metavar="N",
        type=count_or_duration,
        help="also predict the worst of N future values; with --time, N may be a duration, as 30d",
    )
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print the result as JSON")
    forms.add_argument("--csv", action="store_true", help="print the result as CSV")
    add_method_flags(parser)
    add_grouping_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    clock = clock_of(flags)
    check_worst_flags(flags, wants_table(flags))
    has_duration = isinstance(flags.worst_of, str)
    if wants_table(flags):
        watch = clock.watch if clock and has_duration else None
        table, findings = fit_table(flags, watch, flags.quantile)
        rates = rates_of(table, clock, flags.window is not None) if clock and has_duration else None
        return _print_table(table, findings, flags, rates)
    result, _, findings = estimate(flags.files, flags, clock)
    rate = clock.count / clock.seconds if clock and has_duration else None
    if flags.csv:
        print_notes(result.notes)
        table = ResultTable(columns_of([Row.of(result)]), lambda: [result])
        table = with_quantiles(table, flags.quantile)
        return _print_table(table, findings, flags, None if rate is None else np.array([rate]))
    worst = None if flags.worst_of is None else worst_of(result, flags.worst_of, rate)
    if flags.json:
        asked = quantile_json(result, flags.quantile) | (worst.json() if worst else {})
        print_json(result.to_dict() | asked | {"read": account_json(findings)})
    else:
        with in_unit(findings, flags):
            report = text_with(result, [account_row(findings)])
            lines = quantile_lines(result, flags.quantile)
            print(report, *lines, *([row_text(worst.row())] if worst else []), sep="\n")
    return 0


def _print_table(
    table: ResultTable, findings: "Findings", flags: argparse.Namespace, rates: Floats | None
) -> int:
    if all(table["error"]) and not table["k"].any():  # An error may also be about a quantile.
        raise ValueError(f"no group or window can be fitted; in the first, {table['error'][0]}")
    if flags.worst_of is not None:
        table = with_worst(table, flags.worst_of, rates)
    if flags.json or flags.csv:
        print_account(findings)
    if flags.json:
        print_json(table.to_dict())
    elif flags.csv:
        print_csv(table)
    else:
        print(table_text(_with_units(table, findings.unit), most_rows=table["n"].size))
        print(row_text(account_row(findings)))
    return 0


def _with_units(table: ResultTable, unit: str | None) -> dict[str, Any]:
    """Name the unit above each column of levels."""
    names = list(table)
    levels = set(filter(_LEVELS.fullmatch, names[names.index("n") :])) if unit else set()
    return {f"{name} ({unit})" if name in levels else name: table[name] for name in names}
