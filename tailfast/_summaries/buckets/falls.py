"""Cumulative counts that fall from one edge to the next, as the answer to a query may.

A small fall comes from increase(), which treats each bucket alone. A large one comes from a sum
over processes with different edges, where an edge counts only the processes that have it.
"""

import numpy as np

from tailfast._base.types import Floats
from tailfast._summaries.buckets.counting import Counts

_MARGIN = 10  # An edge needs this many times the fall above it, or its share is in doubt.


def without_falls(cumulative: Floats) -> tuple[Floats, Floats]:
    """Raise each row's counts as histogram_quantile does, and say by how much where it matters.

    It does not matter at an edge with nothing above it, whose true count is the total.
    """
    raised = np.maximum.accumulate(cumulative, axis=1)
    is_total = np.isclose(raised, cumulative[:, -1:], rtol=1e-9, atol=0)
    return raised, np.where(is_total, 0, raised - cumulative)


def is_ruined(total: float, fall: float) -> bool:
    """Whether such a fall leaves in doubt every edge above the median."""
    return _MARGIN * fall > total / 2


def trusted_buckets(edges: Floats, counts: Counts, fall: float) -> tuple[Floats, Counts]:
    """Join the buckets whose edges have too few values above them to outweigh `fall`."""
    above = np.append(counts[::-1].cumsum()[-2::-1], 0)
    kept = np.flatnonzero((above >= _MARGIN * fall) | (above == 0)) + 1
    return edges[np.r_[0, kept]], np.add.reduceat(counts, np.r_[0, kept[:-1]])
