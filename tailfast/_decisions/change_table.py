"""`ChangeTable`, the result of `changes`, and its report."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.notes import Note
from tailfast._data.columns import Array
from tailfast._data.times import Scale
from tailfast._decisions.change_points import FEWEST_BEYOND, FEWEST_RUNS
from tailfast._decisions.comparison import quantile_text
from tailfast._decisions.row_notes import row_names
from tailfast._decisions.trace import Trace
from tailfast._results.figures import figures, levels_in, quantile_name
from tailfast._results.report import Case, Report, ReportRow, note_rows, worst_rows
from tailfast._results.table import Table


class Line(NamedTuple):
    """One row of a `ChangeTable`, with its times as numbers."""

    position: int  # The column `index`, which a tuple has as a method.
    time: float
    run: str
    before: float
    after: float
    ratio: float
    low: float
    high: float
    alpha_before: float
    alpha_after: float
    n_before: int
    n_after: int
    earliest_index: int
    latest_index: int
    earliest_time: float
    latest_time: float
    gradual: bool


COLUMNS = ("index", *Line._fields[1:])


class Account(NamedTuple):
    """What was searched."""

    q: float
    confidence_level: float
    unit: str | None
    n: int
    groups: int  # Both are 0 if there are none.
    runs: int
    searched: int  # How many series were long enough.
    quantile: float  # Of all the values; NaN for groups.
    notes: tuple[Note, ...]
    traces: tuple[Trace, ...]  # Of the series that rose most.


class ChangeTable(Table):
    """A row for each lasting change, in order, as a read-only dict of arrays like a `ResultTable`.

    After any keys, `index` says how many of the series' values or runs came before the change,
    and `time` or `run` when the new level began; they are NaN and "" where there are none. The
    quantile was `before` since the last change and `after` until the next. Their `ratio` has the
    limits `low` and `high`, and is over 1 if the tail grew. `alpha_before`, `alpha_after`,
    `n_before` and `n_after` describe the same two sides. The change lies between `earliest_index`
    and `latest_index`, or `earliest_time` and `latest_time`; a `gradual` one took all that while.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> rng = np.random.default_rng(0)
    >>> nights = {f"build {n}": rng.lognormal(3 + 0.4 * (n > 6), 0.5, 5000) for n in range(1, 11)}
    >>> tf.changes(tf.Runs(nights))["run"].tolist()
    ['build 7']
    """

    _FIRST = COLUMNS[0]

    def __init__(self, columns: dict[str, Array], account: Account) -> None:
        super().__init__(columns)
        self._account = account

    def __getstate__(self) -> tuple[Any, ...]:
        return dict(self), self._account

    @property
    def notes(self) -> tuple[Note, ...]:
        """What a reader should know, such as the worst burst, or that there were too few values."""
        untold = () if self._account.searched else (Note("untold", f"{self._headline()}."),)
        return *untold, *self._account.notes

    def _moment(self, row: int, end: str = "") -> str:
        index, time = self[f"{end}index"][row], self[f"{end}time"][row]
        if self._account.runs and end:
            return f"run {index + 1:,}"
        reach = self["latest_time"][row] - self["earliest_time"][row]
        return moment_text(index, time, self["run"][row], reach=reach)

    def _range(self, row: int) -> str:
        first, last = (self._moment(row, end) for end in ("earliest_", "latest_"))
        day, _, clock = last.partition("T")
        last = clock if clock and first.startswith(day) else last.removeprefix("row ")
        return (
            "" if self["earliest_index"][row] == self["latest_index"][row] else f"{first} to {last}"
        )

    def _levels(self, row: int) -> list[str]:
        with np.errstate(divide="ignore", invalid="ignore"), levels_in(self._account.unit):
            reach = np.sqrt(self["high"][row] / self["low"][row])
            levels = self["before"][row], self["after"][row]
            return [quantile_text(x, *(x * np.fmin(reach, 2) ** np.array([-1, 1]))) for x in levels]

    def _sentence(self, row: int) -> str:
        (names,), (old, new) = row_names(self._keys(), np.array([row])), self._levels(row)
        name = quantile_name(self._account.q) + f" of {' '.join(names)}" * bool(names)
        when = f"over {self._range(row)}" if self["gradual"][row] else f"at {self._moment(row)}"
        verb = "rose" if abs(self["after"][row]) > abs(self["before"][row]) else "fell"
        return f"{name} {verb} from {old} to {new} {when}"

    def _headline(self) -> str:
        account, size = self._account, self["index"].size
        name = quantile_name(account.q)
        if not account.searched:
            needs = f"{math.ceil(FEWEST_BEYOND / (1 - account.q) - 1e-6):,} values"
            needs += f" in {FEWEST_RUNS} runs" if account.runs else " at several times"
            return f"Too few values to tell whether {name} changed: a series needs {needs}"
        if not size:
            return f"No lasting change of {name} stands out"
        sentence = self._sentence(row := int(self["ratio"].argmax()))
        if size == 1:
            return sentence
        if self["ratio"][row] < 1:
            return f"{quantile_name(account.q)} fell {size:,} times, and never rose"
        return f"{sentence}, the largest rise of {size:,} changes"

    def _cases(self) -> list[Case]:
        rises = np.flatnonzero(self["ratio"] > 1).tolist()
        name = f"{quantile_name(self._account.q)} did not rise"
        names = row_names(self._keys(), np.array(rises, int))
        cases = [
            Case(" ".join([*own, name, "at", self._moment(row)]), "fails", self._sentence(row))
            for own, row in zip(names, rises, strict=True)
        ]
        outcome = "holds" if self._account.searched else "undecided"
        return cases or [Case(name, outcome, self._headline())]

    def _report(self) -> Report:
        account = self._account
        shown, remark = worst_rows(self["ratio"].argsort()[::-1])
        percent = f"{100 * account.confidence_level:g}%"
        grid = [[*self._keys(), "at", "range", "before", "after", f"ratio ({percent})", "alpha"]]
        for names, row in zip(row_names(self._keys(), shown), shown.tolist(), strict=True):
            ratio = "{} ({})".format(
                *figures(*(self[own][row] for own in ("ratio", "low", "high")))
            )
            alphas = (f"{self[own][row]:.3g}" for own in ("alpha_before", "alpha_after"))
            when = "gradual" if self["gradual"][row] else self._moment(row), self._range(row)
            grid.append(
                [*names, *when, *self._levels(row), ratio, " to ".join(alphas).replace("nan", "-")]
            )
        text = f"{account.n:,} values" + f" in {account.runs:,} runs" * bool(account.runs)
        if account.groups:
            short = account.groups - account.searched
            text += f" of {account.groups:,} groups" + f", of which {short:,} are too small" * bool(
                short
            )
        elif not shown.size:
            with levels_in(account.unit):
                whole = quantile_text(*(account.quantile * np.array([1, 0.97, 1.03])))
            text += f", whose {quantile_name(account.q)} is {whole}"
        rows = [ReportRow("series", text), *note_rows(account.notes)]
        return Report(self._headline(), rows, grid if shown.size else (), remark)


def account_of(table: ChangeTable) -> Account:
    """Return what was searched."""
    return table._account


def periods_around_rise(table: ChangeTable) -> list[tuple[Any, Any]]:
    """Return the times from the largest rise of one series to the next change, and those before."""
    if not (table["ratio"] > 1).any():
        return []
    trace, row = table._account.traces[0], int(table["ratio"].argmax())
    first, last = on_scale(np.array([trace.starts[0], trace.ends[-1]]), trace.scale)
    borders = [first, *table["time"], last]
    return [(borders[row + 1], borders[row + 2]), (borders[row], borders[row + 1])]


def columns_of(lines: Sequence[Line], scale: Scale | None) -> dict[str, Array]:
    """Turn `lines` into columns, with their times on `scale`."""
    columns = {}
    for at, (name, kind) in enumerate(zip(COLUMNS, Line.__annotations__.values(), strict=True)):
        column = np.array([line[at] for line in lines], object if kind is str else kind)
        columns[name] = on_scale(column, scale) if name.endswith("time") else column
    return columns


def on_scale(ticks: Array, scale: Scale | None) -> Array:
    """Return times in the type that they were given in."""
    return ticks if scale in (None, "number") else ticks.astype(np.int64).astype(str(scale))


def moment_text(index: int, time: Any, run: str, reach: Any) -> str:
    """Name a place in a series, as finely as a time that is known within `reach` deserves."""
    if run:
        return f"run {run}" if run.isdigit() else run
    if isinstance(time, np.datetime64 | np.timedelta64):
        seconds = reach / np.timedelta64(1, "s")
        unit = "m" if seconds > 600 else "s" if seconds > 4 else "ms" if seconds > 0.004 else "us"
        rounded = (time + np.array(1, f"m8[{unit}]").astype("m8[us]") // 2).astype(
            f"{time.dtype.kind}8[{unit}]"
        )
        return str(rounded.item() if time.dtype.kind == "m" else rounded)
    if math.isnan(time):
        return f"row {index:,}"
    return f"time {round(float(time), 1 - math.floor(math.log10(reach))):.15g}"
