"""Find where a quantile of a series changed for good. docs/incidents.md explains the method.

The series is cut into blocks, each described by quantiles of its body and of its tail. Least
squares propose borders. One stays if its step is large against the scatter of averages over a 25th
of the series, which holds the bursts, and if the tail itself moved there.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailfast._base.types import Data, Floats
from tailfast._decisions import steps
from tailfast._decisions.course import Course

FEWEST_BEYOND = 10  # Values beyond the quantile, without which nothing is searched.
FEWEST_RUNS = 4
SMALLEST_RATIO = 1.05  # Bins are up to 3% wide.

_TAIL = np.array([0.5, 1, 2, 4, 8])  # The shares of the tail's levels, over that of the quantile.
_BODY = np.array([0.25, 0.5, 0.75, 0.95])  # The shares of the values beyond the body's levels.
_FEWEST_BLOCKS, _MOST_BLOCKS, _BEYOND_IN_BLOCK = 50, 256, 1.5
_PARTS = 25  # Values are taken to be correlated within one part of so many.
_MOST_CHANGES = 20
_LASTING_BEYOND, _LASTING_SHARE = 100, 0.05  # A level lasts if it has either.
# How many independent tests the search for one step amounts to, and the factor for each of the
# next two. Simulated series with bursts and no change gave them.
_TRIES, _MORE_TRIES = 100, 10
_CLEAR_RAMP = 12  # The deviance by which a ramp must beat one step.
_BURST_RATIO = 2


class Change(NamedTuple):
    """The first stretch of a new level, with the earliest and the latest that it may be."""

    at: int
    earliest: int
    latest: int
    is_gradual: bool = False  # It took from the earliest to the latest.


class Burst(NamedTuple):
    """Stretches with far more large values than those around them."""

    start: int
    stop: int


def is_searchable(n: Data, q: float, stretches: int = FEWEST_RUNS) -> Data:
    """Return whether a series of `n` values is long enough to show any change."""
    return (stretches >= FEWEST_RUNS) & (n * (1 - q) >= FEWEST_BEYOND - 1e-6)


class Search:
    """One series, whose chance of a false change is to be at most `error`."""

    def __init__(self, course: Course, q: float, error: float) -> None:
        self._course, self._share, self._error = course, 1 - q, error
        self._edges, self._shortest = np.arange(len(course) + 1), 2
        if not course.runs:
            beyond = course.rows[-1] * self._share
            count = int(np.clip(beyond / _BEYOND_IN_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
            cuts = np.linspace(0, course.rows[-1], count + 1)
            self._edges = np.unique(course.rows.searchsorted(cuts))
            lasting = min(_LASTING_BEYOND / beyond, _LASTING_SHARE)
            self._shortest = max(round(lasting * (self._edges.size - 1)), 2)
        self._blocks = course.joined(self._edges)
        self._size = len(self._blocks)
        self._span = max(round(self._size / _PARTS), 1)
        self._tail_shares = 1 - q**_TAIL
        self._places = course.places(self._blocks, np.r_[self._tail_shares[[1, 3]], _BODY])
        self._logs = course.logs(self._places[:, 0])
        from_each = self._blocks[:, ::-1].cumsum(axis=1)[:, ::-1]
        self._shares_from = np.c_[from_each / from_each[:, :1], np.zeros(self._size)]

    def changes(self) -> list[Change]:
        """Return the lasting changes of the quantile, in order."""
        borders = self._confirmed(self._borders())
        ratios = np.diff(self._logs_between(borders))
        found: list[Change] = []
        for _, alike in itertools.groupby(range(ratios.size), lambda at: ratios[at] > 0):
            first, *others = alike
            own = borders[first : first + len(others) + 3]
            if ramp := self._ramp(own):
                found.append(ramp)
                continue
            for at in range(first + 1, first + len(others) + 2):
                borders[at], change = self._located(*borders[at - 1 : at + 2])
                found.append(change)
        return found

    def worst_burst(self, changes: list[Change]) -> Burst | None:
        """Return the burst with the most values beyond the quantile of its segment."""
        from scipy.special import pdtrc

        cuts = self._edges.searchsorted([change.at for change in changes])
        borders = np.unique(np.r_[0, cuts, self._size])
        places = self._course.places(np.add.reduceat(self._blocks, borders[:-1]), self._tail_shares)
        bins = places[:, 1].astype(int).repeat(np.diff(borders)) + 1
        sizes = self._blocks.sum(axis=1)
        counts = sizes * self._shares_from[np.arange(self._size), bins]
        is_rare = pdtrc(counts - 1, sizes * self._share) < self._error / _TRIES / self._size
        rises = self._logs - self._course.logs(places[:, 1]).repeat(np.diff(borders))
        is_burst = is_rare & (rises > math.log(_BURST_RATIO))
        for change in changes:  # A block at a border is partly of the other side.
            is_burst &= (self._edges[1:] < change.earliest) | (self._edges[:-1] > change.latest)
        if not is_burst.any():
            return None
        worst, calm = (counts * is_burst).argmax(), np.r_[-1, np.flatnonzero(~is_burst), self._size]
        after = calm.searchsorted(worst)
        return Burst(int(self._edges[calm[after - 1] + 1]), int(self._edges[calm[after]]))

    def _borders(self) -> list[int]:
        """Return the most borders that are all shown to be steps, of the body or of the tail."""
        table = np.c_[self._features(0, self._size), self._logs]
        lag = math.ceil(self._span / 2.5)
        scale = np.linalg.cholesky(steps.covariance((table[lag:] - table[:-lag]) / math.sqrt(2)))
        # Ranks hide how far an episode stands out, and a running median hides only the bursts.
        padded = np.pad(self._logs, self._shortest - 1, "reflect")
        smooth = np.median(sliding_window_view(padded, 2 * self._shortest - 1), axis=1)
        white = np.linalg.solve(scale, table.T).T
        white[:, -1] = smooth / np.linalg.norm(scale[-1])
        for borders in reversed(steps.partitions(white, self._shortest, _MOST_CHANGES)):
            if self._chance_of_weakest(table, borders) <= self._error:
                return borders
        return [0, self._size]

    def _chance_of_weakest(self, table: Floats, borders: list[int]) -> float:
        from scipy.special import stdtr

        span = max(min(self._span, self._size // (3 * len(borders))), 1)
        heights, errors, freedom = steps.contrasts(table, borders, span)
        # One burst can raise a mean of logarithms, so their step is that between near quartiles.
        ordered = (np.sort(self._logs[start:stop]) for start, stop in itertools.pairwise(borders))
        lower, upper = np.array([own[[own.size // 4, -1 - own.size // 4]] for own in ordered]).T
        heights[:, -1] = np.maximum(lower[1:] - upper[:-1], lower[:-1] - upper[1:]).clip(0)
        places = self._size - 2 * self._shortest + 1
        tries = _TRIES * min(places / _PARTS, 1) * _MORE_TRIES ** min(len(borders) - 3, 2)
        return float(2 * tries * stdtr(freedom, -np.abs(heights / errors).max(axis=1).min()))

    def _confirmed(self, borders: list[int]) -> list[int]:
        """Drop the borders at which the tail did not move, the weakest first."""
        while len(borders) > 2:
            chances = [self._chance_in_tail(borders[at : at + 3]) for at in range(len(borders) - 2)]
            if max(chances) <= self._error / 2:
                break
            del borders[1 + int(np.argmax(chances))]
        return borders

    def _chance_in_tail(self, borders: list[int]) -> float:
        """Test one border. Its place is given, so this takes far less evidence than finding it."""
        from scipy.special import stdtr

        (start, at, stop), (old, new) = borders, self._logs_between(borders)
        if abs(new - old) < math.log(SMALLEST_RATIO):
            return 1.0
        ranks, logs = self._tail_features(start, stop)
        table = np.c_[ranks.mean(axis=1), logs]
        cut = [0, at - start, stop - start]
        heights, errors, freedom = steps.contrasts(table, cut, self._span_in(start, stop))
        return float(2 * stdtr(freedom, -(heights / errors * np.sign(new - old)).max()))

    def _ramp(self, borders: list[int]) -> Change | None:
        """Return one gradual change, if that fits better than these steps in one direction."""
        start, stop = borders[0], borders[-1]
        series = self._course.logs(self._places[start:stop, 1])
        first, last, of_ramp = steps.best_ramp(series)
        of_steps = steps.residuals_of(series[:, None], [at - start for at in borders])[0][:, 0]
        gain = (of_steps**2).sum() - (of_ramp**2).sum()
        noise = steps.long_run_variance(of_ramp, self._span_in(start, stop))
        if last - first < 2 * self._shortest or gain < _CLEAR_RAMP * noise * (len(borders) == 3):
            return None
        # Its ends need some values outside it.
        first, last = max(first, self._shortest), min(last, stop - start - self._shortest)
        at, earliest, latest = self._edges[start + np.r_[(first + last) // 2, first, last]].tolist()
        return Change(at, earliest, latest, is_gradual=True)

    def _located(self, start: int, at: int, stop: int) -> tuple[int, Change]:
        """Place a step by the mix of features that tells its sides apart best."""
        table, cut = self._features(start, stop), [0, at - start, stop - start]
        residuals, (old, new) = steps.residuals_of(table, cut)
        weights = np.linalg.solve(steps.covariance(residuals), new - old)
        noise = steps.long_run_variance(residuals @ weights, self._span_in(start, stop))
        deviances = steps.step_gains(table @ weights) / noise
        is_apart = np.minimum(own := np.arange(1, stop - start), own[::-1]) >= self._shortest // 2
        deviances = np.where(is_apart, deviances - deviances[is_apart].max(), -np.inf)
        likelihoods = np.exp(deviances / 2).cumsum()
        at = start + 1 + int(likelihoods.searchsorted(likelihoods[-1] / 2))
        # Siegmund's limit on the deviance of the true place.
        near = start + 1 + np.flatnonzero(deviances >= 2 * math.log(1 - math.sqrt(1 - self._error)))
        if self._course.runs:
            return at, Change(at, min(int(near[0]), at), max(int(near[-1]), at))
        earliest, latest = self._edges[[min(near[0], at) - 1, max(near[-1], at) + 1]].tolist()
        return at, Change(self._stretch_of(start, at, stop), earliest, latest)

    def _stretch_of(self, start: int, at: int, stop: int) -> int:
        """Return the likeliest first stretch within a block of a border, by the values' own law."""
        sides = self._course.joined(self._edges[[start, at, stop]])
        shares = np.r_[1, _BODY, self._tail_shares]
        classes = np.unique(np.r_[0, self._course.places(sides, shares).astype(int).ravel()])
        old, new = np.add.reduceat(sides, classes, axis=1) + 0.5
        first, last = int(self._edges[at - 1]), int(self._edges[at + 1])
        counts = np.add.reduceat(self._course.counts[first : last - 1], classes, axis=1)
        return (
            first + 1 + int((counts @ np.log(old / old.sum() * new.sum() / new)).cumsum().argmax())
        )

    def _features(self, start: int, stop: int) -> Floats:
        return np.hstack(
            [self._tail_features(start, stop)[0], steps.ranks(self._places[start:stop])]
        )

    def _tail_features(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return ranks and log quantiles of the blocks, which no value of the body can move."""
        pooled = self._blocks[start:stop].sum(axis=0)
        bins = self._course.places(pooled[None], self._tail_shares)[0].astype(int)
        # A level in a pile of ties goes above the pile or below it, whichever is nearer its share.
        shares = np.r_[pooled[::-1].cumsum()[::-1], 0] / pooled.sum()
        bins += (shares[bins] * shares[bins + 1] > self._tail_shares**2) | (shares[bins] == 1)
        quantiles = np.maximum(self._places[start:stop, 0], min(bins[-1], pooled.size - 1))
        table = np.c_[self._shares_from[start:stop, bins], quantiles]
        return steps.ranks(table), self._course.logs(quantiles)

    def _logs_between(self, borders: list[int]) -> Floats:
        segments = np.add.reduceat(self._blocks[: borders[-1]], borders[:-1])
        return self._course.logs(self._course.places(segments, self._tail_shares[1:2]))[:, 0]

    def _span_in(self, start: int, stop: int) -> int:
        return max(min(self._span, 2 * (stop - start) // _PARTS), 1)
