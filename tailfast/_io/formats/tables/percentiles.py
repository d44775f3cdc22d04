"""Read ab's and Locust's percentiles as histograms, and refuse those that have no count."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from tailfast._io.findings import Findings
from tailfast._io.formats.tables.layout import Layout
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import find, folded, listed
from tailfast._io.rows.batches import Part, keyed
from tailfast._io.rows.filters import admits
from tailfast._io.streams.text import ANY_COMMENT, Chunk
from tailfast._summaries.histogram import Histogram

_AB_TITLE = b"Percentage of the requests served within a certain time (ms)"
_AB_COUNT = re.compile(r"(?m)^Complete requests: *(\d{1,18}) *$")
_AB_FAILURES = re.compile(
    r"(Connect|Receive|Length|Exceptions|Non-2xx responses): +(\d{1,18})[,)\n]"
)
_AB_ROW = re.compile(r"(?m)^ *(\d{1,3})%[ \t]+(\d{1,18})\b")
_PERCENT = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?%|[pP](\d{1,3}(?:[.,]\d+)?)")
_PERCENTILE_NAME = re.compile(r".*\b(percentage served|percentiles?|quantiles?|pctl?|pctile)\b.*")
_LOCUST_TITLE = b"Response time percentiles (approximated)"
_LOCUST_COUNTS = ("request count", "requests", "reqs")
_LOCUST_FAILURES = ("failure count", "failures", "fails")
_LOCUST_FAILS = re.compile(r"(?m)^(.{1,1000}?) +\d+ +(\d+)\(\d+\.\d+%\)")
_LOCUST_TOTALS = ("Aggregated", "Total")
_MOST_KINDS = 100_000
_NEAR_LARGEST = 0.99
_FEWEST_ROWS = 5
_MOST_ROWS = 200  # A longer one may be a whole sample in order, with the rank of each value.


def is_ab_report(first: Chunk) -> bool:
    """Whether this is what ApacheBench prints."""
    return first.is_last and _AB_TITLE in first.data


def read_ab_report(first: Chunk, options: Options, findings: Findings) -> Iterator[Part]:
    """Yield the percentiles that end ApacheBench's report."""
    options.refuse("ab's report", "column", "counts", "by", "time", "metric", "labels", "where")
    options.refuse("ab's report", "minus")
    above, *tables = (part.decode(errors="replace") for part in first.data.split(_AB_TITLE))
    if len(tables) > 1:
        raise ValueError("the file holds several of ab's reports; keep one a file")
    levels = {float(percent): float(level) for percent, level in _AB_ROW.findall(tables[0])}
    if not (count := _AB_COUNT.search(above)):
        raise ValueError(_explanation("ab's report lacks the line 'Complete requests'"))
    findings.record_metric("total time", options.unit or "ms")
    findings.source = findings.source or "ab's report"
    findings.used += len(levels)
    _count_ab_failures(above, int(count[1]), findings)
    yield _histogram(levels, int(count[1]), options, findings)


def _count_ab_failures(report: str, size: int, findings: Findings) -> None:
    counts = {name: int(count) for name, count in _AB_FAILURES.findall(report)}
    unequal = counts.pop("Length", 0)
    # One broken connection may count under several of ab's causes.
    failed = counts.pop("Non-2xx responses", 0) + max(counts.values(), default=0)
    findings.fail_within(min(failed, size), size, "ab's errors and responses other than 2xx")
    if unequal:
        findings.remark(
            "unrecorded",
            f"{unequal:,} responses differ in length from the first. They were not counted as "
            "failures, though some may have been cut short.",
        )


def is_locust(layout: Layout, options: Options) -> bool:
    """Whether each row is the percentiles of one kind of request, and no one column is wanted."""
    return options.column is None and sum(map(_is_percent, layout.names)) >= _FEWEST_ROWS


