"""Slow NumPy twins of the passes over the data, and awkward input for them."""

import math

import numpy as np

from tests.support import pareto


def top_values(x, depth, floor=0.0):
    return np.sort(x[x > floor])[::-1][:depth]


def bin_counts(x):
    x = np.sort(x[(x >= 2.0**-1028) & (x < np.inf)])[::-1]
    fraction, exponent = np.frexp(x)
    bins = np.where(
        x < 2.0**-1022,
        np.floor(np.ldexp(np.minimum(x, 1e-300), 1028)),
        (exponent + 1022) * 64 + np.floor((2 * fraction - 1) * 64),
    )
    _, first, counts = np.unique(-bins, return_index=True, return_counts=True)
    return x[first + counts - 1], x[first], counts


def survival_bins(x, depth):
    """A bin ends between distinct values among the first `depth`, and between bins below them."""
    x = np.sort(x[x >= 2.0**-1028])[::-1].astype(np.float64)
    bins = x.view(np.int64) >> 46
    is_end = np.where(np.arange(1, x.size) < depth, x[:-1] != x[1:], bins[:-1] != bins[1:])
    ranks = np.r_[np.flatnonzero(is_end) + 1, x.size]
    return x[ranks - 1], x[np.r_[0, ranks[:-1]]], ranks


def _with_specials(n, rng):
    x = rng.standard_cauchy(n)
    specials = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, 5e-324, 1e-309, 1.7e308]
    return np.where(rng.random(n) < 0.2, rng.choice(specials, n), x)


PATTERNS = {
    "shuffled": lambda n, rng: pareto(n, seed=n),
    "ascending": lambda n, rng: np.sort(pareto(n)),
    "descending": lambda n, rng: np.sort(pareto(n))[::-1].copy(),
    "tied": lambda n, rng: np.floor(pareto(n, seed=n)),
    "constant": lambda n, rng: np.full(n, 7.0),
    "near-ties": lambda n, rng: 1 + rng.integers(0, 50, n) * 2.0**-52,
    "every magnitude": lambda n, rng: np.exp(rng.uniform(-740, 709, n)),
    "nested clusters": lambda n, rng: 1 + rng.random(n) * 2.0 ** -rng.integers(0, 52, n),
    "signed": lambda n, rng: rng.standard_t(2, n),
    "specials": _with_specials,
}


def pattern(name, n):
    return PATTERNS[name](n, np.random.default_rng(n))


def as_type(x, dtype):
    """Convert a pattern, letting whatever does not fit overflow or wrap."""
    with np.errstate(all="ignore"):
        return (x * 1000 if dtype == "i8" else x).astype(dtype)


def slow_weight_sums(values, weights, counts=None):
    """Follow docs/sketch-format.md: return the two sums of each bin and band."""
    counts = np.ones(len(values), np.int64) if counts is None else counts
    sums = {}
    for value, weight, count in np.array([values, weights, counts], object).T.tolist():
        if weight > 0 and count and not math.isnan(value):
            band = (math.frexp(weight)[1] - 1) // 8
            moved = math.ldexp(weight, -8 * band)
            key = int(np.float64(value).view(np.int64)) >> 46 if value > 0 else 0, band + 135
            units, squares = sums.get(key, (0, 0))
            sums[key] = (
                units + int(count) * round(moved * 2**32),
                squares + int(count) * round(moved * moved * 2**24),
            )
    return sums
