"""A histogram's counts as numbers: whole or not, and how many real observations they stand for."""

import math
from typing import TypeAlias, cast

import numpy as np

from tailfast._base.types import Floats, Ints
from tailfast._data.sample import add_counts

Counts: TypeAlias = Ints | Floats

_FEWEST_IF_NOT_WHOLE = 20
_NOISE, _MOST_NOISE = 1e-9, 0.01  # Of the total, and in values.
_ARITHMETIC = 1e-14  # Of the total: the error of a few operations.
_FEWEST_DISTINCT = 4  # Fewer round numbers are as likely made up as scaled.
_EXACT_CHANCE, _NEAR_CHANCE = 2e-4, 1e-5  # At which unscaled counts may seem to have a divisor.
_MOST_CANDIDATES = 20_000
_MOST_DECIMALS = 6


def noise_in(total: float) -> float:
    """Return how far floating-point arithmetic may have moved counts that add up to `total`."""
    return min(_NOISE * total, _MOST_NOISE)


def bucket_counts(found: Counts, edges: Floats, cumulative: bool) -> Counts:
    """Check counts and return each bucket's own: as integers, if they are whole but for noise."""
    is_float = found.dtype.kind == "f"
    found = found.astype(np.float64) if is_float else found
    noise = noise_in(float(found[found > 0].max(initial=0))) if is_float else 0
    if (wrong := ~((found >= -noise) & (found < 2.0**63))).any():
        raise ValueError(
            "counts must be whole numbers or fractions from 0 to 2**63 - 1, but one is "
            f"{found[wrong][0]}"
        )
    counts = without_noise(found, noise)
    if not cumulative:
        return counts
    highest = np.maximum.accumulate(counts)
    if (falls := np.flatnonzero(highest - counts > noise)).size:
        raise ValueError(
            f"cumulative counts cannot fall, but go from {found[falls[0] - 1]:,} to "
            f"{found[falls[0]]:,} at the edge {edges[falls[0] + 1]:g}; if they are a sum "
            "over processes with different edges, add their histograms instead"
        )
    return without_noise(np.diff(highest, prepend=0), noise)


def without_noise(counts: Counts, noise: float) -> Counts:
    """Empty the buckets that hold only `noise`, and make whole the counts that nearly are."""
    if counts.dtype.kind != "f":
        return counts.astype(np.int64)
    if (np.abs(counts - np.rint(counts)) <= noise).all():
        return np.rint(counts).astype(np.int64)
    return np.where(counts > noise, counts, 0.0)


def total_of(counts: Counts) -> int:
    """Return the sum, to the nearest whole number."""
    if counts.dtype.kind == "f":
        return add_counts(0, round(math.fsum(counts)))
    return add_counts(0, counts.astype(np.int64))


def refuse_rates(counts: Counts) -> None:
    """Refuse fractions that are too small to be numbers of values."""
    if counts.dtype.kind == "f" and (total := counts.sum()) < _FEWEST_IF_NOT_WHOLE:
        raise ValueError(
            f"the counts are not whole numbers and add up to only {total:.3g}, so they look like "
            "rates; an interval needs the number of values, so use an increase, as increase() "
            "gives in place of rate()"
        )


def divisor_of(counts: Counts) -> float:
    """Return the factor above 1 by which all the counts were evidently multiplied, or else 1.

    One below 1 is never trusted: rounded fractions have one too, and it would add evidence.
    """
    held = counts[counts > 0]
    distinct = cast(Counts, np.unique(held))
    if distinct.size < _FEWEST_DISTINCT or distinct[0] <= 1:
        return 1.0
    total = float(held.sum())
    decimals = _decimals(distinct, total)
    if decimals is None:
        # The smaller error convinces with fewer counts, and the larger allows for more noise.
        errors = _ARITHMETIC * total, noise_in(total)
        return max(_near_divisor(distinct, error) for error in errors)
    steps = np.rint(distinct * 10**decimals).astype(np.int64) if decimals else distinct
    shared = int(np.gcd.reduce(steps))
    # Any one count has some divisor; each further one shares it with a chance of 1 / shared.
    if shared > 10**decimals and float(shared) ** (1 - held.size) < _EXACT_CHANCE:
        return float(shared / 10**decimals)
    return _near_divisor(distinct, max(10.0**-decimals, noise_in(total)))


def _decimals(counts: Counts, total: float) -> int | None:
    """Return the decimal place at which the counts end, if they do."""
    if counts.dtype.kind != "f":
        return 0
    error = _ARITHMETIC * total
    for decimals in range(1, _MOST_DECIMALS + 1):
        if 20 * error < 10.0**-decimals and np.abs(counts - counts.round(decimals)).max() <= error:
            return decimals
    return None


def _near_divisor(ascending: Counts, error: float) -> float:
    """Return the largest number whose multiples lie within `error` of all the counts, or 1.

    The smallest count is some multiple of it. Each guess at that multiple gives a range for the
    divisor, which every further count narrows or rules out.
    """
    first, *others = ascending.astype(np.float64).tolist()
    # A divisor of only a few errors fits any counts.
    multiples = np.arange(1, min(int(first / max(1, 4 * error)), _MOST_CANDIDATES) + 1)
    low, high = (first - error) / multiples, (first + error) / multiples
    chance = multiples**2.0  # So that the chances of all the guesses have a finite sum.
    for count in others:
        if not low.size:
            break
        least, most = (count - error) / high, (count + error) / low
        multiple, chance = np.floor(most), chance * np.minimum(most - least, 1)
        is_sure = multiple - 1 < least
        low = np.where(is_sure, np.maximum(low, (count - error) / multiple), low)
        high = np.where(is_sure, np.minimum(high, (count + error) / multiple), high)
        fits = multiple >= least
        low, high, chance = low[fits], high[fits], chance[fits]
    found = ((low + high) / 2)[(chance < _NEAR_CHANCE) & (low > 1)]
    return float(found[0]) if found.size else 1.0
