"""Measure `tailfast check`, `worst_of` and the alarms, for docs/gate.md, answers.md and alarms.md.

    python -m bench.decisions gate settling bursts
    python -m bench.decisions gate worst ahead alarms --series FOLDER

FOLDER holds one .npz file a series, with `values`, `source` and `in_time_order`. docs/accuracy.md
lists the public series behind the published figures. `alarms` needs libspot.
"""

import argparse
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import signal, stats

import tailfast as tf
from bench.accuracy import table
from examples.alarms import with_limits
from examples.make_access_log import requests, true_quantile

LAWS = {
    "Pareto 1.5": stats.pareto(1.5),
    "Lomax 1.5": stats.lomax(1.5),
    "Student 3": stats.t(3),
    "lognormal": stats.lognorm(1),
    "exponential": stats.expon(),
    "the sample log's": SimpleNamespace(
        rvs=lambda n, rng: requests(rng, n)[1], ppf=np.vectorize(true_quantile)
    ),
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
    sought = ["holds", "fails"] * 2
    found = []
    for x in samples:
        checks = [tf.check(x, {p: 1}, dependent=False).to_dict()["checks"][0] for p in q]
        low, high = np.array([check["interval"] for check in checks], float).T[:, :, None]
        budgets = np.outer(truths, factors)
        found.append(np.select([low > budgets, high < budgets], ["fails", "holds"], "undecided"))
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


def settling(rng, series, runs):
    """Check p99.9 of a Pareto law: in one large sample, in many groups, and with more values."""
    law, q = LAWS["Pareto 1.5"], 0.999
    truth, rows = law.ppf(q), []

    def checked(n, factor=1, groups=1):
        x, by = law.rvs(n * groups, rng), np.arange(n * groups) % groups
        return tf.check(x, {q: truth * factor}, by=by, dependent=False)

    names = "wrong 0", "wrong 3", "twice the truth holds", "half the truth fails"
    (rates,) = gate_rates((law.rvs(100_000, rng) for _ in range(10 * runs)), [q], [truth])
    rows += [[f"n = 100,000: {name}", rate] for name, rate in zip(names, rates, strict=True)]
    outcomes = [checked(5000, 1, 20).outcome for _ in range(5 * runs)]
    rows.append(["20 groups of 5,000: wrong 3", outcomes.count("fails") / len(outcomes)])
    for factor in 1.25, 0.8:
        asked = [
            checked(5000, factor).to_dict()["checks"][0]["more_values"] for _ in range(2 * runs)
        ]
        more = int(np.median([count for count in asked if count]))
        outcomes = [checked(5000 + more, factor).outcome for _ in range(2 * runs)]
        name = f"{factor:g} times the truth, n = 5,000: settled by the {more:,} more asked for"
        rows.append([name, 1 - outcomes.count("undecided") / len(outcomes)])
    table("Settling a budget", ["Case", "Runs"], [[name, f"{rate:.1%}"] for name, rate in rows])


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


def max_autoregression(rng, n):
    shocks = (1 / rng.exponential(size=n)).tolist()
    return np.array(list(accumulate(shocks, lambda x, z: max(0.9 * x, 0.1 * z))))


def moving_maxima(rng, n):
    return np.lib.stride_tricks.sliding_window_view(1 + rng.pareto(2, n + 3), 4).max(axis=1)


def autoregression(rng, n):
    return signal.lfilter([1], [1, -0.7], rng.standard_t(2, n))


def independent(rng, n):
    return rng.pareto(1.5, n)


def bursts(rng, series, runs, n=20_000):
    """Estimate extremal indices that are known, and predict the worst of the next 5 n values."""
    known = {max_autoregression: 0.1, moving_maxima: 0.25, autoregression: 0.51, independent: 1}
    rows = []
    for process, theta in known.items():
        found = []
        for x in (process(rng, 6 * n) for _ in range(3 * runs)):
            plain, careful, future = tf.fit(x[:n]), tf.fit(x[:n], dependent=True), x[n:].max()
            low, high = careful.worst_of_interval(5 * n, 0.9)
            under = [future < result.worst_of(5 * n) for result in (plain, careful)]
            found.append([careful.extremal_index, *under, low <= future <= high])
        (mean, *shares), sd = np.mean(found, axis=0), np.std(found, axis=0)[0]
        name = process.__name__.replace("_", " ")
        rows.append([name, f"{theta:g}", f"{mean:.2f} ± {sd:.2f}", *(f"{p:.0%}" for p in shares)])
    header = ["Process", "Index", "Estimate", "Under the median without", "With", "Coverage"]
    table("The extremal index", header, rows)


def ring_alarms(minutes, rate):
    return sum((values > limit).sum() for values, limit in with_limits(minutes, rate, MEMORY))


def rolling_alarms(minutes, rate):
    steps = range(MEMORY, len(minutes))
    return sum((minutes[i] > np.quantile(minutes[i - MEMORY : i], 1 - rate)).sum() for i in steps)


def spot_alarms(minutes, rate, discards=True):
    import libspot

    spot = libspot.Spot(rate, discard_anomalies=discards)
    spot.fit(minutes[:MEMORY].ravel())
    count = 0
    for value in minutes[MEMORY:].ravel().tolist():
        count += value > spot.anomaly_threshold  # Unless it discards them, `step` names none.
        spot.step(value)
    return count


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
    jobs = {job.__name__: job for job in (gate, settling, worst, ahead, bursts, alarms)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="+", choices=jobs)
    parser.add_argument("--series", metavar="FOLDER", help="the real series")
    parser.add_argument(
        "--runs", type=int, default=100, help="for each series; ten times for a law"
    )
    flags = parser.parse_args()
    if flags.series is None and {*flags.jobs} & {"worst", "ahead", "alarms"}:
        parser.error("worst, ahead and alarms need --series")
    for name in flags.jobs:
        jobs[name](np.random.default_rng(0), load(flags.series) if flags.series else [], flags.runs)
