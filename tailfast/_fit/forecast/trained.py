"""Load the weights of the forecast's two neural networks, which `make train` writes."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np

from tailfast._kernels.forecast import Network

FILE = os.path.join(os.path.dirname(__file__), "trained.npy")


class Trained(NamedTuple):
    """The two networks."""

    buckets: Network  # For the inside of a bucket.
    tail: Network  # For the top of a sample, and past it.


@cache
def trained() -> Trained:
    """Load the networks."""
    record = np.load(FILE)
    buckets, tail = (
        Network(layers[name].astype(np.float32) for name in layers.dtype.names)
        for layers in (record["buckets"], record["tail"])
    )
    return Trained(buckets, tail)
