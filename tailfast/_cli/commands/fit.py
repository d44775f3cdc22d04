"""`tailfast fit`."""

import argparse

from tailfast._cli.grouping import add_grouping_flags, table_of, wants_table
from tailfast._cli.method import add_method_flags, estimate, probability
from tailfast._cli.output import print_csv, print_json, print_notes
from tailfast._cli.quantiles import quantile_json, quantile_lines
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._results.render.text import table_text
from tailfast._results.table import ResultTable, Row, columns_of
from tailfast._results.tabulation import with_quantiles

USAGE = "FILE..."
EXAMPLES = """
  tailfast fit latencies.txt --quantile p99.99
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
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print the result as JSON")
    forms.add_argument("--csv", action="store_true", help="print the result as CSV")
    add_method_flags(parser)
    add_grouping_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    if wants_table(flags):
        return _print_table(table_of(flags)[0], flags)
    result = estimate(flags.files, flags).result
    if flags.csv:
        print_notes(result.notes)
        return _print_table(ResultTable(columns_of([Row.of(result)]), lambda: [result]), flags)
    if flags.json:
        print_json(result.to_dict() | quantile_json(result, flags.quantile))
    else:
        print(result, *quantile_lines(result, flags.quantile), sep="\n")
    return 0


def _print_table(table: ResultTable, flags: argparse.Namespace) -> int:
    if all(table["error"]):
        raise ValueError(f"no group or window can be fitted; in the first, {table['error'][0]}")
    table = with_quantiles(table, flags.quantile)
    if flags.json:
        print_json(table.to_dict())
    elif flags.csv:
        print_csv(table)
    else:
        print(table_text(table, most_rows=table["n"].size))
    return 0
