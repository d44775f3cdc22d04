"""From a survival curve to the result of `fit`."""

import dataclasses
import math

from tailfast._base.notes import Note
from tailfast._diagnostics.bursts import Dependence
from tailfast._fit.filled import ramp_step
from tailfast._fit.forecast.coarse import local_alpha, why_too_coarse
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.drift import Drift
from tailfast._fit.index.posterior import FEWEST_HIDDEN, explain
from tailfast._fit.index.stretch import Stretch
from tailfast._fit.notes import cap_notes, codes_note, limit_notes, lumpy_note
from tailfast._fit.result import FitResult, forecast_of
from tailfast._fit.strays import Strays, strays_of
from tailfast._fit.verdict import judge
from tailfast._results.intervals import LogNormalLaw
from tailfast._summaries.histogram import Histogram, notes_of
from tailfast._summaries.survival import Survival

_FEWEST_VALUES = 20
_BURSTY_SHARE = 0.4
_RAMP_LOG_SD = 0.7  # Of alpha, where a few stalls make the whole top of the sample.


def fit_survival(
    survival: Survival, dependence: Dependence | None = None, drift: Drift | None = None
) -> FitResult:
    """Fit a survival curve that is already reduced."""
    strays = strays_of(survival)
    if survival.histogram is None:
        return _fit_models(survival, strays, dependence, drift)
    return _fit_histogram(survival, strays, survival.histogram)


def _fit_histogram(survival: Survival, strays: Strays, histogram: Histogram) -> FitResult:
    """Answer for any buckets, and count in the histogram's own n."""
    if (cause := why_too_coarse(survival)) is None:
        try:
            result = _fit_models(survival, strays)
        except ValueError as error:
            cause = str(error)
    if cause is not None:
        result = _fit_coarsely(ForecastCurve(survival, Strays(strays.codes, strays.codes)), cause)
    notes = (*result.notes, *notes_of(histogram))
    k = result.k * histogram.n // survival.n
    return dataclasses.replace(result, n=histogram.n, k=k, notes=notes)


def _fit_coarsely(curve: ForecastCurve, cause: str) -> FitResult:
    data, codes = curve.data, curve.strays.codes
    cell = max(min(int(data.ranks.searchsorted(_FEWEST_VALUES)), data.ranks.size - 2), 0)
    law = local_alpha(curve, cell)
    message = f"The buckets are too coarse to show alpha: {cause}. The quantiles allow for that."
    return FitResult(
        method="fit",
        alpha=law.alpha,
        n=curve.survival.n,
        k=int(data.ranks[cell]),
        threshold=float(data.lows[cell]),
        verdict="doubtful",
        reason="The buckets are too coarse to show the shape of the tail.",
        cap=float(curve.survival.lows[codes - 1]) if codes else None,
        notes=(*codes_note(curve.survival, codes), Note("coarse", message)),
        _law=law,
        _orientation=data.orientation,
        _curve=curve,
    )


def _fit_models(
    survival: Survival,
    strays: Strays,
    dependence: Dependence | None = None,
    drift: Drift | None = None,
) -> FitResult:
    if not (stretch := Stretch(survival, strays.cells)).can_be_fitted:
        strays, stretch = Strays(), Stretch(survival)
    _check_size(stretch)
    if (lumpiness := max(survival.lumpiness, dependence.of_alpha if dependence else 1)) > 1:
        # The bulk of a bursty series is a sum of many steps, whose shape misleads about its tail.
        share = _BURSTY_SHARE if dependence and dependence.of_alpha > 2 else 1.0
        stretch = Stretch(survival, strays.cells, lumpiness, share)
        _check_size(stretch)
    left_out = int(survival.ranks[strays.codes - 1]) if strays.codes else 0
    # Values that rounding put at a bounded tail's limit are missing from its top, as timeouts are.
    at_limit = survival.at_limit if survival.at_limit >= FEWEST_HIDDEN else 0
    explanation = explain(stretch, stretch.dropped - left_out + at_limit)
    fitted, posterior = explanation.stretch, explanation.posterior
    log_xi, variance, cutoff = posterior.log_xi, posterior.variance, posterior.cutoff
    if not (abs(log_xi) < 100 and variance > 0):
        raise ValueError("the survival curve jumps too wildly for any tail to fit it; check counts")

    cap, notes = cap_notes(explanation, strays)
    if fitted.lumpiness > stretch.lumpiness:
        notes.append(lumpy_note(fitted.lumpiness))
    alpha, cell = math.exp(-log_xi), min(fitted.cells[cutoff + 1], survival.ranks.size - 2)
    method = "model averaging" + ("" if dependence is None else f", with {dependence.name}")
    verdict, reason = judge(explanation)
    if not strays.is_filled and ramp_step(survival, strays.codes):
        verdict, reason = "doubtful", "A tool seems to have filled in the largest values."
        variance = max(variance, _RAMP_LOG_SD**2)
    return FitResult(
        method="fit",
        alpha=alpha,
        n=survival.n,
        k=int(survival.ranks[cell]),
        threshold=survival.orientation.restore(float(survival.highs[cell + 1])),
        verdict=verdict,
        reason=reason,
        cap=cap,
        notes=(*notes, *limit_notes(survival)),
        _law=LogNormalLaw(alpha, math.sqrt(variance), method),
        _orientation=survival.orientation,
        _curve=ForecastCurve(survival, strays, fitted.lumpiness, drift),
    )


def equally_lumpy(result: FitResult, other: FitResult) -> FitResult:
    """Fit `result` again with the lumpiness of `other`, if only that one was found to be lumpy."""
    own, theirs = forecast_of(result), forecast_of(other)
    if not own.lumpiness == 1 < theirs.lumpiness:
        return result
    try:
        again = fit_survival(own.survival._replace(lumpiness=theirs.lumpiness))
    except ValueError:  # Too few values are left.
        return result
    bursts = [note for note in result.notes if note.code == "dependent"]
    lumpy = [note for note in other.notes if note.code == "lumpy"]
    if any(note.code == "lumpy" for note in again.notes):
        lumpy = []
    return dataclasses.replace(again, notes=(*again.notes, *lumpy, *bursts))


def _check_size(stretch: Stretch) -> None:
    survival = stretch.survival
    size, side = int(survival.ranks[-1]), survival.orientation.side
    if size < _FEWEST_VALUES:
        raise ValueError(
            f"the sample is too small: a fit needs at least {_FEWEST_VALUES} values that are "
            f"{side}, and found {size} among {survival.n:,}"
        )
    if stretch.can_be_fitted:
        return
    if stretch.lumpiness > 1:
        raise ValueError(
            f"the sample is too small to show a tail: its {size:,} values count as only "
            f"{size / stretch.lumpiness:.0f} independent ones"
        )
    raise ValueError(
        f"the sample has too few distinct values, or too narrow a range, to show a tail: the "
        f"{size:,} that are {side} fall into only {survival.ranks.size:,} groups"
    )
