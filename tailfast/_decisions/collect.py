"""Reduce the input of `check` or `compare` to one sample, or one for each group or window."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.grouped_samples import samples_of
from tailfast._analysis.groups import Groups
from tailfast._analysis.panes import Windows
from tailfast._analysis.shards import joined_keys
from tailfast._base.notes import Note
from tailfast._base.types import Ints
from tailfast._data.chunks import Columns, fold
from tailfast._data.columns import Array
from tailfast._data.numbering import KeyIndex
from tailfast._fit.samples import Side
from tailfast._fit.series import plain_run
from tailfast._results.result import Result, orientation_of
from tailfast._summaries.inputs import Input, common_unit_of, unit_of
from tailfast._summaries.run import Run
from tailfast._summaries.runs import Runs
from tailfast._summaries.source import Source
from tailfast._summaries.summary import built_for

RUN_KEYS = ("\0input", "\0run")  # Keys that part the runs of a group. No column has such a name.

Keys = dict[str, Array]


class Collected(NamedTuple):
    """One side of a verdict."""

    keys: Keys  # Of each row. There are none if the sample is whole.
    side: Side
    unit: str | None = None
    notes: tuple[Note, ...] = ()  # From reading files.

    def taken(self, rows: Ints) -> "Collected":
        """Return these rows."""
        keys = {name: column[rows] for name, column in self.keys.items()}
        return self._replace(keys=keys, side=self.side.taken(rows))


class RunLabeller:
    """Reduces groups or windows, and keeps their runs apart if there are any."""

    def __init__(self, start: Callable[[], Groups | Windows], name: str | None) -> None:
        self.reducer, self.name = start(), name

    def add(self, chunk: Columns) -> None:
        """Take in one chunk of each column, of which ``run`` may name the runs."""
        if self.name is not None:
            size, inner = len(chunk["x"]), chunk.get("run")
            labels = np.full(size, self.name), np.full(size, "") if inner is None else inner
            chunk = chunk | dict(zip(("by input", "by run"), labels, strict=True))
        self.reducer.add(chunk)

    def merge(self, other: Self) -> None:
        """Take in all that `other` has seen."""
        self.reducer.merge(other.reducer)  # type: ignore[arg-type]


def collect(given: Input, window: Any = None, step: Any = None) -> Collected:
    """Read an input of `check` or `compare`."""
    is_whole = given.by is None and window is None
    if not is_whole or isinstance(given.x, Runs):
        given = given.with_all_rows()
    sources = list(given.sources(needs_times=window is not None))
    if is_whole:
        run = plain_run(given, sources[0][1]) if len(sources) == 1 else None
        runs, unit = ([run], unit_of(sources[0][1])) if run else given.reduced(sources)
        return whole(runs)._replace(unit=unit, notes=given.notes())
    plan = Plan.of("fit", None, given.tail, given.endpoint, given.nan_policy, given.workers)
    plan = dataclasses.replace(
        plan,
        is_weighted=any(source.has_weights for _, source in sources),
        is_ordered=all(given.is_ordered(source) for _, source in sources),
        failures=given.failures,
        needs_times=given.times is not None,
    )
    has_runs = len(sources) > 1 or "run" in sources[0][1].columns
    start = reducer_of(plan, sources[0][1].key_names, has_runs, window, step)
    total, unit = None, None
    for name, source in sources:
        _check_parted(given, source, window)
        unit = common_unit_of(unit, unit_of(source))
        in_order = plan.is_ordered and "times" not in source.columns
        part = fold(
            partial(RunLabeller, start, name if has_runs else None), source.columns, in_order
        )
        source.report_done()
        if total is None:
            total = part
        else:
            total.merge(part)
    assert total is not None
    return parted(total.reducer, plan)._replace(unit=unit, notes=given.notes())


def reducer_of(
    plan: Plan, names: Sequence[str], has_runs: bool, window: Any, step: Any, **limit: int
) -> Callable[[], Groups | Windows]:
    """Return what makes an empty reducer, having checked its keywords."""
    names = [*names, *RUN_KEYS * has_runs]
    start: Callable[[], Groups | Windows] = partial(Groups, plan, names, is_table=False)
    if window is not None:
        start = partial(Windows, plan, window, step, names, is_table=False, **limit)
    start()
    return start


def whole(runs: Sequence[Run]) -> Collected:
    """Return the one row of a sample that is not parted."""
    first = runs[0].summary
    orientation = orientation_of(first) if isinstance(first, Result) else built_for(first)
    return Collected({}, Side.of([runs], orientation))


def parted(reducer: Groups | Windows, plan: Plan) -> Collected:
    """Return a row for each group or window, with its runs."""
    keys, parts = reducer.rows()
    plan.check_missing(reducer.grouped)
    count = len(parts)
    if RUN_KEYS[0] not in keys:
        each = np.arange(count)
        return Collected(keys, Side(samples_of(reducer.grouped, parts, plan), each, each, each))
    names = list(zip(*(keys.pop(name).tolist() for name in RUN_KEYS), strict=True))
    keys, (owners,) = _united([keys])
    runs = owners.argsort(kind="stable")
    samples = samples_of(reducer.grouped, parts.with_unions(runs, owners[runs]), plan, names)
    # A row's only run is its whole, and has a timeline.
    firsts, counts = owners[runs].searchsorted(np.arange(owners.max() + 1)), np.bincount(owners)
    wholes = np.where(counts == 1, runs[firsts], count + np.arange(counts.size))
    return Collected(keys, Side(samples, wholes, runs, owners[runs]))


def aligned(sides: Sequence[Collected]) -> list[Collected]:
    """Give each side the rows of all. One that it lacks has no values."""
    if not sides[0].keys or all(map(np.array_equal, *(side.keys.values() for side in sides))):
        return list(sides)
    keys, places = _united([side.keys for side in sides])
    found = []
    for collected, own in zip(sides, places, strict=True):
        rows = np.full(len(next(iter(keys.values()))), own.size)
        rows[own] = np.arange(own.size)
        found.append(
            collected._replace(keys=keys, side=collected.side.with_empty_row().taken(rows))
        )
    return found


def _united(tables: Sequence[Keys]) -> tuple[Keys, list[Ints]]:
    """Return the distinct keys of all `tables` in order, and the place of each one's rows."""
    names, index = list(tables[0]), KeyIndex()
    numbers = index.number([joined_keys([table[name] for table in tables]) for name in names])
    order, _ = index.in_order()
    borders = np.cumsum([len(table[names[0]]) for table in tables])[:-1]
    return index.columns(names, order), np.split(order.argsort()[numbers], borders)


def _check_parted(given: Input, source: Source, window: Any) -> None:
    if source.summary is not None:
        raise TypeError("by and window need rows, which a summary lacks; check each on its own")
    if window is not None and "times" not in source.columns:
        raise TypeError("window needs times")
    if given.losses(source) and (given.failures != "drop" or given.compares_failures):
        raise ValueError(
            f"{given.losses(source):,} failed requests have no row, so no group or window can "
            "count them; take the sample whole, or pass failures='drop'"
        )
