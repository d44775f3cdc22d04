"""Reduce the input of `changes` to a sequence of histograms over time for each group."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from tailfast._base.errors import DataError, Option
from tailfast._base.types import Floats
from tailfast._data.chunks import Columns
from tailfast._data.numbering import KeyIndex
from tailfast._data.sample import WEIGHTS, EmptySampleError, check_nan
from tailfast._decisions.collect import Keys
from tailfast._decisions.course import Course
from tailfast._summaries.failures import Failures
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.rows import Rows
from tailfast._summaries.run import Reading, Run, RunsReducer
from tailfast._summaries.summary import Summary
from tailfast._summaries.timelines import Timelines, timeline_of

STRETCHES = 1024
_GROUP_STRETCHES = 128  # A long group's timeline then takes under a megabyte.
_NO_ORDER = (
    "changes need values in their order, which a sketch, a histogram or a table of counts does "
    "not keep; give a series of several, with "
)


class Parted(NamedTuple):
    """The runs of each group, in order. A series of rows is one run."""

    keys: Keys
    runs: list[list[Run]]


class Courses:
    """Takes chunks, and whatever files hold, by their run's name. `names` are those of keys."""

    def __init__(self, reading: Reading, names: Sequence[str] = (), run: str = "") -> None:
        self._reading, self._names, self._run = reading._replace(stretches=STRETCHES), names, run
        self.is_of_runs = bool(run)
        self._series = RunsReducer(self._reading)
        self._runs = RunsReducer(self._reading._replace(is_ordered=False))
        self._grouped: Grouped | None = None
        self._histograms: dict[tuple[str, ...], RunsReducer] = {}

    def add(self, chunk: Columns, run: str | None = None) -> None:
        """Take in rows."""
        run = self._run if run is None else run
        self.is_of_runs |= bool(run) or chunk.get("run") is not None
        if chunk[WEIGHTS] is not None:
            raise DataError("changes need values of equal weight, and no ", Option(WEIGHTS))
        if not self._names:
            self._whole.add(chunk, run)
            return
        keys = {name: column for name, column in chunk.items() if name.startswith("by")}
        if self.is_of_runs:
            inner = np.zeros(len(chunk["x"]), "U1") if chunk.get("run") is None else chunk["run"]
            keys |= {"input": np.full(len(chunk["x"]), run), "run": inner}
        self._groups().add(chunk, keys)

    def add_summary(self, summary: Summary, run: str, key: tuple[str, ...] = ()) -> None:
        """Take in a stored sketch, or a histogram, which may belong to a group."""
        self.is_of_runs |= bool(run)
        if self._names and not (key and isinstance(summary, Histogram)):
            raise TypeError("by needs rows, which a summary lacks")
        own = self._histograms.setdefault(key, RunsReducer(self._reading)) if key else self._whole
        own.of(run).add_summary(summary)

    def lose(self, lost: int, within: int, run: str) -> None:
        """Count failures that a file only states: with no value, and within its histogram."""
        if self._reading.policy == "slow" and (lost or within) and (self._names or not run):
            raise DataError(
                f"{lost + within:,} failed requests have no row, and so no time; pass ",
                Option("failures", "keep"),
            )
        if not self._names and (lost or within):
            self._whole.of(run).lose(within, are_counted=True)
            self._whole.of(run).lose(lost)

    def merge(self, other: Self) -> None:
        """Take in all the rows that `other` has seen."""
        self.is_of_runs |= other.is_of_runs
        self._series.merge(other._series)
        self._runs.merge(other._runs)
        if other._grouped is not None:
            self._groups().merge(other._grouped)
        self._histograms |= other._histograms

    def parted(self) -> Parted:
        """Return what was read."""
        if self._histograms and self._grouped is not None:
            raise ValueError("a histogram cannot be one sample with values; take each kind alone")
        if self._histograms:
            keys = sorted(self._histograms)
            columns = (np.array(column, object) for column in zip(*keys, strict=True))
            runs = [self._histograms[key].runs() for key in keys]
            return Parted(dict(zip(self._names, columns, strict=True)), runs)
        if not self._names:
            return Parted({}, [self._whole.runs()])
        if not len(grouped := self._groups()):
            raise EmptySampleError
        nan_policy, index = self._reading.settings.nan_policy, KeyIndex()
        check_nan(nan_policy, grouped.nan_count, grouped.total, "x")
        if grouped.timelines is not None and self._reading.needs_times:
            grouped.timelines.check_times(nan_policy)
        owners = index.number(grouped.keys.keys()[: len(self._names)])
        order, _ = index.in_order()
        runs = [[] for _ in order]
        for place, run in zip(
            order.argsort()[owners].tolist(), self._runs_of(grouped), strict=True
        ):
            runs[place].append(run)
        return Parted(index.columns(self._names, order), runs)

    def course(self, runs: list[Run]) -> Course:
        """Return the course of one group."""
        counts_failures = self._reading.policy == "slow"
        if self.is_of_runs or not runs[0].summary.n:
            return Course.of_runs(runs * self.is_of_runs, counts_failures)
        if (timeline := runs[0].timeline) is None:
            raise DataError(_NO_ORDER, Option("runs", words="a list or Runs"))
        stretches = timeline.timelines.stretches(timeline.members)
        return Course.of_timeline(stretches, runs[0].summary, counts_failures)

    @property
    def _whole(self) -> RunsReducer:
        return self._runs if self.is_of_runs else self._series

    def _groups(self) -> Grouped:
        if self._grouped is None:
            (orientation, _, threads), k, *_ = self._reading
            policy = self._reading.policy
            self._grouped = Grouped(orientation, k + 1, True, workers=threads, policy=policy)
            if not self.is_of_runs:
                self._grouped.timelines = Timelines(_GROUP_STRETCHES, threads)
        return self._grouped

    def _runs_of(self, grouped: Grouped) -> Iterator[Run]:
        """Yield each run of each group, as they first appeared."""
        rows = Rows.each(np.arange(len(grouped)))
        failures: Floats = np.array(grouped.failures(rows, grouped.sizes(rows)), float).T
        labels = [column.tolist() for column in grouped.keys.keys()[len(self._names) :]]
        for number in range(len(grouped)):
            timeline = timeline_of(grouped.timelines, [number])
            name = ":".join(filter(None, (str(own[number]) for own in labels)))
            yield Run(grouped.summary([number]), timeline, Failures(*failures[number]), name)
