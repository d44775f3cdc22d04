"""The labelled histograms that a file of metrics holds, and which of them to add up."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from tailfast._base.durations import SHORT_UNITS
from tailfast._base.notes import Note
from tailfast._io import spelling
from tailfast._io.batches import KeyedHistogram, Part, keyed
from tailfast._io.filters import admits, as_key
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.selection import find, listed
from tailfast._summaries.histogram import Histogram, pooled_histogram, term_of

Labels: TypeAlias = frozenset[tuple[str, str]]
# Buckets are checked only once they are chosen, so that a fault in one metric spares the others.
Series: TypeAlias = dict[Labels, Callable[[], Histogram]]

_SIZES = {"bytes": "bytes", "By": "bytes"}


@dataclass
class Metric:
    """The series of one histogram."""

    series: Series = field(default_factory=dict)
    unit: str | None = None
    are_totals: bool | None = True  # The counts run from the start of a process. None: they may.
    notes: list[Note] = field(default_factory=list)


@dataclass
class Scrape:
    """A file's histograms by their names. The answer to a query may have the name ""."""

    source: str  # What the report calls the file.
    metrics: dict[str, Metric]
    others: int = 0  # Series of other kinds, such as counters.


def unit_of(stated: str | None, name: str) -> str | None:
    """Return the unit that a metric declares, or else the one that ends its name."""
    if stated:
        return _SIZES.get(stated) or spelling.unit_named(stated)
    return _SIZES.get(name.rpartition("_")[2]) or spelling.unit_in_name(name)


