"""The empirical survival curve, at the levels where a summary knows it exactly."""

from typing import NamedTuple

import numpy as np

from tailfast._orientation import Orientation
from tailfast._types import Data, Floats, Ints, NanPolicy, TailName
from tailfast.summaries.sketch import DEFAULT_K, Contents, Sketch
from tailfast.summaries.summary import Summary, check_spread
from tailfast.summaries.tail import Tail


class Survival(NamedTuple):
    """Cells of neighbouring positive oriented values, from the top down."""

    lows: Floats  # The smallest value in each cell,
    highs: Floats  # the largest,
    ranks: Ints  # and how many observations lie in or above it.
    n: int
    is_complete: bool  # The cells hold every positive value.
    orientation: Orientation

    def edges(self) -> Floats:
        """Return the levels that part the cells. Midway is unbiased for rounded values."""
        return self.highs[1:] + (self.lows[:-1] - self.highs[1:]) / 2


def survival_of(
    x: Data,
    tail: TailName | None,
    endpoint: float | None,
    counts: Data | None,
    nan_policy: NanPolicy,
) -> Survival:
    """Reduce data, or read a summary."""
    if isinstance(x, Summary):
        x._check_keywords(tail, endpoint, counts, nan_policy)
        summary = x
    else:
        summary = Sketch(tail=tail, endpoint=endpoint, nan_policy=nan_policy)
        summary.update(x, counts=counts)
    known = summary._known_top()
    check_spread(known, summary._orientation)
    if isinstance(summary, Sketch):
        return Survival(*_cells(summary._contents), known.n, True, summary._orientation)
    assert isinstance(summary, Tail)
    sketch = Sketch()
    sketch.update(known.top.values, counts=None if known.top.ranks is None else known.top.counts())
    return Survival(*_cells(sketch._contents), known.n, known.is_complete, summary._orientation)


def _cells(contents: Contents) -> tuple[Floats, Floats, Ints]:
    """Give each distinct top value a cell, and each bin below them one."""
    ranks = np.cumsum(contents.counts)
    if not ranks.size:
        raise ValueError("every value is under 3.5e-310, too small to count; rescale them")
    # A deeper sketch must fit as the data do.
    top = contents.top[: min(DEFAULT_K + 1, ranks[-1])]
    # The last top value may have ties that were not kept, so it joins the rest of its bin.
    ends = np.flatnonzero(top[:-1] != top[1:])
    rest = int(np.searchsorted(ranks, top.size))
    distinct = top[ends]
    return (
        np.concatenate([distinct, contents.lows[rest:]]),
        np.concatenate([distinct, top[-1:], contents.highs[rest + 1 :]]),
        np.concatenate([ends + 1, ranks[rest:]]),
    )
