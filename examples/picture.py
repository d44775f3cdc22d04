"""Draw docs/tail.png from a million simulated latencies whose true index is 1.5."""

from pathlib import Path

import numpy as np

import tailfast as tf

rng = np.random.default_rng(0)
n = 1_000_000
latency_ms = 20 * rng.lognormal(0, 0.4, n) * np.maximum((1 + rng.pareto(1.5, n)) / 8, 1)

figure = tf.fit(latency_ms).plot(title="Simulated latencies in ms; the true alpha is 1.5")
figure.savefig(Path(__file__).parents[1] / "docs" / "tail.png", dpi=110)
