"""Ask whether the tail index of real networks is consistent, since no true alpha is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import tailfast as tf
from bench.accuracy.data import FOLDER, load_networks
from bench.accuracy.scoring import table

FEWEST_BEYOND = 30  # Nodes above a degree, for their share to be known.
SHARES = [
    "The stated law is off by over a factor of 2 in its own range, with 30 values beyond",
    "The intervals of two random halves do not overlap",
    "A tenth is called a power law, and its interval misses that of the whole",
    "Dropping 1% of the nodes moves alpha out of its interval, or by over a quarter",
    'The verdict is not `"doubtful"`',
]
FACTORS = [
    "Typical high / low of the interval",
    "Typical factor between the ends of the range judged",
]


class Claim(NamedTuple):
    """What a method says: P(X > x) is `sf(x)` from `start` to `end`."""

    result: tf.Result
    verdict: str
    sf: Callable = np.ones_like
    start: float = np.inf
    end: float = np.inf

    def contradicts(self, other):
        lows, highs = zip(*(one.result.confidence_interval() for one in (self, other)), strict=True)
        return max(lows) > min(highs)


def by_fit(degrees, counts):
    result = tf.fit(degrees, counts=counts)
    law = result.power_law
    return Claim(result, result.verdict, *(() if law is None else (law.sf, law.start, law.end)))


def by_ks(degrees, counts):
    """Clauset, Shalizi and Newman's fit, with the usual correction for whole numbers."""
    result = tf.ks_fit(degrees, counts=counts, discrete=True)
    start = result.threshold - 0.5

    def sf(x):
        return result.k / result.n * (start / (x + 0.5)) ** result.alpha

    return Claim(result, "power-law", sf, start)


def examined(method, network, rng):
    """Return the figures of `SHARES`, and the logs of `FACTORS`, for one random draw."""
    degrees, counts = network.degrees.astype(float), network.counts
    half, tenth, most = (rng.binomial(counts, share) for share in (0.5, 0.1, 0.99))
    whole, half, other_half, tenth, most = (
        method(degrees[own > 0], own[own > 0]) for own in (counts, half, counts - half, tenth, most)
    )
    above = counts[::-1].cumsum()[::-1] - counts
    is_judged = (above >= FEWEST_BEYOND) & (degrees >= whole.start) & (degrees <= whole.end)
    judged = degrees[is_judged]
    ratios = whole.sf(judged) / (above[is_judged] / counts.sum())
    low, high = whole.result.confidence_interval()
    alpha, moved = whole.result.alpha, most.result.alpha
    return [
        ((ratios > 2) | (ratios < 0.5)).any(),
        half.contradicts(other_half),
        tenth.verdict == "power-law" and tenth.contradicts(whole),
        not max(low, alpha / 1.25) <= moved <= min(high, alpha * 1.25),
        whole.verdict != "doubtful",
        -np.log(max(low / high, 0.01)),
        np.log(judged[-1] / judged[0]) if judged.size else 0,
    ]


def score(method, networks, draws=4):
    rng = np.random.default_rng(0)
    means = np.mean([examined(method, one, rng) for one in networks for _ in range(draws)], axis=0)
    return np.r_[means[: len(SHARES)], np.exp(means[len(SHARES) :])]


def main():
    networks = load_networks(FOLDER)
    scores = np.transpose([score(method, networks) for method in (by_fit, by_ks)])
    rows = [
        [name, *(format(figure, ".1%" if name in SHARES else ".3g") for figure in figures)]
        for name, figures in zip(SHARES + FACTORS, scores, strict=True)
    ]
    table(f"{len(networks)} real networks", ["How often", "`fit`", "`ks_fit`"], rows)


if __name__ == "__main__":
    main()
