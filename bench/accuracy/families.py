"""Score alpha on thirteen families of power laws, against Hill's estimator at its best k."""

import logging
import warnings
from functools import cache

import numpy as np
from scipy import stats

import tailfast as tf
from bench import peers
from bench.accuracy.scoring import geometric_mean, table
from bench.samples import label
from tools.training.index_laws import Law

ORACLE_SAMPLES = 200  # The best k in hindsight for a few samples would be too good.


def _magnitudes(alpha, law):
    return Law(alpha, lambda rng, n: np.abs(law.rvs(n, random_state=rng)))


def _mixture(alpha, *parts):
    def draw(rng, n):
        sizes = rng.multinomial(n, [share for share, _ in parts])
        drawn = [law.rvs(size, rng) for (_, law), size in zip(parts, sizes, strict=True)]
        return rng.permutation(np.concatenate(drawn))

    return Law(alpha, draw)


def _spliced(rng, n):
    """A lognormal law whose top 5% are a Pareto tail."""
    shares, body = 1 - rng.random(n), stats.lognorm(0.6)
    return np.maximum(0.05 / shares, 1) ** (1 / 1.3) * body.isf(np.maximum(shares, 0.05))


FAMILIES = {
    "Pareto": _magnitudes(1.5, stats.pareto(1.5)),
    "Frechet": _magnitudes(2, stats.invweibull(2)),
    "Burr": _magnitudes(1, stats.burr12(2, 0.5)),
    "log-logistic": _magnitudes(2, stats.fisk(2)),
    "Lomax": _magnitudes(2, stats.lomax(2)),
    "Student 3": _magnitudes(3, stats.t(3)),
    "Student 4": _magnitudes(4, stats.t(4)),
    "inverse gamma": Law(1.5, lambda rng, n: stats.gamma(1.5).rvs(n, rng) ** -1),
    "stable": _magnitudes(1.5, stats.levy_stable(1.5, 0)),
    "splice": Law(1.3, _spliced),
    "product": Law(1.8, lambda rng, n: np.exp(rng.exponential(1 / 1.8, n) + rng.normal(0, 0.7, n))),
    "two Pareto laws": _mixture(1, (0.3, stats.pareto(1)), (0.7, stats.pareto(2))),
    "Pareto and a bump": _mixture(1.5, (0.85, stats.pareto(1.5)), (0.15, stats.lognorm(0.2, 0, 8))),
}
ESTIMATORS = {
    "tailfast": tf.fit,
    "tailestim": lambda x: tf.hill(x, peers.tailestim_k(x)),
    "plfit": lambda x: tf.hill(x, peers.plfit_k(x)),
}


def samples_of(law, n, count):
    rng = np.random.default_rng(n)
    return (law.draw(rng, n) for _ in range(count))


@cache
def oracle_error(law, n):
    """Return the rms log error of Hill's estimator, at the k that makes it least."""
    ks = np.geomspace(5, n - 1, 80).astype(int)
    paths = []
    for x in samples_of(law, n, ORACLE_SAMPLES):
        top = -np.sort(-np.log(x))
        paths.append(top.cumsum()[ks - 1] / ks - top[ks])
    return np.sqrt(np.mean(np.log(law.alpha * np.array(paths)) ** 2, axis=0)).min()


def score(estimator, law, n, count):
    """Return the error and the median half-width, over the oracle's error, and the coverage."""
    results = map(estimator, samples_of(law, n, count))
    found = [(result.alpha, *result.confidence_interval()) for result in results]
    value, low, high = np.log(np.divide(found, law.alpha)).T
    error, width = np.sqrt(np.mean(value**2)), np.median(high - low) / 2
    best = oracle_error(law, n)
    return error / best, width / best, np.mean((low <= 0) & (high >= 0))


def row(name, n, count):
    scores = [score(ESTIMATORS[name], law, n, count) for law in FAMILIES.values()]
    errors, widths, coverages = np.transpose(scores)
    means = geometric_mean(errors), coverages.mean(), coverages.min(), geometric_mean(widths)
    return name, label(n), count, *means


def main():
    logging.disable(logging.WARNING)  # tailestim logs each retry.
    warnings.filterwarnings("ignore", module="tailestim")
    runs = [("tailfast", 10**4, 200), ("tailfast", 10**5, 200), ("tailfast", 10**6, 100)]
    runs += [(name, 10**4, 6) for name in ESTIMATORS]
    header = [
        "Estimator",
        "n",
        "Samples",
        "Error ratio",
        "Mean coverage",
        "Worst coverage",
        "Width",
    ]
    table("Thirteen families of power laws", header, (row(*run) for run in runs))


if __name__ == "__main__":
    main()
