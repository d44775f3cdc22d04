"""One fit for each group of rows, or for each row or column of an array."""

import copy
import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.shards import table_of
from tailfast._base.progress import Meter, Progress
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.chunks import Columns
from tailfast._data.columns import Array
from tailfast._data.keys import named_keys
from tailfast._data.sample import WEIGHTS, EmptySampleError
from tailfast._results.table import ResultTable, Row
from tailfast._results.tabulation import quantile_names
from tailfast._summaries.rows import Rows
from tailfast._summaries.runs import with_valueless_rows
from tailfast._summaries.source import Source, by_columns, slices_along


def fit_groups(
    x: Data,
    by: Data | None = None,
    *,
    column: Hashable | None = None,
    axis: int | None = None,
    method: str = "fit",
    k: int | str | None = None,
    quantiles: Sequence[float] = (),
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: Progress | None = None,
    dependent: bool | None = False,
    times: Data | None = None,
    **options: Any,
) -> ResultTable:
    """Estimate the tail of every group, in one pass over the rows.

    Parameters
    ----------
    x : array_like or frame
        The observations, in any form that `fit` takes except a summary.
    by : array_like, a dict or data frame of them, or the names of columns
        The key of each value, of any type that can be hashed. Missing keys form one group. If `x`
        is an iterator or a Dask collection, `by` is one too.
    column : str, optional
        Which column of a frame to fit. `by`, `counts` and `sample_weight` may name columns too.
    axis : int, optional
        In place of `by`, for a two-dimensional `x`: 0 fits each column and 1 each row.
    method : str, optional
        The estimator's name, such as ``"fit"`` or ``"hill"``.
    k : int or str, optional
        How many values the estimator uses, or the rule that chooses this for each group. A rule
        keeps every value in memory.
    quantiles : sequence of float, optional
        Each adds three columns: 0.999 adds `p99.9`, and its 95% interval as `p99.9_low` and
        `p99.9_high`.
    tail, endpoint, counts, sample_weight, nan_policy, progress : optional
        As for `fit`.
    workers : int, optional
        Threads that share the pass and the fits; -1 for all. The result does not depend on it.
    dependent, times : optional
        As for `fit`, within each group.
    **options
        The method's own keywords, such as ``discrete=True`` for ``"ks"``.

    Returns
    -------
    ResultTable
        One row for each group, in the order of the keys. A group that cannot be fitted has the
        reason in the column `error`.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> host = np.tile(["eu", "us"], 100_000)
    >>> x = 1 + np.random.default_rng(0).pareto(np.where(host == "eu", 2.0, 1.0))
    >>> table = tf.fit_groups(x, by=host)
    >>> table["key"].tolist(), table["alpha"].round().tolist()
    (['eu', 'us'], [2.0, 1.0])
    """
    x, nan_policy = with_valueless_rows(x, column, nan_policy, by, times, counts, sample_weight)
    is_weighted = sample_weight is not None
    plan = Plan.of(method, k, tail, endpoint, nan_policy, workers, is_weighted, quantiles)
    plan = plan.with_options(fit_groups, options)
    if (axis is not None and dependent is not False) or (times is not None and dependent is False):
        raise TypeError("times need dependent=True, and that needs by")
    if (by is None) == (axis is None):
        raise TypeError("fit_groups() needs one of by and axis")
    if axis is not None:
        table = plan.tabulate_slices(
            *slices_along(x, axis, counts, sample_weight, column, progress)
        )
        Meter(progress).finish()
        return table
    beside = {"failed": None} | ({} if dependent is False else {"times": times})
    source = Source(
        x,
        counts=counts,
        sample_weight=sample_weight,
        column=column,
        by=by,
        beside=beside,
        progress=progress,
    )
    plan = dataclasses.replace(plan.allowing(dependent, source), needs_times=times is not None)
    in_order = plan.is_ordered and "times" not in source.columns
    return table_of(partial(Groups, plan, source.key_names), source, in_order)


class Groups:
    """What `fit_groups` builds: feed it batches with `update`, then ask for the `table`."""

    def __init__(
        self, plan: Plan, names: Sequence[str] = ("key",), *, is_table: bool = True
    ) -> None:
        if is_table:
            check_key_names(names, plan)
        self._plan, self._names = plan, names
        self.grouped = plan.grouped()

    def __len__(self) -> int:
        return len(self.grouped)

    def update(
        self, x: Data, by: Data, counts: Data | None = None, weights: Data | None = None
    ) -> None:
        """Add a batch of rows."""
        self.add({"x": x, "counts": counts, WEIGHTS: weights} | by_columns(named_keys(by)))

    def add(self, chunk: Columns) -> None:
        """Add a batch of rows, as `fold` passes it."""
        keys = {name: column for name, column in chunk.items() if name.startswith("by")}
        self.grouped.add(chunk, keys)

    def merge(self, other: Self) -> None:
        """Add all that `other` has seen."""
        self.grouped.merge(other.grouped)

    def split(self, count: int) -> Iterator[Self]:
        """Deal the groups into `count` shards, by their keys."""
        owners = self.grouped.keys.hashes(len(self._names)) % count
        for grouped in self.grouped.split(np.flatnonzero(owners == at) for at in range(count)):
            shard = copy.copy(self)
            shard.grouped = grouped
            yield shard

    def table(self) -> ResultTable:
        """Fit every group. Call it last: the table may read the groups again."""
        return self._plan.tabulate_groups(*self.rows(), self.grouped)

    def rows(self) -> tuple[dict[str, Array], Rows]:
        """Return the keys of the groups in order, and their numbers."""
        if not len(self):
            raise EmptySampleError
        order, _ = self.grouped.keys.in_order()
        return self.grouped.keys.columns(self._names, order), Rows.each(order)


def check_key_names(names: Sequence[str], plan: Plan, *reserved: str) -> None:
    """Refuse a key that would hide another column of the table."""
    own = *Row._fields, *quantile_names(plan.quantiles), *reserved
    if taken := [name for name in names if name in own]:
        raise ValueError(f"the result has its own column {taken[0]!r}; rename that key")
