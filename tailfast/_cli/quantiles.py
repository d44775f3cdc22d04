"""The quantiles that `--quantile` asks for, in each form of output."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailfast._fit.result import FitResult, forecast_of
from tailfast._results.render.text import row_text
from tailfast._results.report import quantile_row
from tailfast._results.result import Result, as_json


def quantile_lines(result: Result, shares: Sequence[float]) -> list[str]:
    """Return a line of the report for each quantile."""
    is_past = [False] * len(shares)
    if isinstance(result, FitResult):
        is_past = forecast_of(result).extrapolates(-np.log1p(np.negative(shares))).tolist()
    rows = zip(shares, is_past, strict=True)
    return [row_text(quantile_row(q, *_quantile(result, q), past)) for q, past in rows]


def quantile_json(result: Result, shares: Sequence[float]) -> dict[str, Any]:
    """Return the key `quantiles`, if there are any."""
    found = [(q, *_quantile(result, q)) for q in shares]
    items = [{"q": q, "value": value, "interval": ends} for q, value, *ends in found]
    return {"quantiles": as_json(items)} if items else {}


def _quantile(result: Result, q: float) -> tuple[float, float, float]:
    return result.quantile(q), *result.quantile_interval(q, 0.95)
