"""Let `check` and `compare` read the quantiles of all the groups of a table at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import overload

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._base.types import Floats, Ints
from tailfast._fit.samples import Samples
from tailfast._summaries.failures import Failures
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Rows
from tailfast._summaries.run import Run, run_name
from tailfast._summaries.timelines import Profile, timeline_of

_SLAB = 256


class GroupedSamples(Samples):
    """Each sample joins some groups. The first have the `names` of runs, if there are any."""

    def __init__(
        self, grouped: Grouped, rows: Rows, plan: Plan, names: Sequence[tuple[object, object]] = ()
    ) -> None:
        estimate = None if plan.method == "fit" else plan.estimate
        super().__init__(_Runs(grouped, rows), grouped.orientation, estimate)
        self._grouped, self._rows, self._plan, self._names = grouped, rows, plan, names

    @cached_property
    def sizes(self) -> Ints:
        """How many values each sample has."""
        return np.array([self._grouped.size(members) for members in self._rows], np.int64)

    @cached_property
    def failures(self) -> Failures:
        """The failed requests of each sample."""
        return self._grouped.failures(self._rows, self.sizes)

    def name(self, number: int) -> str:
        """Return the name of a run."""
        return run_name(*map(str, self._names[number]))

    def with_empty(self) -> "GroupedSamples":
        """Return these samples, and one more that has no values."""
        rows = Rows(self._rows.numbers, np.r_[self._rows.starts, 0], np.r_[self._rows.stops, 0])
        return GroupedSamples(self._grouped, rows, self._plan, self._names)

    def maxima(self, picks: Ints) -> Floats:
        """Return each pick's most extreme value in the data's units, or NaN if it has none."""
        found = np.full(picks.size, np.nan)
        for start in range(0, picks.size, _SLAB):
            curves = self._grouped.survival_curves(self._rows[picks[start : start + _SLAB]])
            filled = np.flatnonzero(np.diff(curves.starts))
            found[start + filled] = curves.highs[curves.starts[filled]]
        return self.orientation.restore(found)

    def profile(self, picks: Ints, hazards: Floats, ks: Ints | None = None) -> Profile:
        """Return how unevenly each pick's values fall over time, at its line of `hazards`."""
        if (timelines := self._grouped.timelines) is None:
            return Profile.unordered(*hazards.shape)
        return timelines.profile(self._rows[picks], hazards, ks)


class _Runs(Sequence[Run]):
    """Makes the summary of a row when it is asked for."""

    def __init__(self, grouped: Grouped, rows: Rows) -> None:
        self._grouped, self._rows = grouped, rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, where: int) -> Run: ...
    @overload
    def __getitem__(self, where: slice) -> Sequence[Run]: ...
    def __getitem__(self, where: int | slice) -> Run | Sequence[Run]:
        if isinstance(where, slice):
            return _Runs(self._grouped, self._rows[where])
        members, timelines = self._rows[where], self._grouped.timelines
        return Run(self._grouped.summary(members), timeline_of(timelines, members))
