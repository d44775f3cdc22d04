"""Plots of an estimate or a statistic against k, the number of top values."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.arguments import as_level
from tailfast._base.parameters import as_max_k
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._methods.hill.path import path
from tailfast._methods.rank_size import qq_estimates
from tailfast._results.intervals import GammaDistribution
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked
from tailfast.plot.drawing import axes, thin_line
from tailfast.plot.styles import Series, takes_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROBES = 200
_BAND_POINTS = 150


@takes_style
def sums(
    x: Data,
    k: K | None = None,
    *,
    max_k: int | None = None,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the Sum plot: S(k) against k, straight with slope 1 / alpha over a Pareto tail.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    k : int, str or Selection, optional
        A k to mark, or the rule that chooses it.
    max_k : int, optional
        Where to stop. By default, as far as `x` allows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.
    **style
        `label`, `color` and matplotlib's other keywords of a line, for the data.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.sums(x, k=20, ax=Figure().add_subplot()).get_ylabel()
    'sum of log-spacings'
    """
    ranked, chosen = _reduce(Source(x, tail, endpoint, counts, nan_policy, workers), k, max_k)
    ax = axes(ax, xlabel="k", ylabel="sum of log-spacings")
    ranks = np.arange(1, ranked.k + 1)
    kept = thin_line(ax, ranks, ranked.sums)
    series = Series(ax.plot(ranks[kept], ranked.sums[kept], **style)[0], style)
    _space_ticks(ax)
    if chosen is not None:
        slope = chosen.sum_to(chosen.k) / chosen.k
        label = series.label(f"alpha = {1 / slope:.3g}") if slope else None
        ax.axline((0, 0), slope=slope, color=series.color(), linewidth=1, label=label)
        _mark(ax, series, chosen.k, chosen.k)
    series.legend("lower right")
    return ax


@takes_style
def hill(
    x: Data,
    k: K | None = None,
    *,
    max_k: int | None = None,
    confidence_level: float | None = 0.95,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the Hill plot: Hill's alpha against k, level over a Pareto tail.

    Parameters
    ----------
    x, k, max_k, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `sums`.
    confidence_level : float or None, optional
        Of the band, which holds each k's exact interval and ignores bias. None omits it.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.hill(x, ax=Figure().add_subplot()).get_ylabel()
    'Hill estimate of alpha'
    """
    ranked, chosen = _reduce(Source(x, tail, endpoint, counts, nan_policy, workers), k, max_k)
    ax = axes(ax, xlabel="k", ylabel="Hill estimate of alpha")
    places = np.arange(1.0, ranked.k + 1)
    _draw_estimates(ax, places, path(ranked).alpha, chosen, confidence_level, style)
    return ax


@takes_style
def alternative_hill(
    x: Data,
    k: K | None = None,
    *,
    max_k: int | None = None,
    confidence_level: float | None = 0.95,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw Hill's alpha against log(k) / log(n), which gives the far tail more room.

    Parameters
    ----------
    x, k, max_k, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `sums`.
    confidence_level : float or None, optional
        Of the band, which holds each k's exact interval and ignores bias. None omits it.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.alternative_hill(x, ax=Figure().add_subplot()).get_ylabel()
    'Hill estimate of alpha'
    """
    ranked, chosen = _reduce(Source(x, tail, endpoint, counts, nan_policy, workers), k, max_k)
    ax = axes(ax, xlabel="log k / log n", ylabel="Hill estimate of alpha")
    places = np.log(np.arange(1, ranked.k + 1)) / np.log(ranked.n)
    _draw_estimates(ax, places, path(ranked).alpha, chosen, confidence_level, style)
    return ax


@takes_style
def qq(
    x: Data,
    k: K | None = None,
    *,
    max_k: int | None = None,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the QQ estimator of alpha against k: a smoother cousin of the Hill plot.

    Parameters
    ----------
    x, k, max_k, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `sums`.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.qq(x, ax=Figure().add_subplot()).get_ylabel()
    'QQ estimate of alpha'
    """
    ranked, chosen = _reduce(Source(x, tail, endpoint, counts, nan_policy, workers), k, max_k)
    ax = axes(ax, xlabel="k", ylabel="QQ estimate of alpha")
    _draw_estimates(ax, np.arange(1.0, ranked.k + 1), qq_estimates(ranked), chosen, None, style)
    return ax


def _reduce(source: Source, k: K | None, max_k: int | None) -> tuple[Ranked, Ranked | None]:
    """Return the values to draw, and those of the k to mark, which a rule chooses from them all."""
    last = as_max_k(max_k)
    if k is None:
        return source.first(last), None
    whole = source.first()
    chosen = choose_k(whole, k).ranked
    if last is not None and last < chosen.k:
        raise ValueError(f"k={chosen.k:,} lies beyond max_k={last:,}")
    return whole.first(last), chosen


def _draw_estimates(
    ax: "Axes",
    places: Floats,
    alphas: Floats,
    chosen: Ranked | None,
    level: float | None,
    style: dict[str, Any],
) -> None:
    alphas = np.where(np.isfinite(alphas), alphas, np.nan)
    if np.isnan(alphas).all():
        raise ValueError(f"the top {alphas.size:,} values have no spread to plot; raise max_k")
    kept = thin_line(ax, places, alphas)
    thin: dict[str, Any] = {"linewidth": 1}
    (line,) = ax.plot(places[kept], alphas[kept], **thin | style)
    series = Series(line, style)
    if level is not None:
        ends = alphas[kept] * _interval_ratios(kept + 1, as_level(level))
        ax.fill_between(places[kept], *ends, color=line.get_color(), alpha=0.2, linewidth=0)
    # The first estimates swing wildly, and must not flatten the rest of the picture.
    across = np.interp(np.linspace(places[0], places[-1], _PROBES), places, alphas)
    steady = across[~np.isnan(across)] if not np.isnan(across).all() else alphas[-1:]
    ceiling = max(1.5 * np.median(steady), 1.2 * np.quantile(steady, 0.8))
    # The tail's own level may hold for only a sliver of the axis.
    for k in math.isqrt(alphas.size), alphas.size if chosen is None else chosen.k:
        ceiling = np.fmax(ceiling, 1.3 * alphas[k - 1])
    _space_ticks(ax)
    ax.set_ylim(0, max(ceiling, ax.get_ylim()[1] if len(ax.lines) > 1 else 0))
    if chosen is not None:
        _mark(ax, series, places[chosen.k - 1], chosen.k)
    series.legend("lower right")


def _interval_ratios(k: Ints, level: float) -> Floats:
    """Return the ends of Hill's interval over alpha, which are smooth in 1 / sqrt(k)."""
    knots = np.unique(np.geomspace(1, k[-1], _BAND_POINTS).round())
    ratios = np.array([GammaDistribution(knot, knot).interval(level) for knot in knots]).T
    return np.array([np.interp(-(k**-0.5), -(knots**-0.5), ends) for ends in ratios])


def _space_ticks(ax: "Axes") -> None:
    """Keep labels of five or six digits from running into each other."""
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)


def _mark(ax: "Axes", series: Series, place: float, k: int) -> None:
    label = series.label(f"k = {k:,}")
    ax.axvline(place, color=series.color("0.4"), linestyle="--", linewidth=1, label=label)
