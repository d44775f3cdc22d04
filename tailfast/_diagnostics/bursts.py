"""Whether large values cluster in time, and how much that inflates an estimate's variance."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tailfast._base.errors import Message, Option
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats, Ints
from tailfast._data.sample import Sample
from tailfast._kernels.exceedances import clustering
from tailfast._results.figures import level as level_text
from tailfast._results.figures import quantile_name

FEWEST_LARGE = 20  # Values needed to see a cluster.
_FEWEST_BLOCKS = 20
_PARTS, _UNEVEN = 8, 33  # Chi-squared over so many parts passes this 1 time in 40,000 by chance.


class Exceedances(NamedTuple):
    """The large oriented values of a series in time order, and their places in its first `size`."""

    positions: Ints
    values: Floats
    size: int


class Dependence(NamedTuple):
    """How many times larger two variances are than for independent values."""

    of_alpha: float  # That of the estimate of alpha,
    of_count: float  # and that of the number of large values.
    block_length: int

    @property
    def name(self) -> str:
        """The method behind an interval that allows for it."""
        return f"blocks of {self.block_length:,} values"


def locate(series: Sample, level: float, enough: float = math.inf) -> Exceedances:
    """Find the values above `level`, stopping once there are `enough`."""
    positions, values, size, found = [], [], 0, 0
    for block in series.blocks():
        for part in np.split(block, range(1 << 16, block.size, 1 << 16)):
            doubles = np.asarray(part, np.float64)
            offsets = np.flatnonzero(doubles > level)
            positions.append(offsets + size)
            values.append(doubles[offsets])
            size, found = size + part.size, found + offsets.size
            if found >= enough:
                return Exceedances(np.concatenate(positions), np.concatenate(values), size)
    return Exceedances(np.concatenate(positions), np.concatenate(values), size)


def order_notes(large: Exceedances, orientation: Orientation) -> tuple[Note, ...]:
    """Return the note `dependent` if large values come in bursts, or their rate moves over time."""
    positions, pairs = large.positions, large.positions.size - 1
    if pairs < FEWEST_LARGE:
        return ()
    rate = pairs / large.size
    near = max(1, round(0.1 / rate))
    expected = 1 - (1 - rate) ** near
    close, chi_squared = clustering(positions, near, large.size, _PARTS)
    share = close / pairs
    is_bursty = share - expected >= 4 * math.sqrt(expected * (1 - expected) / pairs) + 1 / pairs
    moves = chi_squared > _UNEVEN
    if not (is_bursty or moves):
        return ()
    steps = np.diff(large.values)
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    is_one_run = positions[-1] - positions[0] == pairs
    if min(ups, downs) <= 0.02 * (ups + downs) and (ups + downs or is_one_run):
        return ()  # Sorted, whole or in a few pieces.
    bursts = (
        f"Large values lie together in the rows: {share:.0%} closely follow another, against "
        f"{expected:.0%} by chance. "
    )
    message = Message(
        bursts * is_bursty + (_movement(large, orientation) if moves else ""),
        "If the data are in time order, the interval may be too narrow; ",
        Option("dependent", True),
        " allows for that. Another order, such as that of a graph's nodes, does no harm.",
    )
    return (Note("dependent", message),)


def _movement(large: Exceedances, orientation: Orientation) -> str:
    """Say between which levels a quantile moves, from one eighth of the rows to another."""
    # It must be rare enough for the large values to show it in an eighth that has few of them.
    nines = max(math.ceil(math.log10(3 * large.size / large.values.size)), 2)
    rank = max(round(large.size / _PARTS / 10**nines), 1)
    borders = large.positions.searchsorted(np.arange(_PARTS + 1) * large.size / _PARTS).tolist()
    parts = (large.values[start:stop] for start, stop in pairwise(borders))
    levels = [float(np.partition(own, -rank)[-rank]) for own in parts if own.size >= rank]
    if not levels:
        return "The share of large values moves along the rows. "
    lowest = min(levels) if len(levels) == _PARTS else float(large.values.min())
    low, high = (level_text(float(f"{orientation.restore(x):.3g}")) for x in (lowest, max(levels)))
    short = ("under " if orientation.rises else "over ") * (len(levels) < _PARTS)
    name = quantile_name(round(1 - 10.0**-nines, nines))
    return f"{name} moves between {short}{low} and {high}, from one eighth of the rows to another. "


def hill_influence(excess: Floats) -> Floats:
    """Return each value's pull on Hill's estimate, from its log excess in units of the mean."""
    return excess


def dependence_of(
    series: Sample, level: float, influence: Callable[[Floats], Floats] = hill_influence
) -> Dependence:
    """Compare the variance of sums over blocks with that of single values above `level`."""
    positions, values, size = locate(series, level)
    if positions.size < FEWEST_LARGE:
        raise ValueError(
            f"blocks need at least {FEWEST_LARGE} values beyond the threshold to measure "
            f"dependence, but there are {positions.size}"
        )
    excess = np.maximum(np.log(values) - math.log(level), 1e-300)
    pull = influence(excess / excess.mean())
    pull -= pull.mean()
    rate = positions.size / size

    def block_sums(length: int) -> tuple[Floats, Floats]:
        blocks, count = positions // length, -(-size // length)
        expected = rate * np.minimum(length, size - length * np.arange(count))
        return np.bincount(blocks, pull, count).astype(float), np.bincount(
            blocks, minlength=count
        ) - expected

    longest = max(size // _FEWEST_BLOCKS, 1)
    length = min(round(size ** (1 / 3)), longest)
    trial = max(length // 4, 1)
    while trial <= longest:
        # Blocks several times the longest that are still correlated leave little out.
        if any(map(_neighbours_correlate, block_sums(trial))):
            length = min(max(length, 8 * trial), longest)
        trial *= 2
    pulls, counts = block_sums(length)
    return Dependence(
        _inflation(pulls, float(pull @ pull)), _inflation(counts, size * rate * (1 - rate)), length
    )


def _neighbours_correlate(sums: Floats) -> bool:
    products = sums[1:] * sums[:-1]
    return bool(products.sum() > 3 * math.sqrt(products @ products))


def _inflation(sums: Floats, independent: float) -> float:
    squares = sums * sums
    total = float(squares.sum())
    if total <= 1e-12 * sums.size:  # Every large value is the same.
        return 1.0
    # A few bursts may carry the whole variance. Widen for that, as Student's t does.
    blocks = total * total / float(squares @ squares)
    return max(total / independent * (1 + 1.5 / blocks), 1.0)
