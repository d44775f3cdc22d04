"""Classic and native histograms in Prometheus or OpenMetrics text."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.selection import listed
from tailfast._io.text import Chunk, numbered_lines
from tailfast._summaries.buckets.prometheus import prometheus_buckets
from tailfast._summaries.histogram import Histogram, pooled_histogram, term_of

Labels: TypeAlias = frozenset[tuple[str, str]]
# Each bucket's `le` with its cumulative count, or the fields of a native histogram.
Series: TypeAlias = dict[Labels, dict[str, Any]]

_BUCKET = re.compile(r'\s*([\w:]+_bucket\s*(\{|$)|\{\s*"[^"]*_bucket")')
_EXEMPLAR = re.compile(r'(\}\s*[^\s"]+(?:\s+[^\s"]+)?)\s+#\s*\{.*')
_LABELS = r'\s*\{(?!\s*\w+\s*:)(?:[^"}]|"(?:[^"\\]|\\.)*+")*+\}'
# A name and labels, then a whole histogram in braces in place of a number.
_COMPOSITE = re.compile(rf"\s*+((?=[\w{{:])[\w:]*+(?:{_LABELS})?+)\s*(\{{\s*\w+\s*:.*)")
_FIELD = re.compile(r"(\w++):(?:\[([^\]]*)\]|([^,\[\]]+))(?:,|$)")
_FIELDS = re.compile(f"(?:{_FIELD.pattern})*")


def read_prometheus(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield the sum of one metric's series that have the given labels."""
    options.refuse("Prometheus text", "column", "counts", "by", "time")
    metrics = _histograms(numbered_lines(first, rest))
    name = _choose_metric(metrics, options)
    chosen = _choose_series(metrics[name], options)
    if len(chosen) > 1:
        findings.remark(
            "series",
            f"{len(chosen):,} series were added up; {options.spell('labels')} chooses among them.",
        )
    # One quiet series may have a few fractions without their being rates.
    yield pooled_histogram([term_of(*prometheus_buckets(one, None)) for one in chosen])


def _histograms(lines: Iterator[tuple[int, str]]) -> dict[str, Series]:
    classic: dict[str, Series] = {}
    whole: dict[str, Series] = {}
    for number, line in lines:
        if composite := _COMPOSITE.match(line):
            if (fields := _fields(composite[2], number)) is None:
                continue
            sample = _parse(f"{composite[1]} 0", number)
            series, labels = whole.setdefault(sample.name, {}), frozenset(sample.labels.items())
            if labels in series and ("schema" in series[labels]) == ("schema" in fields):
                raise ValueError(f"line {number:,} repeats a histogram; keep one scrape a file")
            if "schema" not in series.get(labels, ()):
                series[labels] = fields
        elif _BUCKET.match(line) and "le" in (sample := _parse(line, number)).labels:
            bound = sample.labels.pop("le")
            series = classic.setdefault(sample.name.removesuffix("_bucket"), {})
            buckets = series.setdefault(frozenset(sample.labels.items()), {})
            if bound in buckets:
                raise ValueError(f"line {number:,} repeats a bucket; keep one scrape a file")
            buckets[bound] = sample.value
    # Where a series has both kinds, they count the same values, and the native one is finer.
    return {name: classic.get(name, {}) | whole.get(name, {}) for name in classic | whole}


def _fields(text: str, number: int) -> dict[str, Any] | None:
    """Read a value in braces: a native histogram, classic buckets, or None for a summary.

    prometheus_client's parser takes neither fractions nor the absolute counts of OpenMetrics 2.
    """
    inside, end, _ = "".join(text[1:].split()).partition("}")
    try:
        if not end or not _FIELDS.fullmatch(inside):
            raise ValueError
        fields: dict[str, Any] = {
            name: _number(single) if single else list(map(_item, filter(None, items.split(","))))
            for name, items, single in _FIELD.findall(inside)
        }
        if "schema" not in fields:
            return {str(le): n for le, n in fields["bucket"]} if "bucket" in fields else None
    except (TypeError, ValueError):
        raise ValueError(f"line {number:,} has a histogram that is damaged or cut short") from None
    return fields


def _item(text: str) -> float | tuple[float, ...]:
    return tuple(map(_number, text.split(":"))) if ":" in text else _number(text)


def _number(text: str) -> float:
    return int(text) if text.removeprefix("-").isdecimal() and len(text) < 20 else float(text)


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


def _choose_series(series: Series, options: Options) -> list[dict[str, Any]]:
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
