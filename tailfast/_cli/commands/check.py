"""`tailfast check`."""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from tailfast._analysis.budgets import Budget, Check, Outcome, check_budget, overall
from tailfast._base.durations import SHORT_UNITS
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._cli.account import account_json, account_row, in_unit
from tailfast._cli.clock import clock_of
from tailfast._cli.failures import UsageError, as_flags
from tailfast._cli.grouping import add_grouping_flags, fit_table, wants_table
from tailfast._cli.method import add_method_flags, estimate, plan_of, probability
from tailfast._cli.output import print_json
from tailfast._cli.reading import FILE_HELP, add_reading_flags
from tailfast._io.spelling import as_duration
from tailfast._results.figures import level, level_figures, quantile_name
from tailfast._results.render.cells import cell, shown_columns
from tailfast._results.render.text import report_text, row_text
from tailfast._results.report import Report, note_rows
from tailfast._results.result import Result, as_json, orientation_of

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

USAGE = "FILE... --quantile Q --below X"
EXAMPLES = """
  tailfast check latencies.csv --column ms --quantile p99.99 --below 250ms
  tailfast check access.log --quantile p99 --below 300ms --quantile p99.9 --below 1s --by path
  tailfast check sizes.txt --quantile p99.9 --below 65536 --confidence-level 0.99 --json
"""
_DESCRIPTION = """Tell whether quantiles are within their budgets. The exit status is 0 if every
budget is shown to hold, 3 if one is shown to fail, and 4 if the data cannot tell."""
_HEADLINES = {
    Outcome.HOLDS: "Holds: within budget",
    Outcome.FAILS: "Fails: over budget",
    Outcome.UNDECIDED: "Undecided: the data cannot tell",
}


class _Subject(NamedTuple):
    """What is checked: the whole sample, or one group or window of it."""

    keys: dict[str, Any]
    shown_keys: tuple[str, ...]
    n: int
    result: Result | None
    error: str = ""

    @property
    def notes(self) -> tuple[Note, ...]:
        return () if self.result is None else self.result.notes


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
        type=_number_or_duration,
        action="append",
        required=True,
        help="its budget: a number in the data's unit, or a duration such as 250ms",
    )
    add("--confidence-level", metavar="L", type=probability, default=0.95, help="0.95 by default")
    add("--json", action="store_true", help="print the outcome as JSON")
    add_method_flags(parser)
    add_grouping_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    if len(flags.quantile) != len(flags.below):
        raise UsageError(
            f"--quantile and --below go in pairs, but there are {len(flags.quantile)} of one and "
            f"{len(flags.below)} of the other"
        )
    _refuse_low_tail(plan_of(flags).orientation)
    subjects, findings = _subjects(flags)
    levels = [_in_unit(below, findings.unit) for below in flags.below]
    budgets = list(dict.fromkeys(map(Budget, flags.quantile, levels)))
    with in_unit(findings, flags):
        rows = list(_checks(subjects, budgets, flags.confidence_level))
    outcome = overall([check for _, check in rows])
    if flags.json:
        whole = {"outcome": outcome.name.lower(), "status": outcome.value}
        terms = {"confidence_level": flags.confidence_level, "unit": findings.unit}
        checks = [_json(*row) for row in rows]
        print_json(whole | terms | {"checks": checks, "read": account_json(findings)})
    else:
        headline = f"{_HEADLINES[outcome]}, at the {100 * flags.confidence_level:.10g}% level"
        with in_unit(findings, flags):
            print(report_text(_report(headline, rows)), row_text(account_row(findings)), sep="\n")
    return outcome.value


def _number_or_duration(text: str) -> float | str:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        if math.isfinite(as_duration(text.strip(), ".", "ns") or math.nan):
            return text.strip()
    raise argparse.ArgumentTypeError(
        f"expected a number, or a duration in {', '.join(SHORT_UNITS)} such as 250ms, not {text!r}"
    )


