"""Give verdicts on real runs between which nothing changed, so that every alarm is false."""

from functools import partial
from typing import NamedTuple

import numpy as np

import tailfast as tf
from bench.accuracy.data import FOLDER, load_experiments, load_series
from bench.accuracy.scoring import by_source, interval_score, table

SLOWDOWN = np.log(1.5)
SLACK = 0.02  # A gate's truth is estimated from other runs, so a smaller miss does not count.
FEWEST_RUNS = 8  # Of an experiment, for that estimate.


class Score(NamedTuple):
    """Shares of the cases, and the mean interval score."""

    false_alarms: float
    found: float
    interval: float
    false_holds: float = np.nan

    @property
    def wrong(self):
        shares = self.false_alarms, self.false_holds
        return ", ".join(f"{share:.1%}" for share in shares if not np.isnan(share))


def shuffled_runs(experiments, rng, draws, *, size, is_gate=False):
    """Yield a source, `size` of its runs, and as many others; for a gate, all the others."""
    for source, runs in experiments:
        for _ in range(draws if len(runs) >= (FEWEST_RUNS if is_gate else 2 * size) else 0):
            order = [runs[place] for place in rng.permutation(len(runs))]
            yield source, order[:size], order[size : None if is_gate else 2 * size]


def neighbours(all_series, rng, draws):
    """Yield a source and two adjoining stretches. Their order is random, for series drift."""
    for source, x, in_time_order in all_series:
        for n in (n for n in (2000, 20_000) if in_time_order and x.size >= 8 * n):
            for start in np.linspace(0, x.size - 2 * n, draws, dtype=int):
                first, second = rng.permutation(np.split(x[start : start + 2 * n], 2))
                yield source, [first], [second]


def _sample(runs):
    return tf.Runs(runs) if len(runs) > 1 else runs[0]


def compared(before, after, q):
    """A slowdown that multiplies every value only moves the interval, so one call tells both."""
    change = tf.compare(_sample(before), _sample(after), q=q)
    low, high = np.log(change.quantile_ratio_interval)
    return Score(change.heavier, low > -SLOWDOWN, interval_score(low, high))


def checked(runs, others, q):
    """Hold the gate's interval against the typical quantile of the `others`."""
    truth = np.exp(np.log([np.quantile(run, q) for run in others]).mean())
    (check,) = tf.check(_sample(runs), {q: truth}).to_dict()["checks"]
    low, high = np.log(np.array(check["interval"], float) / truth)
    found = (int(low > -SLOWDOWN) + int(high < SLOWDOWN)) / 2
    return Score(low > SLACK, found, interval_score(low, high), high < -SLACK)


def score(judge, cases, q, draws=100):
    """Average what `judge` says of the `cases`, with the same draws at every `q`."""
    sources, *sides = zip(*cases(np.random.default_rng(0), draws), strict=True)
    return Score(*by_source(sources, list(map(partial(judge, q=q), *sides))))


def tasks(experiments, all_series):
    of_runs = partial(shuffled_runs, experiments)
    return {
        "`compare`, one run a side": (compared, partial(of_runs, size=1)),
        "Two runs a side": (compared, partial(of_runs, size=2)),
        "Five runs a side": (compared, partial(of_runs, size=5)),
        "Neighbouring stretches of a series": (compared, partial(neighbours, all_series)),
        "`check` of one run: fails, holds": (checked, partial(of_runs, size=1, is_gate=True)),
        "Three runs": (checked, partial(of_runs, size=3, is_gate=True)),
    }


def row(name, task):
    p99, p999 = (score(*task, q) for q in (0.99, 0.999))
    return (
        name,
        p99.wrong,
        f"{p99.found:.0%}",
        f"{p99.interval:.3f}",
        p999.wrong,
        f"{p999.found:.0%}",
    )


def main():
    header = ["Task", "p99: wrong", "Slowdowns found", "Score", "p99.9: wrong", "Slowdowns found"]
    found = tasks(load_experiments(FOLDER), load_series(FOLDER))
    table("Verdicts on real runs", header, (row(*task) for task in found.items()))


if __name__ == "__main__":
    main()
