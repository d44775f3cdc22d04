"""Choose a metric of a scrape by its name, and its series by their labels."""

from collections.abc import Mapping

from tailfast._io.metrics.scrapes import Labels, Metric, Series
from tailfast._io.options import Options
from tailfast._io.parsing.names import find, listed
from tailfast._io.rows.filters import admits


def choose_metric(metrics: Mapping[str, Metric], options: Options) -> str:
    """Return the name of the metric that was asked for, or of the only one."""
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


def choose_series(series: Series, options: Options) -> Series:
    """Return the series that have the labels and pass the conditions."""
    for name, value in options.labels.items():
        values = label_values(name, series, options, may_be_absent=not value)
        series = {labels: series[labels] for labels in series if values[labels] == value}
        _check_any(series, f"the label {name}={value!r}", values)
    for condition in options.where:
        values = label_values(condition.column, series, options, may_be_absent=not condition.value)
        passing = {text for text in set(values.values()) if admits(condition, text, options)}
        series = {labels: series[labels] for labels in series if values[labels] in passing}
        _check_any(series, repr(str(condition)), values)
    return series


def _check_any(series: Series, wanted: str, values: Mapping[Labels, str]) -> None:
    if not series:
        known = listed(sorted(set(values.values())))
        raise ValueError(f"no series has {wanted}; its values are: {known}")


def label_values(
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
