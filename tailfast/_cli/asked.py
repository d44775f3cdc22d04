"""Answer the flags `--quantile` and `--over` from a result, and parse their values."""

import argparse
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from tailfast._base.durations import SHORT_UNITS
from tailfast._fit.result import FitResult, forecast_of
from tailfast._io.parsing.notation import as_duration
from tailfast._results.figures import level, share_text
from tailfast._results.intervals import Interval
from tailfast._results.report import ReportRow, quantile_row
from tailfast._results.result import Result, as_json, is_extrapolated
from tailfast._summaries.failures import Failures


class Over(NamedTuple):
    """The share of the values that lie beyond the level `x`."""

    x: float
    share: float
    interval: Interval

    @classmethod
    def of(cls, result: Result, x: float) -> "Over":
        """Read a result. For a fit, `x` may lie below every positive value."""
        if isinstance(result, FitResult):
            curve = forecast_of(result)
            if (
                0 <= curve.data.orientation.orient(x) < curve.data.lows[-1]
                and curve.data.is_complete
            ):
                share = math.exp(-curve.first_hazard)
                counted = Failures(share * result.n, result.n, share)
                return cls(
                    x, share, Interval(*(float(counted.limit(side, 0.025)) for side in (-1, 1)))
                )
        return cls(x, result.sf(x), result.sf_interval(x))

    def row(self) -> ReportRow:
        """State it in a report."""
        ends = " to ".join(map(share_text, self.interval))
        return ReportRow(
            "over", f"{level(self.x)}: {share_text(self.share)} of the values (95% interval {ends})"
        )


def quantile_rows(result: Result, shares: Sequence[float]) -> list[ReportRow]:
    """Return a row of the report for each quantile."""
    return [quantile_row(q, *_quantile(result, q), is_extrapolated(result, q)) for q in shares]


def asked_json(result: Result, shares: Sequence[float], overs: Sequence[Over]) -> dict[str, Any]:
    """Return the keys `quantiles` and `over`, where they were asked for."""
    found = [(q, *_quantile(result, q)) for q in shares]
    items = {
        "quantiles": [{"q": q, "value": value, "interval": ends} for q, value, *ends in found],
        "over": [over._asdict() | {"interval": over.interval[:]} for over in overs],
    }
    return {key: as_json(own) for key, own in items.items() if own}


def number_or_duration(text: str) -> float | str:
    """Read a level, as `--below` and `--over` take it."""
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        if math.isfinite(as_duration(text.strip(), ".", "ns") or math.nan):
            return text.strip()
    raise argparse.ArgumentTypeError(
        f"expected a number, or a duration in {', '.join(SHORT_UNITS)} such as 250ms, not {text!r}"
    )


def in_data_unit(given: float | str, unit: str | None, noun: str) -> float:
    """Return such a level in the data's unit."""
    if isinstance(given, float):
        return given
    if unit is None:
        raise ValueError(
            f"the {noun} {given} has a unit, but that of the data is unknown; name it, as in "
            f"--unit ms, or give the {noun} as a plain number"
        )
    if unit not in SHORT_UNITS or (converted := as_duration(given, ".", unit)) is None:
        raise ValueError(f"the {noun} {given} is a duration, but the data are in {unit}")
    return converted


def _quantile(result: Result, q: float) -> tuple[float, float, float]:
    return result.quantile(q), *result.quantile_interval(q, 0.95)
