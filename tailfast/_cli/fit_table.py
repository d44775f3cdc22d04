"""The table that `tailfast fit` makes of groups or windows, and its text."""

import argparse
import dataclasses
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.panes import Windows
from tailfast._base.errors import DataError
from tailfast._base.types import Floats
from tailfast._cli.asked import Over
from tailfast._cli.clock import Clock
from tailfast._cli.failures import UsageError, as_flags, keywords_are_flags
from tailfast._cli.feeding import Feed
from tailfast._cli.grouping import Parted, numeric_order
from tailfast._cli.method import plan_of
from tailfast._data.columns import Array
from tailfast._decisions.collect import Collected, parted
from tailfast._fit.series import fit_side
from tailfast._results.figures import figures, level_figures, plain, quantile_name, share_text
from tailfast._results.render.cells import key_cells
from tailfast._results.render.text import table_report
from tailfast._results.report import LONG_TABLE, Report, worst_rows
from tailfast._results.result import Result
from tailfast._results.table import ResultTable, Row
from tailfast._results.tabulation import as_quantiles, quantile_names, tabulate

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

EVERYDAY = (0.5, 0.9, 0.99)
_LEVELS = re.compile(r"threshold|worst|p\d[\d.e-]*")
_ANSWERS = {"power-law": "yes", "not-power-law": "no"}


class Fitted(NamedTuple):
    """A table as the flags ask for it, and the everyday figures of each row."""

    table: ResultTable
    everyday: dict[str, Array]  # Empty for a method that does not reach down to them.


def table_plan(flags: argparse.Namespace) -> tuple[Plan, list[str]]:
    """Return how to fit each row, and the names that no key may have."""
    plan, asked = plan_of(flags), as_quantiles(flags.quantile)
    if flags.dependent and plan.method != "fit":
        raise UsageError("with --by or --window, --dependent needs --method fit")
    added = [q for q in EVERYDAY if q not in asked and plan.method == "fit"]
    # Of a row's refusals, the last is kept.
    plan = dataclasses.replace(plan, quantiles=(*added, *asked))
    return plan, [*Row._fields, *quantile_names(plan.quantiles), "failed", "max"]


def fit_table(flags: argparse.Namespace, clock: Clock | None) -> tuple[Fitted, "Findings"]:
    """Fit each group or window of the files, in one pass."""
    plan, taken = table_plan(flags)
    sink = Parted(plan, flags, taken)
    feed = Feed(flags, plan.is_ordered, flags.runs, clock=clock)
    findings = feed.read(flags.files, sink)
    with keywords_are_flags():
        collected = sink.collected()
        whole = sink.rows.reducer.table() if sink.has_single_runs else _of_runs(collected, plan)
    return _as_asked(whole, collected, plan, flags), findings


def fit_window(window: Windows, plan: Plan, flags: argparse.Namespace) -> Fitted:
    """Fit the groups of one window. Its columns are the same whether or not any request failed."""
    whole = window.table()
    failed = whole.get("failed", np.zeros_like(whole["n"]))
    counted = ResultTable({**whole, "failed": failed}, lambda: whole.results)
    return _as_asked(counted, parted(window, plan), plan, flags)


def _as_asked(
    whole: ResultTable, collected: Collected, plan: Plan, flags: argparse.Namespace
) -> Fitted:
    asked = as_quantiles(flags.quantile)
    added = [q for q in plan.quantiles if q not in asked]
    order = numeric_order(collected.keys, len(flags.by))
    columns = {name: column[order] for name, column in whole.items()}
    everyday = {name: columns[name] for name in quantile_names(EVERYDAY) if plan.method == "fit"}
    if everyday:
        everyday["max"] = collected.side.samples.maxima(collected.side.wholes[order])
    lacks = (columns["k"] == 0) | np.isnan([columns[quantile_name(q)] for q in asked]).any(axis=0)
    errors = (
        as_flags(error) if is_lacking else ""
        for error, is_lacking in zip(columns["error"], lacks, strict=True)
    )
    columns["error"] = np.fromiter(errors, object, order.size)
    columns = {
        name: column for name, column in columns.items() if name not in quantile_names(added)
    }
    table = ResultTable(columns, lambda: [whole.results[row] for row in order])
    return Fitted(table, everyday)


def with_overs(table: ResultTable, levels: Sequence[float]) -> ResultTable:
    """Add the share over each level, with its interval, after all other columns."""
    columns = dict(table)
    for x in levels:
        found = np.array([_over(result, x) for result in table.results]).T
        columns |= {
            f"over_{x:g}{end}": own for end, own in zip(("", "_low", "_high"), found, strict=True)
        }
    return ResultTable(columns, lambda: table.results)


