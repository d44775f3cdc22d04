"""`SliceTable`, the result of `explain`, and its report."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.notes import Note
from tailfast._data.columns import Array
from tailfast._decisions.attributes import Range
from tailfast._decisions.comparison import quantile_text
from tailfast._results.figures import levels_in, name_text, quantile_name, share_text
from tailfast._results.report import Case, Report, ReportRow, note_rows
from tailfast._results.table import Table


class Line(NamedTuple):
    """One row of a `SliceTable`."""

    where: dict[Hashable, Any]
    n: int
    share: float
    n_slow: int
    share_of_rows: float
    quantile: float
    low: float
    high: float
    n_before: int
    before: float
    share_of_rise: float


class Account(NamedTuple):
    """What was searched."""

    q: float
    unit: str | None
    rises: bool  # Larger values lie further out in the tail.
    n: int
    quantile: tuple[float, float, float]  # Of all the rows, with its limits.
    before: float | None  # That of the baseline.
    attributes: tuple[str, ...]
    tried: int  # Slices.
    remark: str  # What can be said if no slice stands out.
    is_decided: bool  # There were enough values, and something to slice them by.
    notes: tuple[Note, ...]


class SliceTable(Table):
    """A row for each slice, best first, as a read-only dict of arrays like a `ResultTable`.

    A cell of `where` is a dict of one or two attributes and their values. None is a missing value,
    and a range of numbers is text such as ``">=1024"``. The slice has `n` rows, which are its
    `share_of_rows`, and `n_slow` slow values, which are its `share` of all those. A value is slow
    beyond the quantile of the baseline, or else of the data. The slice's own `quantile` has the
    limits `low` and `high`.

    In the baseline it had `n_before` rows, whose quantile was `before`, and it accounts for a
    `share_of_rise` in the number of slow values. Without a baseline these are 0 and NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> rng = np.random.default_rng(0)
    >>> host, ms = rng.integers(0, 20, 20_000), rng.lognormal(3, 0.5, 20_000)
    >>> table = tf.explain({"host": host, "ms": ms * (1 + (host == 7))}, column="ms")
    >>> table["where"].tolist(), table["share"].round(1).tolist()
    ([{'host': 7}], [0.6])
    """

    _FIRST = "where"

    def __init__(self, columns: dict[str, Array], account: Account) -> None:
        super().__init__(columns)
        self._account = account

    def __getstate__(self) -> tuple[Any, ...]:
        return dict(self), self._account

    @property
    def notes(self) -> tuple[Note, ...]:
        """What a reader should know, such as a shift in the traffic or a column left out."""
        return self._account.notes

    def _columns(self) -> dict[str, list[Any]]:
        return self.to_dict() | {"where": list(map(where_text, self["where"]))}

    def _levels(self, row: int) -> list[str]:
        """Write a slice's quantile in the baseline, and now."""
        now, before, low, high = (self[own][row] for own in ("quantile", "before", "low", "high"))
        with levels_in(self._account.unit):
            return [_like(before, now, low, high), quantile_text(now, low, high)]

    def _has_risen(self, row: int) -> bool:
        now, before = self["quantile"][row], self["before"][row]
        return bool(now > before if self._account.rises else now < before)

    def _sentence(self, row: int) -> str:
        name, where = quantile_name(self._account.q), where_text(self["where"][row])
        if self["n_before"][row] and self._has_risen(row):
            return "{} went from {} to {} where {}".format(name, *self._levels(row), where)
        shares = (_percent(self[own][row]) for own in ("share", "share_of_rows"))
        return "{} holds {} of the slow values, in {} of the rows".format(where, *shares)

    def _headline(self) -> str:
        if self["n"].size:
            return self._sentence(0)
        start = "No slice stands out" if self._account.is_decided else "Cannot tell where"
        return ": ".join(filter(None, [start, self._account.remark]))

    def _cases(self) -> list[Case]:
        cases = [
            Case(f"{where_text(where)} does not stand out", "fails", self._sentence(row))
            for row, where in enumerate(self["where"])
        ]
        outcome = "holds" if self._account.is_decided else "undecided"
        return cases or [Case("no slice stands out", outcome, self._headline())]

    def _report(self) -> Report:
        account, name = self._account, quantile_name(self._account.q)
        grid = [["where", "n", "of rows", "of slow", name, "before", "of rise"]]
        for row, where in enumerate(self["where"]):
            before, now = self._levels(row)
            of_rows, of_slow, of_rise = (
                _percent(self[own][row]) for own in ("share_of_rows", "share", "share_of_rise")
            )
            before = before if self["n_before"][row] else "new"
            grid.append(
                [where_text(where), f"{self['n'][row]:,}", of_rows, of_slow, now, before, of_rise]
            )
        with levels_in(account.unit):
            whole = f"{account.n:,}, whose {name} is {quantile_text(*account.quantile)}"
            if account.before is not None:
                whole += f"; it was {_like(account.before, *account.quantile)}"
        rows = [ReportRow("all rows", whole)]
        if account.tried:
            tried = f"{account.tried:,} slices of {', '.join(account.attributes)}"
            rows.append(
                ReportRow(
                    "tried", tried + ". A slice is a lead, and no proof of cause" * (len(grid) > 1)
                )
            )
        width = 5 if account.before is None else 7
        shown = [line[:width] for line in grid] if len(grid) > 1 else []
        rows += note_rows(note for note in account.notes if note.code != "untold")
        return Report(self._headline(), rows, shown, numeric=range(1, width))


def account_of(table: SliceTable) -> Account:
    """Return what was searched."""
    return table._account


def columns_of(lines: Sequence[Line]) -> dict[str, Array]:
    """Turn `lines` into columns."""
    return {
        name: np.fromiter((line[at] for line in lines), kind if at else object, len(lines))
        for at, (name, kind) in enumerate(Line.__annotations__.items())
    }


def where_text(where: dict[Hashable, Any]) -> str:
    """Write a slice as its tests, on one line."""
    return " and ".join(
        name_text(name) + (value if isinstance(value, Range) else f"={_value_text(value)}")
        for name, value in where.items()
    )


def _value_text(value: Any) -> str:
    return (
        "(missing)" if value is None or (isinstance(value, str) and not value) else name_text(value)
    )


def _percent(share: float) -> str:
    """Write a share with two digits, for it is no better known."""
    if math.isnan(share):
        return "-"
    return share_text(share) if share < 0.95 else f"{math.floor(100 * share)}%"


def _like(level: float, value: float, low: float, high: float) -> str:
    """Write a `level` to as many digits as another `value` has."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return quantile_text(level, *(level * (np.array([low, high]) / value)))
