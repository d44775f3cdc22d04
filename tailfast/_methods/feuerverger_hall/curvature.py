"""Fits of the model in which U(i) has mean xi exp(d x), where x = (i / k)^rho."""

import functools
import math
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._kernels.curvature import block_moments, minimise

_GRID_STEP = math.log(2) / 3
_GAUSS = np.array([0.2386191860831969, 0.6612093864662645, 0.9324695142031521])
_GAUSS = np.r_[-_GAUSS[::-1], _GAUSS]
_SHORTEST_BLOCK = 12
# A block may be this much longer than the ranks before it, divided by the model's steepness.
_REACH = 3.2
_USUAL_STEEPNESS = 8


class Solution(NamedTuple):
    """The best fit, and the best objective at each rho of the grid, less its own."""

    rho: float
    d: float
    log_xi: float
    rhos: Floats
    excess: Floats


def rho_grid(low: float, high: float) -> Floats:
    """Return the logarithms of the values of rho at which a search starts."""
    steps = math.ceil(math.log(high / low) / _GRID_STEP - 1e-9)
    return np.asarray(math.log(low) + math.log(high / low) / max(steps, 1) * np.arange(steps + 1))


def solve(terms: Floats, squares: bool, tied: bool, low: float, high: float) -> Solution:
    """Fit the spacings by likelihood, or for `squares` their unbiased logarithms."""
    log_rhos = rho_grid(low, high)
    profile = np.empty(log_rhos.size)
    steepness = max(_USUAL_STEEPNESS, high)
    while True:
        log_rho, d, log_xi, value = minimise(
            condense(terms, steepness), squares, tied, log_rhos, profile
        )
        rho = {log_rhos[0]: low, log_rhos[-1]: high}.get(log_rho, math.exp(log_rho))
        found = math.inf if math.isnan(d) else rho * (1 + abs(d))
        if found <= steepness:
            return Solution(rho, d, log_xi, np.exp(log_rhos), profile - value)
        steepness = 2 * found


def objective(terms: Floats, squares: bool, d: Floats, rho: Floats) -> Floats:
    """Return what `solve` minimises, at the best xi: a row for each rho, a column for each d."""
    t, unit, data = condense(terms, max(_USUAL_STEEPNESS, 4 * rho.max() * (1 + abs(d).max())))
    rows = []
    for x in np.exp(rho[:, None] * t):
        mean = unit @ x
        if squares:
            rows.append(d * (d * (unit @ (x - mean) ** 2) - 2 * data @ (x - mean)))
        else:
            peak = np.maximum(-d * x[0], -d * x[-1])  # Taken out, so that nothing overflows.
            rows.append(d * mean + peak + np.log(np.exp(-np.outer(d, x) - peak[:, None]) @ data))
    return np.asarray(np.array(rows) + (terms.var() if squares else 0))


def condense(terms: Floats, steepness: float) -> Floats:
    """Return nodes that stand in for the k terms: rows of log(i / k), unit weights, data weights.

    The model is smooth in i, so a polynomial through six nodes matches it over a whole block of
    ranks. A mean over the block is then a weighted sum over its nodes.
    """
    k, growth = terms.size, _REACH / steepness
    edges = [k if growth * k <= _SHORTEST_BLOCK else int(_SHORTEST_BLOCK / growth)]
    while edges[-1] < k:
        edges.append(min(k, edges[-1] + int(edges[-1] * growth) + 1))
    if len(edges) > 1 and k - edges[-2] < _SHORTEST_BLOCK:
        del edges[-2 if len(edges) > 2 else 0]  # Six nodes would overshoot so few ranks.
    single, bounds = edges[0], np.array(edges, np.int64)
    sizes = bounds[1:] - bounds[:-1]
    nodes = np.empty((3, single + _GAUSS.size * sizes.size))
    nodes[0, :single] = np.arange(1, single + 1)
    nodes[1, :single] = 1
    nodes[2, :single] = terms[:single]
    if sizes.size:
        moments = np.zeros((2, sizes.size, _GAUSS.size))
        # The sums of 1, s^2 and s^4 over evenly spaced s; odd powers cancel.
        short = sizes - 1 / sizes
        moments[0, :, 0], moments[0, :, 2] = sizes, short / 3
        moments[0, :, 4] = short * (1 / 5 - 7 / 15 / sizes**2)
        block_moments(terms, bounds, moments[1])
        nodes[0, single:] = (bounds[:-1, None] + (1 + sizes[:, None] * (1 + _GAUSS)) / 2).ravel()
        nodes[1:, single:] = (moments @ _moments_to_weights()).reshape(2, -1)
    nodes /= k
    np.log(nodes[0], out=nodes[0])
    return nodes


@functools.cache
def _moments_to_weights() -> Floats:
    return np.asarray(np.linalg.inv(np.vander(_GAUSS, increasing=True)), np.float64)


def explore(spacings: Floats, first: int, low: float, high: float) -> tuple[Solution, float]:
    """Fit the cumulative spacings from rank `first` on. Also return the variance of log(xi)."""
    from scipy.optimize import minimize_scalar

    k = spacings.size
    ranks = np.arange(first, k + 1)
    y, t = np.cumsum(spacings[first - 1 :] / ranks)[1:], np.log(ranks[1:] / k)
    line = np.linalg.qr(np.column_stack([np.ones(t.size), t]))[0]
    bend = y - line @ (y @ line)

    def misfit(log_rho: float) -> float:
        x = np.exp(math.exp(log_rho) * t)
        x -= line @ (x @ line)
        return -float((x @ bend) ** 2 / (x @ x))

    grid = rho_grid(low, high)
    profile = np.array([misfit(log_rho) for log_rho in grid])
    best, rhos = int(profile.argmin()), np.geomspace(low, high, grid.size)
    rho, value = float(rhos[best]), profile[best]
    if low < high:
        bracket = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
        refined = minimize_scalar(misfit, bounds=bracket, method="bounded")
        if refined.fun < value:
            rho, value = math.exp(refined.x), refined.fun
    x = np.exp(rho * t)
    design = np.column_stack([t, x / rho, np.ones(t.size), t * x])
    xi, bias, _ = np.linalg.lstsq(design[:, :3], y, rcond=None)[0]
    if min(xi, xi + bias) <= 0:
        raise ValueError(
            f"the exploratory fit to the top {k:,} values has a slope that is not positive, so "
            "it shows no power law; try another k, a fixed rho, or criterion='ml'"
        )
    # xi is linear in the spacings, which are independent, each with its mean for its sd.
    weights = np.linalg.pinv(design[:, : 4 if low < high else 3])[0]
    influence = np.cumsum(weights[::-1])[::-1] / ranks[1:] * (1 + bias / xi * x)
    solution = Solution(rho, math.log1p(bias / xi), math.log(xi), rhos, profile - value)
    return solution, float(influence @ influence)
