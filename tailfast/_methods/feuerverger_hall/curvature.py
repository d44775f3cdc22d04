"""Fit Feuerverger and Hall's model, where the i-th log-spacing has mean xi exp(d (i / k)^rho)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._kernels.curvature import minimise, quadrature
from tailfast._summaries.ragged import Ragged

_GRID_STEP = math.log(2) / 3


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
    return next(solve_rows(Ragged.of(terms), squares, tied, low, high))


def solve_rows(
    terms: Ragged, squares: bool, tied: bool, low: float, high: float
) -> Iterator[Solution]:
    """Do that for each row of `terms`."""
    log_rhos = rho_grid(low, high)
    rhos, bounds = np.exp(log_rhos), {log_rhos.item(0): low, log_rhos.item(-1): high}
    fits, excesses = minimise(terms, squares, tied, log_rhos)
    for (log_rho, d, log_xi), excess in zip(fits.tolist(), excesses, strict=True):
        yield Solution(bounds.get(log_rho, math.exp(log_rho)), d, log_xi, rhos, excess)


def objective(terms: Floats, squares: bool, d: Floats, rho: Floats) -> Floats:
    """Return what `solve` minimises, at the best xi: a row for each rho, a column for each d."""
    t, unit, data = quadrature(terms, 4 * rho.max() * (1 + abs(d).max()))
    rows = []
    for x in np.exp(rho[:, None] * t):
        mean = unit @ x
        if squares:
            rows.append(d * (d * (unit @ (x - mean) ** 2) - 2 * data @ (x - mean)))
        else:
            peak = np.maximum(-d * x[0], -d * x[-1])  # Taken out, so that nothing overflows.
            rows.append(d * mean + peak + np.log(np.exp(-np.outer(d, x) - peak[:, None]) @ data))
    return np.asarray(np.array(rows) + (terms.var() if squares else 0))


def explore(spacings: Floats, first: int, low: float, high: float) -> tuple[Solution, float]:
    """Fit (2.11) to the cumulative spacings from rank `first` on, with the variance of log(xi)."""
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
