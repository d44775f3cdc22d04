"""Tell since when a quantile is worse, or better."""

import heapq
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._base.errors import DataError, Message, Option
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Progress
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._data.chunks import fold, has_row_order, is_chunked
from tailfast._data.columns import Column
from tailfast._data.records import Records
from tailfast._data.sample import EmptySampleError
from tailfast._decisions.change_points import Change, Search, is_searchable
from tailfast._decisions.change_table import (
    COLUMNS,
    Account,
    ChangeTable,
    Line,
    columns_of,
    moment_text,
    on_scale,
)
from tailfast._decisions.course import Course
from tailfast._decisions.courses import Courses, Parted
from tailfast._decisions.row_notes import merged_notes, row_names
from tailfast._decisions.trace import MOST_TRACES, Trace, trace_of
from tailfast._results.figures import level, levels_in, quantile_name, share_text
from tailfast._results.intervals import normal_score, student_score
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.inputs import Input, common_unit_of, unit_of
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.run import Reading, Run
from tailfast._summaries.runs import Runs
from tailfast._summaries.source import settings_of
from tailfast._summaries.summary import Summary, built_for

_BATCHES = 12  # Of one side of a change. Their scatter gives the error of its quantile.
_FEWEST_SORTED = 6  # Fewer different values may lie in order because they changed.


@lists_keywords
def changes(
    x: Data,
    q: float = 0.99,
    *,
    column: Hashable | None = None,
    by: Data | None = None,
    times: Data | None = None,
    confidence_level: float = 0.95,
    failed: Data | None = None,
    failures: FailurePolicy = "keep",
    tail: TailName | None = None,
    endpoint: float | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
) -> ChangeTable:
    """Find when a quantile changed for good: the question to ask after a gate has failed.

    A burst is no change, and neither is a change of the body alone. An episode gives a rise and a
    fall. It takes one pass, in memory that does not grow with the number of values.

    Parameters
    ----------
    x : array_like, frame, Records, Runs or list of summaries
        The values, in any form that `fit` takes and that has an order. Or a series of runs, such
        as each night's sketch, from the earliest to the latest.
    q : float, optional
        The quantile to follow.
    column : str, optional
        Which column of a frame holds the values. The other keywords may then name columns too.
    by : array_like or the names of columns, optional
        Keys, as for `fit_groups`. Each group is searched on its own.
    times : array_like or str, optional
        When each value was recorded, in any order. By default, the rows are in the order of time.
    confidence_level : float, optional
        That of the ranges and intervals. If nothing lasts, the table is empty with this chance,
        however many groups there are.
    failed, failures : optional
        As for `fit`. By default, a failed request counts with its recorded time.
    tail, endpoint, nan_policy, workers, progress : optional
        As for `fit`.

    Returns
    -------
    ChangeTable

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> latency = np.random.default_rng(0).lognormal(3, 0.5, 100_000)
    >>> latency[64_000:] *= 1.5
    >>> table = tf.changes(latency, q=0.99)
    >>> table["index"].tolist(), table["ratio"].round(1).tolist()
    ([64000], [1.5])
    """
    q, confidence_level = as_level(q, "q"), as_level(confidence_level)
    if isinstance(x, list | tuple) and any(map(_is_sample, x[:1])):
        x = Runs(x)
    given = Input(x, column, tail, endpoint, nan_policy, workers, None, times, failed)
    given = given._replace(failures=failures, by=by, progress=progress)
    settings = settings_of(tail, endpoint, nan_policy, workers)
    reading = Reading(settings, DEFAULT_K, True, failures, times is not None)
    sources = list(given.sources())
    names = sources[0][1].key_names
    if taken := [name for name in names if name in COLUMNS]:
        raise ValueError(f"the result has its own column {taken[0]!r}; rename that key")
    courses, unit = Courses(reading, names), None
    for name, source in sources:
        unit = common_unit_of(unit, unit_of(source))
        is_run, has_times = name or "run" in source.columns, "times" in source.columns
        if is_run and times is not None:
            raise TypeError("runs are taken in the order in which they are given, so drop times")
        if not (name or has_times or has_row_order(source.columns)):
            raise ValueError("the rows of a cluster have no order; pass times, or a list of runs")
        if source.summary is not None:
            courses.add_summary(source.summary, name)
        else:
            in_order = not has_times and has_row_order(source.columns)
            read = fold(partial(Courses, reading, names, name), source.columns, in_order)
            if name:
                courses.merge(read)
            else:
                courses = read
        within = source.records.failed_within if source.records is not None else 0
        courses.lose(given.losses(source), within, name)
        source.report_done()
    finder = Finder(courses, q, confidence_level, failures, unit)
    if (
        nan_policy == "omit"
        and by is None
        and not (is_run or has_times or is_chunked(values := source.columns["x"]))
    ):
        finder.positions = np.flatnonzero(~np.isnan(Column(values)[:]))
    return finder.table(finder.parted, given.notes())


