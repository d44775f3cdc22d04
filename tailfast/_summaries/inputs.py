"""Open the input of `fit`, `check` or `compare`: data, summaries or runs, with their failures."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tailfast._base.arguments import as_count, check_choice
from tailfast._base.errors import DataError, Option
from tailfast._base.notes import Note
from tailfast._base.progress import Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.chunks import fold, has_row_order, is_chunked
from tailfast._data.records import Records
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.outcomes import FAILURE_POLICIES, FailurePolicy
from tailfast._summaries.run import Reading, Run, RunsReducer
from tailfast._summaries.runs import inputs_of, with_valueless_rows
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.source import Source, settings_of
from tailfast._summaries.units import has_duration_type


class Input(NamedTuple):
    """An input and the keywords that go with it, as the public functions take them."""

    x: Data
    column: Hashable | None = None
    tail: TailName | None = None
    endpoint: float | None = None
    nan_policy: NanPolicy = "raise"
    workers: int = 1
    dependent: bool | None = None
    times: Data | None = None
    failed: Data | None = None
    n_failed: int | None = None
    failures: FailurePolicy = "keep"
    counts: Data | None = None
    sample_weight: Data | None = None
    by: Data | None = None
    progress: Progress | None = None
    compares_failures: bool = False  # Their share matters, even if their values are dropped.

    def with_all_rows(self) -> "Input":
        """Return the same with the rows of `Records` that have no value, if they can go back."""
        if self.n_failed is not None:
            return self
        beside = self.by, self.times, self.failed, self.counts, self.sample_weight
        x, nan_policy = with_valueless_rows(self.x, self.column, self.nan_policy, *beside)
        return self._replace(x=x, nan_policy=nan_policy)

    def sources(self, needs_times: bool = False) -> Iterator[tuple[str, Source]]:
        """Yield each part, by the name of its run. It has times only if they are to be used."""
        check_choice("failures", self.failures, FAILURE_POLICIES)
        check_dependent(self.dependent)
        parts, column, run = inputs_of(self.x, self.column)
        if len(parts) > 1:
            self._refuse_columns_of_one_run()
        beside = {"failed": self.failed, "run": run}
        if needs_times or self.dependent is not False:
            beside["times"] = self.times
        for name, x in parts.items():
            source = Source(
                x,
                self.tail,
                self.endpoint,
                self.counts,
                self.nan_policy,
                self.workers,
                self.sample_weight,
                column=column,
                by=self.by,
                beside=beside,
                progress=self.progress,
            )
            yield name, source

    def losses(self, source: Source) -> int:
        """Return how many requests of `source` failed and have no row."""
        if self.n_failed is not None:
            return as_count("n_failed", self.n_failed, minimum=0)
        return 0 if source.records is None else source.records.n_failed

    def notes(self) -> tuple[Note, ...]:
        """Return what reading the files found, each remark once."""
        parts = inputs_of(self.x, self.column)[0].values()
        return tuple(dict.fromkeys(n for x in parts if isinstance(x, Records) for n in x.notes))

    def is_ordered(self, source: Source) -> bool:
        """Whether to keep a timeline of `source`."""
        has_order = source.columns.get("times") is not None or has_row_order(source.columns)
        return self.dependent is not False and has_order and source.columns["counts"] is None

    def reduced(self, sources: Iterable[tuple[str, Source]]) -> tuple[list[Run], str | None]:
        """Reduce each run of the `sources`, and return them with their unit, if any."""
        runs: list[Run] = []
        unit = None
        for name, source in sources:
            unit = common_unit_of(unit, unit_of(source))
            try:
                runs += self._runs_of(source, name)
            except ValueError as error:
                if not name:
                    raise
                raise DataError(f"in run {name}, ", str(error)) from None
            source.report_done()
        return runs, unit

    def _runs_of(self, source: Source, name: str) -> list[Run]:
        settings = settings_of(self.tail, self.endpoint, self.nan_policy, self.workers)
        needs_times = self.times is not None
        reading = Reading(settings, DEFAULT_K, self.is_ordered(source), self.failures, needs_times)
        if source.summary is not None:
            reducer = RunsReducer(reading)
            reducer.of("").add_summary(source.summary)
        else:
            called = "a chunk of x" if is_chunked(source.columns["x"]) else "x"
            in_order = reading.is_ordered and source.columns.get("times") is None
            reducer = fold(partial(RunsReducer, reading, called), source.columns, in_order)
        reducer.lose(self.losses(source))
        if source.records is not None and source.records.failed_within:
            reducer.of("").lose(source.records.failed_within, are_counted=True)
        return reducer.runs(name)

    def _refuse_columns_of_one_run(self) -> None:
        if self.n_failed:
            raise TypeError("n_failed belongs to one run; put each run's losses into its Sketch")
        for role in "times", "failed", "counts", "sample_weight":
            if not isinstance(getattr(self, role), str | int | np.integer | None):
                raise TypeError(f"with several runs, {role} must name a column of each")


def check_dependent(dependent: object) -> None:
    """Refuse what would pass for true or false by accident."""
    if dependent not in (True, False, None):
        raise TypeError(f"dependent must be True, False or None, not {dependent!r}")


def unit_of(source: Source) -> str | None:
    """Return the unit of the values, if the input knows it."""
    x = source.columns["x"]
    if isinstance(x, Sketch) and x.unit:
        return x.unit
    if source.records is not None:
        is_attribute = source.summary is None and x is not source.records.values
        return None if is_attribute else source.records.unit
    return "s" if has_duration_type(x) else None


def common_unit_of(one: str | None, other: str | None) -> str | None:
    """Return the unit of samples that are taken together. One that names none has the other's."""
    if one and other and one != other:
        raise DataError(
            f"the samples are in different units: {' and '.join(sorted([one, other]))}; read both "
            "with one ",
            Option("unit"),
        )
    return one or other
