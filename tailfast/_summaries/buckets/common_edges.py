"""Bring histograms onto the same buckets, without guessing where in a bucket a value lay."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from tailfast._base.types import Floats
from tailfast._summaries.buckets.counting import Counts

_SAME_EDGE = 1e-14  # Libraries compute one edge with different roundings.
_MOST_MERGED = 4  # Buckets that may become one, on average, because their edges cross.


def on_common_edges(
    edges: Sequence[Floats], counts: Sequence[Counts]
) -> tuple[Floats, list[Counts]]:
    """Return the edges that cut no occupied bucket of any histogram, and each one's counts."""
    if all(np.array_equal(own, edges[0]) for own in edges):
        return edges[0], list(counts)
    every = np.unique(np.concatenate(edges))
    every = every[np.r_[True, ~np.isclose(every[1:], every[:-1], rtol=_SAME_EDGE, atol=0)]]
    is_cut = np.zeros(every.size, bool)
    spans = []
    for own, held in zip(edges, counts, strict=True):
        places = np.searchsorted(every, own, side="right") - 1
        starts, stops = places[:-1][held > 0], places[1:][held > 0]
        opened = np.bincount(starts + 1, minlength=every.size + 1)
        closed = np.bincount(np.maximum(stops, starts + 1), minlength=every.size + 1)
        is_cut |= np.cumsum(opened - closed)[:-1] > 0
        spans.append((starts, stops))

    kept = np.flatnonzero(~is_cut)
    size = kept.size - 1
    merged: list[Counts] = []
    pieces, is_original = np.zeros(size, np.int64), np.zeros(size, bool)
    for (starts, stops), held in zip(spans, counts, strict=True):
        targets = np.minimum(np.searchsorted(kept, starts, side="right") - 1, size - 1)
        merged.append(cast(Counts, np.zeros(size, held.dtype)))
        np.add.at(merged[-1], targets, held[held > 0])
        pieces = np.maximum(pieces, np.bincount(targets, minlength=size))
        is_original[targets[~is_cut[starts] & ~is_cut[stops]]] = True
    # Fine buckets that nest in a coarse one lose nothing that the coarse histogram knew.
    before = min(np.where(is_original, 1, pieces).sum(), max(map(np.count_nonzero, counts)))
    after = np.count_nonzero(pieces)
    if before > _MOST_MERGED * after or before > after == 1:
        raise ValueError(
            "the histograms cannot be combined, because their buckets do not line up: the edges "
            f"that they share leave {after:,} of {before:,} buckets; record them with the same "
            "edges, or fit each alone"
        )
    return every[kept], merged
