"""`Samples` and `Side`: the quantiles of many groups or runs, read at once for a verdict."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats, Ints
from tailfast._fit.assembly import fit_survival
from tailfast._fit.notes import PAST_A_CAP
from tailfast._fit.result import FitResult, forecast_of
from tailfast._kernels.profiles import PARTS
from tailfast._results.result import Result, curve_of
from tailfast._summaries.contents import DEFAULT_K, Contents
from tailfast._summaries.failures import Failures
from tailfast._summaries.run import Run, pooled_run
from tailfast._summaries.sketch import sketch_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Summary
from tailfast._summaries.survival import SurvivalCurve, survival_of, unchecked_survival
from tailfast._summaries.timelines import Profile, Timeline


def fit_summary(summary: Summary) -> FitResult:
    """Fit a summary, as `fit` does."""
    return fit_survival(survival_of(Source(summary), takes_weights=True))


class Samples:
    """Samples with numbers, which `picks` name. Levels are oriented, and hazard is -log(1 - q)."""

    def __init__(
        self,
        runs: Sequence[Run],
        orientation: Orientation,
        estimate: Callable[[Summary], Result] | None = None,
    ) -> None:
        self.runs, self.orientation, self._estimate = runs, orientation, estimate
        self._results: dict[int, Result | str] = {}
        self._evenness = np.full((4, len(runs)), np.nan)  # The figures of each `Profile`.

    @cached_property
    def sizes(self) -> Ints:
        """How many values each sample has."""
        return np.array([run.summary.n for run in self.runs], np.int64)

    @cached_property
    def failures(self) -> Failures:
        """The failed requests of each sample."""
        return Failures(*np.array([run.failures for run in self.runs], float).T)

    def name(self, number: int) -> str:
        """Return the name of a run."""
        return self.runs[number].name

    def timeline(self, number: int) -> Timeline | None:
        """Return the timeline of a sample, if it has one."""
        return self.runs[number].timeline

    def result(self, number: int) -> Result | None:
        """Return the estimate for independent values, or None if `refusal` says why not."""
        found = self._attempt(number)
        return None if isinstance(found, str) else found

    def refusal(self, number: int) -> str:
        """Return why a sample has no result, if so."""
        found = self._attempt(number)
        return found if isinstance(found, str) else ""

    def with_empty(self) -> "Samples":
        """Return these samples, and one more that has no values."""
        empty = Run(sketch_of(Contents(DEFAULT_K), self.orientation))
        return Samples([*self.runs, empty], self.orientation, self._estimate)

    def keep_result(self, number: int, result: Result) -> None:
        """Take `result` for that of a sample."""
        self._results[number] = result

    def levels(self, picks: Ints, hazards: Floats, scores: Sequence[float]) -> Floats:
        """Return each pick's level at its hazard, on the edges of its band at these normal scores.

        They are NaN where the sample has no result, or its curve does not reach down that far.
        """
        found = np.full((picks.size, len(scores)), np.nan)
        for number, own in _by_sample(picks):
            if (result := self.result(number)) is not None:
                found[own] = _levels(result, hazards[own], scores)
        return found

    def alphas(self, picks: Ints, scores: Sequence[float]) -> Floats:
        """Return each pick's alpha at these normal scores, and then its k and its dispersion."""
        found = np.full((picks.size, len(scores) + 2), np.nan)
        for number, own in _by_sample(picks):
            if (result := self.result(number)) is not None:
                ends = (result.confidence_interval(level_of(z))[z > 0] for z in scores if z)
                dispersion = forecast_of(result).dispersion if isinstance(result, FitResult) else 1
                found[own] = (
                    *(next(ends) if z else result.alpha for z in scores),
                    result.k,
                    dispersion,
                )
        return found

    def order_statistics(self, picks: Ints, ranks: Floats) -> tuple[Floats, Floats]:
        """Return limits on the values of these ranks from the top, a line of them for each pick.

        The ranks are among `independent_sizes`. Past the positive values both limits are 0, and
        above the largest both are infinite. They are NaN where a sample has no `survival`, or
        does not hold that rank.
        """
        lows, highs = np.full((2, *ranks.shape), np.nan)
        for number, own in _by_sample(picks):
            if (survival := self.survival(number)) is not None:
                at, beyond = (
                    survival.ranks.searchsorted(ranks[own]),
                    0 if survival.is_complete else np.nan,
                )
                lows[own], highs[own] = (np.r_[ends, beyond][at] for ends in survival[:2])
        return np.where(ranks < 1, np.inf, lows), np.where(ranks < 1, np.inf, highs)

    def independent_sizes(self, picks: Ints) -> Floats:
        """Return on how many observations each pick rests. A histogram's counts may be scaled."""
        survival = map(self.survival, picks.tolist())
        return np.array([np.nan if own is None else own.n for own in survival], float)

    def caps(self, picks: Ints) -> Floats:
        """Return the level of a cap that holds each pick's values down, or NaN."""
        found = np.full(picks.size, np.nan)
        for number, own in _by_sample(picks):
            if isinstance(result := self.result(number), FitResult):
                found[own] = timeout_of(result)
        return found

    def maxima(self, picks: Ints) -> Floats:
        """Return each pick's most extreme value in the data's units, or NaN if it is not known."""
        lows, highs = self.order_statistics(picks, np.ones((picks.size, 1)))
        with np.errstate(divide="ignore"):
            return self.orientation.restore(
                np.where((lows == highs) & (lows > 0), lows, np.nan)[:, 0]
            )

    def codes(self, picks: Ints) -> Floats:
        """Return how many values each pick's fit took for error codes, and the largest."""
        found = np.zeros((picks.size, 2))
        for number, own in _by_sample(picks):
            result = self.result(number)
            if isinstance(result, FitResult) and (bins := forecast_of(result).outliers.sentinels):
                survival = forecast_of(result).survival
                found[own] = survival.share_from(bins - 1) * result.n, survival.highs[0]
        return found

    def evenness(self, picks: Ints) -> Profile:
        """Return the part of each pick's `profile` that depends on no hazard and no k."""
        if (new := picks[np.isnan(self._evenness[0, picks])]).size:
            new = distinct(new)
            self._evenness[:, new] = self.profile(new, np.empty((new.size, 0)))[:4]
        return Profile._make([*self._evenness[:, picks], np.empty((picks.size, 0, PARTS))])

    def profile(self, picks: Ints, hazards: Floats, ks: Ints | None = None) -> Profile:
        """Return how unevenly each pick's values fall over time, at its line of `hazards`."""
        found = Profile.unordered(*hazards.shape)
        for number, own in _by_sample(picks):
            if (timeline := self.runs[number].timeline) is not None:
                k = 0 if ks is None else ks[own[0]]
                *figures, deviations = timeline.profile(hazards[own].ravel(), k)
                for column, figure in zip(found, figures, strict=False):
                    column[own] = figure
                found.deviations[own] = deviations.reshape(found.deviations[own].shape)
        return found

    def survival(self, number: int) -> SurvivalCurve | None:
        """Return the bins of a sample of equal weights, unless another method estimates it."""
        survival = None
        if isinstance(result := self.result(number), FitResult):
            survival = forecast_of(result).data
        elif result is None and self._estimate is None:
            with suppress(ValueError):  # The refusal says the same.
                survival = unchecked_survival(self.runs[number].summary)
        return None if survival is None or survival.weights is not None else survival

    def _attempt(self, number: int) -> Result | str:
        if number not in self._results:
            self._results[number] = self._fitted(number)
        return self._results[number]

    def _fitted(self, number: int) -> Result | str:
        """Return the result of a sample, or why it has none."""
        try:
            held, estimate = self.runs[number].summary, self._estimate or fit_summary
            return held if isinstance(held, Result) else estimate(held)
        except ValueError as error:
            return str(error)


