"""A summary of each group of a table, built batch by batch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.errors import DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.threads import share_rows, side_by_side, threads_for
from tailfast._base.types import Codes, Data, Floats, Ints
from tailfast._data.engines.steps import Columns, given
from tailfast._data.keys import sliceable
from tailfast._data.masks import as_mask
from tailfast._data.numbering import KeyIndex
from tailfast._data.sample import CHANGED, WEIGHTS, Sample, add_counts, as_counts, check_weights
from tailfast._data.times import as_ticks
from tailfast._kernels.groups import GroupValues
from tailfast._kernels.table_rows import Flaw
from tailfast._kernels.weights import WeightSums
from tailfast._summaries.contents import Contents
from tailfast._summaries.failures import Failures
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.reduction import Top
from tailfast._summaries.rows import Members, Rows, deal
from tailfast._summaries.sketch import sketch_of
from tailfast._summaries.summary import KnownTop, Ranked, Summary, check_spread
from tailfast._summaries.timelines import Profile, Timelines
from tailfast._summaries.weighing import merged

_BLOCK = 1 << 20  # Its keys and their numbers stay in the last cache.
_MOST_THREADS = 16  # Each reads every row, and takes those of its own groups.
_FEWEST_PROFILES = 64  # That repay a thread.
_DEEP = 1 << 20
_MOST_EXPANDED = 10**8  # Observations that `counts` may stand for, if the tops are deep.


class SurvivalCurves(NamedTuple):
    """The bins of the survival curves of several rows, end to end."""

    lows: Floats
    highs: Floats
    ranks: Ints  # They start again in each row.
    starts: Ints  # Row i has the bins ``starts[i]:starts[i + 1]``.
    n: Ints
    flaws: NDArray[np.uint8]  # 0, or why the row has no bins, which `Grouped.refusal` words.


class _Block(NamedTuple):
    """Neighbouring rows, without their keys."""

    values: Floats
    counts: Ints | None
    weights: Floats | None
    times: Data | None
    failed: NDArray[np.bool_] | None


class Grouped:
    """The size, the top `depth` values and, if `is_binned`, the bins of each group.

    Its memory grows with the number of groups, and not with the number of rows.
    """

    _weights: WeightSums | None = None
    _threads = 1
    timelines: Timelines | None = None
    policy: FailurePolicy = "keep"
    # For each group, if any row failed: those rows, those of them that are no values, and the
    # sample weight of the failed rows and of all.
    _failures: Floats | None = None

    def __init__(
        self,
        orientation: Orientation,
        depth: int,
        is_binned: bool,
        is_weighted: bool = False,
        workers: int = 1,
        is_ordered: bool = False,
        policy: FailurePolicy = "keep",
    ) -> None:
        self.orientation, self.depth, self.is_binned = orientation, depth, is_binned
        self.total = self.nan_count = 0
        self.keys = KeyIndex(is_selective=is_weighted)
        self._threads = min(workers, _MOST_THREADS)
        self._values = GroupValues(depth, is_binned, self._threads)
        self._weights = WeightSums(depth) if is_weighted else None
        self.timelines = Timelines(threads=self._threads) if is_ordered else None
        self.policy = policy

    def __len__(self) -> int:
        return len(self.keys)

    def __getstate__(self) -> dict[str, Any]:
        sums = self._weights
        weights = None if sums is None else [sums.take(number) for number in range(len(self))]
        held = {"keys": self.keys.keys(), "_values": self._values.rows(), "_weights": weights}
        return vars(self) | held

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, keys=KeyIndex(state.get("_weights") is not None))
        if "_numbers" in state:  # A released pickle has a tuple of keys for each group.
            state = state | {"keys": list(zip(*vars(self).pop("_numbers"), strict=True))}
        if state["keys"]:
            self.keys.number(state["keys"])
        self._values = GroupValues(self.depth, self.is_binned, self._threads)
        self._values.extend(len(self))
        codes, values, counts = state["_values"]
        self._values.add(codes.astype(np.int32), values, counts)
        if state.get("_weights") is not None:
            self._weights = WeightSums(self.depth)
            self._weights.extend(len(self))
            for number, weighing in enumerate(state["_weights"]):
                self._weights.merge(number, weighing)

    @property
    def is_weighted(self) -> bool:
        """Whether the values come with sample weights."""
        return self._weights is not None

    @property
    def may_hold_nan(self) -> bool:
        """Whether `sizes` may count rows that are missing or failed."""
        return self.nan_count > 0 or self._failures is not None

    def add(self, chunk: Columns, keys: dict[str, Data]) -> None:
        """Add rows, which may have ``times`` and ``failed``. Errors use the names of `keys`."""
        counts, weights = chunk["counts"], chunk[WEIGHTS]
        sample = Sample(chunk["x"], self.orientation, counts, "omit", weights=weights)
        self.timelines = None if counts is not None else self.timelines
        beside = {name: sliceable(column, name) for name, column in keys.items()}
        times = None if self.timelines is None else chunk.get("times")
        times = None if times is None else sliceable(times, "times")
        failed = None if chunk.get("failed") is None else as_mask(chunk["failed"], "failed")
        others = {"times": times, "failed": failed}
        for name, column in (given(others) | beside).items():
            sample.check_length(name, len(column))
        for where in sample.slices(_BLOCK):
            rows = _Block(
                sample.doubles(where),
                None if sample.counts is None else as_counts(sample.counts[where]),
                None if sample.weights is None else sample.weights_at(where),
                None if times is None else times[where],
                None if failed is None else failed[where],
            )
            if rows.weights is not None:
                check_weights(rows.weights, where.start)
            self._add_block(
                [column[where] for column in beside.values()], rows, not chunk.get("is_unplaced")
            )

    def merge(self, other: "Grouped") -> None:
        """Add all that `other`, which has the same settings, has seen."""
        self.total = add_counts(self.total, other.total)
        self.nan_count += other.nan_count
        if not len(other):
            return
        numbers = self._number(other.keys.keys())
        codes, values, counts = other._values.rows()
        self._values.add(numbers[codes], values, counts)
        if self._weights is not None and other._weights is not None:
            for theirs, ours in enumerate(numbers.tolist()):
                self._weights.merge(ours, other._weights.take(theirs))
        if self.timelines is not None and other.timelines is not None:
            self.timelines.merge(other.timelines, numbers)
        else:
            self.timelines = None
        if other._failures is not None:
            self._tallies()[numbers] += other._tallies()

    def split(self, shards: Iterable[Ints]) -> Iterator["Grouped"]:
        """Yield the groups of each shard's numbers. Each keeps the tallies of the whole."""
        state = self.__getstate__()
        codes, values, counts = state["_values"]
        shards = list(shards)
        timelines = self.timelines.split(shards) if self.timelines else [None] * len(shards)
        for (numbers, owners, rows), lines in zip(deal(codes, shards), timelines, strict=True):
            own = {
                "keys": [column[numbers] for column in state["keys"]],
                "_values": (owners, values[rows], counts[rows]),
                "_weights": state["_weights"] and [state["_weights"][n] for n in numbers.tolist()],
                "timelines": lines,
                "_failures": None if self._failures is None else self._tallies()[numbers],
            }
            shard = Grouped.__new__(Grouped)
            shard.__setstate__(state | own)
            yield shard

    def size(self, members: Members) -> int:
        """Return how many values some groups have together."""
        return self._values.take(Rows.of([members]))[1]

    def sizes(self, rows: Rows) -> Ints:
        """Return each row's number of values, at a glance: it may count some that are NaN."""
        return self._values.sizes(rows)

    def failures(self, rows: Rows, sizes: Ints) -> Failures:
        """Return the failed requests of each row, given its number of values."""
        tallies = np.zeros((4, len(rows)))
        if self._failures is not None:
            running = np.r_[np.zeros((1, 4)), self._tallies()[rows.numbers].cumsum(axis=0)]
            tallies = (running[rows.stops] - running[rows.starts]).T
        count, valueless, failed_weight, weight = tallies
        total = sizes + valueless
        part, whole = (failed_weight, weight) if self.is_weighted else (count, total)
        return Failures(count, total, part / np.where(whole > 0, whole, 1), np.ones(len(rows)))

    def survival_curves(self, rows: Rows) -> SurvivalCurves:
        """Return the bins that a sketch of each row would give. Threads may call it at once."""
        return SurvivalCurves(*self._values.survival_curves(rows))

    def profile(self, rows: Rows, hazards: Floats | None = None, ks: Ints | None = None) -> Profile:
        """Return how unevenly each row's values fall over time, as `Timelines.profile` does."""
        hazards = np.empty((len(rows), 0)) if hazards is None else hazards
        if (timelines := self.timelines) is None:
            return Profile.unordered(*hazards.shape)

        def measure(part: range) -> Profile:
            own = slice(part.start, part.stop)
            return timelines.profile(rows[own], hazards[own], None if ks is None else ks[own])

        parts = share_rows(measure, range(len(rows)), self._threads, _FEWEST_PROFILES)
        return Profile._make(map(np.concatenate, zip(*parts, strict=True)))

    def refusal(self, flaw: int, n: int) -> str:
        """Say why a row of `n` values with this flaw has no bins."""
        if flaw == Flaw.INFINITE:
            return str(self._infinite_error())
        try:
            is_constant, has_none = flaw == Flaw.CONSTANT, flaw == Flaw.NOT_POSITIVE
            check_spread(KnownTop(Top(np.empty(0)), n, has_none, is_constant), self.orientation)
        except ValueError as error:
            return str(error)
        return "every value is under 3.5e-310, too small to count; rescale them"

    def summary(self, members: Members) -> Summary:
        """Return all that is known of some groups together."""
        if self.is_binned:
            return sketch_of(self.contents(members), self.orientation)
        return self.ranked(members)

    def ranked(self, members: Members) -> Ranked:
        """Return the top of some groups together."""
        top, n, lowest, _ = self._take(members)
        return Ranked.of_pass(Top(top), n, lowest, top.size < self.depth, self.orientation)

    def contents(self, members: Members) -> Contents:
        """Return what a sketch of some groups together would hold."""
        top, n, _, bins = self._take(members)
        contents = Contents(self.depth - 1, n, top, *bins)
        if self._weights is None:
            return contents
        return contents.with_weighing(merged(map(self._weights.take, members), self.depth))

    def tops(self, rows: Rows) -> tuple[Ragged, Ints]:
        """Return each row's top and n. One with an infinite value has no top."""
        values, starts, sizes, n = self._values.tops(rows)
        return Ragged(values, starts, sizes), n

    def _take(self, members: Members) -> tuple[Floats, int, float, tuple[Floats, Floats, Ints]]:
        top, _, lowest, _ = found = self._values.take(Rows.of([members]))
        if lowest == -math.inf or (top.size and top[0] == math.inf):
            raise self._infinite_error()
        return found

    def _infinite_error(self) -> ValueError:
        if self.orientation.is_bounded:
            return DataError("a value is infinite, or out of range for ", *self.orientation.parts)
        return ValueError(
            "a value is infinite; remove it, or mark it as NaN and pass nan_policy='omit'"
        )

    def _add_block(self, keys: list[Data], rows: _Block, is_placed: bool) -> None:
        if rows.weights is None or (kept := rows.weights != 0).all():
            numbers = self._number(keys)
        else:  # A key that only weightless rows have makes no group.
            rows = rows._replace(times=None if rows.times is None else as_ticks(rows.times)[0])
            numbers = self._number(keys, kept)
            rows = _Block._make(None if column is None else column[kept] for column in rows)
        values, counts, weights, times, failed = rows
        if self.timelines is not None and is_placed:
            self.timelines.add(values, numbers, times, None if self.policy == "keep" else failed)
        if failed is not None:
            values = self._without_failures(numbers, rows, failed)
        self._add_rows(numbers, values, counts)
        if self._weights is None or weights is None:
            return
        if not self._weights.add(values, weights, counts, numbers.astype(np.int64)):
            raise ValueError(CHANGED)

    def _without_failures(self, numbers: Codes, rows: _Block, failed: NDArray[np.bool_]) -> Floats:
        """Count the `failed` rows, and return the values with NaN for those that are left out."""
        is_out = failed & ~np.isfinite(rows.values) if self.policy == "keep" else failed
        counts = np.ones(numbers.size) if rows.counts is None else rows.counts
        columns = [counts * failed, counts * is_out]
        if rows.weights is not None:
            is_request = failed | ~np.isnan(rows.values)
            columns += [counts * rows.weights * mask for mask in (failed, is_request)]
        for tally, column in zip(self._tallies().T, columns, strict=False):
            tally += np.bincount(numbers, column, len(self))
        self.nan_count -= int(columns[1].sum())  # They are not missing.
        return np.where(is_out, np.nan, rows.values)

    def _tallies(self) -> Floats:
        """Return `_failures`, with a line for every group."""
        held = np.empty((0, 4)) if self._failures is None else self._failures
        self._failures = np.concatenate([held, np.zeros((len(self) - len(held), 4))])
        return self._failures

    def _add_rows(self, numbers: Codes, values: Floats, counts: Ints | None) -> None:
        self.total = add_counts(self.total, values.size if counts is None else counts)
        if counts is not None and self.depth > _DEEP and self.total > _MOST_EXPANDED:
            raise DataError(
                f"counts stand for more than {_MOST_EXPANDED:,} observations, too many to keep "
                "for each group; use ",
                Option("method", "fit"),
                f", or a fixed k under {_DEEP:,}",
            )
        parts = threads_for(values.size, self._threads)
        add = partial(self._values.add, numbers, values, counts, parts=parts)
        self.nan_count += sum(side_by_side(add, parts))

    def _number(self, keys: Sequence[Data], kept: NDArray[np.bool_] | None = None) -> Codes:
        """Return the group of each row, which may be new."""
        numbers = self.keys.number(keys, self._threads, kept)
        self._values.extend(len(self))
        if self._weights is not None:
            self._weights.extend(len(self))
        if self.timelines is not None:
            self.timelines.extend(len(self))
        return numbers
