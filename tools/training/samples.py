"""Draw the summary of a sample of any size from a law, without drawing its values."""

from typing import NamedTuple

import numpy as np

from tools.training.forecast_laws import HAZARDS, level_at
from tools.training.index_laws import between, pick

KEPT = 1025  # The top values that a sketch holds exactly.
BIN = np.log(2) / 64
SIZES = [(20, 300), *[(150, 2e5)] * 6, *[(2e4, 2e6)] * 2, (2e6, 1e12)]
PROMETHEUS = np.log([0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10])


class Rounding(NamedTuple):
    tick: float = 0.0
    lift: float = 0.5  # 0 rounds down, and 1 up.

    def __call__(self, values):
        return np.floor(values / self.tick + self.lift) * self.tick if self.tick else values

    def smoothed(self, values):
        """Return the middle of the ticks that values near these become."""
        return np.maximum(values + (self.lift - 0.5) * self.tick, values / 4)


EXACT = Rounding()


class Bins(NamedTuple):
    """As in a survival curve, from the top down."""

    lows: np.ndarray
    highs: np.ndarray
    ranks: np.ndarray


def shares_beyond(law, log_levels):
    return np.exp(-np.interp(log_levels, law, HAZARDS, left=0, right=np.inf))


def draw_sketch(rng, law, n, rounding=EXACT, deepest=np.inf):
    """Return the bins of n values. Those below the rank `deepest` share the last."""
    kept = min(n, KEPT)
    arrivals = rng.standard_exponential(kept).cumsum()  # Renyi's representation.
    shares = arrivals / (arrivals[-1] + rng.standard_gamma(n + 1 - kept))
    logs = level_at(law, -np.log(shares))
    top = rounding(np.exp(logs))
    ends = np.flatnonzero(top[:-1] != top[1:])
    if n == kept:
        lows, highs, ranks = top[-1:], top[-1:], [n]
    else:
        bottom = max(level_at(law, np.log(n / deepest)) if deepest < n else law[0], logs[-1] - 80)
        lows = np.exp(np.arange(logs[-1] - BIN * rng.random(), min(bottom, logs[-1]) - BIN, -BIN))
        starts = lows = np.append(lows, np.exp(law[0] - 2 * BIN)) if deepest < n else lows
        if tick := rounding.tick:
            lows = np.unique(np.minimum(np.ceil(lows / tick) * tick, top[-1]))[::-1]
            starts = np.maximum(lows - rounding.lift * tick, 1e-300)
        highs = np.concatenate([top[-1:], np.maximum(lows[:-1] - tick, lows[1:])])
        beyond = np.maximum(shares_beyond(law, np.log(starts)), shares[-1])
        beyond[-1] = 1
        counts = rng.multinomial(n - kept, np.diff(beyond, prepend=shares[-1]) / (1 - shares[-1]))
        ranks = kept + counts.cumsum()
        counts[0] = 1
        lows, highs, ranks = lows[counts > 0], highs[counts > 0], ranks[counts > 0]
    bins = [
        np.concatenate(pair)
        for pair in zip((top[ends], top[ends], ends + 1), (lows, highs, ranks), strict=True)
    ]
    positive = np.count_nonzero(bins[0])
    return Bins(*(part[:positive] for part in bins))


def draw_counts(rng, law, n, log_edges):
    """Return the counts of n values under the first edge, between the edges, and over the last."""
    return rng.multinomial(n, -np.diff(shares_beyond(law, log_edges), prepend=1, append=0))


def random_log_edges(rng, law, n):
    """Return buckets as people choose them: often coarse, and sometimes too low for the tail."""
    last = level_at(law, np.log(n) * rng.uniform(0.35, 1.2)) + rng.uniform(0, 2.5) * pick(
        rng, [0.1, 1]
    )
    match rng.choice(["Prometheus", "geometric", "fine", "even"], p=[0.45, 0.3, 0.15, 0.1]):
        case "Prometheus":
            return last + PROMETHEUS - PROMETHEUS[-1]
        case "geometric":
            return last - between(rng, 0.25, 2.4) * np.arange(rng.integers(5, 30))[::-1]
        case "fine":
            step = between(rng, 0.005, 0.25)
            return level_at(law, np.log(n) + 8) + step * (rng.random() - np.arange(1500)[::-1])
        case _:
            return last + np.log(np.linspace(0, 1, rng.integers(6, 60))[1:])


def random_size(rng):
    return round(between(rng, *pick(rng, SIZES)))


def random_rounding(rng, law, n):
    tick = 1 / between(rng, 1, 100)
    if rng.random() < 0.3:  # The values are small whole numbers, if they spread enough for that.
        tick = np.exp(level_at(law, rng.uniform(0.2, 2)))
    spread = np.exp(level_at(law, np.log(n) - 1)) - np.exp(level_at(law, 0.1))
    return Rounding(max(min(tick, spread / 6), 1e-9), pick(rng, [0, 0.5, 0.5, 1]))
