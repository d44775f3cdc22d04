"""The words for each finding: whether the tail is a power law and why, or why there is no fit."""

from tailfast._base.orientation import Orientation
from tailfast._fit.estimate import Estimate
from tailfast._fit.result import Verdict
from tailfast._kernels.estimate import FEWEST_VALUES, Finding
from tailfast._results.figures import level
from tailfast._summaries.survival import Survival

_VERDICTS: dict[int, tuple[Verdict, str]] = {
    Finding.STRAIGHT: ("power-law", "The tail settles on a straight line on log-log axes."),
    Finding.MAY_STEEPEN: (
        "doubtful",
        "A power law fits, but so does a tail that keeps getting steeper, such as a lognormal.",
    ),
    Finding.ROUGH: ("doubtful", "The tail is too short or too rough to show a steady slope."),
    Finding.BUMP: (
        "doubtful",
        "The tail has a bump between {} and {}. The index is the slope around it.",
    ),
    Finding.STEEP: (
        "doubtful",
        "The tail falls so fast that a power law looks like an exponential.",
    ),
    Finding.FEW_LEVELS: ("doubtful", "The tail takes only {} distinct values, too few to judge."),
    Finding.RAMP: ("doubtful", "A tool seems to have filled in the largest values."),
    Finding.ABRUPT: ("not-power-law", "The tail dies out within a narrow range of values."),
    Finding.STEEPENING: (
        "not-power-law",
        "The tail keeps getting steeper on log-log axes, as exponential, lognormal and bounded "
        "tails do.",
    ),
}


def judge(estimate: Estimate, orientation: Orientation) -> tuple[Verdict, str]:
    """Return the verdict and one sentence of reason."""
    verdict, reason = _VERDICTS[estimate.finding]
    if estimate.finding == Finding.BUMP:
        ends = sorted(map(orientation.restore, (estimate.bump_low, estimate.bump_high)))
        return verdict, reason.format(*map(level, ends))
    return verdict, reason.format(estimate.levels)


def refusal(estimate: Estimate, survival: Survival) -> str:
    """Say why `survival` has no fit."""
    size, side = int(survival.ranks[-1]), survival.orientation.side
    if estimate.finding == Finding.TOO_FEW:
        return (
            f"the sample is too small: a fit needs at least {FEWEST_VALUES} values that are "
            f"{side}, and found {size} among {survival.n:,}"
        )
    if estimate.finding == Finding.TOO_LUMPY:
        return (
            f"the sample is too small to show a tail: its {size:,} values count as only "
            f"{size / estimate.lumpiness:.0f} independent ones"
        )
    if estimate.finding == Finding.TOO_NARROW:
        return (
            f"the sample has too few distinct values, or too narrow a range, to show a tail: the "
            f"{size:,} that are {side} fall into only {survival.ranks.size:,} groups"
        )
    if estimate.finding == Finding.TOO_UNEVEN and (weights := survival.weights) is not None:
        return (
            f"a few sample weights outweigh the rest: the {size:,} values are worth only "
            f"{weights.ranks[-1] ** 2 / weights.squares[-1]:.2g} of equal weight, too few to show "
            "a tail; check sample_weight"
        )
    return "the survival curve jumps too wildly for any tail to fit it; check counts"
