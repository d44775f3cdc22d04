"""Classic, native and VictoriaMetrics histograms in Prometheus or OpenMetrics text."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

from tailfast._base.notes import Note
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.scrapes import Labels, Metric, Scrape, unit_of
from tailfast._io.text import ANY_COMMENT, Chunk
from tailfast._summaries.buckets.prometheus import BUCKET_LABELS, prometheus_buckets
from tailfast._summaries.histogram import Histogram, term_of

SIGNS = (
    r'(?m)^# TYPE (?:\S+|".*") [a-z]+ *$'
    r'|^(?:[\w:]+_bucket ?)?\{(?:.{0,2000}?[, ])?(?:le|vmrange)="'
    r'|^[\w:]+\{(?:.{0,2000}?[, ])?quantile="[\d.]+"'
)

# By metric and series: each bucket's label with its count, or the fields of a native histogram.
_Histograms: TypeAlias = dict[str, dict[Labels, dict[str, Any]]]

_COMMENT = re.compile(ANY_COMMENT)
_DECLARATION = re.compile(r'# (TYPE|UNIT) (?:"(.*)"|(\S+)) (\S+)')
_NAME = re.compile(r'\s*(?:([\w:]+)|\{\s*"([^"]*)")')
# The result of a query, as promtool prints it or as it is copied from Prometheus's table.
_RESULT = re.compile(r'([\w:]*)(\{(?!").*\})\s+(?:=> )?(\S+)(?: @\[[\d.]+\])?\s*')
_OPENMETRICS_TYPES = ("unknown", "info", "stateset", "gaugehistogram")
_BUCKET = re.compile(r'\s*([\w:]*_bucket\s*(\{|$)|\{\s*"[^"]*_bucket")')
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
    page = _Page()
    for chunk in itertools.chain([first], rest):
        for number, line in chunk.numbered():
            is_cut = chunk.is_cut and number == chunk.first_line + chunk.line_count - 1
            try:
                page.add(line, number)
            except ValueError as error:
                raise ValueError(f"{error}{'; the scrape is cut short' * is_cut}") from None
    findings.leave_out("comment", page.comments)
    yield page.scrape(is_cut=chunk.is_cut)


class _Page:
    """The histograms among the lines so far, and the signs of whether the page is whole."""

    def __init__(self) -> None:
        self.comments = 0
        self._classic: _Histograms = {}
        self._whole: _Histograms = {}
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
                self._others[name[1] or name[2]] = self._others.get(name[1] or name[2], 0) + 1

    def _add_comment(self, line: str) -> None:
        if declared := _DECLARATION.match(line):
            known = self._types if declared[1] == "TYPE" else self._units
            known[declared[2] or declared[3]] = declared[4]
        elif line == "# EOF":
            self._has_ended = True
        elif not line.startswith("# HELP "):
            self.comments += 1

    def _add_bucket(self, line: str, number: int) -> bool:
        if not _BUCKET.match(line) or _COMPOSITE.match(line):
            return False
        sample = _parse(line, number)
        if not (label := next((name for name in BUCKET_LABELS if name in sample.labels), None)):
            return False
        bound = sample.labels.pop(label)
        series = self._classic.setdefault(sample.name.removesuffix("_bucket"), {})
        buckets = series.setdefault(frozenset(sample.labels.items()), {})
        if bound in buckets:
            raise ValueError(f"line {number:,} repeats a bucket; keep one scrape a file")
        buckets[bound] = sample.value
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
        return True

    def scrape(self, *, is_cut: bool) -> Scrape:
        """Return the histograms. `is_cut` says that the last line had no end."""
        sign = self._sign_of_truncation(is_cut=is_cut)
        notes = [
            Note("truncated", f"The scrape seems cut short, as {sign}; series may be missing.")
        ]
        metrics = {}
        for name in self._classic | self._whole:
            # Where a series has both kinds, they count the same values, and the native is finer.
            found = self._classic.get(name, {}) | self._whole.get(name, {})
            metrics[name] = Metric(
                {labels: partial(_histogram, one, sign) for labels, one in found.items()},
                unit_of(self._units.get(name), name),
                are_totals=self._types.get(name) != "gaugehistogram" if name else None,
                notes=notes if sign else [],
            )
        if not metrics:
            has_summaries = "summary" in self._types.values() or not self._types
            raise ValueError(
                "the Prometheus text has no histogram with buckets"
                + "; a summary holds only its few quantiles, which show no tail" * has_summaries
                + f"; it seems cut short, as {sign}" * bool(sign)
            )
        own = {f"{name}_{end}" for name in metrics for end in ("sum", "count", "created")}
        others = sum(count for name, count in self._others.items() if name not in own)
        return Scrape("a Prometheus scrape", metrics, others)

    def _sign_of_truncation(self, *, is_cut: bool) -> str | None:
        if self._has_ended:
            return None
        if self._is_openmetrics():
            return "it is OpenMetrics and does not end in # EOF"
        if self._ends_in_bucket and any(f"{name}_count" in self._others for name in self._classic):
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


def _histogram(buckets: dict[str, Any], sign_of_truncation: str | None) -> Histogram:
    try:
        return term_of(*prometheus_buckets(buckets, None))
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
