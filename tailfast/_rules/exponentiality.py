"""Hill's rule: raise k until the spacings no longer pass for exponential."""

import math

import numpy as np

from tailfast._base.arguments import as_level, check_choice
from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._diagnostics.exponentiality import (
    chi_square,
    critical_values,
    equal_cuts,
    log_of_spacings,
)
from tailfast._kernels.searches import first_excess
from tailfast._rules.rule import Choice, first_k, require_depth, sample_size, scan_trace
from tailfast._summaries.summary import Ranked

_STEP = 0.01  # Between knots this close, a straight line misses the critical value by 1e-5 sd.
_CELLS = 4
_THINNED = Note("thinned", "The chi-square test was run at values of k about 1% apart.")


def exponentiality(
    ranked: Ranked, *, statistic: str = "H", min_k: int | None = None, significance: float = 0.05
) -> Choice:
    """Take the last k before the first test that rejects."""
    check_choice("statistic", statistic, ("H", "K", "chi-square"))
    level, size = as_level(significance, "significance"), sample_size(ranked)
    start = first_k(min_k, size, 5 * _CELLS if statistic == "chi-square" else 5)
    require_depth(ranked, start)
    if ranked.sum_to(start) == 0:
        raise DataError(
            f"the top {start + 1:,} values are all equal, so their spacings cannot be tested; "
            "raise min_k, or use ",
            FIT,
        )
    steps = np.arange(math.ceil(math.log(ranked.k / start) / _STEP) + 2)
    knots = np.unique(np.minimum(start * np.exp(_STEP * steps), ranked.k).astype(np.int64))
    notes: tuple[Note, ...] = ()
    if statistic == "chi-square":
        values, rejected = _chi_square_search(ranked.spacings, knots, level)
        tried = knots[: values.size]
        trace = {"k": tried, "statistic": values}
        notes = (_THINNED,) * bool((np.diff(tried) > 1).any())
    else:
        values, rejected = _moment_search(ranked.spacings, knots, statistic, level)
        trace = scan_trace(start, rejected or ranked.k, "statistic", values)
    if not rejected:
        require_depth(ranked, size - 1)
        return Choice(ranked.k, trace, notes)
    if rejected > start:
        return Choice(int(trace["k"][-2]), trace, notes)
    message = f"The spacings already fail the test at min_k = {start:,}, so k stays there."
    return Choice(start, trace, (Note("rejected", message),))


def _moment_search(
    spacings: Floats, knots: Ints, statistic: str, level: float
) -> tuple[Floats, int]:
    """Return H or K at every k, and the first k that rejects, or 0."""
    values, limits = np.empty(spacings.size), critical_values(statistic, knots, level)
    if statistic == "H":
        return values, first_excess(spacings, True, knots, limits, values)
    with np.errstate(divide="ignore"):
        rejected = first_excess(np.log(spacings), False, knots, limits, values)
    if not rejected and np.isnan(values[-1]):
        log_of_spacings(spacings)  # The search met a tie before it ended: say so.
    return values, rejected


def _chi_square_search(spacings: Floats, knots: Ints, level: float) -> tuple[Floats, int]:
    """Return chi-square at the knots up to the first that rejects, and that knot, or 0."""
    from scipy.special import chdtri

    starts = np.r_[0, knots[:-1]]
    means = np.add.reduceat(spacings, starts).cumsum() / knots
    # The cuts stay where the first test puts them, so that the counts only accumulate.
    cuts = equal_cuts(means[0], _CELLS)
    above = [np.add.reduceat(spacings > cut, starts, dtype=np.int64).cumsum() for cut in cuts]
    values = chi_square(np.array(above), knots, cuts[:, None] / means)
    rejections = np.flatnonzero(values > chdtri(_CELLS - 2, level))
    if not rejections.size:
        return values, 0
    return values[: rejections[0] + 1], int(knots[rejections[0]])
