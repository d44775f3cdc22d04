"""The worst future value that `--worst-of` asks for, in each form of output."""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._cli.clock import Clock, as_seconds
from tailfast._cli.failures import UsageError
from tailfast._data.times import Length
from tailfast._results.figures import level_figures, plain
from tailfast._results.intervals import Interval
from tailfast._results.report import ReportRow
from tailfast._results.result import Result, as_json
from tailfast._results.table import ResultTable

_COLUMNS = ("worst_of", "worst", "worst_low", "worst_high")


class Worst(NamedTuple):
    """The worst of `m` future values, which may be those of a `duration` at a `rate`."""

    m: int
    value: float
    interval: Interval
    duration: str | None = None
    rate: float | None = None  # Values a second.

    def row(self) -> ReportRow:
        """State it in a report."""
        shown, ends = level_figures(self.value, *self.interval)
        values = f"{self.m:,} values"
        if self.rate is not None:
            rate = f"the data's own rate of {plain(self.rate)} a second"
            values = f"{self.duration}, or {values} at {rate}"
        return ReportRow("worst of", f"{values}: {shown} (95% prediction interval {ends})")

    def json(self) -> dict[str, Any]:
        """Return the key `worst_of`."""
        found = {"m": self.m, "value": self.value, "interval": self.interval[:]}
        return {"worst_of": as_json(found | {"duration": self.duration, "rate": self.rate})}


def count_or_duration(text: str) -> int | str:
    """Read `--worst-of`."""
    try:
        number = float(text)
    except ValueError:
        try:
            Length.of("worst_of", text)
        except ValueError:
            number = math.nan
        else:
            return text
    if not (number >= 1 and number.is_integer()):
        raise argparse.ArgumentTypeError(
            f"expected a count such as 100 or 1e9, or a duration such as 30d, not {text!r}"
        )
    return int(number)


def check_worst_flags(flags: argparse.Namespace, is_table: bool) -> None:
    """Refuse a duration that nothing can turn into a count."""
    if not isinstance(flags.worst_of, str):
        return
    if flags.time is None:
        raise UsageError(
            f"--worst-of {flags.worst_of} is a duration; name the column of times with --time, "
            "or give a count"
        )
    if is_table and flags.sample_weight is not None:
        raise UsageError("with --sample-weight and --by or --window, --worst-of takes only a count")


def worst_of(result: Result, asked: int | str, rate: float | None) -> Worst:
    """Predict the worst of a count, or of a duration at `rate` values a second."""
    if isinstance(asked, int):
        return Worst(asked, result.worst_of(asked), result.worst_of_interval(asked))
    assert rate is not None
    if rate == math.inf:
        raise ValueError("all rows have the same time, so they have no rate")
    count = round(float(Length.of("worst_of", asked).amount) * rate)
    if count < 1:
        raise ValueError(f"at {plain(rate)} values a second, {asked} holds no value")
    return worst_of(result, count, None)._replace(duration=asked, rate=rate)


def rates_of(table: ResultTable, clock: Clock, is_windowed: bool) -> Floats:
    """Return the values a second of each window, or of each group over the whole time."""
    if not is_windowed:
        return table["n"] / clock.seconds
    start, end = as_seconds(table["start"]), as_seconds(table["end"])
    first, last = clock.span
    # The data fill only a part of the first window and of the last.
    with np.errstate(divide="ignore"):
        return np.asarray(
            table["n"] / np.maximum(np.minimum(end, last) - np.maximum(start, first), 0)
        )


def with_worst(table: ResultTable, asked: int | str, rates: Floats | None) -> ResultTable:
    """Add the count, the worst value and its interval. Where a row has none, `error` says why."""
    found = np.full((len(_COLUMNS), len(table.results)), np.nan)
    errors = table["error"].copy()
    for number, result in enumerate(table.results):
        try:
            if result is not None:
                worst = worst_of(result, asked, None if rates is None else float(rates[number]))
                found[:, number] = worst.m, worst.value, *worst.interval
        except ValueError as error:
            errors[number] = str(error)
    names = list(table)
    words = {name: table[name] for name in names[names.index("verdict") :]} | {"error": errors}
    numbers = {name: column for name, column in table.items() if name not in words}
    added = dict(zip(_COLUMNS, found, strict=True))
    return ResultTable(numbers | added | words, lambda: table.results)
