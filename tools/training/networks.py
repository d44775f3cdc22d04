"""Train both neural networks of the forecast, from one seed."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
from numpy.random import Generator

from tailfast._kernels.forecast import Network
from tools.training import bucket_network, mlp, probes, tail_network
from tools.training.mlp import Array, Layers

SEED = 2026
BUCKET_EXAMPLES, BUCKET_STEPS = 560_000, 20_000
TAIL_EXAMPLES, TAIL_STEPS = 1_600_000, 32_000
VALIDATION_EXAMPLES = 50_000
_CHUNK = 10_000  # Examples that are drawn or validated at once.


def train(effort: float = 1.0) -> Array:
    """Return the record that trained.npy holds. Less `effort` gives a rough one."""
    for_buckets, for_tail = np.random.default_rng(SEED).spawn(2)
    draw = bucket_network.draw_examples
    buckets = _trained(bucket_network, draw, for_buckets, BUCKET_EXAMPLES, BUCKET_STEPS, effort)
    # The tail network reads the curve that the bucket network has filled in.
    network = Network(layer.astype("f4") for layer in buckets)
    draw = partial(tail_network.draw_examples, buckets=network)
    tail = _trained(tail_network, draw, for_tail, TAIL_EXAMPLES, TAIL_STEPS, effort)
    features = probes.features(network)
    fields = [("buckets", _fields(buckets)), ("tail", _fields(tail))]
    return np.array(
        (tuple(buckets), tuple(tail), features), [*fields, ("probes", "<f4", features.size)]
    )


def _trained(
    model: ModuleType,
    draw: Callable[[Generator, int], Array],
    rng: Generator,
    count: int,
    steps: int,
    effort: float,
) -> Layers:
    for_validation, for_examples, for_steps = rng.spawn(3)
    examples = np.empty(round(count * effort), model.EXAMPLE)
    print(f"{model.__name__}: drawing {examples.size:,} examples", flush=True)
    for chunk in np.split(examples, range(_CHUNK, examples.size, _CHUNK)):
        chunk[:] = draw(for_examples, chunk.size)
    steps = round(steps * effort)
    print(f"  training for {steps:,} steps", flush=True)
    layers = mlp.train(
        for_steps, examples, model.output_gradient, model.WIDTHS, steps, model.FIRST_OUTPUTS
    )
    fresh = draw(for_validation, round(VALIDATION_EXAMPLES * effort))
    print(f"  loss on fresh examples: {validation_loss(model, layers, fresh):.4f}", flush=True)
    return layers


def validation_loss(model: ModuleType, layers: Layers, examples: Array) -> float:
    """Return the mean pinball loss, by which two ways to train can be compared."""
    layers, total = [layer.astype("f4") for layer in layers], 0.0
    for chunk in np.split(examples, range(_CHUNK, examples.size, _CHUNK)):
        batch = mlp.batch_of(chunk)
        total += model.validation_loss(mlp.activations(layers, batch["inputs"])[-1], batch).sum()
    return float(total / examples.size)


def _fields(layers: Layers) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(f"layer_{i}", "<f2", layer.shape) for i, layer in enumerate(layers, 1)]