class Finder:
    """Searches each group of some `courses`, and words what it finds."""

    positions: Data | None = None  # Of the values among the rows, if some rows have none.

    def __init__(
        self,
        courses: Courses,
        q: float,
        confidence_level: float,
        policy: FailurePolicy,
        unit: str | None,
    ) -> None:
        self._courses, self._q, self._level = courses, q, confidence_level
        self._policy, self._unit = policy, unit
        self.parted = courses.parted()
        self._runs = [run for runs in self.parted.runs for run in runs]
        if not any(run.summary.n for run in self._runs):
            raise EmptySampleError
        self._orientation = _common_orientation(self._runs)

    def table(self, parted: Parted, notes: Sequence[Note]) -> ChangeTable:
        """Return the changes of the groups, in their order there."""
        names = row_names(parted.keys, np.arange(len(parted.runs)))
        sizes = np.array([sum(run.summary.n for run in runs) for runs in parted.runs])
        # One false row would mislead, so the groups share the error.
        error = (1 - self._level) / max(int(np.count_nonzero(is_searchable(sizes, self._q))), 1)
        lines: list[Line] = []
        drawn: list[tuple[tuple[float, int], Callable[[], Trace]]] = []
        owners, remarks, searched, scale = [], [], 0, None
        has_tail = False
        for owner, (name, runs) in enumerate(zip(names, parted.runs, strict=True)):
            course = self._courses.course(runs)
            scale = scale or course.scale
            if not is_searchable(course.rows[-1], self._q, len(course)):
                continue
            if not course.runs and _is_sorted(runs[0], course):
                raise DataError(
                    f"the values{f' of {name[0]}' if name else ''} are sorted, so their order is "
                    "not that of time; pass them as they were recorded, or with ",
                    Option("time", words="times"),
                )
            has_tail |= bool(course.counts[:, 1:].any())
            search = Search(course, self._q, error)
            found = search.changes()
            rows = len(lines) + np.arange(len(found))
            lines += self._lines(course, found)
            rank = max((lines[row].ratio for row in rows), default=0), sizes[owner]
            cuts = [change.at for change in found]
            trace = partial(
                trace_of, course, self._q, self._orientation, " ".join(name), rows, cuts
            )
            drawn = heapq.nlargest(MOST_TRACES, [*drawn, (rank, trace)], key=lambda own: own[0])
            owners += [owner] * len(found)
            remarks.append((" ".join(name), self._burst_notes(course, search, found)))
            searched += 1
        if searched and not has_tail:
            side = self._orientation.side
            raise DataError(f"no value is {side}; for another tail, see ", Option("tail"))
        whole = (
            np.nan if parted.keys or not len(course) else self._limits(course, 0, len(course))[0]
        )
        account = Account(
            self._q,
            self._level,
            self._unit,
            int(sizes.sum()),
            len(names) * bool(parted.keys),
            len({run.name for run in self._runs}) * self._courses.is_of_runs,
            searched,
            self._restored(whole),
            (*merged_notes(remarks), *self._failure_notes(), *notes),
            tuple(trace() for (rise, _), trace in drawn if rise or not lines),
        )
        keys = {name: column[owners] for name, column in parted.keys.items()}
        return ChangeTable(keys | columns_of(lines, scale), account)

    def _lines(self, course: Course, found: Sequence[Change]) -> Iterator[Line]:
        if not found:
            return
        # The values of a gradual change belong to neither side.
        ends = [(own.earliest, own.latest) if own.is_gradual else (own.at, own.at) for own in found]
        segments = np.r_[0, np.ravel(ends), len(course)].reshape(-1, 2).tolist()
        limits = [self._limits(course, *segment) for segment in segments]
        alphas = [course.alpha(*segment) for segment in segments]
        sizes = np.diff(course.rows[segments]).round().astype(int).ravel().tolist()
        for at, change in enumerate(found):
            old, new = limits[at : at + 2]
            ratio, low, high = _ratio(new, old)
            yield Line(
                position=self._index(course, change.at),
                time=course.starts[change.at],
                run=course.runs[change.at].name if course.runs else "",
                before=self._restored(old[0]),
                after=self._restored(new[0]),
                ratio=ratio,
                low=low,
                high=high,
                alpha_before=alphas[at],
                alpha_after=alphas[at + 1],
                n_before=sizes[at],
                n_after=sizes[at + 1],
                earliest_index=self._index(course, change.earliest),
                latest_index=self._index(course, change.latest),
                earliest_time=course.gap_before(change.earliest)[0],
                latest_time=course.gap_before(change.latest)[1],
                gradual=change.is_gradual,
            )

    def _limits(self, course: Course, start: int, stop: int) -> Floats:
        """Return the quantile of some stretches, and Woodruff's limits from their batches."""
        cuts = course.rows.searchsorted(
            np.linspace(course.rows[start], course.rows[stop], _BATCHES + 1)
        )
        batches = course.joined(np.unique(cuts))
        share, sizes, pooled = 1 - self._q, batches.sum(axis=1), batches.sum(axis=0)[None]
        place = course.places(pooled, np.array([share])).item()
        beyond = batches @ np.clip(np.arange(pooled.size) + 1 - place, 0, 1)
        freedom, n = max(sizes.size - 1, 1), sizes.sum()
        scatter = math.sqrt(((beyond - share * sizes) ** 2).sum() * sizes.size / freedom)
        score = normal_score(self._level)
        reach = max(score * math.sqrt(n * share * self._q), scatter * student_score(freedom, score))
        shares = share * np.exp(np.array([0, 1, -1]) * reach / (n * share))
        return course.levels(course.places(pooled, shares)[0])

    def _index(self, course: Course, stretch: int) -> int:
        if course.runs:
            return stretch
        count = int(course.rows[stretch])
        if self.positions is None or self._policy != "keep":
            return count
        return int(np.r_[self.positions, self.positions[-1] + 1][count])

    def _restored(self, oriented: float) -> float:
        with np.errstate(divide="ignore"):
            return float(self._orientation.restore(np.float64(oriented)))

    def _burst_notes(self, course: Course, search: Search, found: list[Change]) -> list[Note]:
        if (burst := search.worst_burst(found)) is None:
            return []
        run = course.runs[burst.start].name if course.runs else ""
        start, end = on_scale(course.starts[burst.start] + np.r_[0, course.length], course.scale)
        moment = moment_text(self._index(course, burst.start), start, run, end - start)
        with levels_in(self._unit):
            height = level(float(f"{self._restored(self._limits(course, *burst)[0]):.3g}"))
        size = course.rows[burst.stop] - course.rows[burst.start]
        recent = "It is too recent to tell whether it lasts" * (burst.stop == len(course))
        message = (
            f"{quantile_name(self._q)} reached {height} in {size:,.0f} values from {moment}. "
            f"{recent or 'That is too short to be told from a burst'}."
        )
        return [Note("burst", message)]

    def _failure_notes(self) -> list[Note]:
        count, total = np.sum([run.failures[:2] for run in self._runs], axis=0)
        return failure_notes(count, total, self._policy)


