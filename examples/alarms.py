"""Raise an alarm for values that should occur once in 10,000, by the last half hour's tail."""

from collections import deque

import numpy as np

import tailfast as tf


def with_limits(minutes, rate, memory=30):
    """Yield each minute's values, with the level that a share `rate` of them should exceed.

    The limit comes from the `memory` minutes before. It is infinite until they are all there.
    """
    ring, limit = deque(maxlen=memory), np.inf
    for values in minutes:
        yield values, limit
        ring.append(tf.Sketch())
        ring[-1].update(values)
        if len(ring) == memory:
            try:
                limit = tf.fit(sum(ring)).quantile(1 - rate)
            except ValueError:  # Too few values, or all alike: the last limit stays.
                continue


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    latency_ms = 20 + 5 * rng.pareto(1.5, (60, 500))
    latency_ms[50, :3] = 9000  # A stall.
    for minute, (values, limit) in enumerate(with_limits(latency_ms, rate=1e-4)):
        if alarms := np.count_nonzero(values > limit):
            print(f"minute {minute}: {alarms} over the limit of {limit:,.0f} ms")