class Side(NamedTuple):
    """The samples of one build, for each row of a verdict: its runs, and all of them as one."""

    samples: Samples
    wholes: Ints  # Each row's sample.
    runs: Ints  # The samples that are runs, row by row. A row's only run is its whole.
    rows: Ints  # The row of each of those.

    @classmethod
    def of(
        cls,
        rows: Sequence[Sequence[Run]],
        orientation: Orientation,
        estimate: Callable[[Summary], Result] | None = None,
    ) -> "Side":
        """Pool the runs of each row, which has at least one."""
        listed = [pooled_run(own) for own in rows]
        runs: list[int] = []
        for row, own in enumerate(rows):
            runs += [row] if len(own) == 1 else range(len(listed), len(listed) + len(own))
            listed += own if len(own) > 1 else []
        owners = np.arange(len(rows)).repeat([len(own) for own in rows])
        samples = Samples(listed, orientation, estimate)
        return cls(samples, np.arange(len(rows)), np.array(runs, np.int64), owners)

    @property
    def run_counts(self) -> Ints:
        """How many runs each row has."""
        return np.bincount(self.rows, minlength=self.wholes.size)

    def taken(self, rows: Ints) -> "Side":
        """Return these rows, which may repeat."""
        if self.runs.size == self.wholes.size:
            return Side(self.samples, self.wholes[rows], self.runs[rows], np.arange(rows.size))
        counts, starts = self.run_counts[rows], self.rows.searchsorted(rows)
        owners = np.arange(rows.size).repeat(counts)
        places = np.arange(owners.size) + (starts - counts.cumsum() + counts)[owners]
        return Side(self.samples, self.wholes[rows], self.runs[places], owners)

    def with_empty_row(self) -> "Side":
        """Return these rows, and one more that has no values."""
        last = len(self.samples.runs)
        wholes, runs = np.r_[self.wholes, last], np.r_[self.runs, last]
        return Side(self.samples.with_empty(), wholes, runs, np.r_[self.rows, self.wholes.size])

    def total(self, values: Floats) -> Floats:
        """Add up an entry or a line of `values` for each run, by row."""
        if self.runs.size == self.wholes.size:
            return values
        return np.add.reduceat(values, self.rows.searchsorted(np.arange(self.wholes.size)))

    def mean(self, values: Floats) -> Floats:
        """Average an entry or a line of `values` for each run, by row."""
        return np.asarray((self.total(values).T / self.run_counts).T)


