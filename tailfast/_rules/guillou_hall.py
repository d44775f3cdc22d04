"""Guillou and Hall's (2001) rule: stop where the spacings show a trend."""

from typing import Literal, get_args

import numpy as np

from tailfast._base.arguments import check_choice
from tailfast._base.notes import Note
from tailfast._base.parameters import as_positive
from tailfast._rules.rule import Choice, require_depth, sample_size, scan_trace
from tailfast._summaries.summary import Ranked

Crossing = Literal["last", "first"]


def guillou_hall(ranked: Ranked, *, critical: float = 1.25, crossing: Crossing = "last") -> Choice:
    """Take the k from which the trend's moving root mean square stays at or above `critical`."""
    check_choice("crossing", crossing, get_args(Crossing))
    critical, size = as_positive("critical", critical), sample_size(ranked)
    require_depth(ranked, size - 1)
    sums, k = ranked.sums, np.arange(1, size)
    trends = k + 1 - 2 * (k * ranked.spacings).cumsum() / np.where(sums > 0, sums, np.inf)
    squares = np.r_[0, np.where(sums > 0, 3 * trends**2 / k, 0).cumsum()]
    k = k[k + k // 2 < size]
    half = k // 2
    q = np.sqrt((squares[k + half] - squares[k - half - 1]) / (2 * half + 1))
    trace, is_high = scan_trace(1, k.size, "q", q), q >= critical
    if not (is_high[-1] if crossing == "last" else is_high.any()):
        message = f"The rule finds no bias to stop at, so k is set to its limit, {k.size:,}."
        return Choice(k.size, trace, (Note("clipped", message),))
    # Q(1) is zero, so there is always a k under the critical value.
    index = k.size - is_high[::-1].argmin() if crossing == "last" else is_high.argmax()
    return Choice(int(index) + 1, trace)
