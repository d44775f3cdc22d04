"""Input built to defeat the probe, the sort, and the numbering of keys."""

from unittest import mock

import numpy as np

from tailfast._summaries import reduction

GOLDEN = 0x9E3779B97F4A7C15  # The multiplier of the hash in src/core/hashing.pxd.


def probed_positions(call, n):
    """Watch where `call` looks before its pass."""
    with (
        mock.patch.object(reduction, "spread_positions", wraps=reduction.spread_positions) as spy,
        mock.patch.object(reduction.Sample, "is_ready", False),  # The kernel's probe is the same.
    ):
        call(np.arange(1.0, n + 1))
    return spy.call_args.args[1]


def probe_sees_the_largest(call, n):
    """The guess is too high, and the second pass finds each value larger than the last."""
    x = np.arange(1.0, n + 1)
    x[probed_positions(call, n)] += n
    return x


def probe_sees_the_smallest(call, n):
    """The guess filters nothing, and a sort expects every value in one slot."""
    x = np.arange(1.0, n + 1)
    x[probed_positions(call, n)] = 0.5
    return x


def nested_clusters(_, n):
    """At every scale, most keys lie in a sliver of the range, so each split peels off few."""
    rng = np.random.default_rng(0)
    spans = 2.0 ** np.clip(np.log2(n) + rng.exponential(6, n), 0, 61)
    return (np.float64(1).view(np.int64) + (rng.random(n) * spans).astype(np.int64)).view(float)


ADVERSARIES = [probe_sees_the_largest, probe_sees_the_smallest, nested_clusters]


def colliding_keys(n):
    """Keys that the golden ratio alone would hash to one slot."""
    return np.arange(n, dtype=np.uint64) * np.uint64(pow(GOLDEN, -1, 2**64))
