"""Put a diagnosis into words: whether the tail is a power law and why, or why there is no fit."""

import math
from typing import Literal, TypeAlias

from tailfast._base.orientation import Orientation
from tailfast._fit.estimate import Estimate
from tailfast._kernels.estimate import FEWEST_VALUES, WIDEST_LOG_SD, Diagnosis
from tailfast._results.figures import level
from tailfast._summaries.survival import SurvivalCurve

Verdict: TypeAlias = Literal["power-law", "doubtful", "not-power-law"]

_DECIDED: dict[int, Verdict] = {
    Diagnosis.STRAIGHT: "power-law",
    Diagnosis.ABRUPT: "not-power-law",
    Diagnosis.STEEPENING: "not-power-law",
}
VERDICTS = [_DECIDED.get(diagnosis, "doubtful") for diagnosis in range(Diagnosis.TOO_FEW)]
_REASONS: dict[int, str] = {
    Diagnosis.STRAIGHT: "The tail settles on a straight line on log-log axes.",
    Diagnosis.MAY_STEEPEN: (
        "A power law fits, but so does a tail that keeps getting steeper, such as a lognormal."
    ),
    Diagnosis.STEEP: "The tail falls so fast that a power law looks like an exponential.",
    Diagnosis.RAMP: "A tool seems to have filled in the largest values.",
    Diagnosis.ABRUPT: "The tail dies out within a narrow range of values.",
    Diagnosis.STEEPENING: (
        "The tail keeps getting steeper on log-log axes, as exponential, lognormal and bounded "
        "tails do."
    ),
}
_HYPOTHESES = (  # In the order of `Hypothesis` in src/fit/pooling.pxd.
    "the top of the tail was cut off",
    "the values come in lumps",
    "a cluster near the top is a bump on the tail",
    "the top values pile up at a cap",
)
# On simulated laws, the standard error falls about as this power of the sample's size.
_SHRINKING = -1 / 3
_FEWEST_MORE = 0.2  # A smaller share of new values changes nothing.


def reason_for(estimate: Estimate, survival: SurvivalCurve) -> str:
    """Say why the verdict is what it is."""
    reason = _REASONS.get(estimate.diagnosis)
    if math.isnan(estimate.alpha_with):
        return reason or _doubt(estimate, survival)
    disagreement = (
        f"The evidence is divided: alpha is {estimate.alpha_with:.3g} if "
        f"{_HYPOTHESES[estimate.hypothesis]}, and {estimate.alpha_without:.3g} if not, so the "
        "interval spans both."
    )
    if estimate.diagnosis == Diagnosis.ROUGH:  # That is why the interval is wide.
        return disagreement
    return f"{reason or _doubt(estimate, survival)} {disagreement}"


def _doubt(estimate: Estimate, survival: SurvivalCurve) -> str:
    """Word a reason that quotes figures."""
    if estimate.diagnosis == Diagnosis.FEW_DISTINCT:
        return f"The tail takes only {estimate.distinct} distinct values, too few to judge."
    if estimate.diagnosis == Diagnosis.HAS_MODE:
        ends = map(survival.orientation.restore, (estimate.mode_low, estimate.mode_high))
        low, high = map(level, sorted(ends))
        return f"The tail has a bump between {low} and {high}. The index is the slope around it."
    times = (WIDEST_LOG_SD / estimate.log_sd) ** (1 / _SHRINKING)
    more = float(f"{max(times - 1, _FEWEST_MORE) * survival.n:.1g}")
    return f"{_shortcoming(estimate, survival)}; about {more:,.0f} more values might decide."


def _shortcoming(estimate: Estimate, survival: SurvivalCurve) -> str:
    """Say whether the tail is too rough, too short or too sparse."""
    first = estimate.outlier_bins
    size = estimate.k - (int(survival.ranks[first - 1]) if first else 0)
    if estimate.dispersion >= 2:
        return (
            f"The tail is too rough to show a steady slope: its {size:,} values count as only "
            f"{size / estimate.dispersion:,.0f} independent ones"
        )
    decades = math.log10(survival.lows[first]) - math.log10(estimate.threshold)
    lack = "is too short" if decades < 1 else "has too few values"
    return f"The tail {lack} to show a steady slope: its {size:,} values span {decades:.2g} decades"


def refusal(estimate: Estimate, orientation: Orientation) -> str:
    """Say why there is no fit."""
    size, side = estimate.positives, orientation.side
    if estimate.diagnosis == Diagnosis.TOO_FEW:
        return (
            f"the sample is too small: a fit needs at least {FEWEST_VALUES} values that are "
            f"{side}, and found {size} among {estimate.n:,}"
        )
    if estimate.diagnosis == Diagnosis.TOO_DISPERSED:
        return (
            f"the sample is too small to show a tail: its {size:,} values count as only "
            f"{size / estimate.dispersion:.0f} independent ones"
        )
    if estimate.diagnosis == Diagnosis.TOO_NARROW:
        return (
            f"the sample has too few distinct values, or too narrow a range, to show a tail: the "
            f"{size:,} that are {side} fall into only {estimate.bins:,} groups"
        )
    if estimate.diagnosis == Diagnosis.TOO_UNEVEN:
        return (
            f"a few sample weights outweigh the rest: the {size:,} values are worth only "
            f"{estimate.effective_n:.2g} of equal weight, too few to show a tail; "
            "check sample_weight"
        )
    return "the survival curve jumps too wildly for any tail to fit it; check counts"
