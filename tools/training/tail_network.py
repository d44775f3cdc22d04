"""The examples and the loss of the network that extrapolates quantiles past a sample's top."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from tailfast._kernels.examples import TAIL_EXAMPLE, tail_example
from tailfast._kernels.forecast import Network
from tailfast._kernels.knots import KNOT_RANKS, LINE_RANKS, LINE_WIDTHS
from tools.training.forecast_laws import level_at, random_law
from tools.training.mlp import MEDIAN, Z_SCORES, Array, Batch, pinball_gradient, pinball_loss
from tools.training.observations import observe

RISES, LINES = KNOT_RANKS.size - 1, LINE_RANKS.size
WIDTHS = [136, 104, RISES * Z_SCORES.size + Z_SCORES.size + LINES + 1]
FIRST_OUTPUTS = np.r_[np.tile(0.6 * Z_SCORES, RISES), np.ones(Z_SCORES.size), np.full(LINES, -2), 0]
_BUCKETED_SHARE = 0.13
_SAMPLES_A_LAW = 4

_COPIED = "inputs", "top_slope", "line_slopes", "line_starts", "line_errors", "first_knot", "splice"
EXAMPLE = np.dtype(
    [(name, TAIL_EXAMPLE[name]) for name in _COPIED]
    + [("rises", "f4", (Z_SCORES.size, RISES))]
    + [("at_knots", "f4", RISES + 1), ("at_lines", "f4", LINES)]  # The true log levels.
)
_RUNS = -np.diff(np.log(KNOT_RANKS)).astype("f4")[:, None, None]
_KNOTS = np.arange(RISES + 1)[:, None, None]
# Users ask most about the levels near their largest value.
_INTEREST = np.where(KNOT_RANKS < 5e-3, 0.3, 1).astype("f4")[:, None, None]
# From each line's start (axis 1) up to the splice and to the other starts (axis 0), or 0.
_ALONG = np.maximum(np.log(LINE_RANKS / np.r_[KNOT_RANKS[0], LINE_RANKS][:, None]), 0).astype("f4")
_IS_BELOW = (_ALONG > 0).astype("f4")
_SLOPE_ERRORS = LINE_WIDTHS.astype("f4")[:, None]
_Z = Z_SCORES[:, None]


class Prediction(NamedTuple):
    """Arrays have the axes knot or line, bound and example, or some of those."""

    at_knots: Array  # Log levels,
    at_lines: Array  # and those where the lines start.
    error_weights: tuple[Array, Array]  # Of each in the loss. The gradient takes them as constants.
    rises: Array
    factors: Array  # By which the network has multiplied the rises.
    gates: Array
    shares: Array  # The weights of the lines, and last that of the data.


def draw_examples(rng: Generator, count: int, buckets: Network) -> Array:
    asked, log_ranks = np.empty(count, TAIL_EXAMPLE), np.log(np.r_[KNOT_RANKS, LINE_RANKS])
    truths = np.empty((count, log_ranks.size))
    for row in range(count):
        if row % _SAMPLES_A_LAW == 0:
            law = random_law(rng)
        seen = observe(rng, law, buckets, _BUCKETED_SHARE, deepest=1.2 * LINE_RANKS[-1])
        tail_example(seen.empirical, asked[row : row + 1])
        truths[row] = np.exp(level_at(law, asked["hazard"][row] - log_ranks))
        if seen.rounding.tick:
            at_knots, at_lines = truths[row, : RISES + 1], truths[row, RISES + 1 :]
            at_knots[:] = np.maximum(seen.rounding(at_knots), seen.rounding.tick / 2)
            at_lines[:] = seen.rounding.smoothed(at_lines)
    return examples_of(asked, np.log(truths))


def examples_of(asked: Array, log_truths: Array) -> Array:
    """Join what the kernel wrote with the true log levels at the knots and then at the lines."""
    table = np.empty(asked.size, EXAMPLE)
    for name in _COPIED:
        table[name] = asked[name]
    table["rises"] = asked["rises"].swapaxes(1, 2)
    relative = log_truths - asked["origin"][:, None]
    table["at_knots"], table["at_lines"] = np.split(relative, [RISES + 1], axis=1)
    return table


def predict(outputs: Array, batch: Batch) -> Prediction:
    """Do as `predict` in src/forecast/knots.pyx does, without its limits and its sorting."""
    raw, gates, log_odds = _parts(outputs)
    slopes, starts, errors = (batch[f"line_{name}"] for name in ("slopes", "starts", "errors"))
    log_odds = np.concatenate([np.where(slopes == 0, -60, log_odds[:LINES]), log_odds[LINES:]])
    shares, gates = special.softmax(log_odds, axis=0), special.expit(gates)
    weights, own, tilts = shares[:LINES], shares[LINES], slopes * _SLOPE_ERRORS

    # Inside the data, each bound is a middle plus its z times an error.
    data, data_errors = _data_at_starts(batch)
    off_lines = 1 - _IS_BELOW @ weights
    middles = _IS_BELOW @ (weights * starts) + _ALONG @ (weights * slopes) + off_lines * data
    spreads = _IS_BELOW @ (weights * errors) + _ALONG @ (weights * tilts) + off_lines * data_errors
    inside = middles[:, None] + _Z * spreads[:, None]
    inside[0] += own * (batch["splice"] - data[0])

    factors = np.exp(np.clip(gates * raw, -12, 8)) * (batch["first_knot"] <= _KNOTS[:-1])
    line_slope = (weights * slopes).sum(0) + _Z * (weights * tilts).sum(0)
    rises = (line_slope * _RUNS + own * batch["rises"]) * factors
    levels = np.concatenate([inside[:1], rises])
    for knot in range(RISES):
        levels[knot + 1] += levels[knot]
    error_weights = _error_weights(levels, batch)
    return Prediction(levels, inside[1:], error_weights, rises, factors, gates, shares)


def loss(found: Prediction, batch: Batch) -> Array:
    """Return each example's weighted pinball loss."""
    of_knots, of_lines = found.error_weights
    at_knots = pinball_loss(found.at_knots, batch["at_knots"][:, None]) * of_knots
    at_lines = pinball_loss(found.at_lines, batch["at_lines"][:, None]) * of_lines
    return at_knots.sum((0, 1)) + at_lines.sum((0, 1))


