"""One page that shows a result: its report, its survival curve, the Hill path and the Sum plot."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, Floats
from tailfast._fit.forecast.headline import HeadlineQuantile, headline_quantiles
from tailfast._fit.power_law import PowerLaw
from tailfast._fit.result import FitResult, forecast_of
from tailfast._results.figures import level, quantile_name, with_unit
from tailfast._results.report import Report, ReportRow
from tailfast._results.reported import report_of
from tailfast._results.result import Result, curve_of, orientation_of
from tailfast._summaries.shifted import SignedTop
from tailfast._summaries.source import Source
from tailfast._summaries.survival import SurvivalCurve, survival_of
from tailfast.plot.binned_path import binned_path
from tailfast.plot.drawing import (
    FIT_COLOR,
    axes,
    draw_points,
    figure_for,
    plain_log_ticks,
    share_ticks,
)
from tailfast.plot.log_log import first_hazard
from tailfast.plot.picture import GREY, Picture, literally, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (10.0, 8.0)  # Inches.

_DATA = "C0"
_LAW: dict[str, Any] = {"color": "C2", "lw": 7, "alpha": 0.3, "solid_capstyle": "butt", "zorder": 1}
_RARER = 100  # The extrapolation reaches values this many times rarer than the rarest seen.
_WIDEST_BAND = 100  # A band that reaches further past the curve would squeeze the data.
_SHOWN_SHARE = 0.9  # The smallest values can span many decades, and would squeeze the tail.
_RAISED = 10  # Of a top that was raised above zero, this many times k values are drawn.
_LINE = 0.19  # Inches for a line of the report.
_UNSHOWN_ROWS = ("p50", "p90", "also called", "method")
_LEGEND: dict[str, Any] = {"fontsize": "small", "framealpha": 0.85, "edgecolor": "none"}
_LEVELS = {"abs": "|x|", "endpoint": "endpoint - x"}
_SURVIVAL_KEY = (
    "A power law is a straight line. The extrapolation also weighs lighter and heavier tails, so "
    "it may bend away."
)
_HILL_KEY = "A power law is level up to k."
_SUMS_KEY = "A power law follows the line up to k."


def page(
    result: Result,
    x: Data | None,
    counts: Data | None,
    title: str | None,
    figure: "Figure | None",
    more_rows: Sequence[ReportRow] = (),
) -> "Figure":
    """Draw what `Result.plot` describes, with `more_rows` after those of the report."""
    survival, report = _survival(result, x, counts), report_of(result)
    figure = figure_for(figure, SIZE)
    below_report = _write_report(figure, report._replace(rows=[*report.rows, *more_rows]), title)
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2), left=0.085, right=0.97, bottom=0.08)
    grid.update(top=below_report, wspace=0.22, hspace=0.5)
    places = grid[:, 0], grid[0, 1], grid[1, 1]
    for place, picture in zip(places, _panels(result, survival), strict=True):
        ax = figure.add_subplot(place)
        ax.set_title(picture.title, loc="left", fontsize="medium")
        picture.draw(ax)
    return figure


def panels(result: Result, x: Data | None) -> list[Picture]:
    """Return those of the page's plots that can be drawn."""
    survival = _survival(result, x, None)
    return _panels(result, survival)[: 1 if survival is None else None]


def _panels(result: Result, survival: SurvivalCurve | None) -> list[Picture]:
    law = result.power_law if isinstance(result, FitResult) else None

    def draw_survival(ax: "Axes") -> None:
        tidy(ax)
        _draw_survival(ax, result, survival, law)

    def draw_path(draw: Callable[["Axes", Result, Floats, Floats], None], ax: "Axes") -> None:
        tidy(ax)
        if survival is None:
            ax.set(xticks=[], yticks=[])
            ax.text(0.5, 0.5, "needs the data: result.plot(x)", ha="center", color=GREY)
            return
        # Only the path of the shifted values settles on a shifted law's alpha.
        draw(ax, result, *binned_path(_shifted(survival, law) if law and law.shift else survival))
        if law is not None:
            _mark_law(ax, law, survival, is_hill=draw is _draw_hill)

    settles = f"alpha is {result.alpha:.3g}, from the top {result.k:,} values"
    return [
        Picture("Survival curve", _summary(result), _SURVIVAL_KEY, draw_survival),
        Picture("Hill path", settles, _HILL_KEY, partial(draw_path, _draw_hill), is_small=True),
        Picture("Sum plot", settles, _SUMS_KEY, partial(draw_path, _draw_sums), is_small=True),
    ]


def _summary(result: Result) -> str:
    """State the first two rare quantiles of the report, or else its headline."""
    report = report_of(result)
    rows = [row for row in report.rows if row.label.startswith("p99")][:2]
    if not (rows and isinstance(result, FitResult)):
        return report.headline
    return ", and ".join(f"{label} is {text.partition(' (95%')[0]}" for label, text in rows)