def _in_unit(below: float | str, unit: str | None) -> float:
    if isinstance(below, float):
        return below
    if unit is None:
        raise ValueError(
            f"the budget {below} has a unit, but that of the data is unknown; name it, as in "
            "--unit ms, or give the budget as a plain number"
        )
    if unit not in SHORT_UNITS or (converted := as_duration(below, ".", unit)) is None:
        raise ValueError(f"the budget {below} is a duration, but the data are in {unit}")
    return converted


def _refuse_low_tail(orientation: Orientation) -> None:
    if not orientation.rises:
        raise UsageError(
            f"--below limits large values, but the rare values of the tail {orientation.tail!r} "
            "are small ones; check their magnitudes or reciprocals instead"
        )


def _subjects(flags: argparse.Namespace) -> tuple[list[_Subject], "Findings"]:
    clock = clock_of(flags)
    if not wants_table(flags):
        result, _, findings = estimate(flags.files, flags, clock)
        _refuse_low_tail(orientation_of(result))  # A stored sketch has its own tail.
        return [_Subject({}, (), result.n, result)], findings
    table, findings = fit_table(flags)
    columns = table.to_dict()
    names = list(columns)[: list(columns).index("n")]
    keys = ({name: columns[name][row] for name in names} for row in range(len(table.results)))
    labels = shown_columns({name: table[name] for name in (*names, "n")}, len(table.results))
    cells = {label.name: label.cells for label in labels}  # A blank column is not among them.
    shown = zip(*(cells.get(name, [""] * len(table.results)) for name in names), strict=True)
    return list(map(_Subject, keys, shown, columns["n"], table.results, columns["error"])), findings


def _checks(
    subjects: list[_Subject], budgets: list[Budget], confidence_level: float
) -> Iterator[tuple[_Subject, Check]]:
    count = len(budgets) * sum(subject.result is not None for subject in subjects)
    for subject in subjects:
        for budget in budgets:
            if subject.result is None:
                yield subject, Check(budget, reason=subject.error)
            else:
                yield subject, check_budget(subject.result, budget, confidence_level, count)


def _json(subject: _Subject, check: Check) -> Any:
    fields = {"group": subject.keys or None, "n": subject.n, **check.budget._asdict()}
    fields |= {"outcome": check.outcome.name.lower(), "value": check.value}
    fields |= {"interval": check.interval[:], "extrapolated": check.is_extrapolated}
    fields |= {"more_values": check.more_values, "reason": check.reason, "notes": subject.notes}
    return as_json(fields)


def _report(headline: str, rows: list[tuple[_Subject, Check]]) -> Report:
    names = [cell(name, is_key=True) for name in rows[0][0].keys]
    grid = [[*names, "n", "quantile", "budget", "estimate", "interval", "outcome"]]
    grid += [_cells(subject, check) for subject, check in rows]
    # Groups share most of their notes, so each kind is spelt out once.
    notes: dict[str, dict[str, Note]] = {}
    for subject, _ in rows:
        for note in subject.notes:
            name = " ".join(subject.shown_keys)
            notes.setdefault(note.code if names else note.message, {})[name] = note
    return Report(headline, note_rows(map(_note_for_all, notes.values())), grid)


def _cells(subject: _Subject, check: Check) -> list[str]:
    value, ends = "-", "-"
    if not math.isnan(check.value):
        value, ends = level_figures(check.value, *check.interval)
        ends += ", extrapolated" * check.is_extrapolated
    outcome = check.outcome.name.lower() + (f": {check.reason}" if check.reason else "")
    budget = [quantile_name(check.budget.q), level(check.budget.below)]
    return [*subject.shown_keys, f"{subject.n:,}", *budget, value, ends, outcome]


def _note_for_all(by_group: dict[str, Note]) -> Note:
    (name, note), *others = by_group.items()
    where = f"In {name}, and likewise in {len(others):,} more: " if others else f"In {name}: "
    return note._replace(message=(where if name or others else "") + as_flags(note.message))
