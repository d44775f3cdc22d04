"""Samples and files that many tests share."""

from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def pareto(n, alpha=1.5, seed=0):
    return np.exp(np.random.default_rng(seed).standard_exponential(n) / alpha)


def slow_hill(x, k):
    top = np.sort(np.asarray(x, dtype=np.float64))[::-1]
    return 1 / np.log(top[:k] / top[k]).mean()


def covers(result, alpha, level=0.95):
    low, high = result.confidence_interval(level)
    return low <= alpha <= high


def quantiles(results, q):
    return [(r.quantile(q), *r.quantile_interval(q)) for r in results]


def assert_calibrated(found, truth):
    """Check 200 or more ``(estimate, low, high)`` at 95%, for being too narrow or too wide."""
    value, low, high = np.log(np.swapaxes(found, 0, 1))
    truth = np.log(truth)
    # 0.90 is three standard errors under 0.95.
    assert np.all(((low < truth) & (truth < high)).mean(axis=0) >= 0.9)
    # Too few intervals miss to show that they are too wide. But the truth should lie a mean of
    # 0.407 of the way to the end on its side, as E|z| / 1.96, with a standard error of 0.022.
    # An interval a fifth too wide gives 0.34.
    way = (truth - value) / (np.where(truth > value, high, low) - value)
    assert np.all(way.mean(axis=0) > 0.34)


def caution(results, alpha):
    """Return the typical stated error of log(alpha) over the real one.

    An interval allows for bends that a given law may lack, so even Pareto samples give about 1.4.
    """
    errors = np.log([result.alpha for result in results]) - np.log(alpha)
    stated = np.median([result.stderr / result.alpha for result in results])
    return stated / np.sqrt(np.mean(errors**2))


def codes(result):
    return [note.code for note in result.notes]


def native_family(series):
    """Return prometheus_client's family of native histograms, from {path: (values, schema)}."""
    from prometheus_client import Metric
    from prometheus_client.samples import BucketSpan, NativeHistogram

    family = Metric("rtt", "Times.", "histogram")
    for path, (x, schema) in series.items():
        indices, counts = np.unique(np.ceil(np.log2(x) * 2.0**schema), return_counts=True)
        spans = [BucketSpan(int(gap) - 1, 1) for gap in np.diff(indices, prepend=-1)]
        deltas = np.diff(counts, prepend=0).tolist()
        native = NativeHistogram(len(x), sum(x), schema, 2.0**-128, 0, spans, None, deltas)
        family.add_sample("rtt", {"path": path}, 0, native_histogram=native)
    return family


def shared_file(name):
    """Return the path of a file that belongs to others, or skip the test where it is absent."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def real_data(name, column=None):
    """Return a file of ../shared/data as the keywords `x` and `counts`."""
    import pandas as pd

    path = shared_file(f"data/{name}")
    if ".txt" in name:
        return {"x": np.loadtxt(path)}
    table = pd.read_csv(path)
    if name.endswith("-counts.csv"):
        return {"x": table["degree"].to_numpy(), "counts": table["count"].to_numpy()}
    return {"x": table[column].dropna().to_numpy()}
