"""Reduce the rows of each run in one pass: to a summary, a timeline and a count of failures."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Data
from tailfast._data.chunks import Columns
from tailfast._data.keys import sliceable
from tailfast._data.masks import as_mask
from tailfast._data.numbering import KeyIndex
from tailfast._data.sample import WEIGHTS, ChunkSettings, Sample
from tailfast._data.times import as_ticks
from tailfast._summaries.failures import Failures
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.outcomes import FailurePolicy, OutcomeReducer, Outcomes
from tailfast._summaries.pooling import pooled_summary
from tailfast._summaries.sketch import Sketch, outcomes_of, sketch_of
from tailfast._summaries.summary import Summary, built_for
from tailfast._summaries.timelines import STRETCHES, Timeline, Timelines

_BLOCK = 1 << 20


class Run(NamedTuple):
    """All that is kept of one sample."""

    summary: Data  # Or a finished result. It has the times of failures if the policy keeps them.
    timeline: Timeline | None = None
    failures: Failures = Failures()
    name: str = ""
    successes: Summary | None = None  # If `summary` has more than those.


class Reading(NamedTuple):
    """How to reduce a run."""

    settings: ChunkSettings
    k: int  # How many top values to keep: DEFAULT_K, unless a method needs more.
    is_ordered: bool  # Whether to keep a timeline.
    policy: FailurePolicy
    needs_times: bool = True  # Whether `nan_policy` applies to missing times.
    stretches: int = STRETCHES


class RunReducer:
    """The rows and the summaries of one run. A chunk may have ``times`` and ``failed``."""

    def __init__(self, reading: Reading, name: str = "x") -> None:
        self._reading, self._name = reading, name
        self._rows = OutcomeReducer(reading.settings, reading.k, None, "keep", name)
        self._summaries: list[Summary] = []
        self._timelines = Timelines(reading.stretches) if reading.is_ordered else None
        self._hidden_failures = 0

    def add(self, chunk: Columns) -> None:
        """Take in one chunk of each column."""
        self._rows.add(chunk)
        if chunk["counts"] is not None:
            self._timelines = None
        if self._timelines is not None and not chunk.get("is_unplaced"):
            successes = self._rows.outcomes.successes
            self._timelines.extend(1)
            self._timelines.expect(successes.n, successes.floor)
            sample = self._reading.settings.sample_of(chunk)
            failed = None if self._reading.policy == "keep" else chunk.get("failed")
            add_series(self._timelines, sample, chunk.get("times"), failed)

    def add_summary(self, summary: Summary) -> None:
        """Take in values that were reduced elsewhere, and so have no order."""
        self._timelines = None
        self._summaries.append(summary)

    def lose(self, count: int, are_counted: bool = False) -> None:
        """Count failed requests that have no row. They may be among a histogram's counts."""
        if are_counted:
            self._hidden_failures += count
        elif count:
            self._rows.outcomes = self._rows.outcomes.losing(count)

    def merge(self, other: Self) -> None:
        """Take in all the rows that `other` has seen."""
        self._rows.merge(other._rows)
        if self._timelines is None or other._timelines is None:
            self._timelines = None
        elif other._rows.outcomes.size:
            self._timelines.extend(1)
            self._timelines.merge(other._timelines, np.zeros(1, np.int32))

    def run(self, name: str = "") -> Run:
        """Return what was read."""
        orientation, nan_policy, _ = self._reading.settings
        outcomes, keeps = self._rows.outcomes, self._reading.policy == "keep"
        parts = [
            _run_of(outcomes_of(summary), built_for(summary), keeps)
            if isinstance(summary, Sketch)
            else Run(summary, failures=Failures.of(0, summary.n))
            for summary in self._summaries
        ]
        if outcomes.size > outcomes.lost.n or not parts:
            parts.append(_run_of(outcomes, orientation, keeps))
        kinds = {isinstance(part.summary, Histogram) for part in parts}
        if len(kinds) > 1:
            raise ValueError(
                "a histogram cannot be one sample with values or sketches; fit it alone"
            )
        run = pooled_run(parts)
        if self._summaries and outcomes.size == outcomes.lost.n:
            run = run._replace(failures=run.failures + Failures.of(outcomes.size, outcomes.size))
        if self._hidden_failures:
            run = run._replace(
                failures=Failures.of(run.failures.count + self._hidden_failures, run.failures.total)
            )
        if self._timelines is None or outcomes.size == outcomes.lost.n:
            return run._replace(name=name)
        self._timelines.check_times(nan_policy if self._reading.needs_times else "omit")
        self._timelines.extend(1)
        return run._replace(name=name, timeline=Timeline(self._timelines))


