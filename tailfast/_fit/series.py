"""Fit data that have runs, a time order or failed requests, and allow for each."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from tailfast._base.notes import Note
from tailfast._base.types import Numbers
from tailfast._data.chunks import is_chunked
from tailfast._data.keys import sliceable
from tailfast._data.masks import as_mask
from tailfast._data.sample import WEIGHTS
from tailfast._data.times import as_ticks
from tailfast._diagnostics.bursts import order_notes
from tailfast._diagnostics.extremal_index import intervals_estimate
from tailfast._fit.assembly import fit_source, fit_survival, reduce_array, reduce_plain
from tailfast._fit.dependent import allowing_for, allowing_for_order
from tailfast._fit.failed import with_failures
from tailfast._fit.result import FitResult
from tailfast._fit.run_report import run_quantiles, runs_text
from tailfast._fit.samples import Side, fit_summary
from tailfast._fit.unevenness import failures_of
from tailfast._summaries.failures import Failures
from tailfast._summaries.inputs import Input
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.run import Run, add_series
from tailfast._summaries.source import Source
from tailfast._summaries.summary import built_for
from tailfast._summaries.survival import SurvivalCurve, survival_of
from tailfast._summaries.timelines import Timeline, Timelines, top_count

_RUNS_QUANTILE = 0.99


def fit_input(given: Input) -> FitResult:
    """Fit any input, with all that its keywords ask for."""
    sources = list(given.sources())
    source, is_single = sources[0][1], len(sources) == 1
    is_held = is_single and source.summary is None and not is_chunked(source.columns["x"])
    roles = {role for role, column in source.columns.items() if column is not None}
    if "failed" in roles and is_held and not np.any(as_mask(source.columns["failed"], "failed")):
        source.sample().check_length("failed", len(source.columns["failed"]))
        roles.remove("failed")
    is_bare = is_held and roles <= {"x", WEIGHTS} and not given.losses(source)
    if is_bare:
        result = fit_source(source) if given.dependent is False else _fit_series(source)
        source.report_done()
    else:
        runs, _ = given.reduced(sources)
        result = fit_runs(runs, given.dependent is not False, given.failures)
    if is_held and roles - {"failed"} == {"x", "times"} and result.extremal_index is not None:
        result = dataclasses.replace(result, extremal_index=_exact_extremal_index(source, result.n))
    if is_held and not is_bare and roles <= {"x", "failed"} and given.dependent is False:
        result = _noted(result, _order_notes(source, given.failures))
    return _noted(result, given.notes())


def fit_array(x: Numbers) -> FitResult | None:
    """Fit an array that `is_native` as a series, unless `reduce_array` cannot take it."""
    if (found := reduce_array(x)) is None:
        return None
    timelines = _timelines_for(found[0])
    timelines.add(x)
    return allowing_for_order(fit_survival(found[0]), Timeline(timelines))


def plain_run(given: Input, source: Source) -> Run | None:
    """Reduce and fit an array that comes with nothing else, or return None if it needs more."""
    is_alone = sum(column is not None for column in source.columns.values()) == 1
    if not is_alone or given.losses(source) or (found := reduce_plain(source)) is None:
        return None
    try:
        result = fit_survival(found[0])
    except ValueError:  # A verdict can still count the values of a summary.
        return None
    source.report_done()
    timeline = None if given.dependent is False else _timeline_of(source, found[0])
    return Run(result, timeline, Failures.of(0, result.n))


def _fit_series(source: Source) -> FitResult:
    """Do as `fit_runs` does, faster, for a column in memory whose rows are in time order."""
    found = reduce_plain(source)
    survival = found[0] if found else survival_of(source, takes_weights=True)
    return allowing_for_order(fit_survival(survival), _timeline_of(source, survival))


def _timeline_of(source: Source, survival: SurvivalCurve) -> Timeline:
    add_series(timelines := _timelines_for(survival), source.sample())
    return Timeline(timelines)


def _timelines_for(survival: SurvivalCurve) -> Timelines:
    """Return an empty timeline that expects the values of `survival`."""
    timelines, highs = Timelines(), survival.highs
    index = survival.ranks.searchsorted(top_count(survival.n) + 1)
    timelines.extend(1)
    floor = highs.item(index) if index < highs.size else 0
    timelines.expect(survival.n, floor, survival.lows.item(-1), highs.item(0))
    return timelines


def fit_runs(runs: list[Run], is_ordered: bool, policy: FailurePolicy) -> FitResult:
    """Fit all the values of `runs`, and allow for how they differ."""
    side = Side.of([runs], built_for(runs[0].summary))
    whole = side.samples.runs[0]
    if whole.failures.count and not whole.summary.n:
        raise ValueError(
            f"all {whole.failures.count:,.0f} requests failed, so there is nothing to fit"
        )
    side.samples.keep_result(0, fit_summary(whole.summary))
    return fit_side(side, is_ordered, policy)


def fit_side(side: Side, is_ordered: bool, policy: FailurePolicy) -> FitResult:
    """Do as `fit_runs` does for a `side` of one row, whose whole sample has been fitted."""
    result = side.samples.result(number := int(side.wholes[0]))
    assert isinstance(result, FitResult)
    if is_ordered or side.runs.size > 1:
        result = allowing_for(result, side)
    if listed := run_quantiles(side, 0, _RUNS_QUANTILE):
        result = _noted(result, [Note("runs", runs_text(listed, _RUNS_QUANTILE))])
    failures = Failures(*(np.ravel(field)[0] for field in failures_of(side)))
    return with_failures(result, failures, policy, side.samples.runs[number].successes)


def _noted(result: FitResult, notes: Sequence[Note]) -> FitResult:
    return dataclasses.replace(result, notes=(*result.notes, *notes)) if notes else result


def _order_notes(source: Source, policy: FailurePolicy) -> tuple[Note, ...]:
    """Look for bursts among the values that count, of a column that has failures."""
    sample = source.sample()
    values = sample.doubles(slice(0, sample.values.size))
    is_used = np.isfinite(values)
    if policy != "keep" and "failed" in source.columns:
        is_used &= ~as_mask(source.columns["failed"], "failed")
    found = reduce_array(values[is_used])
    return () if found is None else order_notes(found[1], source.orientation)


def _exact_extremal_index(source: Source, n: int) -> float:
    """Sort the rows by time, for a timeline knows only roughly how many lie between two times."""
    sample, timelines = source.sample(), Timelines()
    order = as_ticks(sliceable(source.columns["times"], "times"))[0].argsort(kind="stable")
    timelines.extend(1)
    timelines.add(sample.doubles(slice(0, order.size))[order])
    return intervals_estimate(timelines.places_of_top([0], n))
