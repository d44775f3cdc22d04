"""Fit independent values: reduce them to a survival curve, and run the kernels on that."""

import dataclasses

from tailfast._base.notes import Note
from tailfast._base.orientation import UPPER
from tailfast._base.threads import threads_for
from tailfast._base.types import Numbers
from tailfast._data.sample import SMALLEST_SLAB
from tailfast._diagnostics.bursts import Exceedances, locate
from tailfast._fit.estimate import Estimate, unpacked
from tailfast._fit.forecast.coarse import local_alpha, why_too_coarse
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.notes import cap_of, notes_on
from tailfast._fit.priors import PRIORS
from tailfast._fit.result import FitResult, forecast_of, result_of
from tailfast._kernels.array_survival import array_survival, exceedance_bins
from tailfast._kernels.estimate import FEWEST_VALUES, count_sentinels, estimate
from tailfast._kernels.exceedances import ExceedanceRecorder
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.histogram import Histogram, notes_of
from tailfast._summaries.source import Source
from tailfast._summaries.survival import SurvivalCurve, survival_of, survival_of_sample

_MOST_LOCATED = 1 << 16  # Bounds the memory that the search for bursts takes.


def fit_source(source: Source) -> FitResult:
    """Reduce any input in one pass, and fit it."""
    return fit_survival(*(reduce_plain(source) or _reduce(source)))


def fit_survival(survival: SurvivalCurve, exceedances: Exceedances | None = None) -> FitResult:
    """Fit a survival curve. The `exceedances` of data that have an order can show bursts."""
    if survival.histogram is None:
        return result_of(survival, estimate_of(survival), exceedances)
    return _fit_histogram(survival, survival.histogram)


def estimate_of(survival: SurvivalCurve, share: float = 1.0) -> Estimate:
    """Run the kernels of src/fit. If `survival` has a dispersion, they use its top `share`."""
    return unpacked(estimate(PRIORS, survival, share))


def reduce_array(x: Numbers) -> tuple[SurvivalCurve, Exceedances] | None:
    """Reduce an array that `is_native` in one call, or return None if it has no tail or a NaN."""
    if (found := array_survival(x, DEFAULT_K + 1)) is None:
        return None
    return SurvivalCurve(*found[:3], x.size, True, UPPER), Exceedances(*found[3:])


def reduce_plain(source: Source) -> tuple[SurvivalCurve, Exceedances] | None:
    """Do as `reduce_array` does, unless the data need more care or more threads."""
    x = source.plain_array
    if x is None or threads_for(x.size, source.threads, SMALLEST_SLAB) > 1:
        return None
    return reduce_array(x)


def _reduce(source: Source) -> tuple[SurvivalCurve, Exceedances | None]:
    if source.summary is not None:
        return survival_of(source, takes_weights=True), None
    sample = source.sample()
    if sample.counts is not None or sample.chunks is not None:
        return survival_of_sample(sample), None
    recorder = ExceedanceRecorder(min(sample.values.size, _MOST_LOCATED))
    survival = survival_of_sample(sample, recorder)
    bins = exceedance_bins(survival.ranks, survival.n, DEFAULT_K + 1)
    level, count = survival.highs[bins], survival.ranks[bins - 1] if bins else 0
    if found := recorder.above(level, count, survival.n):
        return survival, Exceedances(*found)
    large = locate(source.series(), level, _MOST_LOCATED)  # Rising data have filled the recorder.
    return survival, large._replace(size=min(large.size, survival.n))


def _fit_histogram(survival: SurvivalCurve, histogram: Histogram) -> FitResult:
    """Answer for any buckets, and count in the histogram's own n."""
    if (cause := why_too_coarse(survival)) is None:
        try:
            result = result_of(survival, estimate_of(survival))
        except ValueError as error:
            cause = str(error)
    if cause is not None:
        result = _fit_coarsely(survival, cause)
    notes = (*result.notes, *notes_of(histogram))
    k = result.k * histogram.n // survival.n
    return dataclasses.replace(result, n=histogram.n, k=k, notes=notes)


def _fit_coarsely(survival: SurvivalCurve, cause: str) -> FitResult:
    """Take alpha from the slope of the forecast."""
    sentinels = count_sentinels(survival)
    found = Estimate(sentinel_bins=sentinels, outlier_bins=sentinels)
    curve = ForecastCurve(survival, found.outliers)
    ranks = curve.data.ranks
    last = max(min(int(ranks.searchsorted(FEWEST_VALUES)), ranks.size - 2), 0)
    distribution = local_alpha(curve, last)
    message = f"The buckets are too coarse to show alpha: {cause}. The quantiles allow for that."
    return FitResult(
        method="fit",
        alpha=distribution.alpha,
        n=survival.n,
        k=int(ranks[last]),
        threshold=float(curve.data.lows[last]),
        verdict="doubtful",
        reason="The buckets are too coarse to show the shape of the tail.",
        cap=cap_of(found, survival),
        notes=(*notes_on(found, survival), Note("coarse", message)),
        _distribution=distribution,
        _orientation=survival.orientation,
        _curve=curve,
    )


def equally_dispersed(result: FitResult, other: FitResult) -> FitResult:
    """Fit `result` again with the dispersion of `other`, if only that one is overdispersed."""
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
