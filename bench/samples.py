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
