"""Find the slices of one or two attributes that are slow, or got slower. See docs/incidents.md.

Every slice's values are counted beyond a ladder of levels, and held against those of the other
rows, or of the same slice in a baseline. The best slice is checked for bursts, and its rows are
taken out, so that the next must stand out by rows of its own.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import threads_for
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._decisions.attributes import FEWEST_ROWS, Attribute, sample_of, sampled_rows
from tailfast._decisions.exceedances import dispersion_of, evidence_for, evidence_of, level_beyond
from tailfast._decisions.slice_counts import Ladder, Pair
from tailfast._decisions.traffic import common_rise, common_tail_rise, largest_shift

MOST_SLICES = 10
LEAST_RISE = 1.1  # Of a slice's values over those of its baseline, besides any rise of all values.

_MOST_CHECKED = 40
_TAIL = (1 / 20, 1 / 4, 3)  # The shares of the ladder's levels, over that of the quantile,
_BODY = (0.1, 0.25, 0.5, 0.8)  # and further ones.
_SLOW = 1  # The column of counts beyond the quantile.
_LEAST_RISK_RATIO = 1.5
_CLEAR_RISE = 1.5
_FEWEST_BEYOND = 10
_MOST_WEIGHTED_ROWS = 100  # Of a small baseline. The rest of its tail may be heavier than it shows.
_NEW = 0.02  # A slice is new if the baseline has less than this share of the rows that it should.
_BURST_EVIDENCE = 6  # A normal score of 3.5.

Mask = NDArray[np.bool_]


class Lead(NamedTuple):
    """A slice that stands out."""

    parts: tuple[tuple[Attribute, int], ...]  # Each attribute, and which of its slices.
    rows: Ints  # Those of the baseline follow the data's.
    usual_rate: float  # The share of slow values that the baseline gives it.


class Search:
    """The first `n` of some oriented `values` are the data, and any others are their baseline.

    Values beyond `level` are slow. The chance of a false lead is to be at most `error`.
    """

    def __init__(
        self,
        values: Floats,
        n: int,
        attributes: Sequence[Attribute],
        blocks: Array | None,
        level: float,
        q: float,
        error: float,
    ) -> None:
        self._values, self._n, self._attributes, self._blocks = values, n, attributes, blocks
        self._level, self._q, self._error = level, q, error
        self._has_baseline = values.size > n
        self.shift = largest_shift(values, n, attributes, level) if self._has_baseline else None
        self._is_left = np.ones(values.size, bool) if self.shift is None else self.shift.matched(n)
        self._samples = sampled_rows(n), n + sampled_rows(values.size - n)
        sides = [values[rows[self._is_left[rows]]] for rows in self._samples]
        self.common_rise = common_rise(*sides) if self._has_baseline else 1.0
        self._levels = self._ladder_levels()
        self._ladder = Ladder(values, n, self._levels, LEAST_RISE * self.common_rise)
        self._rows = None if self.shift is None else np.flatnonzero(self._is_left)
        self._left = self._whole = self._ladder.totals(self._rows)
        pairs = itertools.combinations(range(len(attributes)), 2)
        self._tables = [(a, a) for a in range(len(attributes))]
        self._tables += [(a, b) for a, b in pairs if attributes[a].name != attributes[b].name]
        self.bursts: list[Lead] = []
        self.tried = 0
        self.tail_rise = 1.0  # That of most slices, if one was left out for rising no further.

    def leads(self, threads: int) -> list[Lead]:
        """Return the slices that stand out, best first."""
        found: list[Lead] = []
        slices, is_free = self._all_slices(threads), self._is_left.copy()
        for _ in range(_MOST_CHECKED):
            slices, merits = self._shown(slices)
            if not merits.size or len(found) == MOST_SLICES:
                break
            best = slices.taken(np.array([merits.argmax()]))
            lead = self._lead(best)
            rows = lead.rows[is_free[lead.rows]]
            if self._has_baseline and not best.stand_ins[0, 0] and not self._rose(best, rows):
                slices = slices.taken(~slices.is_within(best))
            elif (burst := self._burst(best, rows)) is not None:
                self.bursts.append(lead)
                slices = self._without(burst, slices.taken(~slices.is_like(best)))
            else:
                found.append(lead)
                slices, is_free[rows] = self._without(rows, slices), False
        return found

    def _ladder_levels(self) -> Floats:
        """Return the levels to count beyond, starting with that of the slow values."""
        share = 1 - self._q
        shares = [share * own for own in _TAIL] + [own for own in _BODY if own > 4 * share]
        now, before = (np.sort(sample_of(own)) for own in np.split(self._values, [self._n]))
        levels = [level_beyond(before if before.size else now, own) for own in shares if own < 1]
        # A slice that was slow already can only rise beyond the data's own top.
        levels.append(level_beyond(now, share / 4))
        return np.concatenate([[self._level], np.setdiff1d(levels, self._level)])

    def _pairs(self, numbers: Iterable[int]) -> list[Pair]:
        places = (self._tables[number] for number in numbers)
        return [(self._attributes[a], self._attributes[b]) for a, b in places]

    def _all_slices(self, threads: int) -> "_Slices":
        numbers, threads = range(len(self._tables)), threads_for(self._values.size, threads)
        tables = self._ladder.tables(self._pairs(numbers), self._rows, threads)
        usual = self._usual_rates(tables) if self._has_baseline else None
        parts = []
        for number, (a, b), table in zip(numbers, self._tables, tables, strict=True):
            is_tried = (table[0, ..., 0] >= FEWEST_ROWS) & (table[0, ..., 0] < self._whole[0, 0])
            tried = int(np.count_nonzero(is_tried))
            firsts, columns = np.nonzero(is_tried & self._may_stand_out(table[0]))
            seconds, size = firsts if a == b else columns, firsts.size
            counts = table[:, firsts, columns].swapaxes(0, 1)
            stand_ins = np.zeros_like(counts[:, 0])
            if usual is not None:
                expected = counts[:, 0, :1] * self._whole[1, 0] / self._whole[0, 0]
                is_new = (counts[:, 1, :1] < _NEW * expected) & (expected >= _FEWEST_BEYOND)
                stand_ins = np.maximum(usual[a][firsts], usual[b][seconds]) * is_new * expected
            self.tried += tried
            # Each table has an equal share of the error, for its slices and their levels to share.
            tests = len(tables) * max(tried, 1) * (counts.shape[-1] - 1)
            places = np.c_[np.full(size, number), firsts, columns]
            keys = np.c_[np.full(size, a), firsts, np.full(size, b), seconds]
            limits = np.full(size, evidence_for(self._error / tests))
            parts.append(_Slices(places, keys, counts, stand_ins, limits))
        return _Slices(*map(np.concatenate, zip(*parts, strict=True)))

    def _may_stand_out(self, lines: Floats) -> Mask | bool:
        """Without a baseline, a slice must hold more than its share of the slow values."""
        size, slow = self._whole[0, :2]
        return self._has_baseline or np.asarray(lines[..., _SLOW] * size > lines[..., 0] * slow)

    def _usual_rates(self, tables: Sequence[Floats]) -> list[Floats]:
        """Return each slice's rates in the baseline or, if it has none, those of the rows like it.

        A pod with a new name is thus held against its service, which may always have been slow.
        """
        overall = self._whole[1] / self._whole[1, 0]
        counts = [own[1, :, 0] for own in tables[: len(self._attributes)]]
        own = [(lines + overall) / (lines[:, :1] + 1) for lines in counts]
        usual = [np.tile(overall, (len(lines), 1)) for lines in counts]
        for (a, b), table in zip(self._tables, tables, strict=True):
            sizes = table[0, ..., 0]
            for at, other, shared in ((a, b, sizes), (b, a, sizes.T))[: 2 * (a != b)]:
                rates = shared @ own[other][: shared.shape[1]]
                rates /= np.maximum(rates[:, :1], 1)
                usual[at][: len(rates)] = np.maximum(usual[at][: len(rates)], rates)
        return [
            np.where(lines[:, :1] >= FEWEST_ROWS, rates, others)
            for lines, rates, others in zip(counts, own, usual, strict=True)
        ]

    def _references(self, slices: "_Slices") -> Floats:
        """Return the counts that each slice is held against."""
        rests = self._left - slices.counts
        if not self._has_baseline:
            return np.asarray(rests[:, 0])
        before = np.where(slices.stand_ins[:, :1] > 0, slices.stand_ins, slices.counts[:, 1])
        # What the other rows gained as well is no fault of this slice.
        now, old = (rests / np.maximum(rests[..., :1], 1)).swapaxes(0, 1)
        gained = np.maximum(now - old, 0) / np.maximum(1 - old, 1e-9) * (rests[:, 1, :1] > 0)
        return np.asarray(before + gained * (before[:, :1] - before))

    def _weights(self, slices: "_Slices") -> Floats | float:
        """Return how many times a small baseline counts at each level.

        Say that none of its rows pass one level, and another is ten times as high and ten times as
        rare among all rows. That is then taken to be as rare as if none of ten times as many rows
        had passed it: the slice's tail is no heavier than both 1 / x and that of all rows.
        """
        if not self._has_baseline:
            return 1
        sizes, beyond = slices.counts[:, 1, :1], slices.counts[:, 1, 1:]
        is_unreached = (beyond == 0) & (self._levels > 0) & (slices.stand_ins[:, :1] == 0)
        weights = _MOST_WEIGHTED_ROWS / np.maximum(sizes, 1)
        for rarity in self._levels, 1 / (self._whole[1, 1:] + 1):
            least = np.where(is_unreached, rarity, np.inf).min(axis=1, keepdims=True)
            weights = np.minimum(weights, rarity / least)
        return np.asarray(np.maximum(weights, 1))

    def _shown(self, slices: "_Slices") -> tuple["_Slices", Floats]:
        """Return the slices that stand out, and their merits.

        Any level may single a slice out, but it must then show at the quantile too.
        """
        own, references = slices.counts[:, 0], self._references(slices)
        evidence = evidence_of(own, references, self._weights(slices))
        usual = references[:, _SLOW] / np.maximum(references[:, 0], 1)
        is_slow = evidence[:, 0] > evidence_for(self._error)
        is_slow &= own[:, _SLOW] >= _LEAST_RISK_RATIO * usual * own[:, 0]
        if self._has_baseline:
            is_slow |= slices.stand_ins[:, 0] == 0  # It has a quantile of its own to rise.
        is_shown = is_slow & self._may_stand_out(own) & (evidence.max(axis=1) > slices.limits)
        merits = evidence.sum(axis=1) / 3 - slices.limits
        return slices.taken(is_shown), merits[is_shown]

    def _lead(self, one: "_Slices") -> Lead:
        a, first, b, second = one.keys[0].tolist()
        parts = tuple((self._attributes[at], place) for at, place in {a: first, b: second}.items())
        rows = np.flatnonzero(parts[0][0].holds(first, parts[0][0].codes))
        rows = rows[parts[-1][0].holds(second, parts[-1][0].codes[rows])]
        if size := one.stand_ins[0, 0]:
            return Lead(parts, rows, one.stand_ins[0, _SLOW] / size)
        were_slow = self._values[rows[rows.searchsorted(self._n) :]] > self._level
        return Lead(parts, rows, were_slow.mean() if were_slow.size else math.nan)

    def _rose(self, one: "_Slices", rows: Ints) -> bool:
        """Whether a slice's tail rose, and by more than those of the other rows."""
        if (usual := self._tail_rise_without(rows)) > LEAST_RISE * self.common_rise:
            if not (is_further := self._rose_by(_CLEAR_RISE * usual, rows)):
                self.tail_rise = max(self.tail_rise, usual)
            return is_further
        of_slow = evidence_of(one.counts[:, 0], self._references(one))[0, 0]
        if of_slow > one.limits[0]:  # Its quantile may be a timeout on both sides.
            return True
        # A slice that adds no slow values matters less, and many such wander in calm times.
        least = LEAST_RISE if of_slow > evidence_for(self._error) else _CLEAR_RISE
        return self._rose_by(least * self.common_rise, rows)

    def _tail_rise_without(self, rows: Ints) -> float:
        is_other = self._is_left.copy()
        is_other[rows] = False
        sides = [own[is_other[own]] for own in self._samples]
        return common_tail_rise(self._values, sides, self._attributes, self._q)

    def _rose_by(self, factor: float, rows: Ints) -> bool:
        now, before = np.split(self._values[rows], [rows.searchsorted(self._n)])
        before = before * factor
        new, old = (np.quantile(own, self._q, method="inverted_cdf") for own in (now, before))
        # The quantile of a small slice is one value, so a level that it can show must agree.
        share = min(max(1 - self._q, _FEWEST_BEYOND / min(now.size, before.size)), 0.5)
        level = level_beyond(np.sort(sample_of(np.r_[now, before])), share)
        return bool(new > old and np.mean(now > level) > np.mean(before > level))

    def _burst(self, one: "_Slices", rows: Ints) -> Ints | None:
        """Return the rows of a slice's worst burst, unless the slice stands out besides bursts."""
        if self._blocks is None:
            return None
        rows, reference = rows[: rows.searchsorted(self._n)], self._references(one)
        counts = self._ladder.by_block(rows, self._blocks)
        pairs, whole = counts[:-1] + counts[1:], counts.sum(axis=0, keepdims=True)
        weights = self._weights(one)
        is_telling = evidence_of(one.counts[:, 0], reference, weights)[0] > one.limits[0]
        excess = evidence_of(pairs, whole - pairs)[:, is_telling].max(axis=1)
        worst = excess.argmax() + np.arange(2 * (excess.max() > _BURST_EVIDENCE))
        counts[worst] = 0
        evidence = evidence_of(counts.sum(axis=0)[None], reference, weights)[0]
        evidence /= dispersion_of(counts)
        return None if evidence.max() > one.limits[0] else rows[np.isin(self._blocks[rows], worst)]

    def _without(self, rows: Ints, slices: "_Slices") -> "_Slices":
        """Take `rows` out of every count."""
        rows = rows[self._is_left[rows]]
        self._is_left[rows] = False
        self._left = self._left - self._ladder.totals(rows)
        numbers = np.unique(slices.places[:, 0]).tolist()
        tables = self._ladder.tables(self._pairs(numbers), rows)
        for number, gone in zip(numbers, tables, strict=True):
            _, firsts, columns = slices.places[is_own := slices.places[:, 0] == number].T
            slices.counts[is_own] -= gone[:, firsts, columns].swapaxes(0, 1)
        return slices


class _Slices(NamedTuple):
    """Each field has a line for each slice."""

    places: Ints  # Its table, and its cell there.
    keys: Ints  # An attribute and one of its slices, twice.
    counts: Floats  # By side: its rows, and those beyond each level.
    stand_ins: Floats  # Counts for the baseline of a slice that is new, and else zeros.
    limits: Floats  # The evidence that it needs.

    def taken(self, lines: Array) -> "_Slices":
        return _Slices._make(field[lines] for field in self)

    def is_like(self, one: "_Slices") -> Mask:
        return np.asarray((self.keys == one.keys).all(axis=1))

    def is_within(self, one: "_Slices") -> Mask:
        halves = self.keys.reshape(-1, 2, 1, 2) == one.keys.reshape(2, 2)
        return np.asarray(halves.all(axis=3).any(axis=1).all(axis=1))
