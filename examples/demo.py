"""Fit the tail of ten million simulated latencies whose true index is 1.5."""

import time

import numpy as np

import tailfast as tf

rng = np.random.default_rng(0)
n = 10_000_000
latency_ms = 20 * rng.lognormal(0, 0.4, n) + 5 * rng.pareto(1.5, n)

start = time.perf_counter()
result = tf.fit(latency_ms)
elapsed = time.perf_counter() - start

print(result)
print(f"\nThe true alpha is 1.5. Fitting {n:,} values took {1000 * elapsed:.0f} ms.")
tf.show_config()
