import math

from tailfast._fit.estimate import Estimate, Strays
from tailfast._kernels.estimate import Finding
from tests.kernels.fit_twin.filled import ramp_step
from tests.kernels.fit_twin.posterior import FEWEST_HIDDEN, explain
from tests.kernels.fit_twin.strays import strays_of
from tests.kernels.fit_twin.stretch import Stretch


def slow_estimate(survival, share=1.0):
    """Return the `Estimate`, or None if there is no fit."""
    strays = strays_of(survival)
    if not (stretch := Stretch(survival, strays.cells)).can_be_fitted:
        strays, stretch = Strays(), Stretch(survival)
    if survival.lumpiness > 1 and stretch.can_be_fitted:
        stretch = Stretch(survival, strays.cells, survival.lumpiness, share)
    if survival.ranks[-1] < 20 or not stretch.can_be_fitted:
        return None
    left_out = int(survival.ranks[strays.codes - 1]) if strays.codes else 0
    at_limit = survival.at_limit if survival.at_limit >= FEWEST_HIDDEN else 0
    fitted, posterior, odds, bumps = explain(stretch, stretch.dropped - left_out + at_limit)
    if not (abs(posterior.log_xi) < 100 and posterior.variance > 0):
        return None
    alpha, log_sd = math.exp(-posterior.log_xi), math.sqrt(posterior.variance)
    cell = int(fitted.cells[posterior.cutoff + 1])
    levels, cell = cell + 1 - strays.cells, min(cell, survival.ranks.size - 2)
    step = 0 if strays.is_filled else ramp_step(survival, strays.codes)
    grounds = {
        Finding.RAMP: step,
        Finding.STEEPENING: odds > 4,
        Finding.ABRUPT: alpha > (5 if levels < 10 else 30),
        Finding.FEW_LEVELS: levels < 10,
        Finding.STEEP: alpha > 10,
        Finding.BUMP: bumps,
        Finding.ROUGH: log_sd > 0.15,
        Finding.MAY_STEEPEN: odds > -0.5,
        Finding.STRAIGHT: True,
    }
    return Estimate(
        next(finding for finding, holds in grounds.items() if holds),
        alpha,
        max(log_sd, 0.7) if step else log_sd,
        survival.ranks[cell],
        survival.highs[cell + 1],
        levels,
        *((bumps[0].low, bumps[0].high) if bumps else (math.nan, math.nan)),
        *strays,
        step,
        posterior.hidden,
        fitted.n,
        fitted.lumpiness,
        fitted.lumpiness > stretch.lumpiness,
    )
