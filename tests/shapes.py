"""Samples that between them take every way through `fit`."""

import numpy as np

from tests.support import pareto


def shapes(n, seed=0):
    """Return samples of about `n` values, by name."""
    rng, x = np.random.default_rng([seed, n]), pareto(n, 1.5, seed)
    top, rare = x.max(), np.quantile(x, 0.98)
    cluster = (n / 15) ** (1 / 1.5) * rng.lognormal(0, 0.08, n // 60)
    return {
        "Pareto": x,
        "Lomax": rng.pareto(2.5, n),
        "steep": pareto(n, 14, seed),
        "abrupt": pareto(n, 50, seed),
        "lognormal": rng.lognormal(0, 1, n),
        "exponential": rng.exponential(size=n),
        "uniform": rng.random(n),
        "both signs": rng.standard_t(3, n),
        "zeros": x * (rng.random(n) < 0.6),
        "rounded down": np.floor(x),
        "rounded finely": rng.lognormal(3, 0.7, n).round(1),
        "Zipf": rng.zipf(2.0, n).astype(float),
        "few levels": 2.0 ** rng.geometric(0.8, n),
        "two levels": rng.integers(1, 3, n).astype(float),
        "timeout": np.minimum(x, rare),
        "early timeout": np.minimum(x, np.quantile(x, 0.85)),
        "jittered timeout": np.where(x > rare, rare * (1 + rng.random(n) / 200), x),
        "two timeouts": np.where(x > rare, rare * rng.choice([1, 1, 1, 3], n), x),
        "cut off": x[x < rare],
        "error codes": np.r_[x, [2.0**31] * 5],
        "stalls": np.r_[x, rng.uniform(1e8, 9e8, 8)],
        "codes and a timeout": np.r_[np.minimum(x, np.quantile(x, 0.85)), [2.0**31] * 1500],
        "repeated": np.repeat(x[: n // 5], rng.integers(1, 12, n // 5)),
        "bump": np.r_[x, cluster],
        "filled in": np.r_[x, [np.sort(x)[-3] * 1.0123] * (n // 10)],
        "ramp": np.r_[x, np.arange(1, 200) * top / 5],
    }
