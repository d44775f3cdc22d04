"""HdrHistogram's percentile tables (.hgrm) and interval logs (.hlog)."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from tailfast._io.findings import Findings
from tailfast._io.formats.histograms.hdr_encoding import BucketLayout, decode
from tailfast._io.formats.signatures import HGRM
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import listed
from tailfast._io.streams.text import Chunk, numbered_lines
from tailfast._summaries.buckets.libraries import Range, whole_number_buckets
from tailfast._summaries.histogram import Histogram, pooled_histogram

_UNUSED = ("column", "counts", "by", "time", "labels", "where", "minus")
_NO_ROW = re.compile(r'[\s,;"]*($|#|```|---)')
_LOG_LEGEND = re.compile(r'\s*"?(Start)?Timestamp', re.IGNORECASE)
_WRK = re.compile(rb"Detailed Percentile spectrum|HdrHistogram - Recorded Latency|Requests/sec:")
_WRK_ERRORS = "wrk2's socket errors"
_SOCKET_ERRORS = re.compile(
    r"Socket errors: connect N, read N, write N, timeout N".replace("N", r"(\d{1,18})")
)
_BAD_ANSWERS = re.compile(r"Non-2xx or 3xx responses: (\d{1,18})")
_INTERVAL = re.compile(r"(?:Tag=([^,\s]*)[, ]+)?(?:[\d.eE+-]+[, ]+){3}(HIST\S+|DHIST\S+)")


def read_hgrm(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield a percentile table. Each row counts the values at or below its own."""
    options.refuse("an HdrHistogram table", *_UNUSED, "metric")
    lines = numbered_lines(first, rest)
    header = next((line for _, line in lines if re.match(HGRM, line)), "")
    separator = next((mark for mark in ";," if mark in header.partition("Percentile")[0]), None)
    totals: dict[float, float] = {}
    last_row = (-math.inf, 0.0, 0.0)
    is_wrk = bool(_WRK.search(first.data))
    for number, line in lines:
        if re.match(HGRM, line):
            raise ValueError(f"line {number:,} begins a second table; keep one a file")
        if _NO_ROW.match(line):
            findings.leave_out("comment", line.lstrip().startswith("#"))
            continue
        try:
            cells = (cell.strip('" ').replace(",", ".") for cell in line.split(separator)[:3])
            value, percentile, total = map(float, cells)
        except ValueError:
            if last_row[1] == 1 and not re.match(r'[\s"]*\d[\d.,]*[\s",;]+\d', line):
                _count_errors(line, round(last_row[2]), findings)  # wrk2 prints more below.
                continue
            raise ValueError(f"line {number:,} is not a row of percentiles: {line!r:.80}") from None
        if not (last_row[0] <= value < math.inf and last_row[2] <= total and percentile <= 1):
            raise ValueError(f"line {number:,} is out of order: {line.strip()!r:.80}")
        totals[value], last_row = total, (value, percentile, total)
        findings.used += 1
    if last_row[1] != 1:
        raise ValueError("the table is cut short: it does not reach the percentile 1")
    named = re.match(HGRM, header)
    stated = notation.UNITS.get(named["unit"] or "") if named else None  # vegeta names one.
    if is_wrk:
        stated = "ms"
        findings.record_indicator(_WRK_ERRORS, False)
    findings.record_metric(None, unit := options.unit or stated)
    findings.source = findings.source or "an HdrHistogram table"
    edges = np.array([-math.inf, *totals])
    edges = notation.rescale(edges, stated, unit) if stated and unit else edges
    yield Histogram(edges, list(totals.values()), cumulative=True)


def _count_errors(line: str, size: int, findings: Findings) -> None:
    if errors := _SOCKET_ERRORS.search(line):
        findings.lose(sum(map(int, errors.groups())), _WRK_ERRORS)
        if timeouts := int(errors[4]):
            findings.remark(
                "failed",
                f"wrk2 counts {timeouts:,} timeouts. It counts a stalled connection at each of its "
                "checks, so that is no exact number of requests.",
            )
    elif answers := _BAD_ANSWERS.search(line):
        findings.fail_within(min(int(answers[1]), size), size, "wrk2's responses over 399")


def read_hlog(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield the sum of a log's intervals that have one tag."""
    options.refuse("an HdrHistogram log", *_UNUSED)
    tags: dict[str, None] = {}
    layouts: dict[BucketLayout, Counter[int]] = defaultdict(Counter)
    for number, line in numbered_lines(first, rest):
        if _NO_ROW.match(line) or _LOG_LEGEND.match(line):
            findings.leave_out("comment", line.lstrip().startswith("#"))
            continue
        if not (interval := _INTERVAL.fullmatch(line.strip())):
            raise ValueError(f"line {number:,} is not an interval of the log: {line!r:.80}")
        tags[tag := interval[1] or ""] = None
        if options.metric in (None, tag):
            try:
                layout, counts = decode(interval[2])
            except ValueError as error:
                raise ValueError(f"line {number:,} holds {error}") from None
            layouts[layout].update(counts)
            findings.used += 1
        else:
            findings.leave_out("metric")
    if not tags:
        raise ValueError("the log has no intervals")
    if not layouts or (options.metric is None and len(tags) > 1):
        raise ValueError(
            f"choose a tag with {options.spell('metric')}; the log has: {listed(tags)}"
        )
    findings.record_metric(options.metric or next(iter(tags)) or None, options.unit)
    findings.source, findings.row_noun = findings.source or "an HdrHistogram log", "intervals"
    yield pooled_histogram([_histogram(layout, counts) for layout, counts in layouts.items()])


def _histogram(layout: BucketLayout, counts: Counter[int]) -> Histogram:
    ranges = (Range(*layout.values_at(index), count) for index, count in counts.items())
    return Histogram(*whole_number_buckets(ranges))