def validation_loss(outputs: Array, batch: Batch) -> Array:
    """Return the loss at the knots, in log level, under weights that no network can move."""
    of_knots = (batch["first_knot"] <= _KNOTS) * _INTEREST / _INTEREST.sum()
    return loss(predict(outputs, batch)._replace(error_weights=(of_knots, 0)), batch)


def output_gradient(outputs: Array, batch: Batch) -> Array:
    """Return the derivative of `loss` in the network's outputs. `by_x` is that in x."""
    found, raw = predict(outputs, batch), _parts(outputs)[0]
    slopes, starts, errors = (batch[f"line_{name}"] for name in ("slopes", "starts", "errors"))
    (of_knots, of_lines), gates, shares = found.error_weights, found.gates, found.shares
    by_rise = pinball_gradient(found.at_knots, batch["at_knots"][:, None]) * of_knots
    for knot in range(RISES, 0, -1):
        by_rise[knot - 1] += by_rise[knot]
    by_lines = pinball_gradient(found.at_lines, batch["at_lines"][:, None]) * of_lines
    by_inside = np.concatenate([by_rise[:1], by_lines])

    by_log_factor, by_base = by_rise[1:] * found.rises, by_rise[1:] * found.factors
    by_line_slope = (by_base * _RUNS).sum(0)
    by_middle, by_spread = by_inside.sum(1), (by_inside * _Z).sum(1)
    data, data_errors = _data_at_starts(batch)
    by_share = np.empty_like(shares)
    by_share[:LINES] = (
        slopes * (by_line_slope.sum(0) + _ALONG.T @ by_middle)
        + slopes * _SLOPE_ERRORS * ((by_line_slope * _Z).sum(0) + _ALONG.T @ by_spread)
        + starts * (_IS_BELOW.T @ by_middle)
        + errors * (_IS_BELOW.T @ by_spread)
        - _IS_BELOW.T @ (by_middle * data + by_spread * data_errors)
    )
    by_share[LINES] = (by_base * batch["rises"]).sum((0, 1))
    by_share[LINES] += (by_rise[0] * (batch["splice"] - data[0])).sum(0)
    return np.concatenate(
        [
            (by_log_factor * gates).reshape(-1, shares.shape[1]),
            (by_log_factor * raw).sum(0) * gates * (1 - gates),
            shares * (by_share - (shares * by_share).sum(0)),
        ]
    )


def _parts(outputs: Array) -> tuple[Array, Array, Array]:
    """Split the outputs: log factors of the rises, log odds of the gates, and of the weights."""
    raw, gates, log_odds = np.split(outputs, np.cumsum([RISES * Z_SCORES.size, Z_SCORES.size]))
    return raw.reshape(RISES, Z_SCORES.size, -1), gates, log_odds


def _data_at_starts(batch: Batch) -> tuple[Array, Array]:
    """Return the data's level and its error, at the splice and where each line starts."""
    at_splice = batch["splice"][MEDIAN][None]
    levels = np.concatenate([at_splice, batch["line_starts"]])
    return levels, np.concatenate([np.zeros_like(at_splice), batch["line_errors"]])


def _error_weights(levels: Array, batch: Batch) -> tuple[Array, Array]:
    """Measure each error against the band's own width, so that sharp answers count."""
    top_slope, gaps = batch["top_slope"], np.abs(np.diff(levels, axis=1))
    scales = np.concatenate([gaps[:, :1], (gaps[:, 1:] + gaps[:, :-1]) / 2, gaps[:, -1:]], axis=1)
    scales += 0.04 * top_slope + 0.01 * (levels - levels[0])
    importance = np.clip(top_slope, 0.01, 1) ** 0.25
    of_knots = (batch["first_knot"] <= _KNOTS) * _INTEREST * importance / scales
    of_lines = (batch["line_slopes"] > 0) * importance / (batch["line_errors"] + 0.003 * top_slope)
    return of_knots, of_lines[:, None]
