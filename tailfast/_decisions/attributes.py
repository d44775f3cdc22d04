"""Encode the columns that `explain` slices by, and leave out those that could only mislead."""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Codes, Data, Floats, Ints
from tailfast._data.columns import Array, Column
from tailfast._data.keys import canonical
from tailfast._data.numbering import KeyIndex
from tailfast._data.times import read_times
from tailfast._decisions.exceedances import count_passed
from tailfast._decisions.steps import ranks
from tailfast._kernels.cross_counts import cross_count
from tailfast._kernels.keys import recode

FEWEST_ROWS = 5  # Of a slice.
IDENTIFIER, OF_TIME, OF_VALUES = "identifies rows", "restates the time", "restates the values"
NO_KEYS = "holds lists or records"

_SAMPLE = 50_000
_FEW_NUMBERS = 32  # So many different numbers are names, such as statuses, and no amounts.
_CUTS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.998)
_RESTATES = 0.95  # The share of the variance of ranks that an attribute then accounts for.
_MANY_VALUES = 100
_BYTE = 256
_TRACE_ID = re.compile(r"(trace|span|parent|req|request|correlation)[ ._-]?id$", re.IGNORECASE)
_CLOCK = re.compile(r"(hour|minute|second|day|date|weekday)s?([ _]?of[ _]?\w+)?", re.IGNORECASE)
# A slice of the rows in which some step took long would crowd out the attribute that is to blame.
_TIMER = re.compile(
    r"duration|latency|elapsed|(self|response|wait|connect) ?time|[ ._(-](time|[mun]s)\)?$",
    re.IGNORECASE,
)


class Range(str):
    """A test of a number, such as ">=1024", as the value of a slice."""


class Attribute(NamedTuple):
    """A column whose rows have codes. A slice takes one code, or else a range of numbers."""

    name: Hashable
    codes: Array  # Of the data's rows, and then of the baseline's. Bytes, if they are enough.
    labels: Sequence[Any]  # Of each slice.
    ranges: NDArray[np.bool_] | None = None  # By slice and code: whether the one takes the other.

    @property
    def size(self) -> int:
        """How many codes there are."""
        return len(self.labels) + 1 if self.ranges is None else self.ranges.shape[1]

    def holds(self, place: int, codes: Codes) -> Array:
        """Return which of some `codes` are in a slice."""
        return np.asarray(codes == place if self.ranges is None else self.ranges[place][codes])

    def by_slice(self, counts: Floats, axis: int) -> Floats:
        """Turn an `axis` of codes into one of slices."""
        if self.ranges is None:
            return counts[(slice(None),) * axis + (slice(-1),)]  # The rare values form no slice.
        return np.moveaxis(np.tensordot(self.ranges, counts, (1, axis)), 0, axis)


class Coder(NamedTuple):
    """Codes columns, given the data's `values` and the block of time that each lies in."""

    values: Floats
    blocks: Array | None
    has_times: bool
    is_strict: bool  # The caller did not choose the columns, so any may restate another.

    def attributes(self, name: Hashable, pieces: Sequence[Data]) -> list[Attribute] | str:
        """Return the ways to slice a column that comes in `pieces`, or why there are none."""
        if _TRACE_ID.search(str(name)):
            return IDENTIFIER
        if self.is_strict and (holds_dates(pieces[0]) or _CLOCK.fullmatch(str(name))):
            return OF_TIME
        numbers = _numbers(pieces)
        if numbers is None or np.unique(sample := sample_of(numbers)).size <= _FEW_NUMBERS:
            named = self._named(name, pieces, is_numeric=numbers is not None)
            return named if isinstance(named, str) else [named]
        if self.is_strict and (reason := self._restated_by_amount(numbers[: self.values.size])):
            return reason
        if self.is_strict and _TIMER.search(str(name)):
            return OF_VALUES
        is_whole = not (np.trunc(sample) < sample).any()  # Whole numbers may be names as well.
        if is_whole and not isinstance(named := self._named(name, pieces, is_numeric=True), str):
            return [named, _ranges(name, numbers, named)]
        return [_ranges(name, numbers)]

    def _named(self, name: Hashable, pieces: Sequence[Data], is_numeric: bool) -> Attribute | str:
        try:
            named = _categories(name, pieces)
        except TypeError:
            return NO_KEYS
        if named is None:
            return IDENTIFIER
        return (self.is_strict and self._restated_by(named, is_numeric)) or named

    def _restated_by(self, attribute: Attribute, is_numeric: bool) -> str | None:
        codes = attribute.codes[: self.values.size]
        if _are_classes_of(sample_of(codes), sample_of(self.values)):
            return OF_VALUES
        # Rows with no times may just be sorted by a host or a route.
        is_clock = is_numeric or self.has_times or str(attribute.labels[0])[:2].isdigit()
        is_many = attribute.size > _MANY_VALUES
        if self.blocks is None or not (is_clock or is_many):
            return None
        # A sample would seldom hold two rows of one short session.
        rows = sample_of if attribute.size * FEWEST_ROWS < _SAMPLE else np.asarray
        if not _determines(rows(codes), rows(self.blocks)):
            return None
        return OF_TIME if is_clock and not is_many else IDENTIFIER

    def _restated_by_amount(self, numbers: Floats) -> str | None:
        is_known = ~np.isnan(own := sample_of(numbers))
        own, values = own[is_known], sample_of(self.values)[is_known]
        if own.size < _FEW_NUMBERS:
            return None
        own_ranks, value_ranks = ranks(np.c_[own, values]).T
        bins = (own_ranks * _FEW_NUMBERS).astype(np.int32)
        if self.blocks is not None and _determines(bins, sample_of(self.blocks)[is_known]):
            return OF_TIME
        # A timer of one step, or of the whole, is nearly the value itself in many slow rows.
        top = value_ranks >= np.quantile(value_ranks, 0.99)
        with np.errstate(divide="ignore", invalid="ignore"):
            thousands = np.log10(own[top] / values[top]) / 3
            is_timer = np.mean(np.abs(thousands - thousands.round()) < 0.015) > 1 / 3
        return OF_VALUES if is_timer or _determines(bins, value_ranks) else None


