"""Tell whether a Prometheus query gave totals, increases or rates, and count its values.

An answer does not repeat its query, so the metric's name and the counts themselves must tell.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._io.metrics.names import Rule, rule_of, unit_of
from tailfast._io.metrics.scrapes import Labels, Metric, SeriesHistogram
from tailfast._io.metrics.steps import Steps, StepTable
from tailfast._summaries.histogram import term_of

_MOST_RESTARTS = 0.1  # Of the steps. Totals fall only at a restart, and increases at most steps.
_MOST_RAW_RESTARTS, _FEWEST_STEPS = 0.5, 5
_FEWEST_CHANGES = 30
_LEAST_SCATTER = 0.5  # Of that of independent counts.
_ASK_FOR_INCREASE = "query sum by (le) (increase(NAME_bucket[1h])) of the buckets themselves"


def steps_for(name: str, labels: Labels) -> Steps:
    """Return an empty series. One that keeps its name and its target is no sum."""
    return Steps(is_one_process=bool(name) and "instance" in dict(labels))


def queried_metric(name: str, series: Mapping[Labels, Steps], *, is_range: bool) -> Metric:
    """Return the values that the series have counted. `name` is that of their samples, or ""."""
    if rule := rule_of(name):
        metric = _of_rule(name, rule, series)
    elif is_range:
        metric = _of_range(name, series)
    else:  # Any function or sum drops the name.
        metric = _each(series, _sum, are_totals=bool(name) or None)
    metric.unit = unit_of(None, name)
    return metric


def _each(
    series: Mapping[Labels, Steps],
    read: Callable[[StepTable], SeriesHistogram],
    note: Note | None = None,
    are_totals: bool | None = False,
) -> Metric:
    def read_later(steps: Steps) -> SeriesHistogram:
        return read(steps.table)

    readers = {labels: partial(read_later, steps) for labels, steps in series.items()}
    return Metric(dict(readers), are_totals=are_totals, notes=[note] if note else [])


def _of_range(name: str, series: Mapping[Labels, Steps]) -> Metric:
    """Return the rise of running totals or, if they are not such, the sum of the steps."""
    tables = [steps.table.counts for steps in series.values()]
    size = np.unique(np.concatenate([steps.times for steps in series.values()])).size
    restarts = np.concatenate([_restarts(counts) for counts in tables])
    if size <= 1:
        return _each(series, _sum)
    # A colon marks a rule, which may be a sum, but some exporters' own names have one too.
    is_raw = bool(name) and (":" not in name or all(s.is_one_process for s in series.values()))
    if is_raw:
        are_totals = restarts.size < _FEWEST_STEPS or restarts.mean() <= _MOST_RAW_RESTARTS
    else:
        are_whole = all((counts == np.rint(counts)).all() for counts in tables)
        rises = any(np.diff(counts, axis=0).any() for counts in tables)
        are_totals = are_whole and (restarts.mean() <= _MOST_RESTARTS if rises else bool(name))
    if are_totals:
        message = f"The counts are running totals; their rise over {size:,} steps was read."
        if restarts.any():
            left = "counted from zero" if is_raw else "left out"
            message += f" Steps with a restart were {left}: {restarts.sum():,}."
        return _each(series, partial(_rise, is_raw=is_raw), Note("range", message))
    message = (
        f"The {size:,} steps were added up, which is right for increase() over a range as long as "
        "the step."
    )
    if _are_smooth(tables):
        message += (
            " These vary too little for that: ranges that overlap make the intervals too narrow, "
            "and rate() makes them too wide. Ask an instant query for the increase() of the whole."
        )
    return _each(series, _sum, Note("range", message))


def _of_rule(name: str, rule: Rule, series: Mapping[Labels, Steps]) -> Metric:
    """Count each step for the time since the last, or for the rule's window if that is shorter."""
    gaps = np.concatenate([np.diff(steps.times) for steps in series.values()])
    step = max(round(float(np.median(gaps)), 3), 0.001) if gaps.size else None
    if rule.function == "increase" and not (step and rule.seconds):
        message = "The steps are increases, which were added up as if their ranges did not overlap."
        return _each(series, _sum, Note("range", message) if step else None)
    if rule.function == "irate" or rule.seconds is None:
        problem = "holds rates, and does not say how many values they rest on"
        if step:
            return _each(series, partial(_refuse, f"{name!r:.100} {problem}; {_ASK_FOR_INCREASE}"))
        message = f"The metric {problem}. They were taken as one second's; {_ASK_FOR_INCREASE}."
        return _each(series, _sum, Note("rates", message))
    seconds = min(step or rule.seconds, rule.seconds)
    factor = seconds if rule.function == "rate" else seconds / rule.seconds
    message = f"By its name, the metric is the {rule.function} over {rule.seconds:g} s."
    message += f" Each step was counted for {seconds:g} s." * bool(step)
    message += " That time's values were read." * (not step)
    if step and step > 1.01 * rule.seconds:
        message += f" The steps are {step:g} s apart, so the time between them is not seen."
    return _each(series, partial(_sum, factor=factor), Note("range", message))


def _refuse(message: str, table: StepTable) -> NoReturn:
    raise ValueError(message)


def _restarts(counts: Floats) -> Any:
    return (np.diff(counts, axis=0) < 0).any(axis=1)


def _rise(table: StepTable, *, is_raw: bool) -> SeriesHistogram:
    restarts = _restarts(table.counts)

    def rise(totals: Floats) -> Any:
        rises = np.diff(totals, axis=0)
        # In a sum of several processes, one's restart hides how much the others rose.
        rises[restarts] = totals[1:][restarts] if is_raw else 0
        return rises.sum(axis=0)

    return SeriesHistogram(
        term_of(table.edges, rise(table.counts)), np.abs(rise(table.falls)).max()
    )


def _sum(table: StepTable, factor: float = 1) -> SeriesHistogram:
    counts, falls = (factor * part.sum(axis=0) for part in (table.counts, table.falls))
    return SeriesHistogram(term_of(table.edges, counts), falls.max())


def _are_smooth(tables: Sequence[Floats]) -> bool:
    """Whether neighbouring steps differ less than separate counts must, by Poisson's law."""
    scatter = []
    for counts in tables:
        rare = counts[:, counts.sum(axis=0) <= counts.sum() / 10]  # A load test fixes the total.
        both = rare[1:] + rare[:-1]
        scatter.append(np.diff(rare, axis=0)[both > 0] ** 2 / both[both > 0])
    ratios = np.concatenate(scatter)
    return ratios.size >= _FEWEST_CHANGES and bool(ratios.mean() < _LEAST_SCATTER)