def failure_notes(count: float, total: float, policy: FailurePolicy) -> list[Note]:
    """Say how failed requests count, if there are any."""
    rest: tuple[str | Option, ...] = {
        "keep": ("Any recorded time counts; ", Option("failures", "slow"), " counts them as slow."),
        "drop": ("They are left out.",),
        "slow": ("They count as slower than any other.",),
    }[policy]
    start = f"{count:,.0f} of {total:,.0f} requests failed ({share_text(count / max(total, 1))}). "
    return [Note("failed", Message(start, *rest))] if count else []


def _is_sample(item: Any) -> bool:
    return isinstance(item, Summary | Records) or (
        hasattr(item, "__len__") and not np.isscalar(item)
    )


def _is_sorted(run: Run, course: Course) -> bool:
    if run.timeline is None or np.count_nonzero(course.counts.any(axis=0)) < _FEWEST_SORTED:
        return False
    return not run.timeline.profile(np.ones(1)).stretches[0]


def _common_orientation(runs: Sequence[Run]) -> Orientation:
    first, *others = dict.fromkeys(built_for(run.summary) for run in runs)
    if others:
        raise DataError("one run has ", *first.parts, ", but another ", *others[0].parts)
    return first


def _ratio(new: Floats, old: Floats) -> list[float]:
    """Divide two estimates that have limits, adding their log errors in quadrature."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, outer = new[0] / old[0], new[1:] / old[:0:-1]
        reaches = np.hypot(np.log(new[1:] / new[0]), np.log(old[:0:-1] / old[0]))
        return [ratio, *(ratio * np.exp(reaches * [-1, 1]) if 0 < ratio < np.inf else outer)]
