"""A small summary of a whole sample that can be updated and merged exactly."""

import copy

from tailfast._arguments import as_count, check_choice, lists_keywords
from tailfast._orientation import Orientation
from tailfast._types import NAN_POLICIES, Data, NanPolicy, TailName
from tailfast.summaries.contents import DEFAULT_K, Contents
from tailfast.summaries.sample import Sample
from tailfast.summaries.summary import KnownTop, Summary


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
        self._orientation = Orientation.of(tail, endpoint)
        self._nan_policy = nan_policy
        self._contents = Contents(as_count("k", k))  # Replaced whole, so a failure changes nothing.

    def __repr__(self) -> str:
        return f"<Sketch: n={self.n:,}, k={self.k:,}, {self._orientation}>"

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
        return self._contents.k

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
        self._contents = self._contents.adding(Sample(x, self._orientation, counts, policy))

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
        if (other.k, other._orientation) != (self.k, self._orientation):
            raise ValueError(
                f"a sketch with k={other.k}, {other._orientation} cannot merge into one with "
                f"k={self.k}, {self._orientation}; build both with the same settings"
            )
        self._contents = self._contents.merging(other._contents)

    def _known_top(self) -> KnownTop:
        return self._contents.known_top()
