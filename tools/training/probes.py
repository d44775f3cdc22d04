"""The features of a few fixed samples, which are stored beside the networks' weights.

A test computes them again, and so fails if the features change and the weights do not.
"""

import numpy as np

import tailfast as tf
from tailfast._fit.forecast.empirical import empirical_curve
from tailfast._kernels.examples import BUCKET_EXAMPLE, TAIL_EXAMPLE, bucket_example, tail_example
from tailfast._kernels.forecast import Network
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tools.training.mlp import MEDIAN, Array

_BUCKETS_A_SAMPLE = 2


def _pareto(n: int) -> Array:
    """Return values of index 2 that scatter as random ones do, under any version of NumPy."""
    return (np.arange(1, n + 1) ** 2 * 7919 % 1_000_003 / 1_000_003) ** -0.5


def sources() -> list[Source]:
    """Return samples of each kind: large, small, rounded, capped, repeated, weighted, bucketed."""
    x, edges = _pareto(20_000), np.r_[0, 1.5 ** np.arange(1, 8)]
    whole, few = np.floor(4 * x), x[:60]
    is_kept = (x > 3) | (np.arange(x.size) % 10 == 0)
    return [
        Source(_pareto(400_000)),
        Source(few),
        Source(whole),
        Source(np.minimum(x, 20)),
        Source(np.repeat(x[:500], 1 + np.arange(500) % 7)),
        Source(x[is_kept], sample_weight=np.where(x > 3, 1, 10)[is_kept]),
        Source(tf.Histogram(np.r_[edges, np.inf], np.histogram(x, np.r_[edges, np.inf])[0])),
        Source(tf.Histogram(edges, np.histogram(few, edges)[0])),
    ]


def features(buckets: Network) -> Array:
    """Return all that the networks and their formulas read of those samples, as one vector."""
    found, tail, bucket = [], np.empty(1, TAIL_EXAMPLE), np.empty(1, BUCKET_EXAMPLE)
    for source in sources():
        survival = survival_of(source)
        curve = empirical_curve(survival, buckets)
        tail_example(curve, tail)
        found += [tail[name].flatten() for name in ("inputs", "line_slopes", "splice")]
        found.append(tail["rises"][0, :, MEDIAN].copy())
        inputs = [
            bucket["inputs"].flatten()
            for index in range(survival.ranks.size)
            if bucket_example(curve, index, bucket)
        ]
        found += inputs[:_BUCKETS_A_SAMPLE]
    return np.concatenate(found)
