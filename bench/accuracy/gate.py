"""Measure `check` on independent values: how often it is wrong, and how many values it needs."""

from types import SimpleNamespace

import numpy as np
from scipy import stats

import tailfast as tf
from bench.accuracy.data import FOLDER, load_series
from bench.accuracy.scoring import by_source, table
from examples.make_access_log import requests, true_quantile

LAWS = {
    "Pareto 1.5": stats.pareto(1.5),
    "Lomax 1.5": stats.lomax(1.5),
    "Student 3": stats.t(3),
    "Lognormal": stats.lognorm(1),
    "Exponential": stats.expon(),
    "The tutorial's law": SimpleNamespace(
        rvs=lambda n, rng: requests(rng, n)[1], ppf=np.vectorize(true_quantile)
    ),
}
RANKS = [300, 30, 3, 0.1]  # How many of the n values a quantile leaves beyond.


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


def simulated_rates(rng, count):
    found = {}
    for name, law in LAWS.items():
        for n in 3000, 30_000:
            q, samples = 1 - np.divide(RANKS, n), (law.rvs(n, rng) for _ in range(count))
            found[f"{name}, n = {n:,}"] = gate_rates(samples, q, law.ppf(q))
    return found


def real_rates(series, rng, count, n=3000):
    """Return those of one series, with NaN at a level that too few of its values exceed."""
    x, q = series.values, 1 - np.divide(RANKS, n)
    rates = gate_rates((rng.choice(x, n) for _ in range(count)), q, np.quantile(x, q))
    return np.where((x.size * (1 - q) >= 8)[:, None], rates, np.nan)


def rates_table(title, rows, columns, form):
    cells = [
        [name, *(", ".join(format(100 * rate, form) for rate in rank[columns]) for rank in rates)]
        for name, rates in rows.items()
    ]
    table(title, ["Data", *(f"{rank:g} beyond" for rank in RANKS)], cells)


def settling(rng, runs=100):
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


def main():
    all_series, rng = load_series(FOLDER), np.random.default_rng(0)
    laws = simulated_rates(rng, 1000)
    real = [real_rates(series, rng, 100) for series in all_series]
    average = {"Real series, on average": by_source([one.source for one in all_series], real)}
    wrong = {"Six simulated laws, the highest rate": np.max([*laws.values()], axis=0), **average}
    wrong["Real series, the highest rate"] = np.nanmax(real, axis=0)
    rates_table("Wrong 0 and wrong 3, in percent", wrong, [0, 1], ".1f")
    rates_table("Twice the truth holds, and half of it fails", laws | average, [2, 3], ".0f")
    settling(np.random.default_rng(0))


if __name__ == "__main__":
    main()
