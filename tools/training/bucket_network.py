"""Train the network that says where the curve runs inside a bucket."""

import numpy as np
from scipy import special

from tailfast._kernels.examples import BUCKET_EXAMPLE, BUCKET_PIECES, bucket_example
from tailfast._kernels.forecast import Network
from tools.training.forecast_laws import level_at, random_law
from tools.training.mlp import MEDIAN, Z_SCORES, pinball_slope, train
from tools.training.observations import observe

WIDTHS = [40, 32, Z_SCORES.size + 1]
EXAMPLE = np.dtype(
    [("inputs", BUCKET_EXAMPLE["inputs"]), ("log_odds", "f4", (Z_SCORES.size, BUCKET_PIECES - 1))]
)
_WAY_UP = special.logit(1 - np.arange(1, BUCKET_PIECES) / BUCKET_PIECES).astype("f4")[:, None, None]
_BINS_A_SAMPLE = 5


def examples(rng, count):
    sizes = [EXAMPLE["inputs"].shape[0], 1, 1, WIDTHS[-1]]
    unread = Network([np.zeros((sizes[i] + 1, sizes[i + 1]), "f4") for i in range(3)])
    table, asked, size = np.empty(count, EXAMPLE), np.empty(1, BUCKET_EXAMPLE), 0
    while size < count:
        law = random_law(rng)
        for _ in range(4):
            seen = observe(rng, law, unread, bucketed_share=0.75, deepest=np.inf)
            bins = min(seen.bins, 8) if seen.bins < 60 and rng.random() < 0.5 else seen.bins
            for index in rng.choice(bins, min(bins, _BINS_A_SAMPLE), replace=False):
                if size < count and bucket_example(seen.empirical, index, asked):
                    inputs, lower, upper, hazards = asked[0]
                    truth = np.log(seen.rounding(np.exp(level_at(law, hazards.T))) + 1e-300)
                    way_up = np.clip((truth - lower) / (upper - lower), 2e-3, 1 - 2e-3)
                    table[size], size = (inputs, special.logit(way_up)), size + 1
    return table


def loss_slope(outputs, batch):
    steps, steepness = np.exp(np.clip(outputs[:-1], -12, 3)), np.exp(np.clip(outputs[-1], -3, 3))
    up, down = slice(MEDIAN + 1, None), slice(MEDIAN - 1, None, -1)
    offsets = np.zeros_like(steps) + outputs[MEDIAN]
    offsets[up] += steps[up].cumsum(0)
    offsets[down] -= steps[down].cumsum(0)
    pull = pinball_slope(offsets + steepness * _WAY_UP, batch["log_odds"])
    pull /= 0.15 + offsets[MEDIAN + 2] - offsets[MEDIAN - 2]
    by_bound, slope = pull.sum(0), np.empty_like(outputs)
    slope[MEDIAN], slope[-1] = by_bound.sum(0), (pull * _WAY_UP).sum((0, 1)) * steepness
    slope[:-1][up] = steps[up] * by_bound[up][::-1].cumsum(0)[::-1]
    slope[down] = -steps[down] * by_bound[down][::-1].cumsum(0)[::-1]
    return slope


def trained_layers(rng, table, steps):
    start = np.r_[-np.abs(np.sign(Z_SCORES)), 0]
    return train(rng, table, loss_slope, WIDTHS, steps, start)
