"""Say whether a tail is a power law, and why."""

import math

from tailfast._fit.index.posterior import Explanation
from tailfast._fit.result import Verdict
from tailfast._results.figures import level

# Log odds of a light tail. `python -m bench.accuracy verdict` shows how often each is wrong.
_POWER_LAW_ODDS, _LIGHT_ODDS = -0.5, 4.0
_WIDEST_SD = 0.15  # Of log(alpha). Beyond it, the interval spans more than a factor of 1.8.
_FEWEST_LEVELS = 10  # Distinct values that a tail needs to show a straight line.
_STEEP_ALPHA, _ABRUPT_ALPHA = 5, 30


def judge(explanation: Explanation) -> tuple[Verdict, str]:
    """Return the verdict and one sentence of reason."""
    stretch, posterior = explanation.stretch, explanation.posterior
    odds = explanation.log_odds_light
    if odds > _LIGHT_ODDS:
        return "not-power-law", (
            "The tail keeps getting steeper on log-log axes, as exponential, lognormal and "
            "bounded tails do."
        )
    alpha = math.exp(-posterior.log_xi)
    levels = int(stretch.cells[posterior.cutoff + 1]) + 1 - stretch.first
    if alpha > _ABRUPT_ALPHA or (alpha > _STEEP_ALPHA and levels < _FEWEST_LEVELS):
        return "not-power-law", "The tail dies out within a narrow range of values."
    if levels < _FEWEST_LEVELS:
        return "doubtful", f"The tail takes only {levels} distinct values, too few to judge."
    if alpha > 2 * _STEEP_ALPHA:
        return "doubtful", "The tail falls so fast that a power law looks like an exponential."
    if explanation.bumps:
        bump, restore = explanation.bumps[0], stretch.survival.orientation.restore
        low, high = sorted((restore(bump.low), restore(bump.high)))
        return "doubtful", (
            f"The tail has a bump between {level(low)} and {level(high)}. The index is the slope "
            "around it."
        )
    if posterior.variance > _WIDEST_SD**2:
        return "doubtful", "The tail is too short or too rough to show a steady slope."
    if odds > _POWER_LAW_ODDS:
        return "doubtful", (
            "A power law fits, but so does a tail that keeps getting steeper, such as a lognormal."
        )
    return "power-law", "The tail settles on a straight line on log-log axes."
