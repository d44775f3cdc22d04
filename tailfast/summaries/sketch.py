"""A small summary of a whole sample that can be updated and merged exactly."""

import copy
from typing import NamedTuple

import numpy as np

from tailfast._arguments import as_count, check_choice, lists_keywords
from tailfast._kernels.passes import BinCounts
from tailfast._orientation import Orientation
from tailfast._types import NAN_POLICIES, Data, Floats, Ints, NanPolicy, TailName
from tailfast.summaries.reduction import Top, merge_tops, reduce_sample
from tailfast.summaries.sample import MAX_COUNT, Sample
from tailfast.summaries.summary import KnownTop, Summary

DEFAULT_K = 1024


class Contents(NamedTuple):
    """All that a sketch knows. It is replaced whole, so a failed update changes nothing."""

    n: int
    top: Floats  # The largest positive oriented values, descending.
    lows: Floats  # The smallest value, the largest value and the count of each occupied bin,
    highs: Floats  # from the top down.
    counts: Ints


EMPTY = Contents(0, np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int64))


class Sketch(Summary):
    """Exact counts in fine logarithmic bins, the exact top values, and n.

    ``fit(sketch)`` equals ``fit`` of all the values added, however they were split or merged.

    Parameters
    ----------
    k : int, optional
        The top ``k + 1`` values are kept exactly, for methods such as `hill`.
    tail, endpoint : optional
        As for `fit`. They are fixed for the life of the sketch.
    nan_policy : {"raise", "omit"}, optional
        What `update` does with NaN, unless it is told otherwise.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = np.random.default_rng(0).pareto(1.5, 100_000)
    >>> monday, tuesday = tf.Sketch(), tf.Sketch()
    >>> monday.update(x[:30_000])
    >>> tuesday.update(x[30_000:])
    >>> tf.fit(monday + tuesday).alpha == tf.fit(x).alpha
    True
    """

    @lists_keywords
    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        tail: TailName | None = None,
        endpoint: float | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        self._k = as_count("k", k)
        self._orientation = Orientation.of(tail, endpoint)
        self._nan_policy = nan_policy
        self._contents = EMPTY

    def __repr__(self) -> str:
        return f"<Sketch: n={self.n:,}, k={self._k:,}, {self._orientation}>"

    def __add__(self, other: "Sketch") -> "Sketch":
        if not isinstance(other, Sketch):
            return NotImplemented
        total = copy.copy(self)
        total.merge(other)
        return total

    @property
    def n(self) -> int:
        """How many values were added, including zeros and those on the other side."""
        return self._contents.n

    @property
    def k(self) -> int:
        """The largest k whose top values are kept exactly."""
        return self._k

    @lists_keywords
    def update(
        self, x: Data, *, counts: Data | None = None, nan_policy: NanPolicy | None = None
    ) -> None:
        """Add observations, in place. If they are refused, the sketch stays as it was.

        Parameters
        ----------
        x : array_like
            The observations.
        counts : array_like, optional
            How many times each value occurred.
        nan_policy : {"raise", "omit"}, optional
            By default, the sketch's own.

        Examples
        --------
        >>> import tailfast as tf
        >>> sketch = tf.Sketch()
        >>> sketch.update([12, 250], counts=[1000, 3])
        >>> sketch.n
        1003
        """
        policy = self._nan_policy if nan_policy is None else nan_policy
        held, depth = self._contents, self._k + 1
        bins = BinCounts()
        bins.add(held.lows, held.highs, held.counts)
        floor = held.top[-1] if held.top.size == depth else 0.0
        sample = Sample(x, self._orientation, counts, policy)
        top, n, _ = reduce_sample(sample, depth, floor=floor, bins=bins)
        self._contents = _combined(held, top.expanded(), n, bins, depth)

    def merge(self, other: "Sketch") -> None:
        """Add all that `other` has seen, in place.

        Parameters
        ----------
        other : Sketch
            A sketch of the same tail and the same `k`. It is left as it is.

        Examples
        --------
        >>> import tailfast as tf
        >>> total, host = tf.Sketch(), tf.Sketch()
        >>> host.update([12, 250, 31])
        >>> total.merge(host)
        >>> total.n
        3
        """
        if not isinstance(other, Sketch):
            raise TypeError(
                f"merge takes a Sketch, not {type(other).__name__}; use update for data"
            )
        if (other._k, other._orientation) != (self._k, self._orientation):
            raise ValueError(
                f"a sketch with k={other._k}, {other._orientation} cannot merge into one with "
                f"k={self._k}, {self._orientation}; build both with the same settings"
            )
        held, added = self._contents, other._contents
        bins = BinCounts()
        for contents in (held, added):
            bins.add(contents.lows, contents.highs, contents.counts)
        self._contents = _combined(held, added.top, added.n, bins, self._k + 1)

    def _known_top(self) -> KnownTop:
        n, top, lows, _, counts = self._contents
        is_constant = counts.size == 1 and counts[0] == n and lows[0] == top[0]
        is_complete = top.size <= self._k or top.size == counts.sum()
        return KnownTop(Top(top), n, bool(is_complete), bool(is_constant))


def _combined(held: Contents, top: Floats, n: int, bins: BinCounts, depth: int) -> Contents:
    """Return `held` with `n` more values, whose `top` is given and which `bins` has counted."""
    if held.n + n > MAX_COUNT:
        raise ValueError("a sketch cannot count more than 2**63 - 1 values")
    if held.top.size:
        top = merge_tops([Top(held.top), Top(top)], depth).values if top.size else held.top
    return Contents(held.n + n, top, *bins.occupied())
