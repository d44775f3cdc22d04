"""Fit how far drift moves a band, on random series with bursts, drift and episodes."""

import numpy as np
from scipy import optimize, signal, special

from bench.forecast.laws import level_at, random_law
from bench.laws import between
from tailfast._diagnostics.bursts import Exceedances
from tailfast._fit.forecast.drift import drift_of
from tailfast._fit.forecast.evidence import evidence_of
from tailfast._kernels.forecast import Forecast
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of

STRETCHES = 20
RANKS = np.array([0.5, 2, 20, 200])
Z = 1.96


def persistent_noise(rng, size, reach):
    """Return standard normal values that forget each other over `reach` steps."""
    memory = np.exp(-1 / reach)
    shocks = rng.standard_normal(size) * np.sqrt(1 - memory**2)
    shocks[0] = rng.standard_normal()
    return signal.lfilter([1], [1, -memory], shocks)


def random_series(rng, n):
    """Return STRETCHES rows of n values, which follow each other in time."""
    size, law = n * STRETCHES, random_law(rng)
    scores = rng.standard_normal(size)
    for chance, shortest, longest, most in [(0.5, 1, 100, 0.95), (0.6, n / 100, 10 * n, 0.7)]:
        if rng.random() < chance:  # Bursts, and then drift, in how rare the values are.
            share = rng.uniform(0, most)
            noise = persistent_noise(rng, size, between(rng, shortest, longest))
            scores = np.sqrt(1 - share) * scores + np.sqrt(share) * noise
    logs = level_at(law, -special.log_ndtr(-scores))
    slope = (level_at(law, 6) - level_at(law, 1)) / 5
    if rng.random() < 0.4:  # Episodes, such as faults and releases, in which all is slower.
        changes = rng.random(size) < 1 / between(rng, n / 100, 3 * n)
        shifts = between(rng, 0.2, 2) * slope * rng.standard_exponential(changes.sum() + 1)
        logs += shifts[changes.cumsum()]
    return np.exp(logs).reshape(STRETCHES, n)


def quantiles_elsewhere(series, row):
    """Return the levels that RANKS values in a stretch exceed, over all the other stretches."""
    rest = -np.delete(series, row, axis=0).ravel()
    places = (RANKS * (STRETCHES - 1)).astype(int)
    return -np.partition(rest, places)[places]


def examples(rng, count, buckets, tail):
    """Return how far each side of the band falls short of the truth, and its shift per unit."""
    rows = []
    while len(rows) < count:
        series = random_series(rng, n := round(between(rng, 1000, 20_000)))
        for row in range(1, STRETCHES, 4):
            x, depths = series[row], np.log(n / RANKS)
            positions = np.flatnonzero(x > np.quantile(x, 0.75))
            if positions.size < 100:  # A timeout holds most of the top quarter.
                continue
            drift = drift_of(Exceedances(positions, x[positions], n))
            evidence = evidence_of(survival_of(Source(x)), buckets)
            forecast, truth = Forecast(evidence, tail), np.log(quantiles_elsewhere(series, row))
            noise = drift.shifts(depths, Z, 0)
            misses = [side * (truth - forecast.log_levels(depths, side * Z)) for side in (-1, 1)]
            rows.append([*(misses - noise), drift.shifts(depths, Z, 1) - noise])
    return np.array(rows)


def fitted_scales(table):
    """Return the scales, down and up, that give 95% intervals their best interval score."""

    def score(scale, misses):
        shifts = scale * table[:, 2]
        return np.mean(shifts / 40 + np.maximum(misses - shifts, 0))

    return [
        optimize.minimize_scalar(score, bounds=(0, 5), args=(table[:, side],)).x for side in (0, 1)
    ]
