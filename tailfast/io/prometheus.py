"""Classic histograms in Prometheus or OpenMetrics text."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from tailfast.io.findings import Findings
from tailfast.io.options import Options
from tailfast.io.pooling import pooled_histogram
from tailfast.io.selection import listed
from tailfast.io.text import Chunk, numbered_lines
from tailfast.summaries.histogram import Histogram

Labels: TypeAlias = frozenset[tuple[str, str]]
Series: TypeAlias = dict[Labels, dict[str, float]]  # Each bucket's `le` and cumulative count.

_BUCKET = re.compile(r'\s*([\w:]+_bucket\s*(\{|$)|\{\s*"[^"]*_bucket")')
_EXEMPLAR = re.compile(r'(\}\s*[^\s"]+(?:\s+[^\s"]+)?)\s+#\s*\{.*')


def read_prometheus(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield the sum of one metric's series that have the given labels."""
    options.refuse("Prometheus text", "column", "counts", "by", "time")
    metrics: dict[str, Series] = {}
    for number, line in numbered_lines(first, rest):
        if _BUCKET.match(line) and "le" in (sample := _parse(line, number)).labels:
            bound = sample.labels.pop("le")
            series = metrics.setdefault(sample.name.removesuffix("_bucket"), {})
            buckets = series.setdefault(frozenset(sample.labels.items()), {})
            if bound in buckets:
                raise ValueError(f"line {number:,} repeats a bucket; keep one scrape a file")
            buckets[bound] = sample.value
    name = _choose_metric(metrics, options)
    chosen = _choose_series(metrics[name], options)
    if len(chosen) > 1:
        findings.remark(
            "series",
            f"{len(chosen):,} series were added up; {options.spell('labels')} chooses among them.",
        )
    yield pooled_histogram([Histogram.from_prometheus(buckets) for buckets in chosen])


def _parse(line: str, number: int) -> Any:
    from prometheus_client.parser import text_string_to_metric_families

    try:
        (family,) = text_string_to_metric_families(_EXEMPLAR.sub(r"\1", line))
        (sample,) = family.samples
        float(sample.labels.get("le", 0))
    except (ValueError, IndexError):
        raise ValueError(f"line {number:,} is not a Prometheus sample: {line!r:.80}") from None
    return sample


def _choose_metric(metrics: dict[str, Series], options: Options) -> str:
    if not metrics:
        raise ValueError("the Prometheus text has no histogram with buckets")
    if options.metric is None and len(metrics) == 1:
        return next(iter(metrics))
    for name in metrics:
        if options.metric in (name, f"{name}_bucket"):
            return name
    problem = (
        f"choose a histogram with {options.spell('metric')}"
        if options.metric is None
        else f"no histogram is named {options.metric!r}"
    )
    raise ValueError(f"{problem}; the histograms are: {listed(metrics)}")


def _choose_series(series: Series, options: Options) -> list[dict[str, float]]:
    for name, value in options.labels.items():
        # To Prometheus, a label that is absent is one that is empty.
        values = {labels: dict(labels).get(name, "") for labels in series}
        if value not in values.values():
            names = sorted({name for labels in series for name, _ in labels})
            known = (
                f"its values are: {listed(sorted(set(values.values())))}"
                if name in names
                else f"the labels are: {listed(names) or 'none'}"
            )
            raise ValueError(f"no series has the label {name}={value!r}; {known}")
        series = {labels: series[labels] for labels in series if values[labels] == value}
    return list(series.values())
