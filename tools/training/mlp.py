"""Quantile regression by a three-layer neural network, trained in plain NumPy."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import stats

from tailfast._kernels.knots import TABULATED_Z

Array: TypeAlias = np.ndarray
Layers: TypeAlias = list[Array]  # Each has a row of weights for each input, and a row of biases.
Batch: TypeAlias = dict[str, Array]  # The fields of some examples, which lie along the last axis.

Z_SCORES = TABULATED_Z.astype("f4")
MEDIAN = Z_SCORES.size // 2
_BELOW = stats.norm.cdf(Z_SCORES).astype("f4")[:, None]
# An outer bound is seldom crossed, and would learn too slowly without more weight.
_EMPHASIS = ((stats.norm.pdf(0) / stats.norm.pdf(Z_SCORES)) ** 0.6).astype("f4")[:, None]
_BATCH = 1024
_WARM_UP, _MOMENTUM, _DECAY = 100, 0.95, 0.02


def pinball_gradient(bounds: Array, truth: Array) -> Array:
    """Return the derivative of `pinball_loss` in the `bounds`."""
    return ((bounds > truth) - _BELOW) * _EMPHASIS


def pinball_loss(bounds: Array, truth: Array) -> Array:
    """Return the loss whose minimum puts each bound, on axis -2, at the quantile Phi(z)."""
    return pinball_gradient(bounds, truth) * (bounds - truth)


def batch_of(examples: Array) -> Batch:
    return {name: np.ascontiguousarray(examples[name].T) for name in examples.dtype.names}


def activations(layers: Layers, inputs: Array) -> list[Array]:
    """Return the inputs, the hidden values and the outputs, with an example in each column."""
    values = [inputs]
    for layer in layers:
        sums = layer[:-1].T @ values[-1] + layer[-1][:, None]
        values.append(sums if layer is layers[-1] else np.maximum(sums, 0, out=sums))
    return values


def backpropagated(layers: Layers, values: list[Array], gradient: Array) -> Layers:
    """Return the loss's gradient in each layer, from the `activations` and that in the outputs."""
    found = []
    for layer, below in zip(layers[::-1], values[-2::-1], strict=True):
        found.append(np.concatenate([below @ gradient.T, gradient.sum(1)[None]]))
        if layer is not layers[0]:
            gradient = (layer[:-1] @ gradient) * (below > 0)
    return found[::-1]


def orthogonalised(matrix: Array) -> Array:
    """Bring the singular values near 1, by Newton-Schulz steps with the constants of Muon."""
    x = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    x = x / (np.linalg.norm(x) + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * (square @ square) - 4.775 * square) @ x
    return x.T if matrix.shape[0] > matrix.shape[1] else x


def train(
    rng: Generator,
    examples: Array,
    output_gradient: Callable[[Array, Batch], Array],
    widths: Sequence[int],
    steps: int,
    start: Array | float = 0.0,
    rate: float = 0.015,
) -> Layers:
    """Return the layers in half precision, given the loss's gradient in the outputs for a batch.

    The outputs begin near `start`. The optimiser is Muon: orthogonalised momentum, which needs
    several times fewer steps than Adam does. Its `rate` falls evenly to zero.
    """
    sizes = [examples["inputs"].shape[1], *widths]
    layers = [
        np.r_[rng.standard_normal((a, b)) / np.sqrt(a), np.zeros((1, b))].astype("f4")
        for a, b in pairwise(sizes)
    ]
    layers[-1] *= 0.05
    layers[-1][-1] = start
    momenta = [np.zeros_like(layer) for layer in layers]
    for step in range(steps):
        batch = batch_of(examples.take(rng.integers(examples.size, size=_BATCH)))
        values = activations(layers, batch["inputs"])
        gradients = backpropagated(layers, values, output_gradient(values[-1], batch))
        size = np.float32(rate * min(1, (step + 1) / _WARM_UP) * (1 - step / steps))
        for layer, momentum, gradient in zip(layers, momenta, gradients, strict=True):
            momentum += (1 - _MOMENTUM) * (gradient - momentum)
            layer *= 1 - _DECAY * size
            layer -= size * orthogonalised(_MOMENTUM * momentum + (1 - _MOMENTUM) * gradient)
    return [layer.astype("f2") for layer in layers]