def _survival(result: Result, x: Data | None, counts: Data | None) -> SurvivalCurve | None:
    """Return the sample's curve, without any error codes that the fit has left out."""
    survival = None
    if x is not None:
        survival = survival_of(_drawn(result, x, counts), takes_weights=True)
        n = survival.n if survival.histogram is None else survival.histogram.n
        if n != result.n:
            raise ValueError(
                f"the result rests on {result.n:,} values, but x has {n:,}; "
                "pass the data, and any counts, that were fitted"
            )
    elif counts is not None:
        raise TypeError("counts needs the values, x, too")
    return forecast_of(result).data if isinstance(result, FitResult) else survival


def _drawn(result: Result, x: Data, counts: Data | None) -> Source:
    """Return the data, raised above zero if the result's values were."""
    orientation = orientation_of(result)
    source = Source(x, result.tail, orientation.endpoint, counts, "omit")
    if not orientation.shift:
        return source
    # Nearer the shifted zero, logarithms would squeeze the tail.
    floor = orientation.orient(result.threshold) / 2 - orientation.shift
    found = SignedTop.of(source.sample(), _RAISED * result.k, floor)
    return Source(found.shifted(orientation, is_complete=False))


def _shifted(survival: SurvivalCurve, law: PowerLaw) -> SurvivalCurve:
    """Add the law's shift to the values, and keep those that it leaves positive."""
    stop = np.count_nonzero(survival.lows > -law.shift)
    if (weights := survival.weights) is not None:
        weights = weights._replace(ranks=weights.ranks[:stop], squares=weights.squares[:stop])
    lows, highs = survival.lows[:stop] + law.shift, survival.highs[:stop] + law.shift
    return survival._replace(lows=lows, highs=highs, ranks=survival.ranks[:stop], weights=weights)


def _write_report(figure: "Figure", report: Report, title: str | None) -> float:
    """Write from the top of the page down, and return where the plots can start."""
    width, height = figure.get_size_inches()
    used = 0.15

    def write(text: str, indent: float, size: float, **style: Any) -> float:
        # A character of the default font is some 0.55 of its size wide, and 0.62 in bold.
        room = (width - indent - 0.3) * 72 / (size * (0.62 if "weight" in style else 0.55))
        lines = textwrap.wrap(text, max(int(room), 20), max_lines=3, placeholder=" ...")
        x, y = indent / width, 1 - used / height
        figure.text(x, y, "\n".join(lines), size=size, va="top", **literally(text), **style)
        return len(lines) * _LINE * size / 10

    if title:
        used += write(title, 0.3, 10, color=GREY) + 0.04
    used += write(report.headline, 0.3, 13, weight="bold") + 0.08
    for label, text in report.rows:
        if label not in _UNSHOWN_ROWS:
            write(label, 0.3, 9.5, color=GREY)
            used += write(text, 1.3, 9.5)
    return max(1 - (used + 0.42) / float(height), 0.4)


def _draw_survival(
    ax: "Axes", result: Result, survival: SurvivalCurve | None, law: PowerLaw | None
) -> None:
    orientation, curve = orientation_of(result), curve_of(result)
    xlabel = with_unit(_LEVELS.get(result.tail, "x"), "{} ({})")
    axes(ax, xscale="log", yscale="log", xlabel=xlabel, ylabel="share of values at or beyond")
    threshold, start = float(orientation.orient(result.threshold)), first_hazard(result)
    seen = math.log(result.n) if survival is None else -math.log(survival.share_from(0))
    quantiles = []
    if isinstance(result, FitResult):  # Its curve holds below its threshold too.
        quantiles, seen = (
            headline_quantiles(forecast_of(result)),
            forecast_of(result).last_seen_hazard,
        )
        start = max(min(start, math.log(10), seen), forecast_of(result).first_hazard)
    seen = max(seen, start)
    end = max([seen + math.log(_RARER), *(0.5 - math.log1p(-row.q) for row in quantiles)])
    hazards = np.r_[np.linspace(start, seen, 200), np.linspace(seen, end, 50)]
    low, line, high = (
        np.exp(np.clip(curve.polyline(side).log_level(hazards), -690, 690)) for side in (-1, 0, 1)
    )
    shares = np.exp(-hazards)
    left, right, highest = min(threshold, line[0]), line[-1], shares[0]
    if survival is not None:
        lows, beyond = survival.lows, survival.shares
        stop = (
            max(np.searchsorted(beyond, _SHOWN_SHARE * beyond[-1]), np.sum(lows >= threshold)) + 1
        )
        draw_points(ax, lows[:stop], beyond[:stop])
        ax.lines[0].set(color=_DATA, markersize=6 if stop > 50 else 10, label="data")
        left, right, highest = min(left, lows[:stop][-1]), max(right, lows[0]), beyond[-1]
    ax.plot(line[:200], shares[:200], color=FIT_COLOR, label=result.method)
    ax.plot(line[200:], shares[200:], "--", color=FIT_COLOR, label="extrapolation")
    ax.fill_betweenx(shares, low, high, color=FIT_COLOR, alpha=0.15, linewidth=0, label="95% band")
    if law is not None:
        _draw_law(ax, law, orientation)
    right = max(right, _mark_quantiles(ax, quantiles, orientation, _WIDEST_BAND * right))
    ax.axvline(threshold, color=GREY, ls=":", label=f"threshold {level(result.threshold)}")
    if (cap := getattr(result, "cap", None)) is not None and orientation.orient(cap) <= right * 1.1:
        ax.axvline(orientation.orient(cap), color="C1", ls="-.", lw=1, label=f"cap {level(cap)}")
    margin = max(math.exp((math.log(right) - math.log(left)) / 25), 1.001)
    ax.set(xlim=(left / margin, right * margin**2), ylim=(shares[-1], 1.5 * highest))
    plain_log_ticks(ax.xaxis, lambda oriented: _shown_level(oriented, orientation))
    share_ticks(ax.yaxis)
    legend = ax.legend(loc="upper right" if quantiles else "lower left", **_LEGEND)
    for text in ax.xaxis.label, *legend.get_texts():  # The unit in them comes from a file.
        text.set(**literally(text.get_text()))


