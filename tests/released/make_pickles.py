"""Pickle summaries, results and tables with a released tailfast, and record what they answered.

Run it with that release installed: python make_pickles.py FOLDER
What the folder already holds is kept.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import tailfast as tf

Q = 0.9999
METHODS = [
    "hill", "hill-joint", "hill-threshold", "hill-gls", "hill-weighted", "hill-bayes",
    "hill-weibull", "feuerverger-hall", "feuerverger-hall-ls1", "feuerverger-hall-exploratory",
    "rank-size", "qq", "moment", "pickands", "kernel-type", "hill-generalized", "gpd",
    "hill-corrected", "hill-trimmed", "truncated-pareto",
]  # fmt: skip


def sample(n=300, seed=0):
    return np.exp(np.random.default_rng(seed).standard_exponential(n) / 1.5)


def sketch(x=None, **keywords):
    made = tf.Sketch(**keywords)
    made.update(sample() if x is None else x)
    return made


SKETCHES = {
    "sketch-deep": lambda: sketch(sample(8000), k=5000),
    "sketch-shallow": lambda: sketch(sample(2000), k=100),
    "sketch-negative": lambda: sketch(-sample(), tail="negative"),
    "sketch-abs": lambda: sketch(sample() * (-1) ** np.arange(300), tail="abs"),
    "sketch-near-zero": lambda: sketch(1 / sample(), tail="near-zero"),
    "sketch-endpoint": lambda: sketch(3 - 1 / sample(), tail="endpoint", endpoint=3),
}


def histogram():
    counts, edges = np.histogram(sample(100_000), 2.0 ** np.arange(20))
    return tf.Histogram(edges, counts)


# Each is fitted again by the tests, which expect the old pickle to answer as the new fit does.
FITS = {
    "fit": lambda: tf.fit(sample()),
    "fit-negative": lambda: tf.fit(-sample(), tail="negative"),
    "fit-endpoint": lambda: tf.fit(3 - 1 / sample(), tail="endpoint", endpoint=3),
    "fit-timeout": lambda: tf.fit(np.minimum(sample(), 4)),
    "fit-codes": lambda: tf.fit(np.r_[sample(), 2.0**32, 2.0**32]),
    "fit-whole": lambda: tf.fit(np.round(sample(20_000))),
    "fit-histogram": lambda: tf.fit(histogram()),
    "fit-tail": lambda: tf.fit(tf.Tail(sample(2000), 200)),
}


def others():
    x, keys = sample(), np.arange(300) % 2
    for name in METHODS:
        yield name, tf.fit_groups(x[None], axis=1, method=name, k=100).results[0]
    yield "fit-dependent", tf.fit(np.repeat(sample(400), 3), dependent=True)
    yield "hill-rule", tf.hill(x, k="ks")
    yield "hill-censored", tf.hill_censored(np.minimum(x, 20), 100, censored=x > 20)
    yield "ks", tf.ks_fit(x)
    yield "ks-discrete", tf.ks_fit(np.round(x), discrete=True)
    yield "sketch", sketch()
    yield "tail", tf.Tail(x, 50)
    yield "histogram", histogram()
    yield "path", tf.path(x)
    yield "moment-path", tf.moment_path(x)
    yield "selection", tf.select_k(x, "ks")
    yield "comparison", tf.compare(x, sample(seed=1))
    yield "bootstrap", tf.bootstrap(x, "hill", k=50, n_resamples=20, rng=0)
    yield "survey", tf.survey(x)
    yield "exponentiality", tf.exponentiality_test(x, 100)
    yield "likelihood-ratio", tf.likelihood_ratio_test(x, "exponential", threshold=1)
    yield "optimal-k", tf.optimal_k(500, c=1, d=-0.5, rho=1)
    yield "sweep", tf.sweep(x, "hill", k=[20, 30])
    yield "surface", tf.feuerverger_hall(x, 100).surface([0, 0.1], [1, 2])
    yield "table-groups", tf.fit_groups(x, by=keys)
    yield "table-hill", tf.fit_groups(x, by=keys, method="hill", k=20)
    yield "table-axis", tf.fit(x.reshape(150, 2), axis=0)
    yield "table-windows", tf.fit_windows(x, np.arange(300), window=150)
    read = tf.fit_groups(x, by=keys)
    assert read.results
    yield "table-read", read
    yield "hill-bayes-tabulated", tf.hill_bayes(x, 100, prior=stats.lognorm(1))
    yield "parametric", tf.parametric_tail(x, stats.expon, 100, fixed={"loc": 0})
    for name in "moment", "gpd", "feuerverger-hall", "rank-size":
        yield f"table-{name}", tf.fit_groups(x, by=keys, method=name, k=50)
    yield (
        "table-windows-by",
        tf.fit_windows(sample(600), np.arange(600), window=300, by=[0, 1] * 300),
    )
    for name, make in SKETCHES.items():
        yield name, make()


def since_2e89367():
    x, weights, keys = sample(1000), 1 + np.arange(1000) % 3, np.arange(1000) % 2
    weighted = tf.Sketch()
    weighted.update(x, sample_weight=weights)
    yield "sketch-weighted", weighted
    yield "fit-weighted", tf.fit(x, sample_weight=weights)
    yield "hill-sampled", tf.hill(x, 100, sample_weight=weights)
    yield "table-weighted", tf.fit_groups(x, keys, sample_weight=weights)
    yield "ks-test", tf.ks_test(x[:100], n_resamples=2, rng=0)
    yield "table-quantiles", tf.fit_groups(x, keys, quantiles=[0.99])
    yield "table-hill-quantiles", tf.fit_groups(x, keys, method="hill", k=50, quantiles=[0.99])
    yield "table-overlapping", tf.fit_windows(x, np.arange(1000) // 500 * 4, window=3, step=1)
    drifting = x * np.repeat([1, 1, 3, 1], 250)
    yield "fit-drifting", tf.fit(drifting, dependent=True)
    yield "fit-noted", tf.fit(np.repeat(x, 4))
    yield "hill-dependent", tf.hill(drifting, 100, dependent=True)
    yield "comparison-dependent", tf.compare(drifting, 2 * x, dependent=True)
    yield "fit-coarse", tf.fit(tf.Histogram([0, 1, 10, np.inf], [900, 95, 5]))


def answers(thing):
    found = {"type": type(thing).__name__}
    if hasattr(thing, "to_dict"):
        found["dict"] = thing.to_dict()
    if isinstance(thing, tf.Result):
        found["quantile"] = [thing.quantile(Q), *thing.quantile_interval(Q)]
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    record = folder / "answers.json"
    recorded = json.loads(record.read_text()) if record.exists() else {}
    if not recorded:
        (folder / "fit-unasked.pickle").write_bytes(pickle.dumps(FITS["fit"](), 4))
    later = () if folder.name == "2e89367" else since_2e89367()
    for name, thing in [*((name, fit()) for name, fit in FITS.items()), *others(), *later]:
        if name in recorded:
            continue
        recorded[name] = answers(thing)  # First, so that the pickle holds what answering caches.
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, 4))
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in recorded.items())
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")
