"""Tell whether a tail became heavier."""

import dataclasses
import math
from collections.abc import Hashable, Sequence
from functools import cache, partial
from typing import Any, cast, overload

import numpy as np

from tailfast._base.arguments import as_finite, as_level, lists_keywords
from tailfast._base.durations import SHORT_UNITS
from tailfast._base.errors import DataError, Message
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Progress
from tailfast._base.types import Data, Ints, NanPolicy, TailName
from tailfast._data.columns import Array
from tailfast._decisions.collect import Collected, aligned, collect, whole
from tailfast._decisions.comparison import CLOSE, Comparison, Details, SideDetails
from tailfast._decisions.comparison_table import COLUMNS, ComparisonTable
from tailfast._decisions.outcomes import OUTCOMES, UNDECIDED
from tailfast._decisions.ratios import ratios_of
from tailfast._decisions.row_notes import notes_of_row
from tailfast._decisions.settling import Advice, advice_for
from tailfast._fit.dependent import allowing_for
from tailfast._fit.result import FitResult
from tailfast._fit.run_report import run_quantiles
from tailfast._fit.unevenness import unevenness_of
from tailfast._results.intervals import Interval
from tailfast._results.result import Result, orientation_of
from tailfast._summaries.failures import Failures
from tailfast._summaries.inputs import Input, common_unit_of
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.run import Run

_NO_VALUES = np.array(
    ["", *(f"it has no values {when}" for when in ("before", "after", "before or after"))], object
)


@overload
def compare(
    a: Data,
    b: Data,
    *,
    q: float = ...,
    confidence_level: float = ...,
    dependent: bool | None = ...,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
    tolerance: float | None = ...,
    column: Hashable | None = ...,
    by: None = ...,
    times: Data | None = ...,
    failed: Data | None = ...,
    n_failed: tuple[int, int] | None = ...,
    failures: FailurePolicy | None = ...,
    counts: Data | None = ...,
    sample_weight: Data | None = ...,
    progress: Progress | None = ...,
) -> Comparison: ...
@overload
def compare(
    a: Data,
    b: Data,
    *,
    q: float = ...,
    confidence_level: float = ...,
    dependent: bool | None = ...,
    tail: TailName | None = ...,
    endpoint: float | None = ...,
    nan_policy: NanPolicy = ...,
    workers: int = ...,
    tolerance: float | None = ...,
    column: Hashable | None = ...,
    by: Data,
    times: Data | None = ...,
    failed: Data | None = ...,
    n_failed: tuple[int, int] | None = ...,
    failures: FailurePolicy | None = ...,
    counts: Data | None = ...,
    sample_weight: Data | None = ...,
    progress: Progress | None = ...,
) -> ComparisonTable: ...
@lists_keywords
def compare(
    a: Data,
    b: Data,
    *,
    q: float = 0.999,
    confidence_level: float = 0.95,
    dependent: bool | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    tolerance: float | None = None,
    column: Hashable | None = None,
    by: Data | None = None,
    times: Data | None = None,
    failed: Data | None = None,
    n_failed: tuple[int, int] | None = None,
    failures: FailurePolicy | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    progress: Progress | None = None,
) -> Comparison | ComparisonTable:
    """Tell whether the tail of `b` is heavier than that of `a`: the check to run after a deploy.

    It compares a high quantile, the tail index, and the share of requests that failed. Each can
    raise a false alarm with probability ``(1 - confidence_level) / 2``. The intervals allow for
    bursts and drift, and for how `Runs` differ.

    Parameters
    ----------
    a, b : array_like, frame, summary, Records, Runs or Result
        The samples from before and after, in any form that `fit` takes, or an estimator's results.
    q : float, optional
        The quantile to compare. It is lowered while both samples have it at the same cap.
    confidence_level : float, optional
        That of the intervals.
    dependent : bool or None, optional
        By default, the values are a series in time wherever they have an order: that of `times`,
        or else of the rows. False takes them as independent. A result keeps its own intervals.
    tail, endpoint, nan_policy, workers, progress : optional
        As for `fit`. A result that was fitted otherwise is refused.
    tolerance : float, optional
        By what share the quantile may rise, such as 0.1. It gives the result an `outcome`.
    column : str, optional
        Which column of both frames to compare.
    by : the names of columns, or a pair of keys, optional
        Compare each group with itself, as `fit_groups` forms them.
    times, failed, counts, sample_weight : optional
        As for `fit`: the name of a column of both sides, or a pair with an item for each.
    n_failed : pair of int, optional
        How many more requests of each side failed, and have no row.
    failures : {"keep", "drop", "slow"}, optional
        By default, the quantiles are those of the successes, and a rise in failures is heavier too.
        "drop" compares the successes alone, "keep" all recorded values, and "slow" counts a
        failure as beyond every level.

    Returns
    -------
    Comparison
        Or a `ComparisonTable`, with `by`.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> before, after = np.random.default_rng(0).lognormal(3, 0.5, (2, 100_000))
    >>> tf.compare(before, after).heavier, tf.compare(before, 2 * after).heavier
    (False, True)
    >>> tf.compare(before, after, q=0.99, tolerance=0.1)
    <Comparison: p99 is within 10%. Holds, at a tolerance of 10%>
    """
    q, confidence_level = as_level(q, "q"), as_level(confidence_level)
    if tolerance is not None and (tolerance := as_finite("tolerance", tolerance)) < 0:
        raise ValueError(f"tolerance must be a share of at least 0, as 0.1 is, not {tolerance}")
    if n_failed is not None and np.shape(n_failed) != (2,):
        raise TypeError(f"n_failed must be a pair, for before and after, not {n_failed!r:.60}")
    paired = {"times": times, "failed": failed, "n_failed": n_failed, "by": by}
    paired |= {"counts": counts, "sample_weight": sample_weight}
    sides = []
    for place, (name, x) in enumerate([("a", a), ("b", b)]):
        if isinstance(x, Result):
            _check_fitted_so(name, x, dependent, Orientation.of(tail, endpoint) if tail else None)
            if by is not None:
                raise TypeError(f"by needs rows, and {name} is a result")
            sides.append(whole([Run(x, failures=Failures.of(0, x.n))]))
            continue
        own = {role: _own_item(role, item, place) for role, item in paired.items()}
        given = Input(x, column, tail, endpoint, nan_policy, workers, dependent, progress=progress)
        given = given._replace(failures=failures or "drop", compares_failures=not failures, **own)
        try:
            sides.append(collect(given))
        except ValueError as error:
            raise DataError(f"in sample {name}, ", str(error)) from None
    is_given = isinstance(a, Result), isinstance(b, Result)
    terms = q, confidence_level, tolerance, failures, dependent
    return Compared(sides, *terms, is_given=is_given).result()


