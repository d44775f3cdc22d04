"""Predict rare quantiles of real series from small parts of them, as docs/accuracy.md says."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import tailfast as tf
from bench.accuracy.data import FOLDER, Series, load_series
from bench.accuracy.scoring import LOG_LIMIT, by_source, interval_score, table

SIZES = 300, 3000, 30_000
FEWEST_BEYOND = 8  # Values of the series above a level, for it to count as known.
STRETCHES = 20
PROMETHEUS = np.array([0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, np.inf])
TEXTBOOK = [
    stats.lognorm(1), stats.lognorm(2), stats.gamma(3), stats.weibull_min(0.5), stats.norm(10),
    stats.beta(2, 4), stats.pareto(1.5), stats.lomax(1.5), stats.t(3), stats.invweibull(2),
]  # fmt: skip


class Question(NamedTuple):
    """What a method sees, and the quantile that it must predict."""

    seen: np.ndarray | tf.Histogram
    q: float
    truth: float
    dependent: bool = False


def random_values(series, rng, draws, *, beyond):
    """Ask for the level that `beyond` of n random values would exceed."""
    for n in SIZES:
        if series.values.size >= FEWEST_BEYOND * n * max(10, 1 / beyond):
            truth = np.quantile(series.values, q := 1 - beyond / n)
            for _ in range(draws):
                yield Question(rng.choice(series.values, n), q, truth)


def stretches(series, rng, draws):
    """Ask each stretch of time for a quantile of all the other values."""
    x, n = series.values, series.values.size // STRETCHES
    for start in np.arange(STRETCHES * series.in_time_order) * n:
        truth = np.quantile(np.r_[x[:start], x[start + n :]], q := 1 - 2 / n)
        yield Question(x[start : start + n], q, truth, dependent=True)


def buckets(series, rng, draws):
    """Ask a histogram for p99 and p99.9, in a random unit that keeps both under its last edge."""
    p99, p999 = np.quantile(series.values, [0.99, 0.999])
    for _ in range(draws):
        scale = 0.1 * 80 ** rng.random() / p999
        counts, _ = np.histogram(scale * rng.choice(series.values, 30_000), PROMETHEUS)
        yield Question(seen := tf.Histogram(PROMETHEUS, counts), 0.99, scale * p99)
        yield Question(seen, 0.999, scale * p999)


TASKS = {
    "inside": partial(random_values, beyond=3),
    "beyond": partial(random_values, beyond=0.1),
    "far": partial(random_values, beyond=0.01),
    "ahead": stretches,
    "buckets": buckets,
}


def by_fit(question):
    return _answer(tf.fit(question.seen, dependent=question.dependent), question.q)


def by_gpd(question):
    return _answer(tf.gpd(question.seen, k=question.seen.size // 10), question.q)


def by_percentile(question):
    """Return NumPy's quantile, or Prometheus's for buckets, as an interval of no width."""
    seen, q = question.seen, question.q
    if isinstance(seen, tf.Histogram):
        shares = np.cumsum([0, *seen.counts[:-1]]) / seen.n
        return [np.interp(q, shares, seen.edges[:-1])] * 3
    return [np.quantile(seen, q)] * 3


def _answer(result, q):
    return result.quantile(q), *result.quantile_interval(q)


class Score(NamedTuple):
    """Means over some questions. The error and the width are logarithms."""

    error: float
    tenfold: float
    coverage: float
    width: float
    interval: float

    def __str__(self):
        return f"{np.exp(self.error):.2f}, {self.coverage:.0%}, {self.interval:.3f}"


def graded(method, question):
    """Score one answer. A method that refuses is given the plain percentile."""
    try:
        answer = method(question)
    except ValueError:
        answer = by_percentile(question)
    ratios = np.clip(np.divide(answer, question.truth), np.exp(-LOG_LIMIT), np.exp(LOG_LIMIT))
    value, low, high = np.log(ratios)
    is_covered = low < 1e-6 and high > -1e-6  # A tied level may be the truth itself.
    return Score(
        abs(value), abs(value) > np.log(10), is_covered, high - low, interval_score(low, high)
    )


def score(method, task, all_series, draws=20):
    sources, means = [], []
    for series in all_series:
        questions = TASKS[task](series, np.random.default_rng(series.values.size), draws)
        if grades := [graded(method, question) for question in questions]:
            sources.append(series.source)
            means.append(np.mean(grades, axis=0))
    return Score(*by_source(sources, means))


def textbook_series(size=3_000_000):
    rng = np.random.default_rng(0)
    return [Series(str(i), np.abs(law.rvs(size, rng)), False) for i, law in enumerate(TEXTBOOK)]


def row(name, task, all_series, draws=20):
    ours, plain = (score(method, task, all_series, draws) for method in (by_fit, by_percentile))
    gpd = "" if task == "buckets" else score(by_gpd, task, all_series, draws)
    return name, ours, f"{ours.tenfold:.1%}", f"{np.exp(ours.width):.3g}", gpd, np.exp(plain.error)


def main():
    real, laws = load_series(FOLDER), textbook_series()
    cases = [(task, task, real) for task in TASKS]
    cases += [(f"{task}, on ten textbook laws", task, laws) for task in ("beyond", "buckets")]
    header = ["Task", "`fit`", "Off tenfold", "High / low", "`gpd` on the top tenth", "Percentile"]
    table("Factor, coverage and score", header, (row(*case) for case in cases))


if __name__ == "__main__":
    main()
