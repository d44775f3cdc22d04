"""Plot the survival curves from before and after a change on one pair of log-log axes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tailfast._decisions.comparison import Comparison, sides_of
from tailfast._fit.result import FitResult, forecast_of
from tailfast._results.figures import quantile_name, with_unit
from tailfast._results.result import Result, curve_of, orientation_of
from tailfast.plot.drawing import draw_points, plain_log_ticks, share_ticks
from tailfast.plot.log_log import first_hazard
from tailfast.plot.picture import BLUE, GREY, INK, ORANGE, legend_above, listed, tidy
from tailfast.plot.shown import SIZE_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE_MARKS = {"before": (BLUE, "o"), "after": (ORANGE, "D")}

DOTS = 100  # So many of the rarest values are drawn.


def draw_two_tails(ax: "Axes", change: Comparison) -> None:
    """Draw each side's values, curve and band, and mark the quantile that is compared."""
    fits = {name: fit for name, fit in zip(SIDE_MARKS, (change.a, change.b), strict=True) if fit}
    label = with_unit(SIZE_NAMES[next((fit.tail for fit in fits.values()), "upper")], "{} ({})")
    tidy(ax, xscale="log", yscale="log", xlabel=label, ylabel="share of values at or beyond")
    compared = -math.log1p(-change.q)
    last = max([compared + 1, *(math.log(2 * fit.n) for fit in fits.values())])
    first = min([compared - 1, *(_first_shown(fit) for fit in fits.values())])
    left, right = math.inf, 0.0
    for (name, (color, marker)), side in zip(SIDE_MARKS.items(), sides_of(change), strict=True):
        if (fit := fits.get(name)) is None:
            continue
        hazards = np.linspace(_first_shown(fit), last, 120)
        low, line, high = (
            np.exp(np.clip(curve_of(fit).polyline(edge).log_level(hazards), -690, 690))
            for edge in (-1, 0, 1)
        )
        shares, dashes = np.exp(-hazards), "-" if name == "after" else "--"
        ax.fill_betweenx(shares, low, high, color=color, alpha=0.15, linewidth=0)
        ax.plot(line, shares, dashes, color=color, linewidth=1.3, **listed(name))
        left, right = min(left, line[0]), max(right, line[-1])
        if isinstance(fit, FitResult):
            data = forecast_of(fit).data
            if (is_rare := (data.ranks <= DOTS) & (data.shares <= shares[0])).any():
                draw_points(ax, data.lows[is_rare], data.shares[is_rare], {"color": color})
                right = max(right, data.lows[0])
        if 0 < (level := orientation_of(fit).orient(side.quantile[0])) < math.inf:
            ax.plot(level, 1 - change.q, marker, color=color, markeredgecolor=INK, zorder=4)
    ax.axhline(
        1 - change.q, color=GREY, linewidth=1, linestyle=":", **listed(quantile_name(change.q))
    )
    left, right = (left, right) if fits else (1, 10)
    margin = max((right / left) ** 0.06, 1.01)
    ax.set(xlim=(left / margin**0.5, right * margin), ylim=(math.exp(-last), math.exp(-first)))
    plain_log_ticks(ax.xaxis)
    share_ticks(ax.yaxis)
    legend_above(ax)


def _first_shown(fit: Result) -> float:
    """Return the hazard from which a fit is drawn: that of the median, where it reaches so far."""
    if isinstance(fit, FitResult):
        return max(math.log(2), forecast_of(fit).first_hazard)
    return first_hazard(fit)
