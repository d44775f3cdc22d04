"""The examples and the loss of the network that interpolates quantiles inside a bucket."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from tailfast._kernels.examples import BUCKET_EXAMPLE, BUCKET_PIECES, bucket_example
from tailfast._kernels.forecast import Network
from tools.training.forecast_laws import level_at, random_law
from tools.training.mlp import MEDIAN, Z_SCORES, Array, Batch, pinball_gradient, pinball_loss
from tools.training.observations import observe

WIDTHS = [40, 32, Z_SCORES.size + 1]
FIRST_OUTPUTS = np.r_[-np.abs(np.sign(Z_SCORES)), 0]
EXAMPLE = np.dtype(
    [("inputs", BUCKET_EXAMPLE["inputs"]), ("log_odds", "f4", (Z_SCORES.size, BUCKET_PIECES - 1))]
)
_WAY_UP = special.logit(1 - np.arange(1, BUCKET_PIECES) / BUCKET_PIECES).astype("f4")[:, None, None]
_UP, _DOWN = slice(MEDIAN + 1, None), slice(MEDIAN - 1, None, -1)
_SAMPLES_A_LAW, _BINS_A_SAMPLE = 4, 5


class Prediction(NamedTuple):
    """Arrays have the axes vertex, bound and example, or the last of those."""

    log_odds: Array  # Of the way up the bucket's levels.
    error_weights: Array  # Of the loss. The gradient takes them as constants.
    steps: Array  # From one bound's offset to the next.
    steepness: Array


def draw_examples(rng: Generator, count: int) -> Array:
    sizes = [EXAMPLE["inputs"].shape[0], 1, 1, WIDTHS[-1]]
    unread = Network([np.zeros((sizes[i] + 1, sizes[i + 1]), "f4") for i in range(3)])
    table, asked, size = np.empty(count, EXAMPLE), np.empty(1, BUCKET_EXAMPLE), 0
    while size < count:
        law = random_law(rng)
        for _ in range(_SAMPLES_A_LAW):
            seen = observe(rng, law, unread, bucketed_share=0.75, deepest=np.inf)
            bins = min(seen.bins, 8) if seen.bins < 60 and rng.random() < 0.5 else seen.bins
            for index in rng.choice(bins, min(bins, _BINS_A_SAMPLE), replace=False):
                if size < count and bucket_example(seen.empirical, index, asked):
                    inputs, lower, upper, hazards = asked[0]
                    truth = np.log(seen.rounding(np.exp(level_at(law, hazards.T))) + 1e-300)
                    way_up = np.clip((truth - lower) / (upper - lower), 2e-3, 1 - 2e-3)
                    table[size], size = (inputs, special.logit(way_up)), size + 1
    return table


def predict(outputs: Array, batch: Batch) -> Prediction:
    """Do as `bin_curve_of` in src/forecast/interpolation.pxd does."""
    steps, steepness = np.exp(np.clip(outputs[:-1], -12, 3)), np.exp(np.clip(outputs[-1], -3, 3))
    offsets = np.zeros_like(steps) + outputs[MEDIAN]
    offsets[_UP] += steps[_UP].cumsum(0)
    offsets[_DOWN] -= steps[_DOWN].cumsum(0)
    error_weights = 1 / (0.15 + offsets[MEDIAN + 2] - offsets[MEDIAN - 2])
    return Prediction(offsets + steepness * _WAY_UP, error_weights, steps, steepness)


def loss(found: Prediction, batch: Batch) -> Array:
    """Return each example's weighted pinball loss."""
    return (pinball_loss(found.log_odds, batch["log_odds"]) * found.error_weights).sum((0, 1))


def validation_loss(outputs: Array, batch: Batch) -> Array:
    """Return the loss under weights that no network can move."""
    return loss(predict(outputs, batch)._replace(error_weights=1 / _WAY_UP.size), batch)


def output_gradient(outputs: Array, batch: Batch) -> Array:
    """Return the derivative of `loss` in the network's outputs."""
    found = predict(outputs, batch)
    by_vertex = pinball_gradient(found.log_odds, batch["log_odds"]) * found.error_weights
    by_bound, gradient = by_vertex.sum(0), np.empty_like(outputs)
    gradient[MEDIAN] = by_bound.sum(0)
    gradient[:-1][_UP] = found.steps[_UP] * by_bound[_UP][::-1].cumsum(0)[::-1]
    gradient[_DOWN] = -found.steps[_DOWN] * by_bound[_DOWN][::-1].cumsum(0)[::-1]
    gradient[-1] = (by_vertex * _WAY_UP).sum((0, 1)) * found.steepness
    return gradient
