"""Classic, native and VictoriaMetrics histograms in Prometheus or OpenMetrics text."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn, TypeAlias

from tailfast._base.notes import Note
from tailfast._io.findings import Findings
from tailfast._io.metrics.names import rule_of, unit_of
from tailfast._io.metrics.queries import queried_metric, steps_for
from tailfast._io.metrics.scrapes import Labels, Metric, Scrape, SeriesHistogram
from tailfast._io.options import Options
from tailfast._io.streams.text import ANY_COMMENT, Chunk
from tailfast._summaries.buckets.prometheus import BUCKET_LABELS, prometheus_buckets
from tailfast._summaries.histogram import term_of

_Buckets: TypeAlias = dict[str, list[tuple[float, float]]]  # Each one's times and counts.

_COMMENT = re.compile(ANY_COMMENT)
_DECLARATION = re.compile(r'# (TYPE|UNIT) (?:"(.*)"|(\S+)) (\S+)')
_NAME = re.compile(r'\s*(?:([\w:]+)|\{\s*"([^"]*)")')
# The result of a query, as promtool prints it or as it is copied from Prometheus's table.
_RESULT = re.compile(r'([\w:]*)(\{(?!").*\})\s+(?:=> )?(\S+)(?: @\[[\d.]+\])?\s*')
_OPENMETRICS_TYPES = ("unknown", "info", "stateset", "gaugehistogram")
_BUCKET = re.compile(r'\s*([\w:]*_bucket\s*(\{|$)|\{\s*"[^"]*_bucket")')
_RULE_BUCKET = re.compile(r'\s*\w*:[\w:]+\s*\{(?:.*?[, ])?(?:le|vmrange)="[\d+-]')
_START_TIME = re.compile(r"[^#]*\} *(?:[\d.]+ )?st@(\d+\.?\d*(?:[eE]\+?\d{1,2})?)")
_PROCESS_START = "process_start_time_seconds"
_EXEMPLAR = re.compile(r'(\}\s*[^\s"]+(?:\s+[^\s"]+)?)\s+#\s*\{.*')
_LABELS = r'\s*\{(?!\s*\w+\s*:)(?:[^"}]|"(?:[^"\\]|\\.)*+")*+\}'
# A name and labels, then a whole histogram in braces in place of a number.
_COMPOSITE = re.compile(rf"\s*+((?=[\w{{:])[\w:]*+(?:{_LABELS})?+)\s*(\{{\s*\w+\s*:.*)")
_FIELD = re.compile(r"(\w++):(?:\[([^\]]*)\]|([^,\[\]]+))(?:,|$)")
_FIELDS = re.compile(f"(?:{_FIELD.pattern})*")


def read_prometheus(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Scrape]:
    """Yield the histograms of a page of metrics."""
    page = _Page(needs_starts=bool(options.minus))
    for chunk in itertools.chain([first], rest):
        for number, line in chunk.numbered():
            is_cut = chunk.is_cut and number == chunk.first_line + chunk.line_count - 1
            try:
                page.add(line, number)
            except ValueError as error:
                raise ValueError(f"{error}{'; the scrape is cut short' * is_cut}") from None
    findings.leave_out("comment", page.comments)
    yield page.scrape(options.metric, is_cut=chunk.is_cut)


class _Page:
    """The histograms among the lines so far, and the evidence of whether the page is whole."""

    def __init__(self, *, needs_starts: bool) -> None:
        self.comments, self._needs_starts = 0, needs_starts
        self._classic: dict[str, dict[Labels, _Buckets]] = {}
        self._whole: dict[str, dict[Labels, dict[str, Any]]] = {}  # Those written on one line.
        self._starts: dict[str, dict[Labels, float]] = defaultdict(dict)
        self._start_lines: dict[str, list[str]] = defaultdict(list)
        self._repeats: dict[str, int] = {}  # The first line that repeats a bucket of each metric.
        self._sample_names: dict[str, str] = {}  # Of each classic histogram's buckets.
        self._ranges: set[str] = set()  # Metrics that have samples of several times.
        self._types: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self._others: dict[str, int] = {}  # How many samples of each name are no buckets.
        self._has_exemplars = self._has_ended = self._ends_in_bucket = False

    def add(self, line: str, number: int) -> None:
        if (line.startswith("{") or "=>" in line) and (result := _RESULT.fullmatch(line)):
            if result[3] == "=>":
                raise ValueError("this is promtool's text of a range; run it with -o json")
            line = f"{result[1] or '_bucket'}{result[2]} {result[3]}"
        if _COMMENT.match(line):
            self._add_comment(line.strip())
        elif name := _NAME.match(line):
            self._has_ended = False
            self._has_exemplars = self._has_exemplars or (
                " # {" in line and bool(_EXEMPLAR.search(line))
            )
            self._ends_in_bucket = self._add_bucket(line, number)
            if not self._ends_in_bucket and not self._add_composite(line, number):
                self._add_other(name[1] or name[2], line)

    def _add_other(self, name: str, line: str) -> None:
        self._others[name] = self._others.get(name, 0) + 1
        if self._needs_starts and (name.endswith("_created") or name == _PROCESS_START):
            self._start_lines[name].append(line)

    def _add_comment(self, line: str) -> None:
        if declared := _DECLARATION.match(line):
            known = self._types if declared[1] == "TYPE" else self._units
            known[declared[2] or declared[3]] = declared[4]
        elif line == "# EOF":
            self._has_ended = True
        elif not line.startswith("# HELP "):
            self.comments += 1

    def _add_bucket(self, line: str, number: int) -> bool:
        if not (_BUCKET.match(line) or _RULE_BUCKET.match(line)) or _COMPOSITE.match(line):
            return False
        sample = _parse(line, number)
        if not (label := next((name for name in BUCKET_LABELS if name in sample.labels), None)):
            return False
        bound = sample.labels.pop(label)
        series = self._classic.setdefault(name := sample.name.removesuffix("_bucket"), {})
        points = series.setdefault(frozenset(sample.labels.items()), {}).setdefault(bound, [])
        self._sample_names[name] = sample.name if name else ""
        time = _seconds(sample.timestamp)
        if points and (not time or points[-1][0] in (0, time)):
            self._repeats.setdefault(name, number)
        elif points:
            self._ranges.add(name)
        points.append((time, sample.value))
        return True

    def _add_composite(self, line: str, number: int) -> bool:
        composite = _COMPOSITE.match(line)
        if not composite or (fields := _fields(composite[2], number)) is None:
            return False
        sample = _parse(f"{composite[1]} 0", number)
        series, labels = self._whole.setdefault(sample.name, {}), frozenset(sample.labels.items())
        if labels in series and ("schema" in series[labels]) == ("schema" in fields):
            raise ValueError(f"line {number:,} repeats a histogram; keep one scrape a file")
        if "schema" not in series.get(labels, ()):
            series[labels] = fields
        if start := _START_TIME.match(composite[2]):
            self._starts[sample.name][labels] = float(start[1])
        return True

    def scrape(self, wanted: str | None, *, is_cut: bool) -> Scrape:
        """Return the histograms. `is_cut` says that the last line had no end."""
        evidence = self._evidence_of_truncation(is_cut=is_cut)
        notes = [
            Note("truncated", f"The scrape seems cut short, as {evidence}; series may be missing.")
        ]
        names = list(self._classic | self._whole)
        # Beside a histogram proper, a recording rule is read only if it is asked for.
        rules = {name for name, whole in self._sample_names.items() if name and name == whole}
        unread = rules - {wanted} if len(rules) < len(names) else set()
        metrics = {name: self._metric(name, evidence) for name in names if name not in unread}
        for metric in metrics.values():
            metric.notes += notes if evidence else []
        if not metrics:
            has_summaries = "summary" in self._types.values() or not self._types
            raise ValueError(
                "the Prometheus text has no histogram with buckets"
                + "; a summary holds only its few quantiles, which show no tail" * has_summaries
                + f"; it seems cut short, as {evidence}" * bool(evidence)
            )
        own = {f"{name}_{end}" for name in metrics for end in ("sum", "count", "created")}
        others = sum(count for name, count in self._others.items() if name not in own)
        others += sum(len(self._classic[name]) for name in unread)
        processes = list(self._times_of(_PROCESS_START).values())
        process_start = processes[0] if len(processes) == 1 else None
        return Scrape("a Prometheus scrape", metrics, others, process_start)

    def _metric(self, name: str, sign_of_truncation: str | None) -> Metric:
        classic, stated_unit = self._classic.get(name, {}), self._units.get(name)
        if name in self._repeats:  # CockroachDB has written a few such, among many good ones.
            return Metric(dict.fromkeys(classic, partial(_refuse_repeat, self._repeats[name])))
        if classic and (not name or name in self._ranges or rule_of(self._sample_names[name])):
            metric = _queried(self._sample_names[name], classic, is_range=name in self._ranges)
            metric.unit = unit_of(stated_unit, name)
            return metric
        latest = {
            labels: {bound: points[-1][1] for bound, points in buckets.items()}
            for labels, buckets in classic.items()
        }
        # Where a series has both kinds, they count the same values, and the native is finer.
        found = latest | self._whole.get(name, {})
        starts = self._starts[name] | self._times_of(f"{name}_created")
        return Metric(
            {k: partial(_read, one, starts.get(k), sign_of_truncation) for k, one in found.items()},
            unit_of(stated_unit, name),
            are_totals=self._types.get(name) != "gaugehistogram",
        )

    def _times_of(self, name: str) -> dict[Labels, float]:
        """Return the samples of a start time. They only check others, so bad ones are ignored."""
        found = {}
        for line in self._start_lines[name]:
            with suppress(ValueError):
                if 0 < (sample := _parse(line, 0)).value < 2**63:
                    found[frozenset(sample.labels.items())] = float(sample.value)
        return found

    def _evidence_of_truncation(self, *, is_cut: bool) -> str | None:
        if self._has_ended:
            return None
        if self._is_openmetrics():
            return "it is OpenMetrics and does not end in # EOF"
        has_counts = any(f"{name}_count" in self._others for name in self._classic)
        if self._ends_in_bucket and has_counts and not self._ranges:  # An export has no order.
            return "its last series has no count"
        return "its last line has no end" if is_cut and self._types else None

    def _is_openmetrics(self) -> bool:
        """Tell by what the older format lacks. There, each of these samples has its own TYPE."""
        return (
            self._has_exemplars
            or bool(self._units)
            or any(kind in _OPENMETRICS_TYPES for kind in self._types.values())
            or any(
                f"{name}_{end}" in self._others and f"{name}_{end}" not in self._types
                for name, kind in self._types.items()
                for end in ("created", "total")[: 1 + (kind == "counter")]
            )
        )


def _queried(name: str, classic: dict[Labels, _Buckets], *, is_range: bool) -> Metric:
    """Read the result of a query, of a recording rule or of an export, as the API's answer is."""
    series = {labels: steps_for(name, labels) for labels in classic}
    for labels, buckets in classic.items():
        for bound, points in buckets.items():
            own = points if is_range else [(0.0, points[0][1])]
            series[labels].add_bucket(bound, own, are_exported=True)
    return queried_metric(name, series, is_range=is_range)


def _refuse_repeat(number: int) -> NoReturn:
    raise ValueError(f"line {number:,} repeats a bucket; keep one scrape a file")


def _seconds(timestamp: float | None) -> float:
    """Undo the parser's belief that a time is in milliseconds: in OpenMetrics it is in seconds."""
    return (timestamp or 0.0) * (1000 if (timestamp or 0) < 1e8 else 1)


def _read(
    buckets: dict[str, Any], start: float | None, sign_of_truncation: str | None
) -> SeriesHistogram:
    try:
        return SeriesHistogram(
            term_of(*prometheus_buckets(buckets, None)), starts=[start] if start else []
        )
    except ValueError as error:
        if sign_of_truncation is None:
            raise
        raise ValueError(f"{error}; the scrape seems cut short, as {sign_of_truncation}") from None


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
