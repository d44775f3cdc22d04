"""How the values of each group fall over time, in memory that does not grow with their number."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import side_by_side, threads_for
from tailfast._base.types import Codes, Data, Floats, Ints, NanPolicy, Numbers
from tailfast._data.sample import check_nan
from tailfast._data.times import Scale, as_ticks, common_scale
from tailfast._kernels import timelines as kernel
from tailfast._kernels.profiles import PARTS, profiles
from tailfast._summaries.rows import Members, Rows, deal

STRETCHES = 32


class Profile(NamedTuple):
    """How unevenly the large values of some samples fall. Each field has an entry for each."""

    stretches: Floats  # How many its timeline has, or 0 if it has no order.
    score: Floats  # The evidence against independent values, as a normal score.
    excess_dispersion: Floats  # How many values count as one for alpha,
    failure_dispersion: Floats  # and how many failures count as one.
    deviations: Floats  # log(an eighth's quantile / the whole's), by sample, hazard and eighth.

    @classmethod
    def unordered(cls, size: int, hazard_count: int) -> "Profile":
        """Return the profile of samples that have no order."""
        return cls._make(
            [*np.zeros((2, size)), *np.ones((2, size)), np.zeros((size, hazard_count, PARTS))]
        )


class Stretches(NamedTuple):
    """The histograms of one timeline, in order."""

    starts: Floats
    length: float
    scale: Scale | None  # Of those two. Without one, they count rows.
    edges: Floats  # The lower edge of each bin.
    counts: Ints  # For each stretch: its failed rows, its values that are not positive, its bins.


class Timelines:
    """A timeline for each numbered group: histograms of up to `capacity` stretches of its rows.

    A stretch is a power of two long, in time or else in the group's own rows. So its borders do not
    depend on chunks, partitions or workers.
    """

    def __init__(self, capacity: int = STRETCHES, threads: int = 1) -> None:
        self._capacity, self._threads = capacity, threads
        self._lines = kernel.Timelines(capacity, False, threads)
        self._scale: Scale | None = None
        self._row_count = self._untimed_count = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lines": (self._lines.has_times, self._lines.rows())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        has_times, rows = state["_lines"]
        vars(self).update(state)
        self._lines = kernel.Timelines(self._capacity, has_times, self._threads)
        self._lines.extend(size := len(rows[0]))
        self._lines.load(np.arange(size, dtype=np.int32), *rows)

    def extend(self, size: int) -> None:
        """Add empty timelines, up to `size` in all."""
        self._lines.extend(size)

    def expect(self, rows: int, floor: float, lowest: float = 0, highest: float = 0) -> None:
        """Spare work on the first group, given its size, a `floor` under its top, and its range."""
        self._lines.expect(rows, floor, lowest, highest)

    def add(
        self,
        values: Numbers,
        numbers: Codes | None = None,
        times: Data | None = None,
        failed: NDArray[np.bool_] | None = None,
    ) -> None:
        """Add oriented values to the groups of their `numbers`, or else to the first."""
        ticks = None
        if times is not None:
            ticks, scale = as_ticks(times)
            self._count_times(scale, ticks.size, int(np.count_nonzero(np.isnan(ticks))))
        flags = None if failed is None else np.ascontiguousarray(failed).view(np.uint8)
        if numbers is None:
            self._lines.add(values, None, ticks, flags)
            return
        parts = threads_for(values.size, self._threads)
        side_by_side(partial(self._lines.add, values, numbers, ticks, flags, parts=parts), parts)

    def merge(self, other: "Timelines", numbers: Codes) -> None:
        """Add the groups of `other`, which have these `numbers` here."""
        if other._lines.has_times:
            self._count_times(other._scale, other._row_count, other._untimed_count)
        self._lines.load(numbers, *other._lines.rows())

    def split(self, shards: list[Ints]) -> list["Timelines"]:
        """Return the groups of each shard's numbers. Each keeps the tallies of the whole."""
        state = self.__getstate__()
        has_times, (states, codes, events, counts) = state["_lines"]
        found = [Timelines.__new__(Timelines) for _ in shards]
        for shard, (numbers, owners, rows) in zip(found, deal(codes, shards), strict=True):
            own = states[numbers], owners.astype(np.int32), events[rows], counts[rows]
            shard.__setstate__(state | {"_lines": (has_times, own)})
        return found

    def check_times(self, nan_policy: NanPolicy) -> None:
        """Apply `nan_policy` to the missing times. Their rows count, but lie in no stretch."""
        check_nan(nan_policy, self._untimed_count, self._row_count, "times")

    def profile(
        self, rows: Rows, hazards: Floats, ks: Ints | None = None, least_score: float = -1
    ) -> Profile:
        """Measure each of `rows` at its line of `hazards`, and for a tail of its `ks` values.

        Both are skipped in a row whose score is at most the `least_score`.
        """
        ks = np.zeros(len(rows), np.int64) if ks is None else ks
        figures, deviations = profiles(self._lines, rows, hazards, ks, least_score)
        return Profile(figures[:, 0], figures[:, 1], figures[:, 2], figures[:, 3], deviations)

    def stretches(self, members: Members) -> Stretches:
        """Return the histograms of some groups together."""
        starts, length, edges, counts = self._lines.take(Rows.one(members))
        return Stretches(starts, length, self._scale, edges, counts)

    def places_of_top(self, members: Members, n: int) -> Floats:
        """Return the rising row numbers of the top 4 sqrt(n) values, or of 1,024 at most.

        Where the rows have times, the numbers assume a steady rate within each stretch.
        """
        row = Rows.one(members)
        times = self._lines.times_of_top(row, top_count(n))
        times.sort()
        if not self._lines.has_times or times.size < 2:
            return times
        starts, length, _, counts = self._lines.take(row)
        borders = np.r_[0, counts.sum(axis=1).cumsum()].repeat(2)[1:-1]
        ends = np.c_[starts, starts + length].ravel()
        return np.asarray(np.interp(_untied(times), ends, borders))

    def _count_times(self, scale: Scale | None, row_count: int, untimed_count: int) -> None:
        if not self._lines.has_times:
            size, self._lines = (
                len(self._lines),
                kernel.Timelines(self._capacity, True, self._threads),
            )
            self._lines.extend(size)
        self._scale = common_scale(self._scale, scale)
        self._row_count += row_count
        self._untimed_count += untimed_count


class Timeline(NamedTuple):
    """The timeline of one sample, which joins some groups."""

    timelines: Timelines
    members: Members = (0,)

    def profile(self, hazards: Floats, k: int = 0, least_score: float = -1) -> Profile:
        """Measure it at `hazards`, and for a tail of `k` values."""
        row = Rows.one(self.members)
        return self.timelines.profile(row, hazards[None], np.array([k]), least_score)


def timeline_of(timelines: Timelines | None, members: Members) -> Timeline | None:
    """Return the timeline of some groups, if any are kept."""
    return None if timelines is None else Timeline(timelines, members)


def top_count(n: int) -> int:
    """Return how many of `n` values show the bursts: ever more of them, and ever rarer ones."""
    return min(round(4 * math.sqrt(n)), kernel.LARGEST)


def _untied(times: Floats) -> Floats:
    """Spread rising times that are equal over one tick of their clock."""
    distinct, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    tick = np.diff(distinct).min() if distinct.size > 1 else 0
    places = (np.arange(times.size) - firsts.repeat(counts)) / counts.repeat(counts)
    return np.asarray(times + tick * places)
