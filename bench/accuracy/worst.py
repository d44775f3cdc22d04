"""Measure `worst_of` and its interval: on real series, and on simulated ones with bursts."""

from functools import partial
from itertools import accumulate

import numpy as np
from scipy import signal

import tailfast as tf
from bench.accuracy.data import FOLDER, load_series
from bench.accuracy.scoring import by_source, interval_score, table


def worst_terms(result, m, worst):
    """Return the misses under and over, the log width, the interval score and |log error|."""
    low, high = np.log(np.array(result.worst_of_interval(m, 0.9)) / worst)
    assert np.isfinite([low, high]).all()
    score = interval_score(low, high, 0.9)
    return low > 1e-9, high < -1e-9, high - low, score, abs(np.log(result.worst_of(m) / worst))


def from_random_values(series, n, rng, draws=100):
    """Let n values predict the worst of 10 n others. A series that is too short gives NaN."""
    if series.values.size < 11 * n:
        return np.full(5, np.nan)
    drawn = (rng.choice(series.values, 11 * n, replace=False) for _ in range(draws))
    return np.mean([worst_terms(tf.fit(x[:n]), 10 * n, x[n:].max()) for x in drawn], axis=0)


def from_stretches(series, dependent):
    """Let each twentieth of a series predict the worst of the five twentieths after it."""
    x, n, terms = series.values, series.values.size // 20, []
    for start in range(0, 15 * n, n):
        try:
            result = tf.fit(x[start : start + n], dependent=dependent)
        except ValueError:  # The stretch is one burst.
            continue
        terms.append(worst_terms(result, 5 * n, x[start + n : start + 6 * n].max()))
    return np.mean(terms, axis=0)


def row(name, all_series, measure):
    terms = by_source([one.source for one in all_series], list(map(measure, all_series)))
    under, over, width, score, error = terms
    shares = f"{1 - under - over:.0%}", f"{under:.1%}", f"{over:.1%}"
    return name, *shares, f"{np.exp(width):.0f}", f"{score:.3f}", f"{np.exp(error):.1f}"


def on_real_series(all_series, rng):
    rows = [
        row(f"n = {n:,}", all_series, partial(from_random_values, n=n, rng=rng))
        for n in (300, 3000, 30_000)
    ]
    ordered = [series for series in all_series if series.in_time_order]
    for name, dependent in ("A stretch of time", False), ("The same, with `dependent=True`", True):
        rows.append(row(name, ordered, partial(from_stretches, dependent=dependent)))
    header = ["Sees", "Holds the worst", "Worst is under", "Worst is over", "High end over low"]
    table("The 90% interval for the worst", [*header, "Interval score", "Median is off by"], rows)


def max_autoregression(rng, n):
    shocks = (1 / rng.exponential(size=n)).tolist()
    return np.array(list(accumulate(shocks, lambda x, z: max(0.9 * x, 0.1 * z))))


def moving_maxima(rng, n):
    return np.lib.stride_tricks.sliding_window_view(1 + rng.pareto(2, n + 3), 4).max(axis=1)


def autoregression(rng, n):
    return signal.lfilter([1], [1, -0.7], rng.standard_t(2, n))


def independent(rng, n):
    return rng.pareto(1.5, n)


def bursts(rng, count=300, n=20_000):
    """Estimate extremal indices that are known, and predict the worst of the next 5 n values."""
    known = {
        "Independent": (independent, 1),
        "AR(0.7), Student steps": (autoregression, 0.51),
        "Moving maxima of 4": (moving_maxima, 0.25),
        "Max-autoregression": (max_autoregression, 0.1),
    }
    rows = []
    for name, (process, theta) in known.items():
        found = []
        for x in (process(rng, 6 * n) for _ in range(count)):
            plain, careful, future = tf.fit(x[:n]), tf.fit(x[:n], dependent=True), x[n:].max()
            low, high = careful.worst_of_interval(5 * n, 0.9)
            under = [future < result.worst_of(5 * n) for result in (plain, careful)]
            found.append([careful.extremal_index, *under, low <= future <= high])
        (mean, *shares), sd = np.mean(found, axis=0), np.std(found, axis=0)[0]
        rows.append([name, f"{theta:g}", f"{mean:.2f} ± {sd:.2f}", *(f"{p:.0%}" for p in shares)])
    header = ["Process", "Index", "Estimate", "Under `worst_of`, plain", "With `dependent=True`"]
    table("The extremal index", [*header, "Its 90% interval holds"], rows)


def main():
    bursts(np.random.default_rng(0))
    on_real_series(load_series(FOLDER), np.random.default_rng(0))


if __name__ == "__main__":
    main()
