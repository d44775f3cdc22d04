"""The data and the calls that the speed benchmarks share."""

import functools

import numpy as np

import tailfast as tf

DTYPES = ["float64", "float32", "int64"]


@functools.lru_cache(maxsize=2)
def pareto(n, alpha=1.5):
    """Drawn in place, so that making the sample sets no peak of memory."""
    x = np.random.default_rng(0).standard_exponential(n)
    x /= alpha
    return np.exp(x, out=x)


def typed(n, dtype):
    """Integers are in thousandths, so that their top values differ."""
    return (pareto(n) * 1000 if dtype == "int64" else pareto(n)).astype(dtype, copy=False)


def hill_of_top_percent(x):
    return tf.hill(x, k=x.size // 100)


def label(n):
    return f"{n:.0e}".replace("e+0", "e")


def bursty(n):
    """A level that wanders, so that large values come together."""
    levels = np.random.default_rng(1).lognormal(0, 1, -(-n // 200))
    return pareto(n) * levels.repeat(200)[:n]


# What real data are, and a clean sample is not.
UNTIDY = {
    "tied": lambda n: np.floor(pareto(n)),
    "rounded": lambda n: np.round(pareto(n), 1),
    "sorted": lambda n: np.sort(pareto(n)),
    "reversed": lambda n: np.sort(pareto(n))[::-1].copy(),
    "tied and sorted": lambda n: np.sort(np.floor(pareto(n))),
    "bursty": bursty,
    "capped at p99.9": lambda n: np.minimum(pareto(n), 1000 ** (1 / 1.5)),
    "capped at p95": lambda n: np.minimum(pareto(n), 20 ** (1 / 1.5)),
}


def even_keys(n, group_count):
    return np.random.default_rng(1).integers(0, group_count, n)


def zipf_keys(n):
    """Of 1e7 rows, a quarter lie in one group, and most of the groups have only one."""
    return np.random.default_rng(1).zipf(1.3, n)


def ticks(n, step_ms=60):
    """Times in order: a minute holds 1,000 of them."""
    times = np.arange(n)
    times *= 1000 * step_ms
    times += np.datetime64("2025-03-01", "us").view(np.int64)
    return times.view("M8[us]")
