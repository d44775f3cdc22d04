"""Widen a fit for the order of its values in time, and for how its runs differ."""

import dataclasses
import math

import numpy as np

from tailfast._base.errors import Message, Option
from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._diagnostics.extremal_index import intervals_estimate
from tailfast._fit.assembly import estimate_of
from tailfast._fit.forecast.allowance import Allowance
from tailfast._fit.result import FitResult, forecast_of, result_of
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import alpha_widening, spreads_of, unevenness_of
from tailfast._results.intervals import LogNormalDistribution, Z

_STEP, _PAST_DATA = 0.5, 1.0  # In hazard: of the grid on which the band is widened, and its end.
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
    samples = side.samples
    stretches = samples.evenness(side.runs).stretches
    notes = tuple(note for note in plain.notes if note.code != "dependent")
    if side.runs.size == 1 and not stretches.any():
        return dataclasses.replace(plain, notes=(*notes, UNORDERED))
    causes = [f"{side.runs.size:,} runs"] * (side.runs.size > 1)
    causes += [f"{stretches.sum():,.0f} blocks of time"] * bool(stretches.any())
    method = f"{plain.interval_method}, with {' and '.join(causes)}"
    is_even = side.runs.size == 1 and not unevenness_of(side)[0]
    (factor,), (between,) = ([1], [0]) if is_even else alpha_widening(side, is_verdict=False)
    result = (_refitted(plain, factor**2) if refits else None) or plain
    own, former = (each.stderr / each.alpha for each in (result, plain))
    within = former * factor if result is plain else own
    log_sd = max(
        math.hypot(within, between), former + abs(math.log(result.alpha / plain.alpha)) / Z
    )
    return dataclasses.replace(
        result,
        cap=plain.cap,
        notes=notes,
        extremal_index=_extremal_index(side) if stretches.any() else None,
        _distribution=LogNormalDistribution(result.alpha, log_sd, method),
        _curve=dataclasses.replace(
            forecast_of(plain), drift=None if is_even else _allowance(plain, side)
        ),
    )


def _refitted(plain: FitResult, inflation: float) -> FitResult | None:
    """Fit the top of a bursty series alone. Its bulk is a sum of many steps, and misleads."""
    curve = forecast_of(plain)
    if (dispersion := curve.dispersion * inflation) <= _BURSTY or inflation == 1:
        return None
    estimate = estimate_of(curve.survival._replace(dispersion=dispersion), _BURSTY_SHARE)
    return None if estimate.is_refusal else result_of(curve.survival, estimate)


def _allowance(plain: FitResult, side: Side) -> Allowance | None:
    curve = forecast_of(plain)
    start = curve.first_hazard + math.log(2)
    end = max(math.log(curve.data.n) + _PAST_DATA, start + _STEP)
    # The grid meets p90, p99 and p99.9, so that they have the very allowance of a verdict.
    step = math.log(10) / math.ceil(math.log(10) / _STEP)
    hazards: Floats = step * np.arange(
        math.ceil(start / step), math.ceil(end / step) + 1, dtype=float
    )
    (spread,) = spreads_of([side.taken(np.zeros(hazards.size, np.int64))], hazards)
    if not (spread.deviation.any() or spread.offset.any()):
        return None
    shifts = []
    for sign in -1, 1:
        own = sign * (curve.log_level(hazards, sign) - curve.log_level(hazards))
        reach = np.hypot(spread.reach(sign, Z, own), spread.allowance(sign, Z))
        # The band holds the quantile of a typical run, and that of all runs together.
        shifts.append(np.maximum(np.maximum(sign * spread.offset, 0) + reach - own, 0))
    return Allowance(hazards, shifts[0], shifts[1], float(np.median(spread.freedom)))


def _extremal_index(side: Side) -> float:
    """Average the runs' mean sizes of a burst."""
    sizes = []
    for number in side.runs.tolist():
        if (timeline := side.samples.runs[number].timeline) is not None:
            places = timeline.timelines.places_of_top(timeline.members, side.samples.sizes[number])
            sizes.append(1 / intervals_estimate(places))
    return len(sizes) / sum(sizes)
