"""How often the intervals of `fit` hold the truth, on fresh laws from the prior."""

from typing import NamedTuple

import numpy as np

import tailfast as tf
from tools.training import samples
from tools.training.forecast_laws import KINDS, level_at, random_law
from tools.training.index_laws import between

LEVELS = np.array([0.5, 0.8, 0.95, 0.99])
RANKS = np.array([300, 30, 3, 1, 0.1, 0.01])  # How many of the n values a quantile leaves beyond.


class Misses(NamedTuple):
    """Whether each interval lay under or over the truth, by sample, level and rank.

    NaN marks a rank that lies outside the upper half of its sample.
    """

    under: np.ndarray
    over: np.ndarray

    def coverage(self, axis=(0, 2)):
        return 1 - np.nanmean(self.under + self.over, axis=axis)


def fit_sample(rng, law, n):
    """Fit a frequency table whose sketch is that of n values."""
    lows, highs, ranks = samples.draw_sketch(rng, law, n)
    counts = np.diff(ranks, prepend=0)
    return tf.fit(np.r_[lows, highs], counts=np.r_[counts - counts // 2, counts // 2])


def fit_buckets(rng, law, n):
    log_edges = samples.random_log_edges(rng, law, n)
    counts = samples.draw_counts(rng, law, n, log_edges)
    return tf.fit(tf.Histogram(np.r_[0, np.exp(log_edges), np.inf], counts))


def misses(rng, count, kind=None, sizes=(20, 1e6), fit=fit_sample):
    found = []
    while len(found) < count:
        law, n = random_law(rng, kind), round(between(rng, *sizes))
        try:
            result = fit(rng, law, n)
        except ValueError:  # The sample is almost all one value, or lies in one bucket.
            continue
        q = 1 - np.minimum(RANKS / n, 0.5)
        truth = np.where(n / 2 > RANKS, np.exp(level_at(law, -np.log1p(-q))), np.nan)
        low, high = np.stack([result.quantile_interval(q, level) for level in LEVELS], axis=1)
        found.append(np.heaviside([truth - high * (1 + 1e-9), low * (1 - 1e-9) - truth], 0))
    return Misses(*np.stack(found, axis=1))


def print_table(count):
    """Print the coverage at each level and at three ranks, on `count` laws of each kind."""
    cases = {
        "all kinds": {},
        **{kind: {"kind": kind} for kind in KINDS},
        "n from 20 to 200": {"sizes": (20, 200)},
        "n from 1e6 to 1e12": {"sizes": (1e6, 1e12)},
        "histograms": {"fit": fit_buckets},
    }
    shown = [2, 4, 5]
    head = [*map(str, LEVELS), *(f"0.95, at {rank:g} / n" for rank in RANKS[shown])]
    print("| Laws | " + " | ".join(head) + " |\n" + "|---" * (len(head) + 1) + "|")
    for name, options in cases.items():
        found = misses(np.random.default_rng(0), count, **options)
        by_rank = 1 - np.nanmean((found.under + found.over)[:, 2, shown], axis=0)
        cells = " | ".join(f"{share:.2f}" for share in [*found.coverage(), *by_rank])
        print(f"| {name} | {cells} |", flush=True)
