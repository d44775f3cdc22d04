"""Validate the sample weights of a stored sketch against its values."""

import math
from collections import Counter

import numpy as np

from tailfast._kernels.weights import BAND_BITS, LIMB_BITS, WeightSums
from tailfast._summaries.contents import Contents
from tailfast._summaries.weighing import (
    BAND_MASK,
    SQUARE_BITS,
    WEIGHT_BITS,
    Weighing,
    band_of,
    bins_at,
)


def is_weighed_consistently(contents: Contents, weighing: Weighing) -> bool:
    """Check `weighing` against `contents`, which are consistent in themselves."""
    lightest, heaviest, keys, limbs, values, weights, _ = weighing
    if not (0 < lightest <= heaviest < math.inf and keys.size) or lightest == heaviest == 1:
        return False
    bands = keys & BAND_MASK
    return bool(
        values.size == weights.size
        and np.array_equal(values, contents.top[contents.top > contents.floor])
        and np.all((lightest <= weights) & (weights <= heaviest))
        and np.all((values[:-1] > values[1:]) | (weights[:-1] >= weights[1:]))
        and np.all(keys > np.r_[keys[1:], -1])
        and (bands.min(), bands.max()) == (band_of(lightest), band_of(heaviest))
        and np.all(limbs[:, 1::2] >> LIMB_BITS == 0)
        and weighing.has_bins(contents.highs)
        and _sums_suit_counts(contents, weighing)
    )


def _sums_suit_counts(contents: Contents, weighing: Weighing) -> bool:
    """Whether, less the top rows, each bin's sums are possible for the values that it has left."""
    top = WeightSums(1, math.inf)
    top.add(weighing.values, weighing.weights)
    sums, held = _whole_sums(weighing), _whole_sums(Weighing.of(top))
    if not held.keys() <= sums.keys():
        return False
    fewest, most = Counter[int](), Counter[int]()
    for key, (weight, square) in sums.items():
        held_weight, held_square = held.get(key, (0, 0))
        weight, square = weight - held_weight, square - held_square
        # A row adds from 1 to 256 to a band's weights, and from 1 to 256**2 to its squares.
        low = max(-(-max(weight, square) >> LIMB_BITS), key not in held)
        high = min(weight >> WEIGHT_BITS, square >> SQUARE_BITS)
        if low > high or high < 0:
            return False
        fewest[key >> BAND_BITS] += low
        most[key >> BAND_BITS] += high
    left = Counter(
        dict(zip(bins_at(contents.highs).tolist(), contents.counts.tolist(), strict=True))
    )
    left[0] = contents.n - left.total()
    left.subtract(bins_at(weighing.values).tolist())
    return all(fewest[index] <= count <= most[index] for index, count in left.items())


def _whole_sums(weighing: Weighing) -> dict[int, tuple[int, int]]:
    rows = zip(weighing.keys.tolist(), weighing.limbs.tolist(), strict=True)
    return {key: (a << LIMB_BITS | b, c << LIMB_BITS | d) for key, (a, b, c, d) in rows}
