"""`Plan`: the method and keywords with which every group or window of a table is fitted."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailfast._analysis.registry import METHODS, Need, estimator
from tailfast._analysis.row_estimates import RowMethod, Samples, tabulate_estimates
from tailfast._analysis.row_fits import tabulate_fits
from tailfast._analysis.row_series import tabulate_series
from tailfast._base.arguments import as_count, check_choice
from tailfast._base.errors import KeywordError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.axis import AxisSlice, AxisSlices
from tailfast._data.chunks import has_row_order
from tailfast._data.columns import Array
from tailfast._data.sample import MAX_COUNT, WEIGHTS, EmptySampleError, check_nan
from tailfast._fit.failed import failures_note
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast._results.tabulation import as_quantiles, attempt, tabulate, with_quantiles
from tailfast._rules.registry import RULES
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.failures import Failures
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.inputs import check_dependent
from tailfast._summaries.outcomes import FailurePolicy
from tailfast._summaries.ragged import tops_of_matrix
from tailfast._summaries.rows import Members, Rows
from tailfast._summaries.source import Source, settings_of


@dataclass(frozen=True)
class Plan:
    """The keywords that `fit_groups` and `fit_windows` share."""

    method: str
    k: int | str | None
    orientation: Orientation
    nan_policy: NanPolicy
    workers: int
    is_weighted: bool = False
    quantiles: tuple[float, ...] = ()
    is_ordered: bool = False  # Whether to keep timelines.
    needs_times: bool = True  # Whether `nan_policy` applies to the times of a timeline.
    failures: FailurePolicy = "keep"
    options: tuple[tuple[str, Any], ...] = ()  # The method's own keywords.

    @classmethod
    def of(
        cls,
        method: str = "fit",
        k: int | str | None = None,
        tail: TailName | None = None,
        endpoint: float | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int = 1,
        is_weighted: bool = False,
        quantiles: Iterable[float] | float = (),
    ) -> "Plan":
        """Check the keywords now, so that a mistake is not taken for a fault of every group."""
        check_choice("method", method, METHODS)
        able, asked, hill = METHODS[method], Option("method", method), Option("method", "hill")
        if able.k is Need.REFUSED and k is not None:
            raise KeywordError(asked, " chooses its own k; for a fixed k, try ", hill)
        if able.k is Need.REQUIRED and k is None:
            raise KeywordError(asked, " needs ", Option("k"), ": a number, or the name of a rule")
        if isinstance(k, str):
            check_choice("k", k, RULES)
        elif k is not None:
            k = min(as_count("k", k), MAX_COUNT - 1)
        orientation, nan_policy, threads = settings_of(tail, endpoint, nan_policy, workers)
        if is_weighted and (not able.takes_weights or isinstance(k, str)):
            who = f"the rule {k!r}" if able.takes_weights else asked
            others = "; ", Option("method", "fit"), " can, and so can ", hill, " with a fixed k"
            raise KeywordError(who, " cannot use ", Option(WEIGHTS), *others)
        shares = as_quantiles(quantiles)
        return cls(method, k, orientation, nan_policy, threads, is_weighted, shares)

    def allowing(self, dependent: bool | None, source: Source) -> "Plan":
        """Return this plan with timelines, if they are asked for and `source` has an order."""
        check_dependent(dependent)
        if dependent and self.method != "fit":
            raise KeywordError(
                Option("dependent", True), " in a table needs ", Option("method", "fit")
            )
        is_ordered = dependent is not False and self.method == "fit"
        is_ordered = is_ordered and ("times" in source.columns or has_row_order(source.columns))
        is_weighted = self.is_weighted or source.has_weights
        return dataclasses.replace(self, is_ordered=is_ordered, is_weighted=is_weighted)

    def with_options(self, function: Callable[..., Any], options: dict[str, Any]) -> "Plan":
        """Pass on the method's own keywords, which the `function` that was called does not have."""
        if not options:
            return self
        shared = list(inspect.signature(function).parameters)[:-1]
        own = [n for n in inspect.signature(estimator(self.method)).parameters if n not in shared]
        own = [] if self.method == "fit" else own
        if unknown := [name for name in options if name not in own]:
            raise TypeError(
                f"{function.__name__}() has no argument {unknown[0]!r}; the valid ones are "
                f"{', '.join(shared + own)}"
            )
        return dataclasses.replace(self, options=tuple(options.items()))

    def grouped(self) -> Grouped:
        """Return an empty reduction that keeps what the method needs."""
        shared = self.is_weighted, self.workers, self.is_ordered, self.failures
        if self.method == "fit" or self.is_weighted:
            depth = (self.k if isinstance(self.k, int) else DEFAULT_K) + 1
            return Grouped(self.orientation, depth, True, *shared)
        return Grouped(self.orientation, self._depth(), False, *shared)

    def estimate(self, x: Data, counts: Data | None = None, weights: Data | None = None) -> Result:
        """Fit one sample or summary."""
        return estimator(self.method)(
            x,
            **({} if self.k is None else {"k": self.k}),
            **dict(self.options),
            **({} if weights is None else {WEIGHTS: weights}),
            tail=self.orientation.tail,
            endpoint=self.orientation.endpoint,
            counts=counts,
            nan_policy=self.nan_policy,
        )

    def tabulate_groups(
        self, keys: dict[str, Array], rows: Sequence[Members], grouped: Grouped
    ) -> ResultTable:
        """Fit each of `rows` from the reduction."""
        self.check_missing(grouped)
        if not rows:
            raise EmptySampleError
        table = self._tabulate(keys, rows, grouped)
        failures = grouped.failures(Rows.of(rows), table["n"])
        if not failures.count.any():
            return table
        # A row that was fitted for "slow" has the note already.
        notes = [
            f"{own} failed".lstrip() if count and "failed" not in own else own
            for own, count in zip(table["notes"], failures.count, strict=True)
        ]
        columns = {
            **table,
            "notes": np.array(notes, object),
            "failed": failures.count.astype(np.int64),
        }
        return ResultTable(columns, partial(noted_results, table, failures, self.failures))

    def tabulate_slices(self, keys: dict[str, Array], slices: AxisSlices) -> ResultTable:
        """Fit each row or column of an array."""

        def fit_one(own: AxisSlice) -> Result:
            return self.estimate(*own)

        if (method := self._row_method()) is None or not slices.are_plain:
            return tabulate(keys, slices, fit_one, AxisSlice.size, self.workers, self.quantiles)
        depth = self._depth()
        samples = Samples(
            np.full(len(slices), slices.cost(depth, self.orientation)),
            lambda where: tops_of_matrix(
                slices.matrix(where, self.orientation), depth, self.nan_policy
            ),
            lambda row: attempt(fit_one, AxisSlice.size, slices[row]),
        )
        table = tabulate_estimates(keys, samples, method, self.workers)
        return with_quantiles(table, self.quantiles)

    def check_missing(self, grouped: Grouped) -> None:
        """Apply `nan_policy` to what the reduction met."""
        check_nan(self.nan_policy, grouped.nan_count, grouped.total, "x")
        if grouped.timelines is not None and self.needs_times:
            grouped.timelines.check_times(self.nan_policy)

    def _tabulate(
        self, keys: dict[str, Array], rows: Sequence[Members], grouped: Grouped
    ) -> ResultTable:
        if self.method == "fit" and (self.is_ordered or self.failures == "slow"):
            terms = self.workers, self.quantiles, self.is_ordered
            return tabulate_series(keys, grouped, Rows.of(rows), *terms)
        if self.method == "fit":
            return tabulate_fits(keys, grouped, Rows.of(rows), self.workers, self.quantiles)
        fit_one = partial(self._fit_members, grouped)
        if (method := self._row_method()) is None:
            return tabulate(keys, rows, fit_one, grouped.size, self.workers, self.quantiles)
        members = Rows.of(rows)
        samples = Samples(
            grouped.sizes(members).clip(max=grouped.depth),
            lambda where: grouped.tops(members[where]),
            lambda row: attempt(fit_one, grouped.size, members[row]),
        )
        table = tabulate_estimates(keys, samples, method, self.workers)
        return with_quantiles(table, self.quantiles)

    def _depth(self) -> int:
        """Return how many top values a published method needs."""
        takes_all = METHODS[self.method].takes_ties or METHODS[self.method].needs_every_value
        takes_all = takes_all or bool(self.options)  # Any of them may need more than the top k.
        return self.k + 1 if isinstance(self.k, int) and not takes_all else MAX_COUNT

    def _row_method(self) -> RowMethod | None:
        """Return the method's form for many samples at once, if it has one that suits this plan."""
        of_rows = METHODS[self.method].of_rows
        if of_rows is None or self.k is None or self.is_weighted or self.options:
            return None
        return RowMethod(of_rows, estimator(self.method), self.k, self.orientation)

    def _fit_members(self, grouped: Grouped, members: Members) -> Result:
        return self.estimate(grouped.summary(members))


def noted_results(
    table: ResultTable, failures: Failures, policy: FailurePolicy
) -> list[Result | None]:
    """Return the results of `table`, with notes on failures."""
    results = list(table.results)
    for row in np.flatnonzero(failures.count).tolist():
        result = results[row]
        if result is not None and all(note.code != "failed" for note in result.notes):
            note = failures_note(Failures(*(field[row] for field in failures)), policy, result.n)
            results[row] = dataclasses.replace(result, notes=(*result.notes, note))
    return results
