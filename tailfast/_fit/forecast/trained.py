"""The forecast's constants. `python -m bench.forecast train` makes them from simulated laws."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np

from tailfast._kernels.forecast import Network

FILE = os.path.join(os.path.dirname(__file__), "trained.npy")


class Trained(NamedTuple):
    """Two networks, and how far drift moves each end of a band."""

    buckets: Network  # For the inside of a bucket.
    tail: Network  # For the top of a sample, and past it.
    drift_down: float
    drift_up: float


@cache
def trained() -> Trained:
    """Load the constants."""
    record = np.load(FILE)
    buckets, tail = (
        Network(layers[name].astype(np.float32) for name in layers.dtype.names)
        for layers in (record["buckets"], record["tail"])
    )
    return Trained(buckets, tail, float(record["drift_down"]), float(record["drift_up"]))
