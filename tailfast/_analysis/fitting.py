"""Fit many samples by one method, and let none of them stop the others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tailfast._analysis.registry import METHODS, Need, estimator
from tailfast._analysis.row_fits import tabulate_fits
from tailfast._base.arguments import as_count, check_choice
from tailfast._base.errors import KeywordError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.columns import Array
from tailfast._data.sample import MAX_COUNT, WEIGHTS, EmptySampleError, check_nan
from tailfast._results.intervals import GammaLaw
from tailfast._results.result import Result
from tailfast._results.table import LEVEL, ResultTable, Row, columns_of
from tailfast._results.tabulation import as_quantiles, attempt, map_slabs, tabulate, with_quantiles
from tailfast._rules.registry import RULES
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.grouped import Grouped
from tailfast._summaries.rows import Members, Rows
from tailfast._summaries.sketch import sketch_of
from tailfast._summaries.source import settings_of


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

    def grouped(self) -> Grouped:
        """Return an empty reduction that keeps what the method needs."""
        if self.method == "fit" or self.is_weighted:
            depth = (self.k if isinstance(self.k, int) else DEFAULT_K) + 1
            return Grouped(self.orientation, depth, True, self.is_weighted, self.workers)
        takes_all = METHODS[self.method].takes_ties or METHODS[self.method].needs_every_value
        depth = self.k + 1 if isinstance(self.k, int) and not takes_all else MAX_COUNT
        return Grouped(self.orientation, depth, is_binned=False, workers=self.workers)

    def estimate(self, x: Data, counts: Data | None = None, weights: Data | None = None) -> Result:
        """Fit one sample or summary."""
        return estimator(self.method)(
            x,
            **({} if self.k is None else {"k": self.k}),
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
        check_nan(self.nan_policy, grouped.nan_count, grouped.total, "x")
        if not rows:
            raise EmptySampleError
        if self.method == "fit":
            return tabulate_fits(keys, grouped, Rows.of(rows), self.workers, self.quantiles)
        if self.method == "hill" and isinstance(self.k, int) and not self.is_weighted:
            # Its results cost more time than its columns, so they are made when they are asked for.
            columns = self._hill_columns(self.k, rows, grouped)
            table = ResultTable(keys | columns, partial(self._results, grouped, rows))
            return with_quantiles(table, self.quantiles)
        fit_one = partial(self._fit_members, grouped)
        return tabulate(keys, rows, fit_one, grouped.size, self.workers, self.quantiles)

    def _fit_members(self, grouped: Grouped, members: Members) -> Result:
        if grouped.is_binned:
            return self.estimate(sketch_of(grouped.contents(members), self.orientation))
        return self.estimate(grouped.ranked(members))

    def _attempt_members(self, grouped: Grouped, members: Members) -> tuple[Row, Result | None]:
        return attempt(partial(self._fit_members, grouped), grouped.size, members)

    def _results(self, grouped: Grouped, rows: Sequence[Members]) -> list[Result | None]:
        return map_slabs(lambda row: self._attempt_members(grouped, row)[1], rows, self.workers)

    def _hill_columns(self, k: int, rows: Sequence[Members], grouped: Grouped) -> dict[str, Array]:
        """Return the columns that `hill` would give, calling it for only a few rows."""
        n, levels, sums, distinct = grouped.excesses(rows)
        is_fitted = sums > 0
        sums[~is_fitted] = np.nan
        unit = GammaLaw(k, 1.0)  # Each row's law is this one, divided by its sum.
        low, high = unit.interval(LEVEL)
        columns = {name: blank.repeat(n.size) for name, blank in columns_of([Row(0)]).items()}
        columns |= {"n": n, "alpha": k / sums, "stderr": unit.stderr / sums}
        columns |= {"low": low / sums, "high": high / sums, "k": np.where(is_fitted, k, 0)}
        columns["threshold"][is_fitted] = self.orientation.restore(levels[is_fitted])
        for row in np.flatnonzero(~is_fitted).tolist():
            columns["error"][row] = self._attempt_members(grouped, rows[row])[0].error
        # The notes depend only on how many of the top values are distinct.
        for count in np.unique(distinct[is_fitted]):
            alike = np.flatnonzero(is_fitted & (distinct == count))
            columns["notes"][alike] = self._attempt_members(grouped, rows[alike[0]])[0].notes
        return columns
