"""Measure `tailfast check`, `worst_of` and the alarms, for docs/gate.md, answers.md and alarms.md.

    python -m bench.decisions gate
    python -m bench.decisions gate worst ahead alarms --series FOLDER

FOLDER holds one .npz file a series, with `values`, `source` and `in_time_order`. docs/accuracy.md
lists the public series behind the published figures. `alarms` needs libspot.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

import tailfast as tf
from bench.accuracy import table
from examples.alarms import with_limits
from tailfast._analysis.budgets import Budget, Outcome, check_budget

LAWS = {
    "Pareto 1.5": stats.pareto(1.5),
    "Lomax 1.5": stats.lomax(1.5),
    "Student 3": stats.t(3),
    "lognormal": stats.lognorm(1),
    "exponential": stats.expon(),
}
RANKS = [300, 30, 3, 0.1]  # How many of the n values a quantile leaves beyond.
MINUTE, MEMORY, MOST_ALARM_VALUES = 200, 30, 100_000


def load(folder):
    return [dict(np.load(path)) for path in sorted(Path(folder).glob("*.npz"))]


def by_source(series, rows):
    """Average so that each source has the same weight. NaN marks a case that a series lacks."""
    sources, rows = np.array([str(one["source"]) for one in series]), np.ma.masked_invalid(rows)
    return np.ma.mean([rows[sources == source].mean(0) for source in np.unique(sources)], 0)


def gate_rates(samples, q, truths):
    """Return, for each quantile, the rates of a wrong 0 and 3, and of a settled twice and half."""
    factors = [1, 1, 2, 0.5]
    sought = [Outcome.HOLDS, Outcome.FAILS] * 2
    found = []
    for result in map(tf.fit, samples):
        budgets = [
            [Budget(p, truth * f) for f in factors] for p, truth in zip(q, truths, strict=True)
        ]
        found.append([[check_budget(result, b, 0.95).outcome for b in row] for row in budgets])
    return np.mean(np.array(found) == np.array(sought), axis=0)


def gate_table(title, rows):
    header = [title, *(f"{rank:g} beyond" for rank in RANKS)]
    for name, columns in ("Wrong 0, wrong 3", [0, 1]), ("Twice, half the truth settled", [2, 3]):
        cells = [
            [k, *(", ".join(f"{r:.1%}" for r in rank[columns]) for rank in v)] for k, v in rows
        ]
        table(name, header, cells)


def gate(rng, series, runs):
    rows = []
    for name, law in LAWS.items():
        for n in 3000, 30_000:
            q, samples = 1 - np.divide(RANKS, n), (law.rvs(n, rng) for _ in range(10 * runs))
            rows.append((f"{name}, n = {n:,}", gate_rates(samples, q, law.ppf(q))))
    if series:
        q, found = 1 - np.divide(RANKS, 3000), []
        for x in (one["values"].astype(float) for one in series):
            rates = gate_rates((rng.choice(x, 3000) for _ in range(runs)), q, np.quantile(x, q))
            found.append(np.where((x.size * (1 - q) >= 8)[:, None], rates, np.nan))
        rows.append(("real series, n = 3,000", by_source(series, found)))
        rows.append(("the highest of them", np.nanmax(found, axis=0)))
    gate_table("Law", rows)


def worst_terms(result, m, worst):
    """Return the misses under and over, the log width, the interval score and |log error|."""
    low, high = np.log(np.array(result.worst_of_interval(m, 0.9)) / worst)
    assert np.isfinite([low, high]).all()
    score = (high - low) / 20 + max(low, 0) + max(-high, 0)
    return low > 1e-9, high < -1e-9, high - low, score, abs(np.log(result.worst_of(m) / worst))


def worst_table(rows):
    header = ["Case", "Coverage", "Under", "Over", "Width", "Score", "Factor"]
    cells = [
        [
            name,
            *(f"{p:.1%}" for p in (1 - u - o, u, o)),
            f"{np.exp(w):.1f}",
            f"{s:.3f}",
            f"{np.exp(e):.2f}",
        ]
        for name, (u, o, w, s, e) in rows
    ]
    table("The 90% interval for the worst", header, cells)


def worst(rng, series, runs):
    rows = []
    for n in 300, 3000, 30_000:
        found = np.full((len(series), 5), np.nan)
        for row, x in zip(found, (one["values"].astype(float) for one in series), strict=True):
            if x.size >= 11 * n:
                draws = (rng.choice(x, 11 * n, replace=False) for _ in range(runs))
                terms = [worst_terms(tf.fit(d[:n]), 10 * n, d[n:].max()) for d in draws]
                row[:] = np.mean(terms, axis=0)
        rows.append((f"n = {n:,}", by_source(series, found)))
    worst_table(rows)


def ahead(rng, series, runs):
    """Let a twentieth of each series predict the worst of the five twentieths after it."""
    series, rows = [one for one in series if one["in_time_order"]], []
    for dependent in False, True:
        found = []
        for x in (one["values"].astype(float) for one in series):
            n, terms = x.size // 20, []
            for start in range(0, 15 * n, n):
                try:
                    result = tf.fit(x[start : start + n], dependent=dependent)
                except ValueError:  # The stretch is one burst.
                    continue
                terms.append(worst_terms(result, 5 * n, x[start + n : start + 6 * n].max()))
            found.append(np.mean(terms, axis=0))
        rows.append((f"in time order, dependent={dependent}", by_source(series, found)))
    worst_table(rows)


def ring_alarms(minutes, rate):
    return sum((values > limit).sum() for values, limit in with_limits(minutes, rate, MEMORY))


def rolling_alarms(minutes, rate):
    steps = range(MEMORY, len(minutes))
    return sum((minutes[i] > np.quantile(minutes[i - MEMORY : i], 1 - rate)).sum() for i in steps)


def spot_alarms(minutes, rate, discards=True):
    import libspot

    spot = libspot.Spot(rate, discard_anomalies=discards)
    spot.fit(minutes[:MEMORY].ravel())
    return sum(spot.step(value) == libspot.ANOMALY for value in minutes[MEMORY:].ravel().tolist())


def alarms(rng, series, runs):
    methods = {
        "ring of sketches": ring_alarms,
        "rolling `np.quantile`": rolling_alarms,
        "libspot": spot_alarms,
        "libspot, learning from alarms too": lambda *given: spot_alarms(*given, discards=False),
    }
    ordered = [one["values"][:MOST_ALARM_VALUES] for one in series if one["in_time_order"]]
    ordered = [x[: x.size // MINUTE * MINUTE].astype(float) for x in ordered]
    sizes, rows = np.array([x.size - MEMORY * MINUTE for x in ordered]), []
    for order, all_x in ("in time order", ordered), ("shuffled", [*map(rng.permutation, ordered)]):
        for rate in 1e-3, 1e-4:
            for name, method in methods.items():
                counts = np.array([method(x.reshape(-1, MINUTE), rate) for x in all_x])
                ratios = counts / sizes / rate
                found = counts.sum() / sizes.sum() / rate, np.median(ratios), ratios.max()
                rows.append([order, f"{rate:g}", name, *(f"{ratio:.1f}" for ratio in found)])
    header = ["Order", "Wanted", "Method", "Pooled", "Median series", "Worst series"]
    table(f"Alarms over those wanted, in {len(ordered)} series", header, rows)


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (gate, worst, ahead, alarms)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="+", choices=jobs)
    parser.add_argument("--series", metavar="FOLDER", help="the real series")
    parser.add_argument(
        "--runs", type=int, default=100, help="for each series; ten times for a law"
    )
    flags = parser.parse_args()
    if flags.series is None and flags.jobs != ["gate"]:
        parser.error("only gate runs without --series")
    for name in flags.jobs:
        jobs[name](np.random.default_rng(0), load(flags.series) if flags.series else [], flags.runs)
