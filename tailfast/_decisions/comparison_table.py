"""`ComparisonTable`, the result of `compare` for groups, and its report."""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tailfast._data.columns import Array
from tailfast._decisions.comparison import (
    Comparison,
    case_name,
    change_text,
    outcome_text,
    quantile_text,
)
from tailfast._decisions.outcomes import OUTCOMES, STATUS, Outcome, tally
from tailfast._decisions.row_notes import row_names
from tailfast._results.figures import levels_in, quantile_name, share_text
from tailfast._results.intervals import Interval
from tailfast._results.report import Case, Report, worst_rows
from tailfast._results.table import Table

COLUMNS = (
    *("n_before", "n_after", "q", "before", "after", "quantile_ratio", "low", "high"),
    *("alpha_ratio", "failed_before", "failed_after", "heavier", "outcome", "error"),
)


class ComparisonTable(Table):
    """A comparison for each group, as a read-only dict of arrays, like a `ResultTable`.

    After the keys, its columns are `n_before` and `n_after`; `q`, with that quantile `before` and
    `after`; `quantile_ratio`, with its limits `low` and `high`; `alpha_ratio`; `failed_before` and
    `failed_after`, as shares; `heavier`; `outcome`, which is "" without a tolerance; and `error`,
    where a row cannot be compared. The limits that raise an alarm allow for the number of rows.

    With a tolerance, the table is true only if every row holds.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> rng, route = np.random.default_rng(0), np.tile(["cart", "pay"], 20_000)
    >>> before, after = ({"route": route, "ms": rng.lognormal(3, 0.3, 40_000)} for _ in "ab")
    >>> after["ms"][route == "pay"] *= 1.5
    >>> table = tf.compare(before, after, column="ms", by="route", q=0.99, tolerance=0.1)
    >>> table.outcome, table["outcome"].tolist()
    ('fails', ['holds', 'fails'])
    """

    _FIRST = COLUMNS[0]

    def __init__(
        self,
        columns: dict[str, Array],
        results: Sequence[Comparison | None] | Callable[[], Sequence[Comparison | None]],
        tolerance: float | None,
        unit: str | None,
        is_time: bool,
    ) -> None:
        super().__init__(columns)
        self._results, self._tolerance = results, tolerance
        self._unit, self._is_time = unit, is_time

    def __getstate__(self) -> tuple[Any, ...]:
        return dict(self), self.results, self._tolerance, self._unit, self._is_time

    def __bool__(self) -> bool:
        # Polars takes a false dict for an empty one, and would drop every row of a failed table.
        caller = (frame := inspect.currentframe()) and frame.f_back
        is_polars = caller is not None and caller.f_globals.get("__name__", "").startswith(
            "polars."
        )
        return is_polars or self.outcome in (None, "holds")

    @property
    def heavier(self) -> bool:
        """Whether any row is."""
        return bool(self["heavier"].any())

    @property
    def outcome(self) -> Outcome | None:
        """The worst of the rows' outcomes, or None without a tolerance."""
        return None if self._tolerance is None else OUTCOMES[self._outcomes().max()]

    @property
    def status(self) -> int | None:
        """The exit status of ``tailfast compare --tolerance``: 0, 3 or 4; None without one."""
        return self.outcome and STATUS[self.outcome]

    @cached_property
    def results(self) -> tuple[Comparison | None, ...]:
        """The whole `Comparison` of each row; None where a side has no fit."""
        return tuple(self._results() if callable(self._results) else self._results)

    def _outcomes(self) -> Array:
        if self._tolerance is None:
            return np.where(self["heavier"], 2, self["error"] != "")
        return np.select([self["outcome"] == name for name in OUTCOMES], range(len(OUTCOMES)))

    def _ranking(self) -> Array:
        return np.lexsort([np.nan_to_num(self["quantile_ratio"]), self._outcomes()])[::-1]

    def _change(self, row: int) -> str:
        ends, name = Interval(self["low"][row], self["high"][row]), quantile_name(self["q"][row])
        text = change_text(name, self["quantile_ratio"][row], ends, self._tolerance, self._is_time)
        old, new = self["failed_before"][row], self["failed_after"][row]
        failed = f"failed {share_text(old)} to {share_text(new)}" * bool(old or new)
        return "; ".join(filter(None, [self["error"][row] or text, failed]))

    def _cases(self) -> list[Case]:
        names = row_names(self._keys(), np.arange(self["q"].size))
        return [
            Case(
                " ".join([*own, case_name(q, self._tolerance)]),
                OUTCOMES[outcome],
                self._change(row),
            )
            for row, (own, q, outcome) in enumerate(
                zip(names, self["q"], self._outcomes(), strict=True)
            )
        ]

    def _report(self) -> Report:
        outcomes, size = self._outcomes(), self["q"].size
        shown, remark = worst_rows(self._ranking())
        headline = (
            f"The tail is shown to be heavier in {self['heavier'].sum():,} of {size:,} groups"
        )
        if self.outcome is not None:
            stated = outcome_text(self.outcome, self._tolerance or 0)
            headline = f"{stated}. {tally(outcomes, 'groups')}"
        last = "heavier" if self.outcome is None else "outcome"
        grid = [[*self._keys(), "n before", "n after", "before", "after", last, "change"]]
        with levels_in(self._unit):
            for names, row in zip(row_names(self._keys(), shown), shown.tolist(), strict=True):
                sizes = (f"{self[name][row]:,}" for name in ("n_before", "n_after"))
                with np.errstate(divide="ignore", invalid="ignore"):
                    reach = np.sqrt(self["high"][row] / self["low"][row])
                    levels = [
                        quantile_text(x, x / reach, x * reach)
                        for x in (self["before"][row], self["after"][row])
                    ]
                outcome = self["outcome"][row] or ("yes" if self["heavier"][row] else "not shown")
                grid.append([*names, *sizes, *levels, outcome, self._change(row)])
        return Report(headline, [], grid, remark)


def terms_of(table: ComparisonTable) -> tuple[float | None, Array]:
    """Return the tolerance, and the rows from the worst to the best."""
    return table._tolerance, table._ranking()