class Compared:
    """Two collected sides, compared. A side that `is_given` as a result is taken as it is."""

    def __init__(
        self,
        sides: Sequence[Collected],
        q: float,
        confidence_level: float,
        tolerance: float | None,
        policy: FailurePolicy | None,
        dependent: bool | None,
        is_given: Sequence[bool] = (False, False),
        names: Sequence[str] = ("in sample a, ", "in sample b, "),
    ) -> None:
        old, new = (collected.side.samples.orientation for collected in sides)
        if old != new:
            raise ValueError(f"a has {old} but b has {new}")
        self._unit = common_unit_of(sides[0].unit, sides[1].unit)
        self._is_time = self._unit in (None, *SHORT_UNITS) and old.tail == "upper"
        self._collected = aligned(sides)
        self._sides = [collected.side for collected in self._collected]
        self._level, self._tolerance, self._dependent = confidence_level, tolerance, dependent
        self._q, self._is_given, self._names = q, is_given, names
        self._ratios = ratios_of(self._sides, q, confidence_level, policy, not any(is_given))
        self._outcomes = self._ratios.outcomes(CLOSE if tolerance is None else tolerance)

    def result(self) -> Comparison | ComparisonTable:
        """Return the one comparison, or the table of all."""
        if self._collected[0].keys:
            return self._table()
        if error := self._error(0):
            raise DataError(error)
        return self._comparison(0)

    def _error(self, row: int) -> str:
        """Say why a row has no `Comparison`, if so."""
        # A tolerance asks only of the quantile, which tied values have though they show no tail.
        is_answered = self._tolerance is not None and self._ratios.quantile[0, row] >= 0
        if is_answered or self._ratios.failures_rose[row]:
            return ""
        q = self._ratios.q[row]
        for name, side in zip(self._names, self._sides, strict=True):
            if (result := side.samples.result(number := int(side.wholes[row]))) is None:
                return Message(name, side.samples.refusal(number))
            if result.alpha == math.inf:
                return "an infinite alpha has no ratio; compare results of fit or hill"
            try:
                if not 0 < side.samples.orientation.orient(result.quantile(q)) < math.inf:
                    return f"the quantile at q={q} is too extreme for a float; choose a lower q"
            except ValueError as error:
                return Message(name, str(error))
        return ""

    def _comparison(self, row: int) -> Comparison:
        ratios = self._ratios
        a, b = (cast(Result, self._fit(place, row)) for place in range(2))
        details = self._details(0, row), self._details(1, row)
        return Comparison(
            alpha_ratio=float(ratios.alpha[0, row]),
            alpha_ratio_interval=Interval(*ratios.alpha[1:, row].tolist()),
            quantile_ratio=float(ratios.quantile[0, row]),
            quantile_ratio_interval=Interval(*ratios.quantile[1:, row].tolist()),
            q=float(ratios.q[row]),
            confidence_level=self._level,
            a=a,
            b=b,
            failures_rose=bool(ratios.failures_rose[row]),
            tolerance=self._tolerance,
            outcome=None if self._tolerance is None else OUTCOMES[self._outcomes[row]],
            _details=Details(details, self._unit, self._advice(row), self._is_time, self._q),
        )

    def _fit(self, place: int, row: int) -> Result | None:
        side = self._sides[place].taken(np.array([row]))
        result = side.samples.result(int(side.wholes[0]))
        if not isinstance(result, FitResult) or self._is_given[place]:
            return result
        if self._dependent or side.runs.size > 1 or unevenness_of(side)[0]:
            result = allowing_for(result, side, refits=False)
        return dataclasses.replace(result, notes=(*result.notes, *self._collected[place].notes))

    def _details(self, place: int, row: int) -> SideDetails:
        side, ratios = self._sides[place], self._ratios
        with np.errstate(divide="ignore"):
            levels = np.array([line[row] for line in ratios.levels[place][:3]])
            value, low, high = side.samples.orientation.restore(levels).tolist()
        notes = notes_of_row(side, row, self._dependent is not False and not self._is_given[place])
        return SideDetails(
            (value, low, high),
            run_quantiles(side, row, float(ratios.q[row])),
            Failures(*(float(field[row]) for field in ratios.failures[place])),
            (*notes, *self._collected[place].notes),
        )

    def _advice(self, row: int) -> Advice | None:
        ratios = self._ratios
        ratio, low, high = ratios.quantile[:, row].tolist()
        if self._outcomes[row] != UNDECIDED or (self._tolerance is None and not low <= 1 <= high):
            return None
        if ratios.codes_rose[row]:
            return Advice(
                "more values look like error codes, and were left out; mark them as failed"
            )
        if ratios.failures_may_have_risen[row]:
            return Advice(
                "more requests failed, but in bursts or in few runs; more runs would tell"
            )
        limit = 1 + (CLOSE if self._tolerance is None else self._tolerance)
        is_under = ratio < limit
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.array([limit, high if is_under else low])
            gap, reach = np.abs(np.log(ends / ratio)).tolist()
        old, new = (limits.allowances[row] for limits in ratios.levels)
        allowance = math.hypot(old[int(not is_under)], new[int(is_under)])
        runs = 2 / sum(1 / side.run_counts[row] for side in self._sides)
        n = min(int(side.samples.sizes[side.wholes[row]]) for side in self._sides)
        # The estimate will move too, so one that happens to lie at the limit need not stay there.
        advice = advice_for(max(gap, math.log(limit) / 2), reach, allowance, runs, n)
        if advice is None:
            return Advice(
                "the runs differ too much for more of them to settle it; make them steadier"
            )
        return advice._replace(
            reason=advice.reason.replace(" would settle", " on each side would settle")
        )

    def _table(self) -> ComparisonTable:
        ratios, keys = self._ratios, self._collected[0].keys
        if taken := [name for name in keys if name in COLUMNS]:
            raise ValueError(f"the result has its own column {taken[0]!r}; rename that key")
        sizes = [side.samples.sizes[side.wholes] for side in self._sides]
        with np.errstate(divide="ignore"):
            levels = [
                self._sides[0].samples.orientation.restore(own.value) for own in ratios.levels
            ]
        words = np.array([""] * 3 if self._tolerance is None else OUTCOMES, object)
        shares = (failures.share for failures in ratios.failures)
        found = (*sizes, ratios.q, *levels, *ratios.quantile, ratios.alpha[0], *shares)
        columns = zip(
            COLUMNS,
            (*found, ratios.is_heavier, words[self._outcomes], self._errors(sizes)),
            strict=True,
        )
        return ComparisonTable(
            keys | dict(columns), self._comparisons, self._tolerance, self._unit, self._is_time
        )

    def _errors(self, sizes: Sequence[Ints]) -> Array:
        """Say why each row that has no ratio has none."""
        lacks = np.isnan(self._ratios.quantile[0]) & ~self._ratios.failures_rose
        errors: Array = _NO_VALUES[lacks * ((sizes[0] == 0) + 2 * (sizes[1] == 0))]
        rows, before = np.flatnonzero(lacks & (errors == "")), self._sides[0]
        named = cache(partial(Message, self._names[0]))  # Small groups share few refusals.
        for row, number in zip(rows.tolist(), before.wholes[rows].tolist(), strict=True):
            refusal = before.samples.refusal(number)
            errors[row] = named(refusal) if refusal else self._error(row)
        return errors

    def _comparisons(self) -> list[Comparison | None]:
        return [
            None if self._error(row) else self._comparison(row)
            for row in range(self._ratios.q.size)
        ]


def _own_item(role: str, item: Any, place: int) -> Any:
    """Return what a keyword says of one side: the names of columns serve both."""
    is_list = isinstance(item, tuple | list)
    is_named = is_list and role == "by" and all(isinstance(name, str | int) for name in item)
    if item is None or isinstance(item, str | int) or is_named:
        return item
    if not (is_list or np.ndim(item) == 2 or role == "n_failed") or len(item) != 2:
        raise TypeError(f"{role} must name a column of both sides, or be a pair with one for each")
    return item[place]


def _check_fitted_so(
    name: str, result: Result, dependent: bool | None, asked: Orientation | None
) -> None:
    """Refuse keywords that a finished result would otherwise ignore."""
    if asked is not None and asked != orientation_of(result):
        raise ValueError(f"{name} was fitted with {orientation_of(result)}, not with {asked}")
    is_unordered = any(note.code == "unordered" for note in result.notes)
    if dependent and "blocks" not in result.interval_method and not is_unordered:
        raise ValueError(f"{name} was fitted without dependent=True; pass its data, or fit it so")
