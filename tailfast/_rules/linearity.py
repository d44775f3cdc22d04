"""De Sousa and Michailidis's Algorithm 1: extend a straight line until a point leaves it."""

from collections.abc import Callable

import numpy as np

from tailfast._base.arguments import as_level
from tailfast._base.notes import Note
from tailfast._kernels.searches import sum_plot_search, zipf_plot_search
from tailfast._rules.rule import Choice, first_k, require_depth, sample_size, scan_trace
from tailfast._summaries.summary import Ranked

_BARELY_ADAPTS = Note(
    "barely-adapts",
    "This reading of the Sum plot stops a few points after min_k whatever the distribution. "
    "sum-plot-cumulative follows the data.",
)


def sum_plot(ranked: Ranked, *, min_k: int | None = None, significance: float = 0.05) -> Choice:
    """Test each new spacing alone against the Sum plot's slope."""
    choice = _search(ranked, min_k, significance, sum_plot_search, cumulative=False)
    return choice._replace(notes=(_BARELY_ADAPTS,))


def sum_plot_cumulative(
    ranked: Ranked, *, min_k: int | None = None, significance: float = 0.05
) -> Choice:
    """Test each new sum against the Sum plot's line."""
    return _search(ranked, min_k, significance, sum_plot_search, cumulative=True)


def zipf_plot(ranked: Ranked, *, min_k: int | None = None, significance: float = 0.05) -> Choice:
    """Test each new point against the Zipf plot's line."""
    return _search(ranked, min_k, significance, zipf_plot_search)


def _search(
    ranked: Ranked,
    min_k: int | None,
    significance: float,
    kernel: Callable[..., int],
    **reading: bool,
) -> Choice:
    from scipy.special import stdtrit

    level, size = as_level(significance, "significance"), sample_size(ranked)
    start = first_k(min_k, size, 3)
    require_depth(ranked, start)

    def critical(k: int) -> float:
        return float(stdtrit(k - 2, level / 2)) ** 2  # F(1, df) is Student's t squared.

    f = np.empty_like(ranked.spacings)
    k = kernel(ranked.spacings, start, critical=critical, out=f, **reading)
    last = min(k + 1, size - 1)  # The point that ended the search.
    require_depth(ranked, last)
    return Choice(k, scan_trace(start + 1, last, "f", f), details={"critical": critical(k)})
