"""Named estimates with their intervals, one above another: groups, runs, budgets and slices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tailfast.plot.picture import (
    GREY,
    INK,
    MARKS,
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

_DOTS: dict[str, Any] = {"linestyle": "none", "markersize": 5, "clip_on": False, "in_layout": False}


class Estimate(NamedTuple):
    """One line of the picture. An infinite value stands for failures, and NaN for no estimate."""

    name: str
    value: float
    low: float
    high: float
    kind: str = ""  # What decides its mark, such as an outcome.
    tick: float = np.nan  # A level of its own to compare with, such as a budget.


def draw_rows(
    ax: "Axes",
    rows: Sequence[Estimate],
    label: str,
    lines: Sequence[tuple[str, float]] = (),
    marks: dict[str, tuple[str, str]] = MARKS,
    *,
    tick_name: str = "budget",
    is_log: bool = False,
) -> None:
    """Draw the `rows` from the top down, across any named `lines`. The last of those is dashed."""
    tidy(ax, xlabel=label)
    values, lows, highs, ticks = np.array([(*row[1:4], row.tick) for row in rows], float).T
    levels = [*ticks, *(level for _, level in lines)]
    left, right = scale_levels(ax.xaxis, values, np.r_[lows, highs], levels, is_log=is_log)
    places, kinds = np.arange(len(rows)), np.array([row.kind for row in rows])
    for kind, (color, marker) in marks.items():
        if not (own := (kinds == kind) & ~np.isnan(values)).any():
            continue
        ends = (
            np.where(np.isnan(end), values, end)[own].clip(left, right) for end in (lows, highs)
        )
        ax.hlines(places[own], *ends, color=color, linewidth=2, alpha=0.55)
        style: dict[str, Any] = _DOTS | {"color": color}
        is_inside = own & (values <= right)
        named = listed(kind) if kind else {}
        ax.plot(values[is_inside], places[is_inside], marker=marker, zorder=3, **style, **named)
        for edge, arrow, goes_on in (
            (left, "<", lows < left),
            (right, ">", np.fmax(highs, values) > right),
        ):
            ax.plot(
                np.full(places.size, edge)[own & goes_on], places[own & goes_on], arrow, **style
            )
    for place in np.flatnonzero(~np.isfinite(values)).tolist():
        words = "no estimate" if np.isnan(values[place]) else "failed"
        _beside(ax, words, place, is_right=True, color=GREY)
    if not np.isnan(ticks).all():
        ax.plot(ticks, places, "|", color=INK, markersize=12, mew=2, **listed(tick_name))
    for place, (name, level) in enumerate(lines, 1):
        dashes = "--" if place == len(lines) else "-"
        ax.axvline(level, color=INK, linewidth=1, linestyle=dashes, **listed(name))
    _name_rows(ax, [shortened(row.name) for row in rows])
    legend_above(ax)


def _name_rows(ax: "Axes", names: list[str]) -> None:
    """Write the names beside the Axes or, where it is narrow, above their lines."""
    ax.set_yticks(range(len(names)), [""] * len(names))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_ylim(len(names) - 0.5, -0.8 if is_narrow(ax) else -0.5)
    for place, name in enumerate(names):
        if is_narrow(ax):
            _beside(ax, name, place, is_right=False, color=INK)
        else:
            where: dict[str, Any] = {
                "xycoords": ("axes fraction", "data"),
                "textcoords": "offset points",
            }
            ax.annotate(
                name, (0, place), (-6, 0), ha="right", va="center", **where, **literally(name)
            )


def _beside(ax: "Axes", text: str, place: int, *, is_right: bool, color: str) -> None:
    ax.annotate(
        text,
        (int(is_right), place),
        (-6 * is_right, 3 if is_narrow(ax) else 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        ha="right" if is_right else "left",
        va="bottom" if is_narrow(ax) else "center",
        color=color,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.3},
        in_layout=False,
        **literally(text),
    )
