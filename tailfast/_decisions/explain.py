"""Tell for which rows a tail is slow, or got slower."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.arguments import as_level, check_choice, lists_keywords
from tailfast._base.errors import DataError, Message, Option
from tailfast._base.notes import Note
from tailfast._base.progress import Progress
from tailfast._base.threads import map_ahead, threads_for
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._data.sample import EmptySampleError
from tailfast._decisions.attributes import Attribute, Coder, sample_of
from tailfast._decisions.change_points import FEWEST_BEYOND, is_searchable
from tailfast._decisions.changes import failure_notes
from tailfast._decisions.exceedances import level_beyond
from tailfast._decisions.labelled_rows import LabelledRows
from tailfast._decisions.slice_table import Account, Line, SliceTable, columns_of, where_text
from tailfast._decisions.slices import LEAST_RISE, Lead, Search
from tailfast._results.figures import name_text, quantile_name, share_text
from tailfast._results.intervals import normal_score
from tailfast._summaries.inputs import Input, check_dependent, common_unit_of
from tailfast._summaries.outcomes import FAILURE_POLICIES, FailurePolicy
from tailfast._summaries.source import settings_of


@lists_keywords
def explain(
    x: Data,
    q: float = 0.99,
    *,
    column: Hashable | None = None,
    attributes: Hashable | Sequence[Hashable] | None = None,
    baseline: Data | None = None,
    times: Data | None = None,
    confidence_level: float = 0.95,
    dependent: bool | None = None,
    failed: Data | None = None,
    failures: FailurePolicy = "keep",
    tail: TailName | None = None,
    endpoint: float | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
) -> SliceTable:
    """Find the slices of one or two attributes that hold more than their share of the slow values.

    A slice is a lead, and no proof of cause. One that only repeats a better one is left out. The
    rows are held in memory.

    Parameters
    ----------
    x : frame or Records
        The rows: a frame in memory or of an engine, a dict of columns, or what `read_table` gives.
    q : float, optional
        Values beyond this quantile are slow. It is the median or higher.
    column : str, optional
        The column of values.
    attributes : list of str, optional
        The columns to slice by. By default all, but for those that identify rows, or that restate
        the time or the values. Amounts are sliced into ranges.
    baseline : frame or Records, optional
        Rows from before, with the same columns. The slices are then those that got slower, by more
        than all the rows did.
    times : str, optional
        The column of times, which shows bursts. By default, a column of dates or the rows' order.
    confidence_level : float, optional
        That of the intervals. If no slice differs, the table is empty with this chance, however
        many are tried.
    dependent : bool or None, optional
        False takes the rows as independent, so that a slice may stand out by a single burst.
    failed, failures : optional
        As for `fit`. With a baseline, `failed` names a column of both.
    tail, endpoint, nan_policy, workers, progress : optional
        As for `fit`.

    Returns
    -------
    SliceTable

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> rng = np.random.default_rng(0)
    >>> def day(factor):
    ...     route, host = rng.choice(["cart", "export"], 40_000), rng.choice(list("abcde"), 40_000)
    ...     level = np.where(route == "export", 90, 30) * np.where(host == "c", factor, 1)
    ...     return {"route": route, "host": host, "ms": level * rng.lognormal(0, 0.5, 40_000)}
    >>> tf.explain(day(1), column="ms")["where"].tolist()
    [{'route': 'export'}]
    >>> tf.explain(day(2), column="ms", baseline=day(1))["where"].tolist()
    [{'host': 'c'}]
    """
    q, confidence_level = as_level(q, "q"), as_level(confidence_level)
    if q < 0.5:
        raise DataError(
            f"q is {q:g}, but must be 0.5 or more; for small values, see ", Option("tail")
        )
    check_choice("failures", failures, FAILURE_POLICIES)
    check_dependent(dependent)
    if baseline is not None and not isinstance(failed, str | int | None):
        raise TypeError("with a baseline, failed must name a column of both")
    names = None if attributes is None else _as_names(attributes, column)
    given = Input(x, column, tail, endpoint, nan_policy, workers, dependent, times, failed)
    given = given._replace(failures=failures, progress=progress)
    sides = [LabelledRows.of(given, names)]
    if baseline is not None:
        earlier = given._replace(x=baseline, times=None, progress=None)
        try:
            sides.append(LabelledRows.of(earlier, list(sides[0].columns), may_lack=names is None))
        except ValueError as error:
            raise DataError("in the baseline, ", str(error)) from None
    return _Explainer(sides, given, names is None, q, confidence_level).table()


class _Top(NamedTuple):
    """A quantile of some values."""

    value: float  # These three are in the data's units.
    low: float
    high: float
    level: float  # The oriented level beyond which values are slow.


class _Explainer:
    """Searches the rows of the data and of any baseline, and words what it finds."""

    def __init__(
        self,
        sides: Sequence[LabelledRows],
        given: Input,
        is_strict: bool,
        q: float,
        confidence_level: float,
    ) -> None:
        self._sides, self._policy, self._q, self._level = sides, given.failures, q, confidence_level
        settings = settings_of(given.tail, given.endpoint, given.nan_policy, given.workers)
        self._orientation, _, self._threads = settings
        self._unit = common_unit_of(sides[0].unit, sides[-1].unit)
        data = sides[0]
        values = data.values if len(sides) == 1 else np.concatenate([own.values for own in sides])
        is_used = ~np.isnan(values)
        used = slice(None) if is_used.all() else is_used
        self._values, self._n = values[used], int(np.count_nonzero(is_used[: data.values.size]))
        if not self._n or (len(sides) > 1 and self._n == self._values.size):
            raise EmptySampleError("in the baseline, " * bool(self._n) + str(EmptySampleError()))
        blocks, self._blocks = data.blocks(q), None
        if blocks is not None and given.dependent is not False:
            self._blocks = blocks[is_used[: blocks.size]]
        coder = Coder(data.values, blocks, data.times is not None, is_strict)
        self._attributes: list[Attribute] = []
        self._left_out: dict[str, list[str]] = {}

        def coded(name: Hashable) -> list[Attribute] | str:
            if name not in sides[-1].columns:
                return "not in the baseline"
            return coder.attributes(name, [piece for side in sides for piece in side.columns[name]])

        each = map_ahead(coded, data.columns, threads_for(values.size, self._threads))
        for name, found in zip(data.columns, each, strict=True):
            if isinstance(found, str):
                self._left_out.setdefault(found, []).append(name_text(name))
            elif isinstance(used, slice):
                self._attributes += found
            else:
                self._attributes += [own._replace(codes=own.codes[used]) for own in found]

    def table(self) -> SliceTable:
        q, n, values = self._q, self._n, self._values
        now, before = values[:n], values[n:]
        whole = self._top(now)
        old = self._top(before) if before.size else whole
        slow = int(np.count_nonzero(now > old.level))
        rise = slow - n * float(np.mean(before > old.level)) if before.size else math.nan
        is_enough = bool(is_searchable(min(n, before.size or n), q))
        notes: list[Note] = []
        lines, tried = [], 0
        if not is_enough:
            remark = f"{quantile_name(q)} needs {math.ceil(FEWEST_BEYOND / (1 - q) - 1e-6):,} rows"
            remark += f", and the baseline has {before.size:,}" * (0 < before.size < n)
        elif not self._attributes:
            remark = "there is no attribute to slice the rows by"
        else:
            search = Search(
                values, n, self._attributes, self._blocks, old.level, q, 1 - self._level
            )
            lines = [self._line(own, old.level, slow, rise) for own in search.leads(self._threads)]
            tried, (remark, notes) = search.tried, self._remarks(search, rise)
        if not (is_decided := is_enough and bool(self._attributes)):
            notes = [Note("untold", f"Cannot tell where: {remark}.")]
        account = Account(
            q=q,
            unit=self._unit,
            rises=self._orientation.rises,
            n=n,
            quantile=whole[:3],
            before=old.value if before.size else None,
            attributes=tuple(dict.fromkeys(name_text(own.name) for own in self._attributes)),
            tried=tried,
            remark=remark,
            is_decided=is_decided,
            notes=(*notes, *self._other_notes()),
        )
        return SliceTable(columns_of(lines), account)

    def _line(self, lead: Lead, level: float, slow: int, rise: float) -> Line:
        now, before = np.split(self._values[lead.rows], [lead.rows.searchsorted(self._n)])
        own, top = int(np.count_nonzero(now > level)), self._top(now)
        added = own - now.size * lead.usual_rate
        return Line(
            where=_where(lead),
            n=now.size,
            share=own / slow if slow else math.nan,
            n_slow=own,
            share_of_rows=now.size / self._n,
            quantile=top.value,
            low=top.low,
            high=top.high,
            n_before=before.size,
            before=self._top(before).value if before.size else math.nan,
            share_of_rise=float(np.clip(added / rise, 0, 1)) if rise > 0 else math.nan,
        )

    def _top(self, values: Floats) -> _Top:
        """Read the quantile and its limits from order statistics."""
        n, share = values.size, 1 - self._q
        reach = normal_score(self._level) * math.sqrt(n * share * self._q) + 0.5
        ranks = np.floor(n * share + 1e-6 + np.array([0, reach, -reach])).astype(int)
        ordered = np.sort(sample_of(values))
        if ordered.size < n:  # Sorting the top is enough.
            top = values[values >= level_beyond(ordered, min(3 * share + 0.002, 1))]
            ordered = np.sort(top if top.size > ranks[1] + 1 else values)
        found = np.where(ranks < 0, np.inf, ordered[::-1][ranks.clip(0, ordered.size - 1)])
        with np.errstate(divide="ignore"):
            value, *ends = self._orientation.restore(found).tolist()
        return _Top(value, min(ends), max(ends), level_beyond(ordered, share * n / ordered.size))

    def _remarks(self, search: Search, rise: float) -> tuple[str, list[Note]]:
        """Return what to say if no slice stands out, and the notes of the search."""
        remarks, notes = [], []
        if search.common_rise > LEAST_RISE:
            by = f"{search.common_rise - 1:.0%} or more"
            remarks.append(f"all values rose, by {by}")
            notes.append(Note("everywhere", f"All values rose by {by}. A slice must rise further."))
        elif search.tail_rise > 1:
            by = f"about {search.tail_rise - 1:.0%}"
            remarks.append(f"{quantile_name(self._q)} rose in most slices, by {by}")
            notes.append(Note("everywhere", f"Most tails rose by {by}. A slice must rise further."))
        if (shift := search.shift) and shift.effects[shift.gainer] > 0 < shift.effects.sum():
            where = where_text({shift.attribute.name: shift.attribute.labels[shift.gainer]})
            now, before = shift.sizes[:, shift.gainer] / [self._n, self._values.size - self._n]
            remarks.append(f"traffic moved to {where}, which was always slow")
            text = f"{where} was always slow, and went from {share_text(before)} to "
            text += f"{share_text(now)} of the rows."
            if rise > 0:
                part = min(self._n * shift.effects.sum() / rise, 1)
                text += f" The shift accounts for {share_text(part)} of the rise."
            notes.append(Note("mix", text))
        if search.bursts:
            text = f"{where_text(_where(search.bursts[0]))} stands out only by bursts; "
            remedy = Option("independent", words="dependent=False"), " counts those."
            notes.append(Note("burst", Message(text, *remedy)))
        return "; ".join(remarks), notes

    def _other_notes(self) -> list[Note]:
        left_out = "; ".join(f"{', '.join(names)} ({why})" for why, names in self._left_out.items())
        notes = [Note("attributes", f"Left out: {left_out}.")] * bool(left_out)
        notes += failure_notes(*self._sides[0].failures[:2], self._policy)
        return [*notes, *dict.fromkeys(note for side in self._sides for note in side.notes)]


def _as_names(attributes: Data, column: Hashable) -> list[Hashable]:
    names = [attributes] if isinstance(attributes, str | int) else list(attributes)
    if not names or not all(isinstance(name, str | int | np.integer) for name in names):
        raise TypeError(f"attributes must be the names of some columns, not {attributes!r:.60}")
    if column in names:
        raise ValueError(f"{column!r} holds the values, so it cannot be an attribute")
    return list(dict.fromkeys(names))


def _where(lead: Lead) -> dict[Hashable, Any]:
    return {attribute.name: attribute.labels[place] for attribute, place in lead.parts}
