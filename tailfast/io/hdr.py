"""HdrHistogram's percentile tables (.hgrm) and interval logs (.hlog)."""

import base64
import itertools
import math
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tailfast.io.findings import Findings
from tailfast.io.options import Options
from tailfast.io.pooling import pooled_histogram
from tailfast.io.selection import listed
from tailfast.io.text import Chunk, numbered_lines
from tailfast.summaries.histogram import Histogram

PERCENTILE_HEADER = r'(?im)^[ \t\xa0"]*Value[ \t\xa0",;]+Percentile[ \t\xa0",;]+TotalCount\b'

_LARGEST_PAYLOAD = 16 << 20  # Bytes: millions of occupied buckets.
_NO_ROW = re.compile(r'[\s,;"]*($|#|```|---)')
_LOG_LEGEND = re.compile(r'\s*"?(Start)?Timestamp', re.IGNORECASE)
_INTERVAL = re.compile(r"(?:Tag=([^,\s]*)[, ]+)?(?:[\d.eE+-]+[, ]+){3}(HIST\S+|DHIST\S+)")


def read_hgrm(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield a percentile table. Each row counts the values at or below its own."""
    options.refuse("an HdrHistogram table", "column", "counts", "by", "time", "metric", "labels")
    lines = numbered_lines(first, rest)
    header = next((line for _, line in lines if re.match(PERCENTILE_HEADER, line)), "")
    separator = next((mark for mark in ";," if mark in header.partition("Percentile")[0]), None)
    totals: dict[float, float] = {}
    last_row = (-math.inf, 0.0, 0.0)
    for number, line in lines:
        if re.match(PERCENTILE_HEADER, line):
            raise ValueError(f"line {number:,} begins a second table; keep one a file")
        if _NO_ROW.match(line):
            continue
        try:
            cells = (cell.strip('" ').replace(",", ".") for cell in line.split(separator)[:3])
            value, percentile, total = map(float, cells)
        except ValueError:
            if last_row[1] == 1 and not re.match(r'[\s"]*\d[\d.,]*[\s",;]+\d', line):
                continue  # wrk2 prints more below its table.
            raise ValueError(f"line {number:,} is not a row of percentiles: {line!r:.80}") from None
        if not (last_row[0] <= value < math.inf and last_row[2] <= total and percentile <= 1):
            raise ValueError(f"line {number:,} is out of order: {line.strip()!r:.80}")
        totals[value], last_row = total, (value, percentile, total)
    if last_row[1] != 1:
        raise ValueError("the table is cut short: it does not reach the percentile 1")
    yield Histogram([-math.inf, *totals], list(totals.values()), cumulative=True)


def read_hlog(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Histogram]:
    """Yield the sum of a log's intervals that have one tag."""
    options.refuse("an HdrHistogram log", "column", "counts", "by", "time", "labels")
    tags: dict[str, None] = {}
    layouts: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    # hdrh's own log reader passes over damaged lines in silence, and adds up all the tags.
    for number, line in numbered_lines(first, rest):
        if _NO_ROW.match(line) or _LOG_LEGEND.match(line):
            continue
        if not (interval := _INTERVAL.fullmatch(line.strip())):
            raise ValueError(f"line {number:,} is not an interval of the log: {line!r:.80}")
        tags[tag := interval[1] or ""] = None
        if options.metric in (None, tag):
            decoded = _decode(interval[2], number)
            counts = np.ctypeslib.as_array(decoded.counts)
            layout = layouts[decoded.lowest_trackable_value, decoded.significant_figures]
            for index in np.flatnonzero(counts).tolist():
                layout[decoded.get_value_from_index(index)] += int(counts[index])
    if not tags:
        raise ValueError("the log has no intervals")
    if not layouts or (options.metric is None and len(tags) > 1):
        raise ValueError(
            f"choose a tag with {options.spell('metric')}; the log has: {listed(tags)}"
        )
    yield pooled_histogram(list(itertools.starmap(_histogram, layouts.items())))


def _decode(text: str, line: int) -> Any:
    from hdrh import codec
    from hdrh.histogram import HdrHistogram

    if not text.startswith("HISTF"):
        raise ValueError(
            f"line {line:,} holds a DoubleHistogram or an encoding before V2, which cannot be "
            "read; convert the log to an .hgrm with HistogramLogProcessor"
        )
    refusals = codec.HdrCookieException, codec.HdrLengthException
    try:
        inflater = zlib.decompressobj()  # hdrh would inflate any amount.
        inflater.decompress(base64.b64decode(text)[8:], _LARGEST_PAYLOAD)
        if not inflater.eof:
            raise ValueError
        return HdrHistogram.decode(text)
    except (ValueError, IndexError, OverflowError, zlib.error, *refusals):
        raise ValueError(f"line {line:,} holds a histogram that is damaged or cut short") from None


def _histogram(layout: tuple[int, int], counts: Counter[int]) -> Histogram:
    from hdrh.histogram import HdrHistogram

    lowest, figures = layout
    total = HdrHistogram(lowest, 2 * max(lowest, *counts, 1), figures)
    for value, count in counts.items():
        total.record_value(value, count)
    return Histogram.from_hdr(total)
