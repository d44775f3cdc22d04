"""Fit steps and ramps to the rows of a table by least squares, allowing for serial correlation."""

import math
from collections.abc import Sequence

import numpy as np

from tailfast._base.types import Floats

_RIDGE = 0.1  # Of each variance. The columns are much alike, and the rows few.
_SPENT = 2  # The degrees of freedom that a further step takes: for its place and its height.
_RAMP_GRID = 33


def ranks(table: Floats) -> Floats:
    """Return the rank of each cell in its column, from 0 to 1. Ties share theirs."""
    found = np.empty(table.shape)
    for column, out in zip(table.T, found.T, strict=True):
        ordered = column[order := column.argsort()]
        out[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")
    return found / (2 * len(table))


def covariance(residuals: Floats) -> Floats:
    """Return a covariance of the columns that can be inverted."""
    found = residuals.T @ residuals / len(residuals)
    return np.asarray(found + np.diag(_RIDGE * found.diagonal() + 1e-3))


def residuals_of(table: Floats, borders: Sequence[int]) -> tuple[Floats, Floats]:
    """Return what the mean of each segment leaves, and those means."""
    lengths = np.diff(borders)
    means = np.add.reduceat(table, borders[:-1]) / lengths[:, None]
    return table - means.repeat(lengths, axis=0), means


def partitions(table: Floats, shortest: int, most: int) -> list[list[int]]:
    """Return the borders that fit best with one step, with two, and so on up to `most`."""
    sums = _sums(table - table.mean(axis=0))
    products, places = sums @ sums.T, np.arange(len(sums))
    squares = products.diagonal()[:, None] + products.diagonal() - 2 * products
    lengths = places[:, None] - places
    gains = np.where(lengths >= shortest, squares / np.maximum(lengths, 1), -np.inf)
    best, choices, found = gains[:, 0], [], []
    for _ in range(min(most, len(table) // shortest - 1)):  # Bellman's recursion.
        totals = gains + best
        choices.append(totals.argmax(axis=1))
        best, borders = totals[places, choices[-1]], [len(table)]
        for choice in reversed(choices):
            borders.append(int(choice[borders[-1]]))
        found.append([0, *reversed(borders)])
    return found


def contrasts(table: Floats, borders: Sequence[int], span: int) -> tuple[Floats, Floats, float]:
    """Return each step in each column, its standard error, and their degrees of freedom.

    The errors are those of overlapping batch means, so rows may be correlated within a `span`. The
    first span of a segment may be one burst, and counts for little.
    """
    size, spent = len(table), 2 + _SPENT * (len(borders) - 3)
    residuals, means = residuals_of(table, borders)
    sums, variances = _sums(np.r_[residuals, residuals[:span]]), []
    for length in np.diff(borders).tolist():
        counted = max(length - span + 1, math.ceil(min(length, span) / 4))
        batch = min(counted, span)
        squares = ((sums[batch : batch + size] - sums[:size]) ** 2).mean(axis=0)
        variances.append(squares / (batch * counted * max(1 - spent * batch / size, 0.1)))
    errors = np.sqrt(np.add(variances[1:], variances[:-1])) + 1e-9
    freedom = (size / span - spent) * 3 * span**2 / (2 * span**2 + 1)
    return np.diff(means, axis=0), errors, max(freedom, 1)


def step_gains(series: Floats) -> Floats:
    """Return the squares that a rise would explain after each row but the last."""
    before = np.arange(1, series.size)
    shortfalls = np.maximum(-(series - series.mean()).cumsum()[:-1], 0)
    return np.asarray(shortfalls**2 * series.size / (before * (series.size - before)))


def long_run_variance(residuals: Floats, span: int) -> float:
    """Return the variance of a long sum of `residuals`, for each of its terms."""
    batches = np.convolve(residuals, np.ones(span), "valid")
    return float(max((batches**2).mean() / span, (residuals**2).mean(), 1e-12))


def best_ramp(series: Floats) -> tuple[int, int, Floats]:
    """Return where the best straight line between two levels starts and ends, and its residuals."""
    grid = np.unique(np.linspace(0, series.size, _RAMP_GRID).round().astype(int))
    starts, ends = (grid[own, None] for own in np.triu_indices(grid.size, 1))
    shapes = np.clip((np.arange(series.size) + 0.5 - starts) / (ends - starts), 0, 1)
    shapes -= shapes.mean(axis=1, keepdims=True)
    products, norms = shapes @ series, (shapes**2).sum(axis=1)
    best = int((products**2 / norms).argmax())
    fitted = series.mean() + shapes[best] * products[best] / norms[best]
    return starts.item(best), ends.item(best), series - fitted


def _sums(table: Floats) -> Floats:
    return np.vstack([np.zeros(table.shape[1]), table.cumsum(axis=0)])
