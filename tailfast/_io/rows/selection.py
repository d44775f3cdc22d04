"""Choose a table's column of values, and find the other columns that the options name."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import filterfalse
from typing import TypeAlias

import numpy as np

from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import find, folded, is_any_value, is_label, listed
from tailfast._io.parsing.times import are_serial_dates

FirstCells: TypeAlias = Callable[[int], Sequence[str]]  # By the position of a column.

_COUNT_NAMES = {"count", "counts", "freq", "frequency", "occurrences"}
_DATE_NAME = re.compile(r"(.* )?(date|datum|datetime|day|timestamp)")
_METRIC_NAMES = {"metric", "metric name", "metricname", "field"}
_FEWEST_IN_ORDER = 20


def select(
    names: Sequence[str],
    numeric: Iterable[int],
    options: Options,
    findings: Findings,
    first_cells: FirstCells | None = None,
    default: str | None = None,
    metric: str | None = None,
) -> dict[str, int]:
    """Return the position of each role's column. The values need no name if one is `numeric`.

    `first_cells` gives some tidy cells of a column, where the format is text. `default` names
    the values of a known format, and `metric` its column of metrics. Besides the roles that were
    asked for, "metric" and "unit" are columns that tell rows of different kinds apart.
    """
    options.refuse("a table", "labels", "minus")
    chosen = {}
    for role, wanted in (({"column": default} if default else {}) | options.required).items():
        if (position := find(wanted, names)) is None:
            known = listed([*names, *(() if role == "column" else options.constants)])
            raise ValueError(f"no column is named {wanted!r}; the columns are: {known}")
        chosen[role] = position
    if "column" not in chosen:
        # A column that must only lie in a range may well be the values.
        ranges = {role for role, test in options.all_conditions.items() if test.operator != "="}
        ranges.discard("split")
        taken = {i for role, i in chosen.items() if role not in ranges}
        free = [i for i in range(len(names)) if i not in taken] or list(range(len(names)))
        candidates = sorted(set(numeric).intersection(free))
        if first_cells:
            candidates = _without_dates(names, candidates, first_cells, findings)
        chosen["column"] = _only_candidate(names, candidates, free, options)
    if options.column is None:
        _check_same_column(names[chosen["column"]], options, findings)
    if chosen["column"] == chosen.get("counts"):
        raise ValueError("the values and their counts must be different columns")
    if chosen.get("sample_weight", -1) in (chosen["column"], chosen.get("counts")):
        raise ValueError("the sample weights need a column of their own")
    if len(names) == 2 and len(chosen) == 1 and _is_count(other := names[1 - chosen["column"]]):
        findings.remark("uncounted", f"Each row counted once; {_counts_hint(other, options)}.")
    chosen |= metric_and_unit_columns(names, chosen["column"], first_cells, options)
    if metric in names:
        chosen["metric"] = names.index(metric)
    if "metric" not in chosen:
        options.refuse("a table with no column of metrics", "metric")
    return chosen


def _without_dates(
    names: Sequence[str], candidates: list[int], cells: FirstCells, findings: Findings
) -> list[int]:
    """Leave out a spreadsheet's serial dates, if one column of values is then left."""
    others = [i for i in candidates if not _holds_serial_dates(names[i], cells(i))]
    if len(others) != 1 or others == candidates or _is_count(names[others[0]]):
        return candidates
    dates = listed(names[i] for i in candidates if i not in others)
    findings.remark(
        "column", f"The values are {listed([names[others[0]]])}; {dates} was taken for dates."
    )
    return others


def _holds_serial_dates(name: str, cells: Sequence[str]) -> bool:
    is_date = bool(_DATE_NAME.fullmatch(folded(name)))
    if not is_date and folded(name) != "time":
        return False
    texts = (cell.replace(",", ".") for cell in cells if not notation.is_missing(cell))
    days = np.array([notation.as_number(text, ".") or 0 for text in texts])
    # "time" as often names a duration, but then its values are in no order.
    is_in_order = days.size >= _FEWEST_IN_ORDER and bool(np.all(days[1:] >= days[:-1]))
    return are_serial_dates(days) and (is_date or is_in_order)


def _only_candidate(
    names: Sequence[str], candidates: list[int], free: list[int], options: Options
) -> int:
    if len(free) == 1:
        return free[0]
    if not candidates:
        raise ValueError(f"found no column of numbers to fit; the columns are: {listed(names)}")
    found = [names[i] for i in candidates]
    message = f"choose a column with {options.spell('column')}; "
    if len(found) > 1:
        hints = [_counts_hint(name, options) for name in found if _is_count(name)][:1]
        raise ValueError("; ".join([f"{message}the numeric ones are: {listed(found)}", *hints]))
    if is_label(found[0]):  # The values are likely written in some other way.
        raise ValueError(
            f"{message}only {found[0]!r:.60} is numeric, and it seems to hold labels; "
            f"the columns are: {listed(names)}"
        )
    return candidates[0]


def metric_and_unit_columns(
    names: Sequence[str], values: int, cells: FirstCells | None, options: Options
) -> dict[str, int]:
    """Find the columns that say which metric, and which unit, the value in each row has."""
    found: dict[str, int] = {}
    is_open = is_any_value(names[values])
    for i, name in enumerate(map(folded, names)):
        if i == values:
            continue
        if name in _METRIC_NAMES and (is_open or options.metric is not None):
            found.setdefault("metric", i)
        if (is_named := name in ("unit", "units")) or i == values + 1:
            words = list(filterfalse(notation.is_missing, set(cells(i)))) if cells else []
            if all(map(notation.unit_named, words)) and (is_named or words):
                found.setdefault("unit", i)
    return found


def _check_same_column(name: str, options: Options, findings: Findings) -> None:
    if name.isdecimal():
        return
    if (
        findings.column
        and not findings.column.isdecimal()
        and folded(findings.column) != folded(name)
    ):
        raise ValueError(
            f"its values are named {name!r}, but those of an earlier file {findings.column!r}; "
            f"if they are one quantity in one unit, pass their number to {options.spell('column')}"
        )
    findings.column = name


def _is_count(name: str) -> bool:
    return folded(name) in _COUNT_NAMES


def _counts_hint(name: str, options: Options) -> str:
    return f"if this is a table of values and their counts, pass {options.spell('counts', name)}"
