"""The flags that split rows into groups or windows, and the reduction that they ask for."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._base.types import Ints
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.reading import LastWins
from tailfast._data.chunks import Columns
from tailfast._data.sample import EmptySampleError
from tailfast._decisions.collect import Collected, Keys, RunLabeller, parted, reducer_of
from tailfast._fit.samples import Side
from tailfast._summaries.failures import Failures
from tailfast._summaries.histogram import Histogram, pooled_histogram
from tailfast._summaries.run import Run
from tailfast._summaries.summary import Summary

_MOST_GROUPS = 1_000_000


def add_grouping_flags(parser: argparse.ArgumentParser, has_windows: bool = True) -> None:
    """Add the flags that `Parted` takes."""
    add = parser.add_argument_group(
        "a row for each group" + " or window" * has_windows
    ).add_argument
    add(
        "--by",
        metavar="C",
        action="append",
        default=[],
        help="a column or label that names the groups; may be repeated",
    )
    add("--time", metavar="C", action=LastWins, help="a column of dates, or of numbers")
    if not has_windows:
        parser.set_defaults(window=None, step=None)
        return
    add("--window", metavar="W", type=_length, help="such as 5min, or a number in the times' unit")
    add("--step", metavar="S", type=_length, help="the time between windows' starts; W by default")
    add(
        "--follow",
        action="store_true",
        help="print each window as it closes, as in tail -f LOG | tailfast ... -",
    )


def wants_table(flags: argparse.Namespace) -> bool:
    """Whether those flags part the rows. `--time` alone does not."""
    flags.by = list(dict.fromkeys(flags.by))
    if flags.step is not None and flags.window is None:
        raise UsageError("--step needs --window")
    is_table = bool(flags.by) or flags.window is not None
    if is_table and (flags.degrees or flags.per):
        raise UsageError("--degrees and --per do not go with --by or --window")
    return is_table


def key_names(flags: argparse.Namespace, taken: Sequence[str]) -> list[str]:
    """Name the columns of `--by`. One that is among the `taken` names is called `key`."""
    names: list[str] = []
    for name in flags.by:
        name = "key" if name in (*taken, "start", "end") else name
        while name in names:
            name += "_"
        names.append(name)
    return names


def check_group_count(count: int) -> None:
    """Refuse more groups than memory may hold."""
    if count > _MOST_GROUPS:
        raise ValueError(
            f"there are over {_MOST_GROUPS:,} groups or windows; choose a --by with fewer "
            "values, or a longer --window"
        )


def refuse_stated_failures(flags: argparse.Namespace, count: int) -> None:
    """Refuse to pass over failures that have no row, and would decide a verdict."""
    if flags.command != "fit" and flags.failures in (None, "slow"):
        raise ValueError(
            f"the file states {count:,} failures, but not in which group or window; "
            "take it whole, or pass --failures drop"
        )


class Parted:
    """A `Sink` for groups or windows. No key is given one of the `taken` names."""

    def __init__(self, plan: Plan, flags: argparse.Namespace, taken: Sequence[str] = ()) -> None:
        self._plan, self._flags = plan, flags
        self._names = key_names(flags, taken)
        self._histograms: dict[tuple[str, ...], dict[str, list[Histogram]]] = {}
        with checking_flags():
            self.rows = self._labeller(has_runs=False)

    def add(self, chunk: Columns, run: str) -> None:
        """Take in rows."""
        if not len(self.rows.reducer) and (run or chunk["run"] is not None):
            self.rows = self._labeller(has_runs=True)
        self.rows.name = None if self.rows.name is None else run
        self.rows.add(chunk)
        check_group_count(len(self.rows.reducer))

    def add_summary(self, summary: Summary, run: str, key: tuple[str, ...]) -> None:
        """Take in the histogram of a group. Other summaries refuse --by and --time."""
        assert isinstance(summary, Histogram)
        self._histograms.setdefault(key, {}).setdefault(run, []).append(summary)

    def lose(self, lost: int, within: int, run: str) -> None:
        """Refuse to pass over failures that would decide a verdict."""
        refuse_stated_failures(self._flags, lost + within)

    @property
    def has_single_runs(self) -> bool:
        """Whether the rows are values, with one run in each."""
        return self.rows.name is None and not self._histograms

    def collected(self) -> Collected:
        """Return a row for each group or window."""
        if self._histograms and len(self.rows.reducer):
            raise ValueError("a histogram cannot be one sample with values; fit it alone")
        if not (self._histograms or len(self.rows.reducer)):
            raise EmptySampleError
        if not self._histograms:
            return parted(self.rows.reducer, self._plan)
        keys = sorted(self._histograms)
        rows = [[_run(*named) for named in self._histograms[key].items()] for key in keys]
        columns = (np.array(column, object) for column in zip(*keys, strict=True))
        estimate = None if self._plan.method == "fit" else self._plan.estimate
        side = Side.of(rows, self._plan.orientation, estimate)
        return Collected(dict(zip(self._names, columns, strict=True)), side)

    def _labeller(self, has_runs: bool) -> RunLabeller:
        flags = self._flags
        start = reducer_of(
            self._plan, self._names, has_runs, flags.window, flags.step, most=_MOST_GROUPS
        )
        return RunLabeller(start, "" if has_runs else None)


def numeric_order(keys: Keys, count: int) -> Ints:
    """Put 2 before 10, in each of the first `count` keys, which are text, that are all numbers."""
    ranks = [np.arange(len(next(iter(keys.values()))))]
    for column in reversed(list(keys.values())[:count]):
        distinct, places = np.unique(column, return_inverse=True)
        try:
            ranks += [places, np.array([float(key or "inf") for key in distinct])[places]]
        except ValueError:
            ranks.append(places)
    return np.asarray(np.lexsort(ranks))


def _run(name: str, parts: list[Histogram]) -> Run:
    histogram = pooled_histogram(parts)
    return Run(histogram, failures=Failures.of(0, histogram.n), name=name)


def _length(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return text
