"""Whether large values cluster in time, and how much that inflates an estimate's variance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailfast._base.errors import Message, Option
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._data.sample import Sample
from tailfast._kernels.trails import close_pairs

FEWEST_LARGE = 20  # Values needed to see a cluster.
_FEWEST_BLOCKS = 20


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


def bursts_note(large: Exceedances) -> tuple[Note, ...]:
    """Return the note `dependent` if large values follow each other more closely than by chance."""
    pairs = large.positions.size - 1
    if pairs < FEWEST_LARGE:
        return ()
    rate = pairs / large.size
    near = max(1, round(0.1 / rate))
    expected = 1 - (1 - rate) ** near
    positions = large.positions
    share = close_pairs(positions, near) / pairs
    if share - expected < 4 * math.sqrt(expected * (1 - expected) / pairs) + 1 / pairs:
        return ()
    steps = np.diff(large.values)
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    is_one_run = positions[-1] - positions[0] == pairs
    if min(ups, downs) <= 0.02 * (ups + downs) and (ups + downs or is_one_run):
        return ()  # Sorted, whole or in a few pieces.
    message = Message(
        f"Large values come in bursts: {share:.0%} closely follow another, against {expected:.0%} "
        "by chance. If the data are in time order, the interval may be too narrow; ",
        Option("dependent", True),
        " allows for that.",
    )
    return (Note("dependent", message),)


def hill_influence(excess: Floats) -> Floats:
    """Return each value's pull on Hill's estimate, from its log excess in units of the mean."""
    return excess


def dependence_of(
    series: Sample, level: float, influence: Callable[[Floats], Floats] = hill_influence
) -> Dependence:
    """Compare the variance of sums over blocks with that of single values above `level`."""
    return dependence_among(locate(series, level), level, influence)


def dependence_among(
    large: Exceedances, level: float, influence: Callable[[Floats], Floats] = hill_influence
) -> Dependence:
    """Do as `dependence_of` does, with values that were located at `level` or under it."""
    is_above = large.values > level
    positions, values, size = large.positions[is_above], large.values[is_above], large.size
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
