"""From a survival curve to the result of `fit`."""

import dataclasses

from tailfast._base.notes import Note
from tailfast._fit.estimate import Estimate, Outliers, estimate_of
from tailfast._fit.forecast.coarse import local_alpha, why_too_coarse
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.notes import codes_note, remarks_on
from tailfast._fit.result import FitResult, forecast_of
from tailfast._fit.verdict import judge, refusal
from tailfast._kernels.estimate import FEWEST_VALUES, count_sentinels
from tailfast._results.intervals import LogNormalDistribution
from tailfast._summaries.histogram import Histogram, notes_of
from tailfast._summaries.survival import SurvivalCurve

METHOD = "model averaging"


def fit_survival(survival: SurvivalCurve, notes: tuple[Note, ...] = ()) -> FitResult:
    """Fit a survival curve that is already reduced, and add these `notes` to its own."""
    if survival.histogram is None:
        return result_of(survival, estimate_of(survival), notes)
    return _fit_histogram(survival, survival.histogram)


def result_of(
    survival: SurvivalCurve,
    estimate: Estimate,
    notes: tuple[Note, ...] = (),
) -> FitResult:
    """Put an estimate into words and into the data's units, or raise its refusal."""
    if estimate.is_refusal:
        raise ValueError(refusal(estimate, survival))
    verdict, reason = judge(estimate, survival)
    cap, own_notes = remarks_on(survival, estimate)
    return FitResult(
        method="fit",
        alpha=estimate.alpha,
        n=survival.n,
        k=estimate.k,
        threshold=survival.orientation.restore(estimate.threshold),
        verdict=verdict,
        reason=reason,
        cap=cap,
        notes=(*own_notes, *notes),
        _distribution=LogNormalDistribution(estimate.alpha, estimate.log_sd, METHOD),
        _orientation=survival.orientation,
        _curve=ForecastCurve(survival, estimate.outliers, estimate.dispersion),
    )


def _fit_histogram(survival: SurvivalCurve, histogram: Histogram) -> FitResult:
    """Answer for any buckets, and count in the histogram's own n."""
    if (cause := why_too_coarse(survival)) is None:
        try:
            result = result_of(survival, estimate_of(survival))
        except ValueError as error:
            cause = str(error)
    if cause is not None:
        codes = count_sentinels(survival)
        result = _fit_coarsely(ForecastCurve(survival, Outliers(codes, codes)), cause)
    notes = (*result.notes, *notes_of(histogram))
    k = result.k * histogram.n // survival.n
    return dataclasses.replace(result, n=histogram.n, k=k, notes=notes)


def _fit_coarsely(curve: ForecastCurve, cause: str) -> FitResult:
    data, codes = curve.data, curve.outliers.sentinels
    index = max(min(int(data.ranks.searchsorted(FEWEST_VALUES)), data.ranks.size - 2), 0)
    distribution = local_alpha(curve, index)
    message = f"The buckets are too coarse to show alpha: {cause}. The quantiles allow for that."
    return FitResult(
        method="fit",
        alpha=distribution.alpha,
        n=curve.survival.n,
        k=int(data.ranks[index]),
        threshold=float(data.lows[index]),
        verdict="doubtful",
        reason="The buckets are too coarse to show the shape of the tail.",
        cap=float(curve.survival.lows[codes - 1]) if codes else None,
        notes=(*codes_note(curve.survival, codes), Note("coarse", message)),
        _distribution=distribution,
        _orientation=data.orientation,
        _curve=curve,
    )


def equally_dispersed(result: FitResult, other: FitResult) -> FitResult:
    """Fit `result` again with the dispersion of `other`, if only that one was found to be lumpy."""
    own, theirs = forecast_of(result), forecast_of(other)
    if not own.dispersion == 1 < theirs.dispersion:
        return result
    try:
        again = fit_survival(own.survival._replace(dispersion=theirs.dispersion))
    except ValueError:  # Too few values are left.
        return result
    bursts = [note for note in result.notes if note.code == "dependent"]
    lumpy = [note for note in other.notes if note.code == "lumpy"]
    if any(note.code == "lumpy" for note in again.notes):
        lumpy = []
    return dataclasses.replace(again, notes=(*again.notes, *lumpy, *bursts))
