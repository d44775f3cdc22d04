"""The data that the speed benchmarks share."""

import functools

import numpy as np


@functools.lru_cache(maxsize=2)
def pareto(n, alpha=1.5):
    """Drawn in place, so that making the sample sets no peak of memory."""
    x = np.random.default_rng(0).standard_exponential(n)
    x /= alpha
    return np.exp(x, out=x)


def label(n):
    return f"{n:.0e}".replace("e+0", "e")
