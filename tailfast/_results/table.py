"""Many results, as columns."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from tailfast._data.columns import Array
from tailfast._results.result import Result, as_json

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


class ResultTable(dict[str, Array]):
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

    def __init__(
        self, columns: dict[str, Array], results: Callable[[], Sequence[Result | None]]
    ) -> None:
        super().__init__(columns)
        self._results = results
        for column in columns.values():
            column.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self), self._results)

    def __repr__(self) -> str:
        return self._text(_SHOWN_ROWS)

    def _repr_html_(self) -> str:
        from tailfast._results.render.html import table_html

        size, cells = self["n"].size, self._cells(_SHOWN_ROWS)
        if size > _SHOWN_ROWS:
            for column in cells.values():
                column.insert(_SHOWN_ROWS // 2, "...")
        numeric = [name for name, column in self.items() if column.dtype.kind in "iuf"]
        return table_html(cells, numeric, f"{size:,} row{'s' * (size != 1)}")

    def _text(self, most_rows: int) -> str:
        cells = self._cells(most_rows)
        columns = [_aligned(name, cells[name], self[name]) for name in cells]
        lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
        if (hidden := self["n"].size - most_rows) > 0:
            lines.insert(1 + most_rows // 2, f"... {hidden:,} more rows")
        return "\n".join(lines)

    def _cells(self, most_rows: int) -> dict[str, list[str]]:
        """Return the first and last rows as text, without the columns that are blank."""
        size, keys = self["n"].size, list(self)[: list(self).index("n")]
        shown = np.arange(size)
        if size > most_rows:
            shown = np.r_[: most_rows // 2, size - most_rows // 2 : size]
        cells = {
            name: [_cell(item, is_key=name in keys) for item in _in_one_unit(column[shown])]
            for name, column in self.items()
        }
        return {name: column for name, column in cells.items() if any(column)}

    @cached_property
    def results(self) -> tuple[Result | None, ...]:
        """The whole `Result` of each row, for quantiles and reports; None where it has none."""
        return tuple(self._results())

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the columns as lists of strict JSON types. Other keys and times become text.

        Examples
        --------
        >>> import tailfast as tf
        >>> table = tf.fit_groups([1, 2, 4, 8, 3], by=list("aaaab"), method="hill", k=3)
        >>> table.to_dict()["threshold"]
        [1.0, None]
        """
        return {name: [_as_json(item) for item in column] for name, column in self.items()}

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a ResultTable is read-only; dict(table) is a copy that you can change")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def columns_of(rows: Sequence[Row]) -> dict[str, Array]:
    """Turn `rows` into columns."""
    fields = zip(Row.__annotations__.items(), zip(*rows, strict=True), strict=True)
    return {
        name: np.array(items, object if kind is str else kind) for (name, kind), items in fields
    }


def _as_json(item: Any) -> Any:
    if isinstance(item, np.datetime64 | np.timedelta64):
        return None if np.isnat(item) else str(item)
    value = as_json(item)
    return value if isinstance(value, str | int | float | None) else str(item)


def _in_one_unit(column: Array) -> Array:
    """Write times as text, all as finely as the finest needs."""
    if column.dtype.kind != "M":
        return column
    units = (u for u in ("D", "m", "s", "ms", "us") if _is_whole(column[~np.isnat(column)], u))
    return np.datetime_as_string(column.astype(f"M8[{next(units, 'ns')}]"))


def _is_whole(times: Array, unit: str) -> bool:
    return bool((times.astype(f"M8[{unit}]") == times).all())


def _cell(item: Any, is_key: bool) -> str:
    if isinstance(item, float) and not is_key:
        return "-" if math.isnan(item) else f"{item:.{3 if abs(item) < 100 else 6}g}"
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, "auto"))
    text = str(item)
    return text if text.isprintable() else repr(text)


def _aligned(name: str, cells: list[str], column: Array) -> list[str]:
    lines = [_cell(name, is_key=True), *cells]
    pad, width = str.rjust if column.dtype.kind in "iuf" else str.ljust, max(map(len, lines))
    return [pad(line, width) for line in lines]
