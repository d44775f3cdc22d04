"""The top order statistics of a sample."""

from typing import Any

from tailfast._base.arguments import lists_keywords
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked, Summary, read_only


class Tail(Summary):
    """The top ``k + 1`` values of a sample, in order, and its size.

    Reduce the data once, then pass the `Tail` to any method in place of them.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    k : int, optional
        The largest k that methods will need. By default, as many as `x` allows.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.

    Examples
    --------
    >>> import tailfast as tf
    >>> t = tf.Tail([3, 40, 0, 9, 2, 17], k=2)
    >>> t.values, t.threshold, t.n
    (array([40., 17.,  9.]), 9.0, 6)
    """

    @lists_keywords
    def __init__(
        self,
        x: Data,
        k: int | None = None,
        *,
        tail: TailName | None = None,
        endpoint: float | None = None,
        counts: Data | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int = 1,
    ) -> None:
        held = Source(x, tail, endpoint, counts, nan_policy, workers).first(k)
        if held.kind != "Tail":
            held = Ranked(held.known, held.orientation, held.size)
        self._held, self._orientation = held, held.orientation

    def __repr__(self) -> str:
        return f"<Tail: k={self.k:,} of n={self.n:,}, {self._orientation}>"

    def __getstate__(self) -> dict[str, object]:
        held = self._held
        return {"_known": held.known, "_orientation": held.orientation, "_size": held.size}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._orientation = state["_orientation"]
        self._held = Ranked(state["_known"], self._orientation, state["_size"])

    @property
    def n(self) -> int:
        """How many values were used, including zeros and those on the other side."""
        return self._held.n

    @property
    def k(self) -> int:
        """How many values lie before the threshold."""
        return self._held.k

    @property
    def threshold(self) -> float:
        """X(k+1), in the data's units."""
        return self._held.threshold

    @property
    def values(self) -> Floats:
        """X(1) to X(k+1), the most extreme first, in the data's units."""
        return read_only(self._orientation.restore(self._held.oriented))

    def _ranked(self) -> Ranked:
        return self._held
