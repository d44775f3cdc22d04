"""Fit a three-layer network by stochastic gradient descent, in plain NumPy."""

from itertools import pairwise

import numpy as np
from scipy import stats

from tailfast._kernels.knots import TABULATED_Z

Z_SCORES = TABULATED_Z.astype("f4")
MEDIAN = Z_SCORES.size // 2
_BELOW = stats.norm.cdf(Z_SCORES).astype("f4")
# An outer edge is seldom crossed, and would learn too slowly without more weight.
_EMPHASIS = ((stats.norm.pdf(0) / stats.norm.pdf(Z_SCORES)) ** 0.6).astype("f4")
BATCH = 1024


def pinball_slope(bounds, truth):
    """Return the slope of the loss whose minimum puts each edge, on axis -2, at its own score."""
    return ((bounds > truth) - _BELOW[:, None]) * _EMPHASIS[:, None]


def activations(layers, inputs):
    """Return the inputs, the hidden values and the outputs, with an example in each column."""
    values = [inputs]
    for layer in layers:
        sums = layer[:-1].T @ values[-1] + layer[-1][:, None]
        values.append(sums if layer is layers[-1] else np.maximum(sums, 0, out=sums))
    return values


def orthogonalised(matrix):
    """Bring the singular values near 1, by Newton-Schulz steps with the constants of Muon."""
    x = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    x = x / (np.linalg.norm(x) + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * (square @ square) - 4.775 * square) @ x
    return x.T if matrix.shape[0] > matrix.shape[1] else x


def train(rng, examples, loss_slope, widths, steps, start=0.0, rate=0.015):
    """Return the layers, given the slope of the loss in the outputs for a batch of `examples`.

    The outputs begin near `start`. Steps are orthogonalised momentum, which needs several times
    fewer of them than Adam does.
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
        rows = examples.take(rng.integers(examples.size, size=BATCH))
        batch = {name: np.ascontiguousarray(rows[name].T) for name in rows.dtype.names}
        *hidden, outputs = activations(layers, batch["inputs"])
        slope = loss_slope(outputs, batch)
        size = np.float32(rate * min(1, (step + 1) / 100) * (1 - step / steps))
        for layer, momentum, below in reversed(list(zip(layers, momenta, hidden, strict=True))):
            gradient = np.concatenate([below @ slope.T, slope.sum(1)[None]])
            if layer is not layers[0]:
                slope = (layer[:-1] @ slope) * (below > 0)
            momentum += 0.05 * (gradient - momentum)
            layer *= 1 - 0.02 * size
            layer -= size * orthogonalised(0.95 * momentum + 0.05 * gradient)
    return [layer.astype("f2") for layer in layers]
