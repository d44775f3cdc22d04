"""`Table` and `ResultTable`: the results of many groups or windows, as a dict of columns."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from tailfast._base.pickling import record_kind
from tailfast._data.columns import Array
from tailfast._results.render.text import table_text
from tailfast._results.reported import Plotted
from tailfast._results.result import Result, as_json

Results: TypeAlias = Sequence[Result | None]

LEVEL = 0.95
_SHOWN_ROWS = 20


class Row(NamedTuple):
    """What a table shows of one sample."""

    n: int
    alpha: float = math.nan
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan
    k: int = 0
    threshold: float = math.nan
    verdict: str = ""
    notes: str = ""
    error: str = ""

    @classmethod
    def of(cls, result: Result) -> "Row":
        """Read a result."""
        return cls(
            result.n,
            result.alpha,
            result.stderr,
            *result.confidence_interval(LEVEL),
            result.k,
            result.threshold,
            getattr(result, "verdict", None) or "",
            " ".join(note.code for note in result.notes),
        )


class Table(dict[str, Array], Plotted):
    """A read-only dict of arrays, whose keys' columns come before that named `_FIRST`.

    A subclass's `__getstate__` returns the arguments of its `__init__`. Each private class among
    them needs a line in the `RECORDS` of _base/pickling.py.
    """

    _FIRST = "n"

    def __init__(self, columns: dict[str, Array]) -> None:
        super().__init__(columns)
        for column in columns.values():
            column.flags.writeable = False

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        type(self).__init__(self, *state)

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the columns as lists of strict JSON types. Other keys and times become text.

        Examples
        --------
        >>> import tailfast as tf
        >>> table = tf.fit_groups([1, 2, 4, 8, 3], by=list("aaaab"), method="hill", k=3)
        >>> table.to_dict()["threshold"]
        [1.0, None]
        """
        return {name: [json_cell(item) for item in column] for name, column in self.items()}

    def _keys(self) -> dict[str, Array]:
        return {name: self[name] for name in itertools.takewhile(self._FIRST.__ne__, self)}

    def _columns(self) -> dict[str, list[Any]]:
        return self.to_dict()

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            f"a {type(self).__name__} is read-only; dict(table) is a copy that you can change"
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


class ResultTable(Table):
    """One row for each group or window, as a read-only dict of arrays.

    ``pandas.DataFrame(table)``, ``polars.DataFrame(table)`` and ``pyarrow.table(table)`` take it
    as it is. After the keys, its columns are `n`, `alpha`, `stderr`, `low` and `high` (the 95%
    interval), `k`, `threshold`, `verdict`, `notes` (their codes, between spaces) and `error`.
    Where a row could not be fitted, `error` says why and `alpha` is NaN.

    Examples
    --------
    >>> import tailfast as tf
    >>> table = tf.fit_groups([1, 2, 4, 8, 3], by=list("aaaab"), method="hill", k=3)
    >>> print(table)  # doctest: +ELLIPSIS
    key  n  alpha  stderr    low  high  k  threshold  error
    a    4  0.721   0.416  0.149  1.74  3          1
    b    1      -       -      -     -  0          -  the sample is too small: ...
    """

    def __init__(self, columns: dict[str, Array], results: Results | Callable[[], Results]) -> None:
        super().__init__(columns)
        self._results = results

    def __getstate__(self) -> tuple[Any, ...]:
        # Results that no record can make later are made now.
        results = getattr(self._results, "when_pickled", self._results)
        return dict(self), results if record_kind(results) else self.results

    def __str__(self) -> str:
        return table_text(self, _SHOWN_ROWS)

    def _repr_html_(self) -> str:
        from tailfast._results.render.html import table_html

        return table_html(self, _SHOWN_ROWS)

    @cached_property
    def results(self) -> tuple[Result | None, ...]:
        """The whole `Result` of each row, for quantiles and reports; None where it has none."""
        return tuple(self._results() if callable(self._results) else self._results)


def keys_of(table: Table) -> dict[str, Array]:
    """Return the columns that name the rows."""
    return table._keys()


def columns_of(rows: Sequence[Row]) -> dict[str, Array]:
    """Turn `rows` into columns."""
    fields = zip(Row.__annotations__.items(), zip(*rows, strict=True), strict=True)
    return {
        name: np.array(items, object if kind is str else kind) for (name, kind), items in fields
    }


def json_cell(item: Any) -> Any:
    """Return a cell in a type that strict JSON can hold."""
    if isinstance(item, dict):
        return {name: json_cell(own) for name, own in item.items()}
    if isinstance(item, np.datetime64 | np.timedelta64):
        return None if np.isnat(item) else str(item)
    value = as_json(item)
    return value if isinstance(value, str | int | float | None) else str(item)
