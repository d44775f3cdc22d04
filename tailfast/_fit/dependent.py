"""Widen a fit for the order of its values in time, and for how its runs differ."""

import math
from typing import cast

import numpy as np

from tailfast._base.errors import Message, Option
from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._diagnostics.extremal_index import intervals_estimate
from tailfast._fit.assembly import estimate_of
from tailfast._fit.forecast.allowance import Allowance
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.result import FitResult, forecast_of, result_of, with_fields
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import (
    CHANCE,
    Spread,
    alpha_widening,
    burst_inflation,
    lone_spread,
    spreads_of,
    unevenness,
)
from tailfast._results.intervals import LogNormalDistribution, Z
from tailfast._results.result import distribution_of
from tailfast._summaries.timelines import Timeline

_STEP, _LEAST_SPAN, _PAST_DATA = math.log(10) / 5, 0.5, 1.0  # In hazard, of the `_grid`.
_BURSTY, _BURSTY_SHARE = 2, 0.4

UNORDERED = Note(
    "unordered",
    Message(
        "With one run and no order in time, the interval assumes independent values; give "
        "several runs, with ",
        Option("runs", words="tailfast.Runs"),
        ".",
    ),
)


def allowing_for(plain: FitResult, side: Side, refits: bool = True) -> FitResult:
    """Return `plain`, the fit of the one row of `side`, with intervals that are no narrower.

    Only if it `refits` can alpha itself move.
    """
    samples, runs = side.samples, side.runs.tolist()
    if len(runs) == 1:
        return allowing_for_order(plain, samples.timeline(runs[0]), refits)
    causes, index = f"{len(runs):,} runs", None
    if stretches := samples.evenness(side.runs).stretches.sum():
        causes += f" and {_blocks(stretches)}"
        timed = [(own, samples.sizes[run]) for run in runs if (own := samples.timeline(run))]
        index = len(timed) / sum(1 / _extremal_index(*own) for own in timed)  # Of the mean burst.
    (factor,), (between,) = alpha_widening(side, is_verdict=False)
    curve = forecast_of(plain)
    hazards = _grid(curve)
    (spread,) = spreads_of([side.taken(np.zeros(hazards.size, np.int64))], hazards)
    result = _with_wider_alpha(plain, causes, factor, between, refits)
    return with_fields(result, extremal_index=index, _curve=_drifting(curve, hazards, spread))


def allowing_for_order(
    plain: FitResult, timeline: Timeline | None, refits: bool = True
) -> FitResult:
    """Do as `allowing_for` does, for one run."""
    curve = forecast_of(plain)
    hazards = _grid(curve)
    profile = timeline and timeline.profile(hazards, plain.k, CHANCE)
    if not (timeline and profile and profile.stretches.item()):
        return with_fields(plain, notes=(*plain.notes, UNORDERED))
    factor = 1.0
    if profile.score.item() > CHANCE:
        evidence = unevenness(profile)
        inflation = burst_inflation(profile.excess_dispersion, curve.dispersion)
        factor = math.sqrt(1 + evidence.item() * inflation.item())
        spread = lone_spread(profile.deviations[0], evidence, plain.n, hazards)
        curve = _drifting(curve, hazards, spread)
    result = _with_wider_alpha(plain, _blocks(profile.stretches.item()), factor, 0, refits)
    return with_fields(result, extremal_index=_extremal_index(timeline, plain.n), _curve=curve)


def _blocks(stretches: float) -> str:
    return f"{stretches:,.0f} blocks of time"


def _with_wider_alpha(
    plain: FitResult, causes: str, factor: float, between: float, refits: bool
) -> FitResult:
    """Widen the interval of log alpha by a `factor`, and add an error `between` runs."""
    former, method = _log_sd(plain), f"{plain.interval_method}, with {causes}"
    result, within = plain, former * factor
    if refits and (again := _refitted(plain, factor**2)):
        result, within = with_fields(again, cap=plain.cap, notes=plain.notes), _log_sd(again)
    log_sd = max(
        math.hypot(within, between), former + abs(math.log(result.alpha / plain.alpha)) / Z
    )
    return with_fields(result, _distribution=LogNormalDistribution(result.alpha, log_sd, method))


def _log_sd(result: FitResult) -> float:
    return cast(LogNormalDistribution, distribution_of(result)).log_sd


def _refitted(plain: FitResult, inflation: float) -> FitResult | None:
    """Fit the top of a bursty series alone. Its bulk is a sum of many steps, and misleads."""
    curve = forecast_of(plain)
    if (dispersion := curve.dispersion * inflation) <= _BURSTY or inflation == 1:
        return None
    estimate = estimate_of(curve.survival._replace(dispersion=dispersion), _BURSTY_SHARE)
    return None if estimate.is_refusal else result_of(curve.survival, estimate)


def _grid(curve: ForecastCurve) -> Floats:
    """Return the hazards at which to widen the band. They meet p90, p99 and p99.9."""
    start = curve.first_hazard + math.log(2)
    end = max(math.log(curve.data.n) + _PAST_DATA, start + _LEAST_SPAN)
    return _STEP * np.arange(math.ceil(start / _STEP), math.ceil(end / _STEP) + 1, dtype=float)


def _drifting(curve: ForecastCurve, hazards: Floats, spread: Spread) -> ForecastCurve:
    """Give the band the very allowance of a verdict, whose `spread` is at these `hazards`."""
    if not (spread.deviation.any() or spread.offset.any()):
        return curve
    median, shifts = curve.log_level(hazards), []
    for sign in -1, 1:
        own = sign * (curve.log_level(hazards, sign) - median)
        reach = np.hypot(spread.reach(sign, Z, own), spread.allowance(sign, Z))
        # The band holds the quantile of a typical run, and that of all runs together.
        shifts.append(np.maximum(np.maximum(sign * spread.offset, 0) + reach - own, 0))
    freedoms, middle = sorted(spread.freedom.tolist()), hazards.size // 2
    freedom = (freedoms[middle] + freedoms[~middle]) / 2
    return curve.with_drift(Allowance(hazards, shifts[0], shifts[1], freedom))


def _extremal_index(timeline: Timeline, n: int) -> float:
    return intervals_estimate(timeline.timelines.places_of_top(timeline.members, n))