def _draw_law(ax: "Axes", law: PowerLaw, orientation: Orientation) -> None:
    """Draw the law over its range, under the data that follow it."""
    levels = np.geomspace(orientation.orient(law.start), orientation.orient(law.end), 200)
    ax.plot(levels, law.sf(orientation.restore(levels)), label="power law", **_LAW)


def _mark_quantiles(
    ax: "Axes", quantiles: list[HeadlineQuantile], orientation: Orientation, limit: float
) -> float:
    """Draw the report's quantiles, and return how far their intervals reach, up to `limit`."""
    reach = 0.0
    for q, value, interval, _ in quantiles:
        low, middle, high = np.sort(orientation.orient(np.array([value, *interval])))
        high = min(high, limit)
        ax.plot([low, middle, high], [1 - q] * 3, color="0.15", lw=1, marker="|", markersize=5)
        name = quantile_name(q)
        ax.annotate(name, (low, 1 - q), (-5, -3), textcoords="offset points", ha="right", va="top")
        ax.texts[-1].set(size="small", color=GREY)
        reach = max(reach, high)
    return reach


def _shown_level(oriented: float, orientation: Orientation) -> float:
    return 1 / oriented if orientation.is_bounded else orientation.restore(oriented)


def _draw_hill(ax: "Axes", result: Result, k: Floats, sums: Floats) -> None:
    axes(ax, xscale="log", xlabel="k, the number of top values", ylabel="Hill's alpha")
    alphas = k / sums
    ax.plot(k, alphas, color=_DATA, linewidth=1, marker="." if k.size < 50 else "")
    ax.axvline(result.k, color=GREY, linestyle=":", label=f"k = {result.k:,}")
    ceiling = 1.3 * float(np.interp(result.k, k, alphas)) if k.size else 1.0
    if math.isfinite(result.alpha):
        ax.axhline(result.alpha, color=FIT_COLOR, linewidth=1, label=f"alpha = {result.alpha:.3g}")
        low, high = np.clip(result.confidence_interval(), 0, 1e6)
        ax.axhspan(low, high, color=FIT_COLOR, alpha=0.15, lw=0)
        ceiling = max(ceiling, 2 * result.alpha, min(1.15 * high, 5 * result.alpha))
    else:
        ceiling *= 2
    ax.set_ylim(0, ceiling)  # The first estimates swing wildly, and must not flatten the rest.
    plain_log_ticks(ax.xaxis)
    ax.legend(loc="lower left", ncols=2, **_LEGEND)


def _draw_sums(ax: "Axes", result: Result, k: Floats, sums: Floats) -> None:
    axes(ax, xlabel="k", ylabel="sum of log-spacings")
    stop = np.searchsorted(k, 2 * result.k) + 1
    marker = "." if k[:stop].size < 50 else ""
    ax.plot(np.r_[0, k[:stop]], np.r_[0, sums[:stop]], color=_DATA, marker=marker)
    ax.axvline(result.k, color=GREY, linestyle=":")
    if math.isfinite(result.alpha):
        ax.axline((0, 0), slope=result.xi, color=FIT_COLOR, linewidth=1, label="slope 1 / alpha")
        ax.legend(loc="upper left", **_LEGEND)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.locator_params(nbins=4)
    ax.ticklabel_format(scilimits=(-3, 6))


def _mark_law(ax: "Axes", law: PowerLaw, survival: SurvivalCurve, *, is_hill: bool) -> None:
    """Name any shift. On the Hill path, mark the law's range, and draw the path without a shift."""
    shifted = f"of x {'+' if law.shift > 0 else '-'} {abs(law.shift):.3g}"
    if is_hill:
        ends = survival.orientation.orient(np.array([law.end, law.start]))
        bins = np.maximum((survival.lows > ends[:, None]).sum(axis=1) - 1, 0)
        ax.plot(survival.ranks[bins], [law.alpha] * 2, label="power law", **_LAW)
        ax.legend(loc="lower left", ncols=3, columnspacing=0.8, handlelength=1.2, **_LEGEND)
    if is_hill and law.shift:
        k, plain_sums = binned_path(survival)
        ax.plot(k, k / plain_sums, color="0.7", linewidth=0.8, zorder=1)
        shifted += "; in grey, of x"
    if law.shift:
        ax.set_title(shifted, loc="right", fontsize="small", color=GREY)
