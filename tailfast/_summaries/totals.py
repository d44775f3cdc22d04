"""`totals`: one value for each key of a table, such as the size of each flow of packets."""

from collections.abc import Hashable
from functools import partial
from typing import Self

import numpy as np

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.threads import thread_count
from tailfast._base.types import NAN_POLICIES, Data, NanPolicy
from tailfast._data.chunks import Columns, fold
from tailfast._data.columns import Array, Column
from tailfast._data.frames import Frame, paired
from tailfast._data.records import Records, all_rows_of
from tailfast._data.sample import MissingValuesError, check_nan
from tailfast._summaries.source import frame_of
from tailfast._summaries.tally import Tally, descending


@lists_keywords
def totals(
    frame: Data,
    per: Hashable | list[Hashable],
    *,
    column: Hashable | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Array:
    """Add up a column for each key, or count each key's rows, to give a sample for `fit`.

    The rows are read once, and memory follows the number of keys.

    Parameters
    ----------
    frame : frame or Records
        Any that `fit_groups` takes: in memory, lazy or on a cluster; or a dict of columns. Beside
        their attributes, `Records` have the column "values".
    per : str or list of str
        The columns that together make a key.
    column : str, optional
        The column to add up. Without it, rows are counted.
    nan_policy : {"raise", "omit"}, optional
        Whether to refuse or leave out a row that has no value, or no key in any column of `per`.
    workers : int, optional
        Threads that share the pass; -1 for all. The result does not depend on it.

    Returns
    -------
    numpy.ndarray
        The totals in descending order: numbers of rows as int64, and sums as float64.

    Examples
    --------
    >>> import tailfast as tf
    >>> packets = {"src": ["a", "b", "a"], "dst": ["c", "c", "c"], "bytes": [40, 1500, 60]}
    >>> tf.totals(packets, per=["src", "dst"], column="bytes").tolist()
    [1500.0, 100.0]
    >>> tf.totals(packets, per="src").tolist()
    [2, 1]
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    start = partial(_Totals, column is not None, thread_count(workers))
    tally = fold(start, _columns_of(frame, per, column)).tally
    check_nan(nan_policy, tally.nan_count, tally.row_count, f"column {column!r}")
    if nan_policy == "raise" and tally.has_keyless_rows:
        raise MissingValuesError(
            "some rows have no key, and together they would make one false total; pass "
            "nan_policy='omit' to leave them out, or fill their keys in"
        )
    return finite_totals(tally)


def finite_totals(tally: Tally) -> Array:
    """Return the totals in descending order, or refuse them if any is infinite."""
    found = descending(tally.totals())
    if found.size and not np.isfinite(found[[0, -1]]).all():
        raise ValueError("a total is infinite: a value is, or their sum overflows")
    return found


class _Totals:
    """The reducer that `fold` runs. If it counts rows, "x" is only one of the keys again."""

    def __init__(self, has_values: bool, threads: int) -> None:
        self._has_values, self.tally = has_values, Tally(has_values, threads)

    def add(self, chunk: Columns) -> None:
        keys = {role: column for role, column in chunk.items() if role != "x"}
        self.tally.add(keys, Column(chunk["x"], "column") if self._has_values else None)

    def merge(self, other: Self) -> None:
        self.tally.merge(other.tally)


def _columns_of(data: Data, per: Hashable | list[Hashable], column: Hashable | None) -> Columns:
    names = list(per) if isinstance(per, list | tuple) else [per]
    if not names or not all(isinstance(name, str | int | np.integer) for name in names):
        raise TypeError(f"per must name one or more columns of the frame, but is {per!r:.60}")
    if isinstance(data, Records):
        if data.counts is not None or data.sample_weight is not None:
            raise ValueError("totals() takes single rows, and these have counts or weights")
        data, _ = frame_of(all_rows_of(data) if column is None else data, column)
    frame = Frame.expected(data, "totals() takes a frame, or a dict of columns")
    roles = {f"per[{name!r}]": name for name in names}
    return paired(frame.columns(names[0] if column is None else column, roles))
