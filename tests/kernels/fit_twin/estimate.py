import math

from tailfast._fit.estimate import Estimate, Outliers
from tailfast._kernels.estimate import Diagnosis
from tests.kernels.fit_twin.filled import ramp_step
from tests.kernels.fit_twin.hypotheses import POINT_MASS, average_hypotheses, pooled
from tests.kernels.fit_twin.outliers import find_outliers
from tests.kernels.fit_twin.posterior import FEWEST_TRUNCATED
from tests.kernels.fit_twin.segmented import Segmented


def fit_below(survival, outliers, share):
    curve = Segmented(survival, outliers.bins, survival.dispersion, share)
    if not curve.can_be_fitted:
        return None
    left_out = int(survival.ranks[outliers.sentinels - 1]) if outliers.sentinels else 0
    at_limit = survival.at_limit if survival.at_limit >= FEWEST_TRUNCATED else 0
    return average_hypotheses(curve, curve.dropped - left_out + at_limit)


def slow_estimate(survival, share=1.0):
    """Return the `Estimate`, or None if there is no fit."""
    outliers, possible, weight = find_outliers(survival)
    if (found := fit_below(survival, outliers, share)) is None:
        outliers, found = Outliers(), fit_below(survival, Outliers(), share)
    elif (
        weight and math.isnan(found.mode[0]) and (with_mass := fit_below(survival, possible, share))
    ):
        outliers, found = (
            possible if weight > 0.5 else outliers,
            pooled(found, with_mass, weight, POINT_MASS),
        )
    if survival.ranks[-1] < 20 or not (found and abs(found.log_xi) < 100 and found.variance > 0):
        return None
    alpha, log_sd, odds = math.exp(-found.log_xi), math.sqrt(found.variance), found.log_odds_light
    levels, index = found.index + 1 - outliers.bins, min(found.index, survival.ranks.size - 2)
    _, hypothesis, *rivals, variance = found.disagreement
    holds_both = all(abs(rival - found.log_xi) <= 1.96 * log_sd for rival in rivals)
    if not (holds_both and abs(rivals[0] - rivals[1]) > 1.96 * math.sqrt(variance)):
        hypothesis, rivals = 0, [math.nan, math.nan]
    step = 0 if outliers.is_filled else ramp_step(survival, outliers.sentinels)
    grounds = {
        Diagnosis.RAMP: step,
        Diagnosis.STEEPENING: odds > 4,
        Diagnosis.ABRUPT: alpha > (5 if levels < 10 else 30),
        Diagnosis.FEW_DISTINCT: levels < 10,
        Diagnosis.STEEP: alpha > 10,
        Diagnosis.HAS_MODE: found.mode[0] > 0,
        Diagnosis.ROUGH: log_sd > 0.15,
        Diagnosis.MAY_STEEPEN: odds > -0.5,
        Diagnosis.STRAIGHT: True,
    }
    sums = [own[-1] for own in (survival.weights or [survival.ranks] * 2)[:2]]
    return Estimate(
        next(diagnosis for diagnosis, holds in grounds.items() if holds),
        alpha,
        max(log_sd, 0.7) if step else log_sd,
        survival.ranks[index],
        survival.highs[index + 1],
        levels,
        *found.mode,
        *outliers,
        step,
        found.truncated,
        found.fitted_n,
        found.dispersion,
        found.dispersion > survival.dispersion,
        hypothesis,
        *(math.exp(-rival) for rival in rivals),
        survival.n,
        survival.ranks[-1],
        survival.ranks.size,
        sums[0] ** 2 / sums[1],
        survival.at_limit,
    )
