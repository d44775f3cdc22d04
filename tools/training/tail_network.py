"""Train the network that carries the curve from the top of a sample to far past it."""

import numpy as np
from scipy import special

from tailfast._kernels.examples import TAIL_EXAMPLE, tail_example
from tailfast._kernels.knots import KNOT_RANKS, LINE_RANKS, LINE_WIDTHS
from tools.training.forecast_laws import level_at, random_law
from tools.training.mlp import MEDIAN, Z_SCORES, pinball_slope, train
from tools.training.observations import observe

RISES, LINES = KNOT_RANKS.size - 1, LINE_RANKS.size
WIDTHS = [136, 104, RISES * Z_SCORES.size + Z_SCORES.size + LINES + 1]
BUCKETED_SHARE = 0.13
_SAMPLES_A_LAW = 4

_READ = ["inputs", "top_slope", "line_slopes", "line_starts", "line_errors", "first_knot"]
EXAMPLE = np.dtype(
    [(name, TAIL_EXAMPLE[name]) for name in [*_READ, "splice"]]
    + [("rises", "f4", (Z_SCORES.size, RISES)), ("at_knots", "f4", RISES + 1)]
    + [("at_lines", "f4", LINES)]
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


def examples(rng, count, buckets):
    table, asked = np.empty(count, EXAMPLE), np.empty(count, TAIL_EXAMPLE)
    log_ranks = np.log(np.r_[KNOT_RANKS, LINE_RANKS])
    truths = np.empty((count, log_ranks.size))
    for row in range(count):
        if row % _SAMPLES_A_LAW == 0:
            law = random_law(rng)
        seen = observe(rng, law, buckets, BUCKETED_SHARE, deepest=1.2 * LINE_RANKS[-1])
        tail_example(seen.empirical, asked[row : row + 1])
        truths[row] = np.exp(level_at(law, asked["hazard"][row] - log_ranks))
        if seen.rounding.tick:
            at_knots, at_lines = truths[row, : RISES + 1], truths[row, RISES + 1 :]
            at_knots[:] = np.maximum(seen.rounding(at_knots), seen.rounding.tick / 2)
            at_lines[:] = seen.rounding.smoothed(at_lines)
    for name in *_READ, "splice":
        table[name] = asked[name]
    table["rises"] = asked["rises"].swapaxes(1, 2)
    logs = np.log(truths) - asked["origin"][:, None]
    table["at_knots"], table["at_lines"] = np.split(logs, [RISES + 1], axis=1)
    return table


def loss_slope(outputs, batch):
    """Follow `predict` in src/forecast/knots.pyx forwards, and then the loss's slope backwards.

    Arrays have the axes knot or line, score and example.
    """
    raw, gates, log_odds = np.split(outputs, np.cumsum([RISES * Z_SCORES.size, Z_SCORES.size]))
    raw, gates = raw.reshape(RISES, Z_SCORES.size, -1), special.expit(gates)
    slopes, starts, errors = (batch[f"line_{name}"] for name in ("slopes", "starts", "errors"))
    log_odds[:LINES][slopes == 0] = -60
    shares = special.softmax(log_odds, axis=0)
    weights, own = shares[:LINES], shares[LINES]

    # Inside the data, each edge is a middle plus its score times an error.
    data = np.concatenate([batch["splice"][MEDIAN][None], starts])
    data_errors = np.concatenate([np.zeros_like(own)[None], errors])
    tilts = slopes * _SLOPE_ERRORS
    on_lines = _IS_BELOW @ weights
    middles = _IS_BELOW @ (weights * starts) + _ALONG @ (weights * slopes) + (1 - on_lines) * data
    spreads = _IS_BELOW @ (weights * errors) + _ALONG @ (weights * tilts)
    inside = middles[:, None] + _Z * (spreads + (1 - on_lines) * data_errors)[:, None]
    splice_band = batch["splice"] - data[0]
    inside[0] += own * splice_band

    is_used = batch["first_knot"] <= _KNOTS
    factors = np.exp(np.clip(gates * raw, -12, 8)) * is_used[:-1]
    line_slope = (weights * slopes).sum(0) + _Z * (weights * tilts).sum(0)
    rises = (line_slope * _RUNS + own * batch["rises"]) * factors
    levels = np.concatenate([inside[:1], rises])
    for knot in range(RISES):
        levels[knot + 1] += levels[knot]

    # Measuring each error against the band's own width makes sharp answers count.
    gaps = np.abs(np.diff(levels, axis=1))
    scales = np.concatenate([gaps[:, :1], (gaps[:, 1:] + gaps[:, :-1]) / 2, gaps[:, -1:]], axis=1)
    scales += 0.04 * batch["top_slope"] + 0.01 * (levels - levels[0])
    importance = np.clip(batch["top_slope"], 0.01, 1) ** 0.25
    pull = pinball_slope(levels, batch["at_knots"][:, None]) / scales
    pull *= is_used * _INTEREST * importance
    for knot in range(RISES, 0, -1):
        pull[knot - 1] += pull[knot]
    by_inside = pinball_slope(inside[1:], batch["at_lines"][:, None])
    by_inside *= ((slopes > 0) * importance / (errors + 0.003 * batch["top_slope"]))[:, None]
    by_inside = np.concatenate([pull[:1], by_inside])

    by_log_factor, by_base = pull[1:] * rises, pull[1:] * factors
    by_line_slope = (by_base * _RUNS).sum(0)
    by_middle, by_spread = by_inside.sum(1), (by_inside * _Z).sum(1)
    by_share = np.empty_like(shares)
    by_share[:LINES] = (
        slopes * (by_line_slope.sum(0) + _ALONG.T @ by_middle)
        + tilts * ((by_line_slope * _Z).sum(0) + _ALONG.T @ by_spread)
        + starts * (_IS_BELOW.T @ by_middle)
        + errors * (_IS_BELOW.T @ by_spread)
        - _IS_BELOW.T @ (by_middle * data + by_spread * data_errors)
    )
    by_share[LINES] = (by_base * batch["rises"]).sum((0, 1)) + (pull[0] * splice_band).sum(0)
    return np.concatenate(
        [
            (by_log_factor * gates).reshape(-1, own.size),
            (by_log_factor * raw).sum(0) * gates * (1 - gates),
            shares * (by_share - (shares * by_share).sum(0)),
        ]
    )


def trained_layers(rng, table, steps):
    start = np.r_[np.tile(0.6 * Z_SCORES, RISES), np.ones(Z_SCORES.size), np.full(LINES, -2), 0]
    return train(rng, table, loss_slope, WIDTHS, steps, start)
