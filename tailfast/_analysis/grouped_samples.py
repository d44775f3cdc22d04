"""Let `check` and `compare` read the quantiles of all the groups of a table at once."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from itertools import starmap
from typing import Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from tailfast._analysis.fitting import Plan
from tailfast._analysis.row_fits import Slab, row_refusal, slabs_of
from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._fit.estimate import ESTIMATE
from tailfast._fit.samples import Samples, distinct, level_of, timeout_of
from tailfast._kernels.estimate import Diagnosis
from tailfast._kernels.table_rows import Flaw
from tailfast._results.intervals import interval_factors, normal_score
from tailfast._results.result import Result
from tailfast._summaries.failures import Failures
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Rows
from tailfast._summaries.run import Run, run_name
from tailfast._summaries.timelines import Profile, Timeline, timeline_of

_TOO_FEW = int(Diagnosis.TOO_FEW)  # The first diagnosis that is a refusal.

T = TypeVar("T")
RunNames = Sequence[tuple[object, object]]
_Reader = Callable[[Slab, NDArray[np.void], Floats], Floats]  # Takes a line of questions a row.


def samples_of(grouped: Grouped, rows: Rows, plan: Plan, names: RunNames = ()) -> Samples:
    """Return a sample for each of `rows`. The first have the `names` of runs, if there are any."""
    is_compiled = plan.method == "fit" and not grouped.is_weighted
    return (CompiledSamples if is_compiled else GroupedSamples)(grouped, rows, plan, names)


class GroupedSamples(Samples):
    """Each sample joins some groups."""

    def __init__(self, grouped: Grouped, rows: Rows, plan: Plan, names: RunNames) -> None:
        estimate = None if plan.method == "fit" else plan.estimate
        super().__init__(_Runs(grouped, rows), grouped.orientation, estimate)
        self._grouped, self._rows, self._plan, self._names = grouped, rows, plan, names

    @cached_property
    def sizes(self) -> Ints:
        """How many values each sample has."""
        if not self._grouped.may_hold_nan:
            return self._grouped.sizes(self._rows)
        return np.concatenate(
            self._map_slabs(lambda rows, _: self._grouped.tops(rows)[1], np.arange(len(self._rows)))
        )

    @cached_property
    def failures(self) -> Failures:
        """The failed requests of each sample."""
        return self._grouped.failures(self._rows, self.sizes)

    def name(self, number: int) -> str:
        """Return the name of a run."""
        return run_name(*map(str, self._names[number]))

    def with_empty(self) -> Self:
        """Return these samples, and one more that has no values."""
        rows = Rows(self._rows.numbers, np.r_[self._rows.starts, 0], np.r_[self._rows.stops, 0])
        return type(self)(self._grouped, rows, self._plan, self._names)

    def maxima(self, picks: Ints) -> Floats:
        """Return each pick's most extreme value in the data's units, or NaN if it has none."""
        found = np.full(picks.size, np.nan)

        def read(rows: Rows, where: slice) -> None:
            curves = self._grouped.survival_curves(rows)
            filled = np.flatnonzero(np.diff(curves.starts))
            found[where][filled] = curves.highs[curves.starts[filled]]

        self._map_slabs(read, picks)
        return self.orientation.restore(found)

    def profile(self, picks: Ints, hazards: Floats, ks: Ints | None = None) -> Profile:
        """Return how unevenly each pick's values fall over time, at its line of `hazards`."""
        return self._grouped.profile(self._rows[picks], hazards, ks)

    def timeline(self, number: int) -> Timeline | None:
        """Return the timeline of a sample, if it has one."""
        return timeline_of(self._grouped.timelines, self._rows[number])

    def _map_slabs(self, work: Callable[[Rows, slice], T], picks: Ints) -> list[T]:
        """Call `work` with the rows of each slab of `picks`, and where they stand among those."""
        rows = self._rows[picks]
        slabs = slabs_of(self._grouped, rows)
        threads = self._plan.workers if len(slabs) > 1 else 1
        return list(map_ahead(lambda where: work(rows[where], where), slabs, threads))


