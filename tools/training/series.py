"""Random time series with bursts, drift and episodes, for the tests of dependent data."""

import numpy as np
from scipy import signal, special

from tools.training.forecast_laws import level_at, random_law
from tools.training.index_laws import between

STRETCHES = 20
RANKS = np.array([0.5, 2, 20, 200])


def persistent_noise(rng, size, reach):
    """Return standard normal values that forget each other over `reach` steps."""
    memory = np.exp(-1 / reach)
    shocks = rng.standard_normal(size) * np.sqrt(1 - memory**2)
    shocks[0] = rng.standard_normal()
    return signal.lfilter([1], [1, -memory], shocks)


def random_series(rng, n, episodes=0.4):
    """Return STRETCHES rows of n values, which follow each other in time. Some have `episodes`."""
    size, law = n * STRETCHES, random_law(rng)
    scores = rng.standard_normal(size)
    for chance, shortest, longest, most in [(0.5, 1, 100, 0.95), (0.6, n / 100, 10 * n, 0.7)]:
        if rng.random() < chance:  # Bursts, and then drift, in how rare the values are.
            share = rng.uniform(0, most)
            noise = persistent_noise(rng, size, between(rng, shortest, longest))
            scores = np.sqrt(1 - share) * scores + np.sqrt(share) * noise
    logs = level_at(law, -special.log_ndtr(-scores))
    slope = (level_at(law, 6) - level_at(law, 1)) / 5
    if rng.random() < episodes:  # Episodes, such as faults and releases, in which all is slower.
        changes = rng.random(size) < 1 / between(rng, n / 100, 3 * n)
        shifts = between(rng, 0.2, 2) * slope * rng.standard_exponential(changes.sum() + 1)
        logs += shifts[changes.cumsum()]
    return np.exp(logs).reshape(STRETCHES, n)


def quantiles_elsewhere(series, row):
    """Return the levels that RANKS values in a stretch exceed, over all the other stretches."""
    rest = -np.delete(series, row, axis=0).ravel()
    places = (RANKS * (STRETCHES - 1)).astype(int)
    return -np.partition(rest, places)[places]
