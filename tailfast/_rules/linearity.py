"""De Sousa and Michailidis's Algorithm 1: extend a straight line until a point leaves it."""

from functools import lru_cache, partial

import numpy as np

from tailfast._base.arguments import as_level
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._kernels.searches import Plot, linearity_search
from tailfast._rules.rule import Choice, RowChoices, first_k, require_depth, sample_size, scan_trace
from tailfast._summaries.ragged import Ragged, spacings_of
from tailfast._summaries.summary import Ranked

_LEVEL = 0.05
_FEWEST_POINTS = 3  # That leave a line an error to test against.
_BARELY_ADAPTS = Note(
    "barely-adapts",
    "This reading of the Sum plot stops a few points after min_k whatever the distribution. "
    "sum-plot-cumulative follows the data.",
)
_NOTES = {Plot.SUM: (_BARELY_ADAPTS,), Plot.CUMULATIVE_SUM: (), Plot.ZIPF: ()}


def sum_plot(ranked: Ranked, *, min_k: int | None = None, significance: float = _LEVEL) -> Choice:
    """Test each new spacing alone against the Sum plot's slope."""
    return _choose(ranked, Plot.SUM, min_k, significance)


def sum_plot_cumulative(
    ranked: Ranked, *, min_k: int | None = None, significance: float = _LEVEL
) -> Choice:
    """Test each new sum against the Sum plot's line."""
    return _choose(ranked, Plot.CUMULATIVE_SUM, min_k, significance)


def zipf_plot(ranked: Ranked, *, min_k: int | None = None, significance: float = _LEVEL) -> Choice:
    """Test each new point against the Zipf plot's line."""
    return _choose(ranked, Plot.ZIPF, min_k, significance)


def linearity_rows(tops: Ragged, plot: Plot) -> RowChoices:
    """Search the `plot` of each row."""
    starts = [first_k(None, size, _FEWEST_POINTS) for size in tops.sizes.tolist()]
    k, _ = _search(spacings_of(tops), starts, plot, _LEVEL)
    return RowChoices(k, [_NOTES[plot]] * k.size)


def _choose(ranked: Ranked, plot: Plot, min_k: int | None, significance: float) -> Choice:
    level, size = as_level(significance, "significance"), sample_size(ranked)
    start = first_k(min_k, size, _FEWEST_POINTS)
    require_depth(ranked, start)
    found, f = _search(Ragged.of(ranked.spacings), [start], plot, level)
    k = found.item()
    last = min(k + 1, size - 1)  # The point that ended the search.
    require_depth(ranked, last)
    trace = scan_trace(start + 1, last, "f", f)
    return Choice(k, trace, _NOTES[plot], {"critical": _critical_f(level, k)})


def _search(spacings: Ragged, starts: list[int], plot: Plot, level: float) -> tuple[Ints, Floats]:
    """Return the k of each row, and the F statistics of the points that were tested."""
    f, critical = np.empty_like(spacings.values), partial(_critical_f, level)
    return linearity_search(spacings, np.array(starts, np.int64), plot, critical, f), f


@lru_cache(maxsize=4096)
def _critical_f(level: float, k: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(k - 2, level / 2)) ** 2  # F(1, df) is Student's t squared.
