"""A quantile over time, with its band, its changes and its budget."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._results.figures import level
from tailfast.plot.picture import (
    BLUE,
    INK,
    MARKS,
    ORANGE,
    is_narrow,
    legend_above,
    listed,
    literally,
    scale_levels,
    shortened,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 4
MOST_POINTS = 240  # Of all the series together, so that a page stays small.

_COLORS = (BLUE, ORANGE, "#8c5fc0", "#17a2a8")
_OFFSETS = ["", "%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d %H:%M"]  # What ticks leave out.
_FEW = 40  # Points that can each have a large mark.
_STRAY_GAP = 10  # Spans of the other windows, beyond which a few would squeeze them.


class Series(NamedTuple):
    """A quantile in rising stretches of time, which are dates or numbers."""

    name: str
    starts: NDArray[Any]
    ends: NDArray[Any]
    values: Floats
    lows: Floats
    highs: Floats
    fails: NDArray[np.bool_] | None = None
    is_thinned: bool = False  # Then a gap between two does not show that there were no rows.


class Change(NamedTuple):
    """A step of the quantile, at a time that lies between two others."""

    time: Any
    earliest: Any
    latest: Any
    before: float
    after: float
    is_gradual: bool  # Then it took all that while.


def draw_over_time(
    ax: "Axes",
    series: Sequence[Series],
    label: str,
    budget: float | None = None,
    changes: Sequence[Change] = (),
    time_label: str = "time",
    run_names: Sequence[str] = (),
) -> None:
    """Draw the first series with its band, and any others as thin lines."""
    are_dates = series[0].starts.dtype.kind == "M"
    tidy(ax, xlabel=f"{time_label} (UTC)" if are_dates else time_label, ylabel=label)
    values = np.concatenate([own.values for own in series])
    ends = np.r_[series[0].lows, series[0].highs]
    marks = [*[budget] * (budget is not None), *(x for own in changes for x in own[3:5])]
    bottom, top = scale_levels(ax.yaxis, values, ends, marks)  # type: ignore[arg-type]
    if ax.get_yscale() == "linear" and bottom > 0:  # From zero, noise looks like noise.
        bottom, top = ax.set_ylim(0, 1.05 * top)
    if np.isposinf(values).any():
        ax.set_ylabel(f"{ax.get_ylabel()}; at the top, failed")
    failing = []
    for own, color in zip(series, _COLORS, strict=False):
        times, (line, low, high) = _path(own)
        line, low, high = (levels.clip(bottom, top) for levels in (line, low, high))
        if is_first := own is series[0]:
            ax.fill_between(times, low, high, color=color, alpha=0.2, linewidth=0)
        named = listed(shortened(own.name, 16 if is_narrow(ax) else 28)) if own.name else {}
        ax.plot(times, line, color=color, linewidth=1.5 if is_first else 0.9, **named)
        if own.fails is not None:
            failing.append((_middles(own)[own.fails], own.values[own.fails].clip(bottom, top)))
    if any(times.size for times, _ in failing):
        color, marker = MARKS["fails"]
        times, levels = map(np.concatenate, zip(*failing, strict=True))
        style: dict[str, Any] = {"markersize": 2.5 if is_narrow(ax) or times.size > _FEW else 4}
        ax.plot(times, levels, marker, color=color, **style, **listed("fails"))
    first = min(_number(own.starts[0]) for own in series)
    last = max(_number(own.ends[-1]) for own in series)
    _draw_changes(ax, changes, first, last)
    if budget is not None:
        ax.axhline(
            budget, color=INK, linewidth=1, linestyle="--", **listed(f"budget {level(budget)}")
        )
    ax.set_xlim((first, last) if last > first else (first - 1, first + 1))
    if run_names:
        _name_runs(ax, run_names)
    else:
        _mark_times(ax, are_dates)
    legend_above(ax)


def shown_rows(starts: NDArray[Any], badness: Floats, most: int) -> Ints:
    """Return the places of rising windows to draw: of too many, the worst in each stretch.

    A few whose times lie far from all the others are left out.
    """
    times, rows = (
        starts.astype(np.int64 if starts.dtype.kind in "mM" else float),
        np.arange(starts.size),
    )
    if starts.size >= 5:
        spare = max(starts.size // 50, 1)
        first, last = times[spare], times[-1 - spare]
        reach = _STRAY_GAP * float(last - first)
        rows = rows[(times >= first - reach) & (times <= last + reach)]
    if rows.size <= most:
        return rows
    stretches = ((times[rows] - times[rows[0]]) / (times[rows[-1]] - times[rows[0]]) * most).astype(
        int
    )
    order = np.lexsort([np.nan_to_num(badness[rows], nan=-np.inf), stretches])
    return np.asarray(rows[order[np.diff(stretches[order], append=most + 1) != 0]])


def _number(times: Any) -> Any:
    from matplotlib.dates import date2num

    times = np.asarray(times)
    if times.dtype.kind == "m":
        return times / np.timedelta64(1, "s")
    return date2num(times) if times.dtype.kind == "M" else times.astype(float)  # type: ignore[no-untyped-call]


def _middles(series: Series) -> Floats:
    return np.asarray((_number(series.starts) + _number(series.ends)) / 2)


def _path(series: Series) -> tuple[Floats, Floats]:
    """Return times, and the value and its limits at each: level across a window, none in a gap."""
    starts, ends = _number(series.starts), _number(series.ends)
    levels = np.array([series.values, series.lows, series.highs], float)
    if series.is_thinned or (series.starts[1:] < series.ends[:-1]).any():
        return _middles(series), levels
    times, levels = np.c_[starts, ends].ravel(), levels.repeat(2, axis=1)
    gaps = 2 * np.flatnonzero(series.starts[1:] > series.ends[:-1]) + 2
    return np.insert(times, gaps, times[gaps]), np.insert(levels, gaps, np.nan, axis=1)


def _draw_changes(ax: "Axes", changes: Sequence[Change], first: float, last: float) -> None:
    """Draw the level between changes, and shade the time in which each lies."""
    if not changes:
        return
    times, levels = [first], [changes[0].before]
    for time, earliest, latest, before, after, is_gradual in changes:
        times += map(_number, (earliest, latest) if is_gradual else (time, time))
        levels += before, after
    times, levels = [*times, last], np.clip([*levels, levels[-1]], *ax.get_ylim()).tolist()
    color = MARKS["fails"][0]
    ax.plot(times, levels, color=color, lw=1.8, **listed("lasting level"))
    for change in changes:
        ax.axvspan(_number(change.earliest), _number(change.latest), color=color, alpha=0.15, lw=0)


def _name_runs(ax: "Axes", names: Sequence[str]) -> None:
    """Name as many runs as there is room for, without the folder that they share."""
    folders, _, files = zip(*(name.rpartition("/") for name in names), strict=True)
    labels = [shortened(name, 16) for name in (files if len(set(folders)) == 1 else names)]
    room = (36 if is_narrow(ax) else 90) // (max(map(len, labels)) + 3)
    shown = range(0, len(names), -(-len(names) // room))
    labels = [labels[at] for at in shown]
    ax.set_xticks([at + 0.5 for at in shown], labels, **literally("".join(labels)))


def _mark_times(ax: "Axes", are_dates: bool) -> None:
    from matplotlib import dates, ticker

    least, most = (3, 8) if is_narrow(ax) else (4, 11)
    if are_dates:
        locator = dates.AutoDateLocator(tz="UTC", minticks=least, maxticks=most)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        labels = dates.ConciseDateFormatter(locator, "UTC", offset_formats=_OFFSETS)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(labels)
    else:
        digits = len(f"{max(map(abs, ax.get_xlim())):,.0f}")
        count = max(min(most - 3, 4 * most // digits), 2)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=True))
        ax.xaxis.set_major_formatter(lambda place, _: f"{place:,.13g}")