class RunsReducer:
    """The runs of one input. A chunk may name each row's run in ``run``."""

    def __init__(self, reading: Reading, name: str = "x") -> None:
        self._reading, self._name = reading, name
        self._reducers: dict[str, RunReducer] = {}

    def of(self, run: str) -> RunReducer:
        """Return the reducer of the run of this name."""
        if run not in self._reducers:
            self._reducers[run] = RunReducer(self._reading, self._name)
        return self._reducers[run]

    def add(self, chunk: Columns, prefix: str = "") -> None:
        """Take in one chunk of each column. Its runs' names start with `prefix`."""
        if chunk.get("run") is None:
            self.of(prefix).add(chunk)
            return
        sample = self._reading.settings.sample_of(chunk)
        columns = {
            role: sliceable(column, role)
            for role, column in chunk.items()
            if role in ("run", "times") and column is not None
        }
        if chunk.get("failed") is not None:
            columns["failed"] = as_mask(chunk["failed"], "failed")
        for role, column in columns.items():
            sample.check_length(role, len(column))
        for where in sample.slices(_BLOCK):
            self._add_block(
                sample, {role: own[where] for role, own in columns.items()}, where, prefix, chunk
            )

    def lose(self, count: int) -> None:
        """Count failed requests that have no row, and belong to no one run."""
        if count and len(self._reducers) > 1:
            raise ValueError("losses that have no row cannot be shared out between runs")
        if count:
            self.of(next(iter(self._reducers), "")).lose(count)

    def merge(self, other: Self) -> None:
        """Take in all the rows that `other` has seen."""
        for name, reducer in other._reducers.items():
            self.of(name).merge(reducer)

    def runs(self, prefix: str = "") -> list[Run]:
        """Return what was read, with `prefix` before each name."""
        reducers = self._reducers or {"": RunReducer(self._reading)}
        return [reducer.run(run_name(prefix, name)) for name, reducer in reducers.items()]

    def _add_block(
        self, sample: Sample, block: Columns, where: slice, prefix: str, chunk: Columns
    ) -> None:
        index = KeyIndex()
        numbers = index.number([block.pop("run")])
        block["x"] = sample.values[where]
        block["counts"] = None if sample.counts is None else sample.counts[where]
        block[WEIGHTS] = None if sample.weights is None else sample.weights[where]
        if "times" in block:
            block["times"] = as_ticks(block["times"])[0]
        order = numbers.argsort(kind="stable")
        parts = np.split(order, np.bincount(numbers).cumsum()[:-1])
        for name, rows in zip(index.keys()[0].tolist(), parts, strict=True):
            own = {role: None if column is None else column[rows] for role, column in block.items()}
            self.of(run_name(prefix, str(name))).add(chunk | own)


def add_series(
    timelines: Timelines, sample: Sample, times: Data | None = None, failed: Data | None = None
) -> None:
    """Add the rows of `sample` to the first timeline. Their weights count only if they are 0."""
    timelines.extend(1)
    if times is None and failed is None and sample.weights is None:
        for block in sample.blocks():
            timelines.add(block)
        return
    mask = None if failed is None else as_mask(failed, "failed")
    if times is not None:
        sample.check_length("times", len(times := sliceable(times, "times")))
    for where in sample.slices(_BLOCK):
        values, is_failed = sample.doubles(where), None if mask is None else mask[where]
        if sample.weights is not None:
            is_kept = sample.weights_at(where) != 0
            values = np.where(is_kept, values, np.nan)
            is_failed = None if is_failed is None else is_failed & is_kept
        timelines.add(values, None, None if times is None else times[where], is_failed)


def pooled_run(runs: Sequence[Run]) -> Run:
    """Return `runs` as one sample, which has no order unless there is only one."""
    if len(runs) == 1:
        return runs[0]
    successes = None
    if any(run.successes is not None for run in runs):
        successes = pooled_summary([run.successes or run.summary for run in runs])
    failures = sum((run.failures for run in runs), Failures())
    return Run(pooled_summary([run.summary for run in runs]), None, failures, "", successes)


def run_name(outer: str, inner: str) -> str:
    """Name a run within an input that has a name of its own."""
    return f"{outer}:{inner}" if outer and inner else outer or inner


def _run_of(outcomes: Outcomes, orientation: Orientation, keeps_failed: bool) -> Run:
    count = outcomes.failed.n + outcomes.lost.n
    failures = Failures(count, outcomes.size, sum(outcomes.shares()) if count else 0.0)
    successes = sketch_of(outcomes.successes, orientation)
    if not (keeps_failed and outcomes.failed.n):
        return Run(successes, failures=failures)
    return Run(sketch_of(outcomes.values(), orientation), None, failures, "", successes)
