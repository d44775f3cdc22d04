"""Fit many samples by one method, and let none of them stop the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from tailfast._analysis.registry import NEEDS_EVERY_VALUE, estimator
from tailfast._base.arguments import as_count, check_choice
from tailfast._base.orientation import Orientation
from tailfast._base.threads import map_ahead, thread_count
from tailfast._base.types import NAN_POLICIES, Data, NanPolicy, TailName
from tailfast._data.columns import Array
from tailfast._data.sample import (
    MAX_COUNT,
    WEIGHTS,
    InvalidWeightError,
    MissingValuesError,
    check_nan,
)
from tailfast._fit.assembly import fit_survival
from tailfast._results.intervals import GammaLaw
from tailfast._results.result import Result
from tailfast._results.table import LEVEL, ResultTable, Row, columns_of
from tailfast._rules.registry import RULES
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.grouped import Grouped, Members
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.survival import survival_of_contents

S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True)
class Plan:
    """The keywords that `fit_groups` and `fit_windows` share."""

    method: str
    k: int | str | None
    orientation: Orientation
    nan_policy: NanPolicy
    workers: int
    is_weighted: bool = False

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
    ) -> "Plan":
        """Check the keywords now, so that a mistake is not taken for a fault of every group."""
        import inspect

        parameter = inspect.signature(estimator(method)).parameters.get("k")
        if parameter is None and k is not None:
            raise TypeError(
                f"method={method!r} chooses its own k; for a fixed k, try method='hill'"
            )
        if k is None and parameter and (method == "hill" or parameter.default is parameter.empty):
            raise TypeError(f"method={method!r} needs k: a number, or the name of a rule")
        if isinstance(k, str):
            check_choice("k", k, RULES)
        elif k is not None:
            k = min(as_count("k", k), MAX_COUNT - 1)
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        if is_weighted and (method not in ("fit", "hill") or isinstance(k, str)):
            asked = f"the rule {k!r}" if method == "hill" else f"method={method!r}"
            raise TypeError(
                f"{asked} cannot use sample_weight; method='fit' can, and so can method='hill' "
                "with a fixed k"
            )
        orientation = Orientation.of(tail, endpoint)
        return cls(method, k, orientation, nan_policy, thread_count(workers), is_weighted)

    def grouped(self) -> Grouped:
        """Return an empty reduction that keeps what the method needs."""
        if self.method == "fit" or self.is_weighted:
            depth = (self.k if isinstance(self.k, int) else DEFAULT_K) + 1
            return Grouped(self.orientation, depth, is_binned=True, is_weighted=self.is_weighted)
        takes_ties = self.method == "hill-threshold"  # However many there are.
        takes_all = takes_ties or self.method in NEEDS_EVERY_VALUE
        depth = self.k + 1 if isinstance(self.k, int) and not takes_all else MAX_COUNT
        return Grouped(self.orientation, depth, is_binned=False)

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

    def tabulate(
        self,
        keys: dict[str, Array],
        samples: Sequence[S],
        fit_one: Callable[[S], Result],
        size_of: Callable[[S], int],
    ) -> ResultTable:
        """Fit each of `samples`."""
        fitted = self._map(partial(_attempt, fit_one, size_of), samples)
        results = [result for _, result in fitted]
        return ResultTable(keys | columns_of([row for row, _ in fitted]), partial(tuple, results))

    def tabulate_groups(
        self, keys: dict[str, Array], rows: Sequence[Members], grouped: Grouped
    ) -> ResultTable:
        """Fit each of `rows` from the reduction."""
        check_nan(self.nan_policy, grouped.nan_count, grouped.total, "x")
        if not rows:
            raise ValueError("the sample is empty: there are no values to fit")
        if self.method == "fit" or self.is_weighted:
            columns = columns_of(
                self._map(lambda row: self._attempt_members(grouped, row)[0], rows)
            )
        elif self.method == "hill" and isinstance(self.k, int):
            columns = self._hill_columns(self.k, rows, grouped)
        else:
            return self.tabulate(keys, rows, partial(self._fit_members, grouped), grouped.size)
        # Hill's results cost more time than its columns, and fit's more memory than the groups.
        # So they are made when they are asked for.
        return ResultTable(keys | columns, partial(self._results, grouped, rows))

    def _fit_members(self, grouped: Grouped, members: Members) -> Result:
        if self.method == "fit":
            return fit_survival(survival_of_contents(grouped.contents(members), self.orientation))
        if self.is_weighted:
            return self.estimate(Sketch._of(grouped.contents(members), self.orientation, "raise"))
        return self.estimate(grouped.top(members))

    def _attempt_members(self, grouped: Grouped, members: Members) -> tuple[Row, Result | None]:
        return _attempt(partial(self._fit_members, grouped), grouped.size, members)

    def _results(self, grouped: Grouped, rows: Sequence[Members]) -> list[Result | None]:
        return self._map(lambda row: self._attempt_members(grouped, row)[1], rows)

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

    def _map(self, function: Callable[[S], T], items: Sequence[S]) -> list[T]:
        step = min(max(len(items) // (4 * self.workers), 1), 256)
        slabs = (items[start : start + step] for start in range(0, len(items), step))
        done = map_ahead(lambda slab: list(map(function, slab)), slabs, self.workers)
        return [outcome for slab in done for outcome in slab]


def _attempt(
    fit_one: Callable[[S], Result], size_of: Callable[[S], int], sample: S
) -> tuple[Row, Result | None]:
    try:
        result = fit_one(sample)
        return Row.of(result), result
    except (MissingValuesError, InvalidWeightError):
        raise
    except ValueError as error:
        return Row(size_of(sample), error=str(error)), None
