"""The histogram that cyclictest prints with -h or -H."""

import math
import re
from collections.abc import Iterator

import numpy as np

from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.rows.batches import Part, keyed
from tailfast._io.rows.filters import admits
from tailfast._io.streams.text import Chunk, numbered_lines
from tailfast._summaries.buckets.libraries import Range, whole_number_buckets
from tailfast._summaries.histogram import Histogram

_ROW = re.compile(r"\s*\d{1,15}(?:\s+\d{1,15})+\s*")
_SUMMARY = re.compile(r"# (Min Latencies|Histogram Overflows):((?: +\d{1,15})+)\s*")
_FEWEST_NANOSECONDS = 500  # No thread wakes sooner, and none so many microseconds late each time.


def read_cyclictest(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield a histogram for each thread, with its overflows in an open top bucket."""
    options.refuse("cyclictest's histogram", "counts", "time", "metric", "labels", "minus")
    if options.column or set(options.required.values()) - {"thread"}:
        raise ValueError("cyclictest's histogram has no columns, and only the label 'thread'")
    rows, summary = _rows_and_summary(numbered_lines(first, rest))
    # With -N the figures are nanoseconds, and nothing says so.
    stated = "us" if min(summary["Min Latencies"]) < _FEWEST_NANOSECONDS else None
    findings.record_metric("latency", unit := options.unit or stated)
    findings.source = findings.source or "cyclictest's histogram"
    findings.used += len(rows)
    findings.why_empty = findings.why_empty or "no thread is chosen, or none has a cycle"
    # -H adds a last column for all the threads, which has no minimum.
    for thread in range(len(summary["Min Latencies"])):
        labels = dict.fromkeys(options.required, str(thread)) | options.constant_cells
        if not all(
            admits(test, labels[role], options) for role, test in options.conditions.items()
        ):
            continue
        ranges = [Range(row[0], row[0], row[thread + 1]) for row in rows if any(row[1:])]
        ranges.append(Range(rows[-1][0] + 1, math.inf, summary["Histogram Overflows"][thread]))
        edges, counts = whole_number_buckets(ranges)
        edges = notation.rescale(np.asarray(edges), stated, unit) if stated and unit else edges
        if any(counts):
            yield keyed(Histogram(edges, counts), labels, options)


def _rows_and_summary(
    lines: Iterator[tuple[int, str]],
) -> tuple[list[list[int]], dict[str, list[int]]]:
    rows: list[list[int]] = []
    summary: dict[str, list[int]] = {}
    for number, line in lines:
        if _ROW.fullmatch(line):
            row = list(map(int, line.split()))
            if rows and (row[0] <= rows[-1][0] or len(row) != len(rows[-1])):
                raise ValueError(f"line {number:,} does not continue the histogram: {line!r:.80}")
            rows.append(row)
        elif stated := _SUMMARY.fullmatch(line):
            summary[stated[1]] = list(map(int, stated[2].split()))
        elif rows and not summary and line[:1].isdecimal():
            raise ValueError(f"line {number:,} is not a row of the histogram: {line!r:.80}")
    overflows, threads = summary.get("Histogram Overflows", ()), summary.get("Min Latencies", ())
    if not rows or not 0 < len(threads) <= min(len(overflows), len(rows[0]) - 1):
        raise ValueError("the histogram is cut short: the lines below it count its overflows")
    return rows, summary
