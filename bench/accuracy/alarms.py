"""Count the alarms of examples/alarms.py and of its peers on real series. This needs libspot."""

import numpy as np

from bench.accuracy.data import FOLDER, load_series
from bench.accuracy.scoring import table
from examples.alarms import with_limits

MINUTE, MEMORY, MOST_ALARM_VALUES = 200, 30, 100_000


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


def main():
    series, rng = load_series(FOLDER), np.random.default_rng(0)
    methods = {
        "ring of sketches": ring_alarms,
        "rolling `np.quantile`": rolling_alarms,
        "libspot": spot_alarms,
        "libspot, learning from alarms too": lambda *given: spot_alarms(*given, discards=False),
    }
    ordered = [one.values[:MOST_ALARM_VALUES] for one in series if one.in_time_order]
    ordered = [x[: x.size // MINUTE * MINUTE] for x in ordered]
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
    main()
