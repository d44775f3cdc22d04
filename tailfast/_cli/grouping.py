"""The flags for a fit of each group or window, and the table that they ask for."""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import Groups
from tailfast._analysis.panes import Windows
from tailfast._cli.failures import UsageError, as_flags, checking_flags, keywords_are_flags
from tailfast._cli.method import plan_of
from tailfast._cli.output import print_notes
from tailfast._cli.reading import LastWins, open_reader
from tailfast._results.table import ResultTable, Row
from tailfast._results.tabulation import as_quantiles, tabulate
from tailfast._summaries.histogram import Histogram, pooled_histogram

if TYPE_CHECKING:
    from tailfast._io.batches import Batch
    from tailfast._io.findings import Findings

_MOST_GROUPS = 1_000_000


def add_grouping_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `fit_table` takes."""
    add = parser.add_argument_group("one fit for each group or window").add_argument
    add("--by", metavar="C", action=LastWins, help="a column or label that names the groups")
    add("--time", metavar="C", action=LastWins, help="a column of dates, or of numbers")
    add("--window", metavar="W", type=_length, help="such as 5min, or a number in the times' unit")
    add("--step", metavar="S", type=_length, help="the time between windows' starts; W by default")


def wants_table(flags: argparse.Namespace) -> bool:
    """Whether those flags part the rows. `--time` alone does not."""
    return any(flag is not None for flag in (flags.by, flags.window, flags.step))


def fit_table(
    flags: argparse.Namespace,
    watch: "Callable[[Batch], None] | None" = None,
    quantiles: Sequence[float] = (),
) -> tuple[ResultTable, "Findings"]:
    """Fit each group or window of the files, in one pass."""
    from tailfast._io.batches import Batch, KeyedHistogram

    _check_flags(flags)
    plan = dataclasses.replace(plan_of(flags), quantiles=as_quantiles(quantiles))
    groups = _start(plan, flags)
    histograms: dict[str, list[Histogram]] = {}
    by = () if flags.by is None else (flags.by,)
    with (
        open_reader(flags.files, flags, by, flags.time, watch) as reader,
        keywords_are_flags(),
    ):
        for part in reader:
            if isinstance(part, KeyedHistogram):
                histograms.setdefault(part.key[0], []).append(part.histogram)
            else:
                assert isinstance(part, Batch)  # Other summaries refuse --by and --time.
                _add(part, groups, flags)
    if histograms and len(groups):
        raise ValueError("a histogram cannot be one sample with values; fit it alone")
    print_notes(reader.findings.notes)
    with keywords_are_flags():
        fitted = _histogram_table(histograms, plan, flags) if histograms else groups.table()
    errors = np.array([error and as_flags(error) for error in fitted["error"]], object)
    table = ResultTable({**fitted, "error": errors}, lambda: fitted.results)
    return table if flags.by is None else _in_numeric_order(table), reader.findings


def _add(batch: "Batch", groups: Groups | Windows, flags: argparse.Namespace) -> None:
    if not batch.values.size:
        return
    keys = batch.keys[0] if batch.keys else None
    if isinstance(groups, Groups):
        groups.update(batch.values, keys, batch.counts, batch.weights)
    else:
        groups.update(batch.values, batch.times, keys, batch.counts, batch.weights)
    if len(groups) > _MOST_GROUPS:
        raise ValueError(
            f"there are over {_MOST_GROUPS:,} groups or windows; choose a --by with fewer "
            "values, or a longer --window"
        )


def _histogram_table(
    parts: dict[str, list[Histogram]], plan: Plan, flags: argparse.Namespace
) -> ResultTable:
    keys = sorted(parts)
    return tabulate(
        {_key_name(flags): np.array(keys, object)},
        [parts[key] for key in keys],
        lambda own: plan.estimate(pooled_histogram(own)),
        lambda own: round(sum(histogram.n for histogram in own)),
        plan.workers,
        plan.quantiles,
    )


def _key_name(flags: argparse.Namespace) -> str:
    return "key" if flags.by in (*Row._fields, "start", "end") else str(flags.by)


def _check_flags(flags: argparse.Namespace) -> None:
    if flags.window is not None and flags.time is None:
        raise UsageError("--time and --window go together")
    if flags.step is not None and flags.window is None:
        raise UsageError("--step needs --time and --window")
    if flags.dependent:
        raise UsageError("--dependent takes one series, so it does not go with --by or --window")


def _start(plan: Plan, flags: argparse.Namespace) -> Groups | Windows:
    names = [] if flags.by is None else [_key_name(flags)]
    with checking_flags():
        if flags.window is None:
            return Groups(plan, names)
        return Windows(plan, flags.window, flags.step, names, _MOST_GROUPS)


def _in_numeric_order(table: ResultTable) -> ResultTable:
    """Put 2 before 10, if the keys, which are read as text, are all numbers."""
    try:
        numbers = [float(key or "inf") for key in next(iter(table.values()))]
    except ValueError:
        return table
    order = np.argsort(numbers, kind="stable")
    columns = {name: column[order] for name, column in table.items()}
    return ResultTable(columns, lambda: [table.results[number] for number in order])


def _length(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return text