def level_of(score: float) -> float:
    """Return the confidence level of an interval that reaches this normal score."""
    return min(math.erf(abs(score) / math.sqrt(2)), 1 - 1e-15)


def timeout_of(result: FitResult) -> float:
    """Return a fit's oriented cap, or NaN. A mass that varies, and that values pass, is none."""
    if result.cap is None:
        return math.nan
    survival = forecast_of(result).data
    cap = survival.orientation.orient(result.cap)
    if survival.highs.item(0) <= PAST_A_CAP * cap:
        return cap
    counts = np.diff(survival.ranks, prepend=0)
    tied = counts[(survival.lows == cap) & (survival.highs == cap)].sum()
    piled = counts[survival.highs * PAST_A_CAP > cap].sum()
    return cap if 2 * tied > piled else math.nan


def distinct(picks: Ints) -> Ints:
    """Do as `np.unique` does, many times faster."""
    return np.flatnonzero(np.bincount(picks)) if picks.size > 1 else picks


def _by_sample(picks: Ints) -> list[tuple[int, Ints]]:
    """Return each distinct pick, and where it stands."""
    if picks.size < 2:
        return [(pick, np.zeros(1, np.int64)) for pick in picks.tolist()]
    order = picks.argsort(kind="stable")
    places = np.split(order, np.flatnonzero(np.diff(picks[order])) + 1)
    return [(int(picks[own[0]]), own) for own in places]


def _levels(result: Result, hazards: Floats, scores: Sequence[float]) -> Floats:
    edges = [(int(np.sign(z)), level_of(z) if z else 0.95) for z in scores]
    with np.errstate(over="ignore"):
        if isinstance(result, FitResult):
            first = forecast_of(result).first_hazard
            lines = [forecast_of(result).level(np.maximum(hazards, first), *e) for e in edges]
        else:
            first = curve_of(result).polyline().hazards[0]
            lines = [np.exp(curve_of(result).polyline(*edge).log_level(hazards)) for edge in edges]
    return np.where(hazards >= first - 1e-9, lines, np.nan).T
