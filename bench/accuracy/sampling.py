"""Print the tables of docs/sampling.md: how `fit` and `hill` do on sampled data.

python -m bench.accuracy.sampling [SAMPLES]
"""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np

import tailfast as tf
from bench.accuracy.scoring import table
from tools.training.index_laws import HEAVY_KINDS, heavy_law, pareto

POPULATION = 200_000
ALPHA, K = 1.5, 1000
SLOW_SHARE = 0.001  # The step of the rule that keeps the slow ones.
LEVELS = (0.995, 0.9995, 0.99999)  # Under that step, over it, and beyond the data.


def top_level(x, share):
    return np.partition(x, place := int(x.size * (1 - share)))[place]


# Each gives the probability that a value is kept.
RULES = {
    "uniform": lambda x, rng: np.full(x.size, 0.1),
    "by size": lambda x, rng: np.clip(x / top_level(x, SLOW_SHARE), 0.001, 1),
    "slow ones": lambda x, rng: np.where(x > top_level(x, SLOW_SHARE), 1, 0.01),
    "by host": lambda x, rng: np.where(rng.random(x.size) < 0.5, 0.1, 0.01),
}


class Score(NamedTuple):
    coverage: float
    width: float  # The median of high / low.

    def __str__(self):
        return f"{self.coverage:.0%}, {self.width:.2f}"


def sampled(x, rule, rng):
    """Return the values that `rule` keeps, and their weights."""
    chance = RULES[rule](x, rng)
    kept = rng.random(x.size) < chance
    return x[kept], 1 / chance[kept]


def score(intervals, truths):
    low, high = np.array(intervals).T
    return Score(np.mean((low <= truths) & (truths <= high)), np.median(high / low))


def fit_scores(laws, population=POPULATION, seed=0):
    """Score the interval for alpha under each rule, on one population of each of `laws`."""
    rng, intervals = np.random.default_rng(seed), {rule: [] for rule in RULES}
    for law in laws:
        whole = law.draw(rng, population).astype(np.float64)
        for rule, found in intervals.items():
            x, weights = sampled(whole, rule, rng)
            found.append(tf.fit(x, sample_weight=weights).confidence_interval())
    alphas = np.array([law.alpha for law in laws])
    return {rule: score(found, alphas) for rule, found in intervals.items()}


def random_laws(count, kinds=HEAVY_KINDS, seed=1):
    rng = np.random.default_rng(seed)
    return [heavy_law(rng, kinds[i % len(kinds)]) for i in range(count)]


def hill_scores(samples, population=POPULATION, k=K, seed=0):
    return pareto_scores(partial(tf.hill, k=k), samples, population, seed)


def pareto_scores(method, samples, population=POPULATION, seed=0):
    """Score the intervals for alpha and for each of `LEVELS`, on Pareto populations."""
    rng, intervals = np.random.default_rng(seed), {rule: [] for rule in RULES}
    for _ in range(samples):
        whole = pareto(rng, population, ALPHA)
        for rule, found in intervals.items():
            x, weights = sampled(whole, rule, rng)
            result = method(x, sample_weight=weights)
            ends = np.transpose(result.quantile_interval(LEVELS))
            found.append([result.confidence_interval(), *ends])
    truths = [ALPHA, *(1 - np.array(LEVELS)) ** (-1 / ALPHA)]
    return {
        rule: [
            score(ends, truth) for ends, truth in zip(np.swapaxes(found, 0, 1), truths, strict=True)
        ]
        for rule, found in intervals.items()
    }


def print_table(title, names, rows):
    table(title, ["Rule", *names], ([rule, *rows[rule]] for rule in RULES))


def main(samples=1000):
    varied, exact = (fit_scores(random_laws(samples, k)) for k in (HEAVY_KINDS, HEAVY_KINDS[:1]))
    print_table(
        "alpha of `fit`", ["Random laws", "Exact Pareto"], {r: (varied[r], exact[r]) for r in RULES}
    )
    names = [f"p{100 * q:g}" for q in LEVELS]
    print_table(
        "Quantiles of `fit`",
        names,
        {rule: row[1:] for rule, row in pareto_scores(tf.fit, samples).items()},
    )
    print_table("`hill`", ["alpha", *names], hill_scores(samples))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