def read_locust_table(
    chunks: Iterator[Chunk], layout: Layout, options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what Locust's CSV of statistics holds."""
    lines = (line for chunk in chunks for line in chunk.lines())
    return _read_locust(layout.names, _rows(lines, layout), options, findings)


def is_locust_report(first: Chunk) -> bool:
    """Whether this is what Locust prints."""
    return first.is_last and _LOCUST_TITLE in first.data


def read_locust_report(first: Chunk, options: Options, findings: Findings) -> Iterator[Part]:
    """Yield what the last table of percentiles holds, which covers the whole run."""
    options.refuse("Locust's report", "column")
    table = first.data.rpartition(_LOCUST_TITLE)[2].decode(errors="replace").strip()
    header, *lines = table.split("\n\n")[0].split("\n")
    figures = [*filter(_is_percent, header.split()), "# reqs"]
    counts = _LOCUST_FAILS.findall(first.data.decode(errors="replace"))
    fails = {" ".join(label.split()): count for label, count in counts}
    rows = []
    for words in map(str.split, lines):
        label, cells = words[: -len(figures)], words[-len(figures) :]
        if label and cells[-1].isdecimal():
            cells += [fails.get(" ".join(label), "")] * bool(fails)
            kind = label.pop(0) if len(label) > 1 else ""
            rows.append([kind, " ".join(label), *cells])
    return _read_locust(
        ["Type", "Name", *figures, *["# fails"] * bool(fails)], rows, options, findings
    )


def _read_locust(
    names: list[str], table: Iterable[list[str]], options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield the row of all requests, or the rows that `where` and `by` ask for."""
    count = next((i for i, name in enumerate(names) if folded(name) in _LOCUST_COUNTS), None)
    if count is None:
        raise ValueError(
            _explanation("no row has the count of its own values")
            + f"; to fit one column of it, pass {options.spell('column')}"
        )
    options.refuse("a table of percentiles", "counts", "time", "metric", "labels", "minus")
    positions = {role: find(name, names) for role, name in options.required.items()}
    if None in positions.values():
        raise ValueError(f"a column that was asked for is absent; the columns are: {listed(names)}")
    rows = list(itertools.islice(table, _MOST_KINDS + 1))
    if len(rows) > _MOST_KINDS:
        raise ValueError(f"the table of percentiles has over {_MOST_KINDS:,} rows")
    if wrong := next((row for row in rows if len(row) != len(names)), None):
        raise ValueError(
            f"a row of percentiles has {len(wrong)} cells, not {len(names)}: {wrong[:3]}"
        )
    sizes = [_number(row[count]) for row in rows]
    totals = [row for row in rows if set(row) & set(_LOCUST_TOTALS)]
    if not totals and len(rows) > 2 and 2 * sizes[-1] == sum(sizes):
        totals = rows[-1:]
    chosen = []
    for row in rows:
        cells = options.constant_cells | {role: row[i or 0] for role, i in positions.items()}
        if all(admits(test, cells[role], options) for role, test in options.conditions.items()):
            chosen.append((cells, row))
    findings.leave_out("where", len(rows) - len(chosen))
    # The total holds the other rows, so it is read alone or not at all.
    takes_total = not positions or all(row in totals for _, row in chosen)
    used = [(cells, row) for cells, row in chosen if not totals or (row in totals) == takes_total]
    findings.leave_out("part" if takes_total else "total", len(chosen) - len(used))
    findings.record_metric("response time", options.unit or "ms")
    findings.source = findings.source or "Locust's statistics"
    fails = next((i for i, name in enumerate(names) if folded(name) in _LOCUST_FAILURES), None)
    failed = requests = 0
    for cells, row in used:
        if 0 < (size := _number(row[count])) < math.inf:
            pairs = ((name, cell) for name, cell in zip(names, row, strict=True))
            levels = {_percent(name): _number(cell) for name, cell in pairs if _is_percent(name)}
            histogram = _histogram(levels, round(size), options, findings)
            findings.used += 1
            stated = 0.0 if fails is None else _number(row[fails])
            own = round(min(stated, size)) if stated > 0 else 0
            failed, requests = failed + own, requests + round(size)
            yield keyed(histogram, cells, options, own)
        else:
            findings.leave_out("missing")
    if fails is not None:
        findings.fail_within(failed, requests, "Locust's count of failures")


def check_not_percentiles(
    layout: Layout, values: int, options: Options, findings: Findings
) -> None:
    """Refuse values that stand beside their percentiles, for they are no sample."""
    levels = _ascending(layout.columns[values])
    if levels is None or levels.size < _FEWEST_ROWS or options.counts is not None:
        return
    for i, (name, cells) in enumerate(zip(layout.names, layout.columns, strict=True)):
        is_marked = all(map(_is_percent, cells[:-1]))
        shares = _ascending([f"{_percent(c)}" for c in cells[:-1]] if is_marked else cells)
        if shares is None or shares[0] < 0 or shares[-1] > 100 or shares[0] == shares[-1]:
            continue
        is_named = is_marked or _PERCENTILE_NAME.fullmatch(folded(name))
        if is_named and levels.size <= _MOST_ROWS:
            raise ValueError(_explanation("it does not say how many values there were"))
        if is_named or (i != values and shares[-1] in (0.99, 1, 99, 100) and levels.size > 20):
            findings.remark(
                "percentiles",
                f"The values ascend with column {name!r:.60}, so this may be a table of "
                "percentiles. They are no sample; fit the values that they came from.",
            )
            return


def _explanation(lack: str) -> str:
    return (
        f"this is a table of percentiles, which are no sample, and {lack}; fit the values "
        "themselves (ab -g writes them), or a table that has their count (ab's report, or "
        "Locust's _stats.csv)"
    )


def _histogram(
    levels: Mapping[float, float], size: int, options: Options, findings: Findings
) -> Histogram:
    """Count the values at or below each level. Of equal levels, the last percentile holds."""
    pairs = sorted(levels.items())
    values = np.array([level for _, level in pairs])
    if not pairs or pairs[-1][0] != 100 or not np.isfinite(values).all():
        raise ValueError("the table of percentiles is cut short or has gaps: it must reach 100%")
    if (np.diff(values) < 0).any() or not 0 < size < 2**53:
        raise ValueError("the percentiles are out of order, or their count is out of range")
    # Both tools print the value that follows the first size * percent / 100.
    ranks = (min(math.floor(round(size * percent / 100, 6)) + 1, size) for percent, _ in pairs)
    totals = dict(
        zip(notation.rescale(values, "ms", options.unit or "ms").tolist(), ranks, strict=True)
    )
    # The largest value gets a bucket of its own, or round counts would pass for scaled ones.
    *lower, largest = totals
    if lower and lower[-1] < _NEAR_LARGEST * largest and totals[lower[-1]] < size - 1:
        totals = dict(sorted((totals | {_NEAR_LARGEST * largest: size - 1}).items()))
    findings.remark(
        "percentiles",
        "The file holds only percentiles, which were read as a histogram. The values themselves "
        "would say more of the tail.",
    )
    return Histogram([-math.inf, *totals], list(totals.values()), cumulative=True)


def _rows(lines: Iterator[str], layout: Layout) -> Iterator[list[str]]:
    try:
        for row in csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True):
            if any(cells := [notation.tidy(cell) for cell in row]) and not re.match(
                ANY_COMMENT, cells[0]
            ):
                yield cells
    except csv.Error as error:
        raise ValueError(f"the table of percentiles is damaged: {error}") from None


def _ascending(cells: Sequence[str]) -> np.ndarray | None:
    try:
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return None
    is_in_order = (
        numbers.size and np.isfinite(numbers).all() and (numbers[1:] >= numbers[:-1]).all()
    )
    return numbers if is_in_order else None


def _number(cell: str) -> float:
    if notation.is_missing(cell):
        return math.nan
    # Locust writes whole numbers, so a mark before three digits parts thousands.
    first, second = ",." if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) else ".,"
    value = notation.as_number(cell, first)
    if value is None and (value := notation.as_number(cell, second)) is None:
        raise ValueError(f"{cell!r:.60} in the table of percentiles is not a number")
    return value


def _is_percent(cell: str) -> bool:
    return bool(_PERCENT.fullmatch(cell))


def _percent(cell: str) -> float:
    return float(cell.strip("pP% ").replace(",", "."))
