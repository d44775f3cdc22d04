"""Matplotlib's keywords on every plot, and the colours and labels that tell samples apart."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from tailfast._results.result import Result
from tailfast.plot.drawing import FIT_COLOR, NEEDS_EXTRA

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

P = ParamSpec("P")
T = TypeVar("T")

_SHADE = 0.6  # Of a sample's colour, so that its fit shows over its points.


def takes_style(plot: Callable[P, T]) -> Callable[P, T]:
    """Give `plot` the keywords of a line under their full names, and refuse any other."""
    own = [name for name in inspect.signature(plot).parameters if name != "style"]

    @functools.wraps(plot)
    def styled(*args: P.args, **keywords: P.kwargs) -> T:
        try:
            from matplotlib.cbook import normalize_kwargs
            from matplotlib.lines import Line2D
        except ImportError as error:
            raise ImportError(NEEDS_EXTRA) from error
        style = {name: keywords.pop(name) for name in list(keywords) if name not in own}
        if unknown := [name for name in style if not hasattr(Line2D, f"set_{name}")]:
            raise TypeError(
                f"{plot.__name__}() has no argument {unknown[0]!r}; the valid ones are "
                f"{', '.join(own)}, and those of matplotlib's Line2D, such as label and color"
            )
        given = {name: value for name, value in style.items() if value is not None}
        return plot(*args, **keywords, **normalize_kwargs(given, Line2D))

    return styled


class Series:
    """A sample as it was drawn. What is drawn beside it takes after it, if it is one of several."""

    def __init__(self, line: "Line2D", style: dict[str, Any]) -> None:
        self._line, self._ax, self._label = line, cast("Axes", line.axes), style.get("label")
        self.is_one_of_several = bool({"label", "color"} & {*style}) or len(self._ax.lines) > 1

    def color(self, usual: str = FIT_COLOR) -> Any:
        """Return the colour of a fit or a mark, which is `usual` for a sample on its own."""
        from matplotlib.colors import to_rgb

        if not self.is_one_of_several:
            return usual
        return tuple(_SHADE * part for part in to_rgb(self._line.get_color()))

    def label(self, text: str) -> str:
        """Return the legend's entry for a fit or a mark."""
        return text if self._label is None else f"{self._label}: {text}"

    def label_of(self, fit: Result) -> str:
        """Return the legend's entry for a fit: a short one if it begins with the sample's."""
        if self._label is None:
            return f"{fit.method}\nalpha = {fit.alpha:.3g}, k = {fit.k:,}"
        return self.label(f"alpha = {fit.alpha:.3g}")

    def legend(self, loc: Any) -> None:
        """List whatever has a label."""
        if self._ax.get_legend_handles_labels()[0]:
            self._ax.legend(loc=loc, fontsize="small")
