"""Write examples/access.log.gz: one simulated hour of a small shop, in nginx's format.

No request in it is real. Its laws are known, so the manual can say what the true answers are.
"""

import gzip
from pathlib import Path

import numpy as np
from scipy import optimize, stats

PATHS = ["/api/products", "/api/cart", "/api/search"]
SHARES = [0.5, 0.2, 0.3]
MEDIAN_SECONDS = np.array([0.020, 0.035, 0.060])
SPREAD = 0.35  # Of the log of the work.
STALL_SECONDS = np.array([0.004, 0.004, 0.030])  # The scale of a Lomax delay, with alpha = 2.


def requests(rng, count):
    """Return the number of each request's path, and how many seconds it took."""
    path = rng.choice(len(PATHS), count, p=SHARES)
    work = MEDIAN_SECONDS[path] * rng.lognormal(0, SPREAD, count)
    return path, work + STALL_SECONDS[path] * rng.pareto(2, count)


def true_quantile(q):
    """Return the seconds that a share 1 - q of all such requests exceeds."""
    work = MEDIAN_SECONDS * stats.lognorm(SPREAD).ppf((np.arange(2000)[:, None] + 0.5) / 2000)

    def share_over(seconds):
        return np.mean((1 + np.maximum(seconds - work, 0) / STALL_SECONDS) ** -2, axis=0) @ SHARES

    return optimize.brentq(lambda seconds: share_over(seconds) - (1 - q), 0, 1e6)


def lines(count=40_000):
    """Yield the log: the combined format, with $request_time last."""
    rng = np.random.default_rng(0)
    arrivals = np.sort(rng.integers(3600, size=count))
    for second, path, took in zip(arrivals, *requests(rng, count), strict=True):
        time = f"03/Mar/2025:10:{second // 60:02}:{second % 60:02} +0000"
        yield f'192.0.2.1 - - [{time}] "GET {PATHS[path]} HTTP/1.1" 200 512 "-" "shop" {took:.3f}\n'


if __name__ == "__main__":
    text = "".join(lines()).encode()
    Path(__file__).with_name("access.log.gz").write_bytes(gzip.compress(text, mtime=0))
