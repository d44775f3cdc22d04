import math

from tailfast._fit.estimate import Estimate, Outliers
from tailfast._kernels.estimate import Finding
from tests.kernels.fit_twin.explanation import PILE, explain, pooled
from tests.kernels.fit_twin.filled import ramp_step
from tests.kernels.fit_twin.outliers import strays_of
from tests.kernels.fit_twin.posterior import FEWEST_HIDDEN
from tests.kernels.fit_twin.stretch import Stretch


def read_below(survival, outliers, share):
    stretch = Stretch(survival, outliers.bins, survival.dispersion, share)
    if not stretch.can_be_fitted:
        return None
    left_out = int(survival.ranks[outliers.sentinels - 1]) if outliers.sentinels else 0
    at_limit = survival.at_limit if survival.at_limit >= FEWEST_HIDDEN else 0
    return explain(stretch, stretch.dropped - left_out + at_limit)


def slow_estimate(survival, share=1.0):
    """Return the `Estimate`, or None if there is no fit."""
    outliers, possible, weight = strays_of(survival)
    if (found := read_below(survival, outliers, share)) is None:
        outliers, found = Outliers(), read_below(survival, Outliers(), share)
    elif weight and math.isnan(found.bump[0]) and (piled := read_below(survival, possible, share)):
        outliers, found = possible if weight > 0.5 else outliers, pooled(found, piled, weight, PILE)
    if survival.ranks[-1] < 20 or not (found and abs(found.log_xi) < 100 and found.variance > 0):
        return None
    alpha, log_sd, odds = math.exp(-found.log_xi), math.sqrt(found.variance), found.log_odds_light
    levels, cell = found.cell + 1 - outliers.bins, min(found.cell, survival.ranks.size - 2)
    _, feature, *rivals, variance = found.division
    holds_both = all(abs(rival - found.log_xi) <= 1.96 * log_sd for rival in rivals)
    if not (holds_both and abs(rivals[0] - rivals[1]) > 1.96 * math.sqrt(variance)):
        feature, rivals = 0, [math.nan, math.nan]
    step = 0 if outliers.is_filled else ramp_step(survival, outliers.sentinels)
    grounds = {
        Finding.RAMP: step,
        Finding.STEEPENING: odds > 4,
        Finding.ABRUPT: alpha > (5 if levels < 10 else 30),
        Finding.FEW_LEVELS: levels < 10,
        Finding.STEEP: alpha > 10,
        Finding.BUMP: found.bump[0] > 0,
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
        *found.bump,
        *outliers,
        step,
        found.hidden,
        found.fitted_n,
        found.dispersion,
        found.dispersion > survival.dispersion,
        feature,
        *(math.exp(-rival) for rival in rivals),
    )
