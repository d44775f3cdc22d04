"""A picture of a result with the words that go with it, and the look that such pictures share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tailfast._base.errors import printable
from tailfast._base.types import Floats
from tailfast.plot.drawing import axes, plain_log_ticks
from tailfast.plot.fonts import families_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

INK, GREY, FAINT = "0.15", "0.4", "0.92"
BLUE, ORANGE = "#1f77b4", "#e07000"
# An outcome has a shape too, for print and for eyes that cannot tell red from green.
MARKS = {
    "": (BLUE, "o"),
    "holds": ("#1a8a4a", "o"),
    "undecided": ("#b98500", "s"),
    "fails": ("#d62728", "D"),
}

_NARROW = 5  # Inches.
_REACH = 3  # An interval is shown up to this factor beyond the furthest estimate.
_WIDE_RANGE = 12  # Of the largest level to the smallest, from which an axis is logarithmic.
_FURTHEST = 1e100  # The ticks of a longer axis would overflow.
_MOST_CHARACTERS = 44


class Picture(NamedTuple):
    """How to draw one view of a result on any Axes."""

    title: str
    summary: str  # What it shows of these data, for whoever cannot see it.
    key: str  # How to read it.
    draw: Callable[["Axes"], object]
    rows: int = 0  # If it has a line for each, they decide its height.
    is_small: bool = False

    def height(self, width: float) -> float:
        """Return the inches that it needs at some width."""
        if self.rows:
            return 0.85 + self.rows * (0.4 if width < _NARROW else 0.26)
        return 2.6 if self.is_small else 3.0 if width < _NARROW else 3.3


def tidy(ax: "Axes", **settings: Any) -> None:
    """Give `ax` a light frame and grid. Its labels are drawn as they are written."""
    axes(ax, **settings)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT)
    ax.set_axisbelow(True)
    for label in ax.xaxis.label, ax.yaxis.label:
        label.set(text=printable(label.get_text()), **literally(label.get_text()))


def is_narrow(ax: "Axes") -> bool:
    """Whether `ax` is on a figure of a phone's width, or shares a wider one."""
    spec = ax.get_subplotspec()
    share = 1 if spec is None else len(spec.colspan) / spec.get_gridspec().ncols
    return bool(share * ax.figure.bbox.width / ax.figure.dpi < _NARROW)


def literally(text: str) -> dict[str, Any]:
    """Return the style that draws a user's `text` as it is written."""
    return {"parse_math": False, "usetex": False, "family": families_for(text)}


def shortened(name: str, most: int = _MOST_CHARACTERS) -> str:
    """Return a name on one line. A long one keeps both ends, for names often differ at the last."""
    name = printable(name) or "(empty)"
    most //= 1 if name.isascii() else 2  # Many scripts are twice as wide.
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def legend_above(ax: "Axes") -> None:
    """List whatever has a label above the Axes, where it hides nothing."""
    labelled = [own for own in (*ax.lines, *ax.collections) if own.get_gid() == "listed"]
    labels = [str(own.get_label()) for own in labelled]
    if not labels:
        return
    room, widths = 48 if is_narrow(ax) else 100, [len(own) + 5 for own in labels]
    legend = ax.legend(
        labelled,
        ["-"] * len(labels),  # Matplotlib would drop a name that starts with an underscore.
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(labels) if sum(widths) <= room else max(room // max(widths), 1),
        frameon=False,
        borderpad=0,
        columnspacing=1,
        handlelength=1.3,
        handletextpad=0.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literally(label))


def listed(label: str) -> dict[str, Any]:
    """Return the style that puts a line in `legend_above`."""
    return {"label": label, "gid": "listed"}


def scale_levels(
    axis: "Axis", values: Floats, ends: Floats, marks: Sequence[float] = (), *, is_log: bool = False
) -> tuple[float, float]:
    """Fit an axis to estimates and `marks`, and to the `ends` of intervals that are not too far."""
    values = np.r_[values, marks]
    values, ends = values[np.isfinite(values)].clip(-_FURTHEST, _FURTHEST), ends[~np.isnan(ends)]
    if not values.size:
        values = np.r_[ends[np.abs(ends) < _FURTHEST], 1.0][:1]
    least, most = float(values.min()), float(values.max())
    if least > 0:
        reached = np.r_[ends, least, most].clip(least / _REACH, most * _REACH)
    else:
        span = (most - least or abs(least) or 1) * (_REACH - 1)
        reached = np.r_[ends, least, most].clip(least - span * (least < 0), most + span)
    low, high = float(reached.min()), float(reached.max())
    if is_log := low > 0 and (is_log or high > _WIDE_RANGE * low):
        margin = max((high / low) ** 0.06, 1.02)
        low, high = low / margin, high * margin
    else:
        margin = 0.06 * (high - low or abs(high) or 1)
        low, high = 0 if 0 <= low < high / 3 else low - margin, high + margin
    name = axis.axis_name  # type: ignore[attr-defined]
    axis.axes.set(**{f"{name}scale": "log" if is_log else "linear", f"{name}lim": (low, high)})
    axis.axes.minorticks_off()
    if is_log:
        plain_log_ticks(axis)
    else:
        axis.set_major_formatter(lambda place, _: f"{place:,.10g}")
        axis.axes.locator_params(name, nbins=4 if high > 1e4 or is_narrow(axis.axes) else 6)
    return low, high
