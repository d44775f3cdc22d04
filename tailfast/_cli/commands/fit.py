"""`tailfast fit`: estimate the quantiles and the tail index of the values in some files."""

import argparse
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from tailfast._analysis.panes import Windows
from tailfast._base.types import Floats
from tailfast._cli.account import account_json, account_row, in_unit
from tailfast._cli.asked import Over, asked_json, in_data_unit, number_or_duration, quantile_rows
from tailfast._cli.clock import Clock, clock_of
from tailfast._cli.fit_table import (
    EVERYDAY,
    Fitted,
    fit_table,
    fit_window,
    table_plan,
    table_text,
    with_overs,
)
from tailfast._cli.following import Following, check_follow_flags
from tailfast._cli.grouping import add_grouping_flags, wants_table
from tailfast._cli.method import add_method_flags, probability
from tailfast._cli.output import Output, add_output_flags, print_notes
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._cli.whole import estimate
from tailfast._cli.worst import check_worst_flags, count_or_duration, rates_of, with_worst, worst_of
from tailfast._fit.forecast.headline import most_extreme
from tailfast._fit.result import FitResult, forecast_of
from tailfast._results.document import Document
from tailfast._results.figures import quantile_name
from tailfast._results.report import Case
from tailfast._results.reported import document_of
from tailfast._results.table import ResultTable, Row, columns_of, json_cell
from tailfast._results.tabulation import with_quantiles

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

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
    parser.add_argument(
        "--over",
        metavar="X",
        type=number_or_duration,
        action="append",
        default=[],
        help="also give the share of values over X, such as 250ms; may be repeated",
    )
    add_output_flags(parser)
    add_method_flags(parser)
    add_grouping_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    output = Output(flags, flags.files)
    if flags.follow:
        check_follow_flags(flags, output)
    is_table, clock = wants_table(flags), clock_of(flags)
    check_worst_flags(flags, is_table)
    (_follow if flags.follow else _fit_rows if is_table else _fit_whole)(flags, clock, output)
    return 0


def _fit_rows(flags: argparse.Namespace, clock: Clock | None, output: Output) -> None:
    fitted, findings = fit_table(flags, clock)
    if not _fitted_count(fitted.table):
        raise _none_fitted(fitted.table)
    print_notes((*findings.notes, *(clock.notes() if clock else ())))
    rates = None if clock is None else rates_of(fitted.table, clock, flags.window is not None)
    document = _table_document(fitted, findings, flags, rates)
    output.write(document._replace(unit=findings.unit), [account_row(findings)], None)


def _follow(flags: argparse.Namespace, clock: Clock | None, output: Output) -> None:
    plan, taken = table_plan(flags)
    counts, refusal = Counter[str](), None

    def judge(window: Windows, findings: "Findings") -> Document:
        nonlocal refusal
        fitted = fit_window(window, plan, flags)
        counts.update(rows=fitted.table["n"].size, fitted=_fitted_count(fitted.table))
        refusal = refusal or _none_fitted(fitted.table)
        rates = None if clock is None else rates_of(fitted.table, clock, is_windowed=True)
        return _table_document(fitted, findings, flags, rates)

    following = Following(plan, flags, output.form, taken, judge)
    following.read(clock)
    following.print_summary(f"{counts['fitted']:,} of {counts['rows']:,} rows were fitted")
    if refusal and not counts["fitted"]:
        raise refusal


def _fitted_count(table: ResultTable) -> int:
    # An error may also be about a quantile.
    return int(np.count_nonzero((table["k"] > 0) | (table["error"] == "")))


def _none_fitted(table: ResultTable) -> ValueError:
    return ValueError(f"no group or window can be fitted; in the first, {table['error'][0]}")


def _fit_whole(flags: argparse.Namespace, clock: Clock | None, output: Output) -> None:
    result, sample, findings = estimate(flags.files, flags, clock)
    rate = None if clock is None else clock.rate
    if output.form == "csv":
        print_notes(result.notes)
        row = ResultTable(columns_of([Row.of(result)]), lambda: [result])
        everyday = {}
        if isinstance(result, FitResult):
            everyday = dict(with_quantiles(row, EVERYDAY))
            everyday["max"] = np.array([most_extreme(forecast_of(result))], float)
        fitted = Fitted(with_quantiles(row, flags.quantile), everyday)
        rates = None if rate is None else np.array([rate])
        table = _table_document(fitted, findings, flags, rates)
        output.write(
            table._replace(report=document_of(result).report), [account_row(findings)], None
        )
        return
    worst = None if flags.worst_of is None else worst_of(result, flags.worst_of, rate)
    overs = [Over.of(result, in_data_unit(x, findings.unit, "level")) for x in flags.over]
    keys = asked_json(result, flags.quantile, overs) | (worst.json() if worst else {})
    with in_unit(findings, flags):
        rows = [account_row(findings), *quantile_rows(result, flags.quantile)]
        rows += [asked.row() for asked in (*overs, worst) if asked is not None]
        document = document_of(result)._replace(beside={"sample": sample})
        output.write(document, rows, keys | {"read": account_json(findings)})


def _table_document(
    fitted: Fitted, findings: "Findings", flags: argparse.Namespace, rates: Floats | None
) -> Document:
    table, everyday = fitted
    if flags.worst_of is not None:
        table = with_worst(table, flags.worst_of, rates)
    table = with_overs(table, [in_data_unit(x, findings.unit, "level") for x in flags.over])
    last = [
        name for name in (*map(quantile_name, EVERYDAY), "max") if everyday and name not in table
    ]
    unfitted = np.count_nonzero(table["k"] == 0)
    return Document(
        lambda: table_text(Fitted(table, everyday), findings.unit),
        table.to_dict,
        lambda: table.to_dict() | {name: list(map(json_cell, everyday[name])) for name in last},
        lambda: [
            Case("fit", "holds", f"{table['n'].size:,} rows, {unfitted:,} of them not fitted")
        ],
        table if flags.quantile else ResultTable({**table, **everyday}, lambda: table.results),
    )
