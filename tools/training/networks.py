"""Make every constant of the forecast, from one seed."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import repeat

import numpy as np

from tailfast._kernels.forecast import Network
from tools.training import bucket_network, tail_network

SEED = 2026
CHUNKS = 40  # Each has a seed of its own, so the number of processes changes nothing.
BUCKET_EXAMPLES, BUCKET_STEPS = 280_000, 10_000
TAIL_EXAMPLES, TAIL_STEPS = 1_600_000, 26_000


def _draw(examples, count, networks, seed):
    built = [Network(layer.astype("f4") for layer in layers) for layers in networks]
    return examples(np.random.default_rng(seed), count, *built)


def train(effort=1.0):
    """Return the record that trained.npy holds. Less `effort` gives a rough one."""
    seeds = np.random.SeedSequence(SEED)
    rng = np.random.default_rng(seeds.spawn(1)[0])
    with ProcessPoolExecutor() as pool:

        def draw(kind, count, *networks):
            print(f"{kind.__name__}: {count * effort:,.0f} examples", flush=True)
            chunk = partial(_draw, kind.examples, max(round(count * effort / CHUNKS), 1))
            return np.concatenate(list(pool.map(chunk, repeat(networks), seeds.spawn(CHUNKS))))

        inside = bucket_network.trained_layers(
            rng, draw(bucket_network, BUCKET_EXAMPLES), round(BUCKET_STEPS * effort)
        )
        top = tail_network.trained_layers(
            rng, draw(tail_network, TAIL_EXAMPLES, inside), round(TAIL_STEPS * effort)
        )
    return as_record(inside, top)


def as_record(inside, top):
    def fields(layers):
        return [(f"layer_{i}", "<f2", layer.shape) for i, layer in enumerate(layers, 1)]

    names = [("buckets", fields(inside)), ("tail", fields(top))]
    return np.array((tuple(inside), tuple(top)), names)
