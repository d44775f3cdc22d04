"""Add failed requests to a fit: as a note, and perhaps as values beyond every level."""

import dataclasses

from tailfast._base.errors import Message, Option
from tailfast._base.notes import Note
from tailfast._fit.result import FitResult, forecast_of
from tailfast._fit.samples import fit_summary
from tailfast._results.figures import level_figures, share_text
from tailfast._summaries.failures import Failures
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.summary import Summary

_QUANTILES = {"p50": 0.5, "p99": 0.99}
_DIFFERS = 0.01


def with_failures(
    result: FitResult, failures: Failures, policy: FailurePolicy, successes: Summary | None = None
) -> FitResult:
    """Return `result`, which was fitted as `policy` asks, with its failures stated."""
    if not failures.count:
        return result
    note = failures_note(failures, policy, result.n, _without(result, successes))
    curve = forecast_of(result)
    if policy == "slow":
        curve = dataclasses.replace(curve, failures=Failures(*map(float, failures)))
    return dataclasses.replace(result, notes=(*result.notes, note), _curve=curve)


def failures_text(failures: Failures) -> str:
    """State the count and the share."""
    share = share_text(failures.share)
    return f"{failures.count:,.0f} of {failures.total:,.0f} requests failed ({share})"


def failures_note(failures: Failures, policy: FailurePolicy, n: int, without: str = "") -> Note:
    """Say how many requests failed, and how they count in an estimate from `n` values."""
    if policy == "slow":
        effect: tuple[str | Option, ...] = ("They count as slower than any level.",)
    elif policy == "drop":
        effect = ("They are left out.",)
    elif (timeless := failures.total - n) >= failures.count:
        effect = "They have no times, so they count only with ", Option("failures", "slow"), "."
    else:
        but = f", but {timeless:,.0f} have none" * bool(timeless)
        effect = (f"Their recorded times count{but}.{without}",)
    return Note("failed", Message(f"{failures_text(failures)}. ", *effect))


def _without(result: FitResult, successes: Summary | None) -> str:
    """State the quantiles of the successes, where they differ from those of all requests."""
    if successes is None:
        return ""
    try:
        clean = fit_summary(successes)
        values = {name: (clean.quantile(q), result.quantile(q)) for name, q in _QUANTILES.items()}
    except ValueError:
        return ""
    differing = [
        f"{name} is {level_figures(value, *clean.quantile_interval(_QUANTILES[name]))[0]}"
        for name, (value, mixed) in values.items()
        if abs(value - mixed) > _DIFFERS * abs(value)
    ]
    return f" Without them, {' and '.join(differing)}." if differing else ""