def resolved(
    found: Iterable[Part | Scrape], earlier: Scrape | None, options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what one file holds, with its chosen histograms in place of a scrape."""
    for number, part in enumerate(found):
        if earlier is not None and (number or not isinstance(part, Scrape)):
            raise ValueError(f"{options.spell('minus')} applies only to one scrape of histograms")
        if isinstance(part, Scrape):
            yield from _histograms_of(part, earlier, options, findings)
        else:
            yield part


def _histograms_of(
    scrape: Scrape, earlier: Scrape | None, options: Options, findings: Findings
) -> Iterator[Histogram | KeyedHistogram]:
    """Yield the sum of one metric's chosen series, less `earlier`; with `by`, each with its key."""
    if options.column is not None:
        raise ValueError(
            f"{options.spell('column')} does not apply to histograms; {options.spell('metric')} "
            "chooses among them"
        )
    options.refuse("histograms", "counts", "time")
    metric = scrape.metrics[name := _choose_metric(scrape.metrics, options)]
    chosen = _choose_series(metric.series, options)
    keys = {role: _values_of(label, chosen, options) for role, label in options.parting.items()}
    terms = {labels: series() for labels, series in chosen.items()}
    if earlier is not None:
        terms = _increases(terms, _same_metric(name, metric, earlier, options, findings))
    findings.running_totals += bool(metric.are_totals) and earlier is None
    _account(scrape, name, len(chosen), findings)
    unit = _meet_unit(name, metric, options, findings)
    groups: dict[tuple[str, ...], list[Histogram]] = {}
    for labels, term in terms.items():
        if unit != metric.unit and unit and metric.unit:
            term = term_of(spelling.rescale(term.edges, metric.unit, unit), term.counts)
        groups.setdefault(tuple(as_key(own[labels]) for own in keys.values()), []).append(term)
    if len(chosen) > len(groups):
        into = f" into {len(groups):,}" * bool(keys)
        findings.remark(
            "series",
            f"{len(chosen):,} series were added up{into}; {options.spell('labels')} chooses among "
            f"them. They differ in: {listed(_differing(chosen))}.",
        )
    if keys:
        for key, own in groups.items():
            yield from (keyed(term, dict(zip(keys, key, strict=True)), options) for term in own)
    else:
        # One quiet series may have a few fractions without their being rates.
        yield pooled_histogram(groups[()])


def _account(scrape: Scrape, name: str, used: int, findings: Findings) -> None:
    findings.used, findings.row_noun = findings.used + used, "series"
    findings.source = findings.source or scrape.source
    findings.remarks += scrape.metrics[name].notes
    findings.leave_out("where", len(scrape.metrics[name].series) - used)
    others = (metric for other, metric in scrape.metrics.items() if other != name)
    findings.leave_out("metric", scrape.others + sum(len(metric.series) for metric in others))


def _meet_unit(name: str, metric: Metric, options: Options, findings: Findings) -> str | None:
    if options.unit and metric.unit not in (None, *SHORT_UNITS):
        raise ValueError(
            f"{options.spell('unit')} is for durations, and {name!r:.100} is in {metric.unit}"
        )
    findings.meet_metric(name or None, unit := options.unit or metric.unit)
    return unit


def _choose_metric(metrics: Mapping[str, Metric], options: Options) -> str:
    if options.metric is None and len(metrics) == 1:
        return next(iter(metrics))
    for name in metrics:
        if options.metric in (name, f"{name}_bucket"):
            return name
    if list(metrics) == [""]:
        raise ValueError(f"the query has dropped the name, so leave out {options.spell('metric')}")
    problem = (
        f"choose a histogram with {options.spell('metric')}"
        if options.metric is None
        else f"no histogram is named {options.metric!r}"
    )
    raise ValueError(f"{problem}; the histograms are: {listed(metrics)}")


def _choose_series(series: Series, options: Options) -> Series:
    for name, value in options.labels.items():
        values = _values_of(name, series, options, may_be_absent=not value)
        series = {labels: series[labels] for labels in series if values[labels] == value}
        _check_any(series, f"the label {name}={value!r}", values)
    for condition in options.where:
        values = _values_of(condition.column, series, options, may_be_absent=not condition.value)
        passing = {text for text in set(values.values()) if admits(condition, text, options)}
        series = {labels: series[labels] for labels in series if values[labels] in passing}
        _check_any(series, repr(str(condition)), values)
    return series


def _check_any(series: Series, wanted: str, values: Mapping[Labels, str]) -> None:
    if not series:
        known = listed(sorted(set(values.values())))
        raise ValueError(f"no series has {wanted}; its values are: {known}")


def _values_of(
    label: str, series: Series, options: Options, *, may_be_absent: bool = False
) -> dict[Labels, str]:
    """Return one label of each series. To Prometheus, one that is absent is one that is empty."""
    names = sorted({name for labels in series for name, _ in labels}.union(options.constants))
    position = None if label.lstrip("-").isdecimal() else find(label, names)
    if position is None and not may_be_absent:
        raise ValueError(
            f"no series has the label {label!r}; the labels are: {listed(names) or 'none'}"
        )
    name = label if position is None else names[position]
    return {labels: dict(labels).get(name, options.constants.get(name)) or "" for labels in series}


def _differing(series: Series) -> list[str]:
    shared = frozenset.intersection(*series)
    return sorted({name for labels in series for name, _ in labels - shared})


def _same_metric(
    name: str, metric: Metric, earlier: Scrape, options: Options, findings: Findings
) -> Series:
    """Return the series of the earlier scrape, which must be running totals of the same thing."""
    flag = options.spell("minus")
    if (before := earlier.metrics.get(name)) is None:
        raise ValueError(
            f"the file of {flag} has no histogram {name!r:.100}, but: {listed(earlier.metrics)}"
        )
    if False in (metric.are_totals, before.are_totals):
        raise ValueError(f"{flag} is for running totals, and these counts are increases already")
    if metric.unit and before.unit and metric.unit != before.unit:
        raise ValueError(f"the scrapes are in different units, {before.unit} and {metric.unit}")
    if not before.series.keys() & metric.series.keys():
        raise ValueError(
            f"the file of {flag} has none of these series, so it is of another process"
        )
    findings.remarks += [
        note._replace(message=f"The earlier scrape: {note.message}") for note in before.notes
    ]
    if gone := len(before.series.keys() - metric.series.keys()):
        findings.remark(
            "series", f"Series of the earlier scrape are gone from the later one: {gone:,}."
        )
    return before.series


def _increases(terms: dict[Labels, Histogram], before: Series) -> dict[Labels, Histogram]:
    """Subtract series by series, or a busy one could hide the restart of another."""
    increases = {
        labels: term - before[labels]() if labels in before else term
        for labels, term in terms.items()
    }
    if not any(increase.counts.any() for increase in increases.values()):
        raise ValueError("the sample is empty: no count rose between the two scrapes")
    return increases