def sample_of(rows: Array) -> Array:
    """Return some of many rows, always from the same places. A stride might keep step with them."""
    return rows if rows.size <= _SAMPLE else np.asarray(rows[sampled_rows(rows.size)])


@lru_cache(maxsize=4)
def sampled_rows(size: int) -> Ints:
    """Return the places that `sample_of` takes. They must not be changed."""
    if size <= _SAMPLE:
        return np.arange(size)
    golden = np.arange(_SAMPLE) * 0.6180339887498949 % 1
    return ((np.arange(_SAMPLE) + golden) * (size / _SAMPLE)).astype(np.int64)


def holds_dates(column: Data) -> bool:
    """Whether a column's type is that of dates."""
    try:
        return read_times(column[:100])[2] == "M8[us]"
    except (TypeError, ValueError, NotImplementedError):
        return False


def _numbers(pieces: Sequence[Data]) -> Floats | None:
    """Return a column of numbers whole, or None if it is of another type."""
    try:
        Column(pieces[0][:100])[:]  # Text is refused before much of it is converted.
        numbers = [Column(piece)[:] for piece in pieces]
    except (TypeError, ValueError, NotImplementedError):
        return None
    return numbers[0] if len(numbers) == 1 else np.concatenate(numbers)


def _ranges(name: Hashable, numbers: Floats, named: Attribute | None = None) -> Attribute:
    """Slice amounts into those from a cut upwards, those under it, and those that are missing."""
    sample = sample_of(numbers)
    found = np.quantile(sample[np.isfinite(sample)], _CUTS, method="lower")
    # Round cuts read better, unless they are too coarse for the data.
    for digits in (2, 3, 4, 6, 17):
        cuts = np.unique([float(f"{cut:.{digits}g}") for cut in found])
        if cuts.size >= np.unique(found).size:
            break
    if named is not None and _names_each_number(named):  # The same counts then serve both.
        codes, meanings = named.codes, np.array([*named.labels, None], float)
    else:
        codes = count_passed(numbers, np.nextafter(cuts, -np.inf))
        codes[np.isnan(numbers)], meanings = cuts.size + 1, np.r_[-np.inf, cuts, np.nan]
    labels = [Range(f"{sign}{cut:.15g}") for sign in (">=", "<") for cut in cuts]
    ranges = meanings >= cuts[:, None], meanings < cuts[:, None], np.isnan(meanings)
    return Attribute(name, codes, [*labels, None], np.vstack(ranges))


def _names_each_number(named: Attribute) -> bool:
    """Whether there are few codes, and each stands for one whole number."""
    is_plain = named.size <= _BYTE and all(isinstance(own, int | None) for own in named.labels)
    return is_plain and bool(named.codes.max() < len(named.labels))


def _categories(name: Hashable, pieces: Sequence[Data]) -> Attribute | None:
    """Code the values from the commonest on. The rare ones share a last code, and no slice."""
    index = KeyIndex()
    numbered = [index.number([piece]) for piece in pieces]
    codes = numbered[0] if len(numbered) == 1 else np.concatenate(numbered)
    counts = np.zeros((len(index), 1, 1), np.int64)
    cross_count(codes, codes, np.zeros(codes.size, np.uint8), counts)
    order = np.argsort(-counts.ravel(), kind="stable")
    if not (common := int(np.count_nonzero(counts >= FEWEST_ROWS))):
        return None
    recode(codes, np.minimum(order.argsort(), common).astype(np.int32))
    keys = index.keys()[0][order[:common]]
    labels = canonical(list(keys) if keys.dtype.kind in "mM" else keys.tolist())
    labels = [int(key) if isinstance(key, float) and key.is_integer() else key for key in labels]
    return Attribute(name, codes.astype(np.uint8) if common < _BYTE else codes, labels)


def _determines(codes: Codes, ranks: Array) -> bool:
    """Whether the groups of `codes` leave little of the variance of `ranks`."""
    is_common = codes < codes.max(initial=0)  # The last code is that of the rare values.
    codes, ranks = codes[is_common], ranks[is_common].astype(float)
    sizes, sums = np.bincount(codes), np.bincount(codes, ranks)
    if (freedom := codes.size - np.count_nonzero(sizes)) < FEWEST_ROWS:
        return False
    within = ((ranks**2).sum() - (sums**2 / np.maximum(sizes, 1)).sum()) / freedom
    return bool(within < (1 - _RESTATES) * ranks.var())


def _are_classes_of(codes: Codes, values: Floats) -> bool:
    """Whether `codes` only say between which limits each value lies, as a flag for slow ones does.

    A host whose values are all slower than the others' differs: there is a gap between the two.
    """
    distinct, firsts, places = np.unique(values, return_index=True, return_inverse=True)
    borders = np.flatnonzero(np.diff(codes[firsts]))
    if not 0 < borders.size < np.unique(codes).size or (codes[firsts][places] != codes).any():
        return False
    with np.errstate(invalid="ignore"):
        gaps = np.diff(distinct)
        usual = [np.median(gaps[max(at - 20, 0) : at + 20]) for at in borders.tolist()]
        return bool(gaps.size > 2 * borders.size and np.median(gaps[borders] / usual) < 10)