class CompiledSamples(GroupedSamples):
    """The automatic fit of equal weights, which the kernels answer for without any result.

    It keeps each sample's estimate, and reads its bins again when a question needs them. A sample
    of which the kernels cannot tell is answered for by its result, as one on its own would be.
    """

    def __init__(self, grouped: Grouped, rows: Rows, plan: Plan, names: RunNames) -> None:
        super().__init__(grouped, rows, plan, names)
        self._estimates, self._flaws = np.empty(len(rows), ESTIMATE), np.empty(len(rows), np.uint8)
        self._is_estimated, self._is_replaced = np.zeros((2, len(rows)), bool)
        self._records = self._estimates.view(f"V{ESTIMATE.itemsize}")
        self._why_refused = cache(partial(row_refusal, grouped))

    def refusal(self, number: int) -> str:
        """Return why a sample has no result, if so."""
        if not self._is_estimated[number]:
            self._fields(np.array([number]))
        if self._estimates["diagnosis"].item(number) < _TOO_FEW:
            return ""
        return self._why_refused(self._flaws.item(number), self._records.item(number))

    def keep_result(self, number: int, result: Result) -> None:
        """Take `result` for that of a sample."""
        super().keep_result(number, result)
        self._is_replaced[number] = True

    def levels(self, picks: Ints, hazards: Floats, scores: Sequence[float]) -> Floats:
        """As for `Samples`."""
        bounds = np.array([math.copysign(normal_score(level_of(z)), z) for z in scores])
        found = self._answers(partial(Slab.levels, scores=bounds), picks, hazards, bounds.shape)
        own = self._by_result(picks, np.isnan(found[:, 0]) & self._are_fitted(picks))
        found[own] = super().levels(picks[own], hazards[own], scores)
        return found

    def alphas(self, picks: Ints, scores: Sequence[float]) -> Floats:
        """As for `Samples`."""
        alpha, log_sd, *others = self._fields(picks, "alpha", "log_sd", "k", "dispersion")
        factors = (interval_factors(log_sd, level_of(z)) for z in scores if z)
        with np.errstate(over="ignore"):
            ends = [
                alpha * next(factors) if z > 0 else alpha / next(factors) if z else alpha
                for z in scores
            ]
        found = np.where(self._are_fitted(picks), [*ends, *others], np.nan).T
        own = self._by_result(picks, False)
        found[own] = super().alphas(picks[own], scores)
        return found

    def order_statistics(self, picks: Ints, ranks: Floats) -> tuple[Floats, Floats]:
        """As for `Samples`."""
        found = self._answers(_bins_at, picks, ranks, (*ranks.shape[1:], 2))
        lows, highs = found[..., 0], found[..., 1]
        own = self._by_result(picks, self._have_codes(picks) | (self._flaws[picks] > 0))
        lows[own], highs[own] = super().order_statistics(picks[own], ranks[own])
        return lows, highs

    def independent_sizes(self, picks: Ints) -> Floats:
        """As for `Samples`."""
        found, has_codes = self.sizes[picks].astype(float), self._have_codes(picks)
        is_unreadable = np.isin(self._flaws[picks], (Flaw.INFINITE, Flaw.TOO_SMALL))
        own = self._by_result(picks, has_codes | is_unreadable)
        found[own] = super().independent_sizes(picks[own])
        return found

    def caps(self, picks: Ints) -> Floats:
        """As for `Samples`."""
        outliers, truncated = self._fields(picks, "outlier_bins", "truncated")
        found, capped = np.full(picks.size, np.nan), np.flatnonzero(outliers + truncated)

        def read(rows: Rows, where: slice) -> None:
            slab, estimates = Slab(self._grouped, rows), self._estimates.take(picks[capped[where]])
            results = starmap(slab.result, enumerate(estimates.tolist()))
            found[capped[where]] = list(map(timeout_of, results))

        self._map_slabs(read, picks[capped])
        own = self._by_result(picks, False)
        found[own] = super().caps(picks[own])
        return found

    def codes(self, picks: Ints) -> Floats:
        """As for `Samples`."""
        found, own = np.zeros((picks.size, 2)), self._by_result(picks, self._have_codes(picks))
        found[own] = super().codes(picks[own])
        return found

    def _fitted(self, number: int) -> Result | str:
        if refusal := self.refusal(number):
            return refusal
        slab = Slab(self._grouped, self._rows[number : number + 1])
        return slab.result(0, self._estimates.item(number))

    def _answers(
        self, read: _Reader, picks: Ints, questions: Floats, shape: tuple[int, ...]
    ) -> Floats:
        """Return an answer of this `shape` for each pick's question, reading each sample once."""
        asked = np.flatnonzero(self.sizes[picks])  # Many rows may pick the one empty sample.
        asked = asked[picks[asked].argsort(kind="stable")]
        numbers, firsts, counts = np.unique(picks[asked], return_index=True, return_counts=True)
        owners = np.arange(numbers.size).repeat(counts)
        places = owners, np.arange(asked.size) - firsts[owners]
        lines = np.full((numbers.size, counts.max(initial=1), *questions.shape[1:]), np.nan)
        lines[places] = questions[asked]
        answers = np.empty((*lines.shape[:2], *shape))

        def answer(rows: Rows, where: slice) -> None:
            slab = Slab(self._grouped, rows)
            answers[where] = read(slab, self._estimate_slab(slab, numbers[where]), lines[where])

        self._map_slabs(answer, numbers)
        found = np.full((picks.size, *shape), np.nan)
        found[asked] = answers[places]
        return found

    def _by_result(self, picks: Ints, is_unusual: NDArray[np.bool_] | bool) -> Ints:
        """Return the places of the picks that their results must answer for."""
        return np.flatnonzero(self._is_replaced[picks] | is_unusual)

    def _are_fitted(self, picks: Ints) -> NDArray[np.bool_]:
        return self._fields(picks, "diagnosis")[0] < _TOO_FEW

    def _have_codes(self, picks: Ints) -> NDArray[np.bool_]:
        return self._fields(picks, "sentinel_bins")[0] > 0

    def _fields(self, picks: Ints, *names: str) -> list[Array]:
        """Return fields of the picks' estimates, and first fit those that have none."""
        if (new := picks[~self._is_estimated[picks]]).size:
            new = distinct(new)
            self._map_slabs(
                lambda rows, where: self._estimate_slab(Slab(self._grouped, rows), new[where]), new
            )
        return [self._estimates[name][picks] for name in names]

    def _estimate_slab(self, slab: Slab, numbers: Ints) -> NDArray[np.void]:
        if not self._is_estimated[numbers].all():
            self._estimates[numbers], self._flaws[numbers] = slab.estimates(), slab.curves.flaws
            self._is_estimated[numbers] = True
        return self._estimates.take(numbers)


def _bins_at(slab: Slab, _: NDArray[np.void], ranks: Floats) -> Floats:
    """Return the low and the high of the bin that holds each of each row's `ranks`."""
    curves, rows = slab.curves, np.arange(len(ranks))
    # Complex numbers sort by row and then by rank.
    rising = rows.repeat(np.diff(curves.starts)) + 1j * curves.ranks
    at = rising.searchsorted(rows[:, None, None] + 1j * ranks)
    is_held = at < curves.starts[1:, None, None]
    found = np.zeros((*ranks.shape, 2))
    found[is_held] = np.c_[curves.lows[at[is_held]], curves.highs[at[is_held]]]
    found[ranks < 1] = np.inf
    return found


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
