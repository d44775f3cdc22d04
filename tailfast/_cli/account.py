"""Report how many rows of the input files were used and left out, in each output format."""

import argparse
import sys
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from tailfast._results.figures import levels_in
from tailfast._results.report import ReportRow

if TYPE_CHECKING:
    from tailfast._io.findings import Findings, Reason

_WHY: "dict[Reason, str]" = {
    "missing": "with no value",
    "where": "by --where",
    "metric": "of other metrics",
    "unmatched": "that did not match",
    "comment": "of comments",
    "title": "above the table",
    "total": "of totals",
    "part": "that the total holds",
    "unfinished": "unfinished",
    "declaration": "that declare a metric",
    "weight": "of weight 0",
    "transaction": "of transactions",
    "sub-result": "of sub-results",
    "duplicate": "of duplicate replies",
    "upgraded": "of upgraded connections",
    "connection": "of TCP connections",
    "nested": "of pauses within others",
}


def account_row(findings: "Findings", label: str = "read") -> ReportRow:
    """State the values' name and unit, and the rows that were used, left out and failed."""
    from tailfast._io.parsing.names import listed

    named = ("metric", findings.metric) if findings.metric else ("column", findings.column)
    what = [f"{named[0]} {listed([named[1]])}"] if named[1] else []
    text = " of ".join([*what, *filter(None, [findings.source])]) or "values"
    text += f", in {listed([findings.unit])}" if findings.unit else ""
    if findings.used or findings.left_out:
        text += f"; {findings.row_noun} used: {findings.used:,}"
    if left := [f"{findings.left_out[r]:,} {_WHY[r]}" for r in _WHY if findings.left_out[r]]:
        text += f"; left out: {', '.join(left)}"
    if findings.all_failed or findings.all_lost:
        counts = {"failed": findings.all_failed, "failed with no value": findings.all_lost}
        text += "; " + ", ".join(f"{what}: {count:,}" for what, count in counts.items() if count)
        text += f" ({'; '.join(findings.failed_by)})"
    elif findings.failure_indicators:
        text += "; none failed"
    return ReportRow(label, text)


def account_json(findings: "Findings") -> dict[str, Any]:
    """Return the value of the key `read`."""
    what = {"column": findings.column, "metric": findings.metric, "unit": findings.unit}
    rows = {"rows_used": findings.used, "rows_left_out": dict(findings.left_out)}
    if not findings.failure_indicators:
        return what | rows
    failures = {"failed": findings.all_failed, "lost": findings.all_lost}
    return what | rows | failures | {"failed_by": findings.failed_by}


def print_account(findings: "Findings") -> None:
    """Print the account on standard error, where the output has no place for it."""
    print(f"tailfast: read {account_row(findings).text}", file=sys.stderr)


def in_unit(findings: "Findings", flags: argparse.Namespace) -> AbstractContextManager[None]:
    """Give levels their unit meanwhile. In JSON, the notes stay what Python gives."""
    return levels_in(None if getattr(flags, "json", False) else findings.unit)