def table_text(fitted: Fitted, unit: str | None) -> Report:
    """Return the rows for people to read. A long table starts with its worst."""
    table, everyday = fitted
    size = table["n"].size
    full = _readable(fitted, unit) if everyday else table_report(_with_units(table, unit), size)
    if size <= LONG_TABLE:
        return full
    name, badness = ("p99", np.abs(everyday["p99"])) if everyday else ("alpha", -table["alpha"])
    worst, remark = worst_rows(np.argsort(-np.nan_to_num(badness, nan=-np.inf), kind="stable"))
    unfitted = np.count_nonzero(table["k"] == 0)
    headline = f"{size:,} rows" + f", of which {unfitted:,} could not be fitted" * bool(unfitted)
    headline += f". The {'highest' if everyday else 'lowest'} {name} come first"
    grid = [full.grid[0], *(full.grid[row + 1] for row in worst.tolist())]
    return Report(headline, [], grid, remark, full.numeric, full.grid)


def _of_runs(collected: Collected, plan: Plan) -> ResultTable:
    """Fit rows that are histograms, or have several runs."""
    side, samples = collected.side, collected.side.samples

    def fit_row(row: int) -> Result:
        own = side.taken(np.array([row]))
        if (result := samples.result(number := int(own.wholes[0]))) is None:
            raise DataError(samples.refusal(number))
        return fit_side(own, plan.is_ordered, plan.failures) if plan.method == "fit" else result

    sizes = samples.sizes[side.wholes].tolist()
    return tabulate(
        collected.keys, range(len(sizes)), fit_row, sizes.__getitem__, 1, plan.quantiles
    )


def _over(result: Result | None, x: float) -> tuple[float, ...]:
    try:
        over = result and Over.of(result, x)
    except ValueError:
        over = None
    return (over.share, *over.interval) if over else (np.nan,) * 3


def _readable(fitted: Fitted, unit: str | None) -> Report:
    """Lead with the quantiles, each to as many digits as its interval supports."""
    table, everyday = fitted
    names, suffix = list(table), f" ({unit})" if unit else ""
    keys = names[: names.index("n")]
    cells = {name: key_cells(table[name]) for name in keys}
    cells |= {
        f"{name} ": [f"{n:,}" for n in table[name]] for name in ("n", "failed") if name in table
    }
    asked = [name for name in names[len(keys) :] if f"{name}_low" in table]
    for name in dict.fromkeys([*map(quantile_name, EVERYDAY), *asked]):
        source = table if name in asked else everyday
        is_share = name.startswith("over_")
        found = _figures(is_share, *(source[name + end] for end in ("", "_low", "_high")))
        cells[name.replace("_", " ") + (f" {unit}" if is_share and unit else suffix)] = [
            own[0] for own in found
        ]
        if name in asked:
            cells[f"{name.replace('_', ' ')} interval"] = [own[1] for own in found]
    cells[f"max{suffix}"] = ["-" if np.isnan(x) else plain(x) for x in everyday["max"].tolist()]
    alphas = zip(*(table[name].tolist() for name in ("alpha", "low", "high")), strict=True)
    cells["alpha "] = [
        "-" if np.isnan(own[0]) else "{} ({})".format(*figures(*own)) for own in alphas
    ]
    numeric = range(len(keys), len(cells) - 1)
    words = {"power law?": [_ANSWERS.get(word, word) for word in table["verdict"]]}
    words |= {name: list(table[name]) for name in ("notes", "error")}
    cells |= {f"{name} ": own for name, own in words.items() if any(own)}
    grid = [[name.rstrip() for name in cells], *zip(*cells.values(), strict=True)]
    return Report("", [], grid, numeric=numeric)


def _figures(is_share: bool, *columns: Floats) -> list[tuple[str, str]]:
    found = []
    for value, low, high in zip(*(column.tolist() for column in columns), strict=True):
        if np.isnan(value):
            found.append(("-", "-"))
        elif is_share:
            found.append((share_text(value), f"{share_text(low)} to {share_text(high)}"))
        else:
            found.append(level_figures(value, low, high))
    return found


def _with_units(table: ResultTable, unit: str | None) -> dict[str, Any]:
    """Name the unit above each column of levels."""
    names = list(table)
    levels = set(filter(_LEVELS.fullmatch, names[names.index("n") :])) if unit else set()
    return {f"{name} ({unit})" if name in levels else name: table[name] for name in names}
