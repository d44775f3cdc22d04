"""A small summary of a whole sample that can be updated and merged exactly."""

import copy
import math
import os
import threading
import weakref
from collections.abc import Hashable

import numpy as np

from tailfast._base.arguments import as_count, lists_keywords
from tailfast._base.errors import FIT, HILL, DataError
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Progress
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.columns import as_float
from tailfast._data.sample import MAX_COUNT, Sample
from tailfast._summaries import stored
from tailfast._summaries.contents import DEFAULT_K, Contents
from tailfast._summaries.source import Source, settings_of
from tailfast._summaries.summary import Ranked, Summary

_BUFFER = 2048  # Single values that wait to share the fixed cost of an update.
NEEDS_EQUAL_WEIGHTS = (
    "these data have sample weights, which this method cannot use; ",
    FIT,
    " can, and so can ",
    HILL,
    " in its default form with a fixed k or threshold",
)


class Sketch(Summary):
    """Exact counts in fine logarithmic bins, the exact top values, and n.

    With the default `k` or more, ``fit(sketch)`` equals ``fit`` of all the values added, however
    they were split or merged.
    Its size does not grow with their number, and several threads may use it at once.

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

    _settled: Contents

    @lists_keywords
    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        tail: TailName | None = None,
        endpoint: float | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        orientation = settings_of(tail, endpoint, nan_policy).orientation
        if as_count("k", k) > stored.MAX_K:
            raise ValueError(f"k can be at most {stored.MAX_K:,}, not {k:,}")
        self._start(Contents(int(k)), orientation, nan_policy)

    def __getstate__(self) -> tuple[bytes, NanPolicy]:
        return self.to_bytes(), self._nan_policy

    def __setstate__(self, state: tuple[bytes, NanPolicy]) -> None:
        self._start(*stored.decode(memoryview(state[0])), state[1])

    def __copy__(self) -> "Sketch":
        return self._of(self._contents, self._orientation, self._nan_policy)

    def __repr__(self) -> str:
        weighted = ", weighted" * (self._settled.weighing is not None)
        return f"<Sketch: n={self.n:,}, k={self.k:,}, {self._orientation}{weighted}>"

    def __add__(self, other: "Sketch") -> "Sketch":
        if not isinstance(other, Sketch):
            return NotImplemented
        total = copy.copy(self)
        total.merge(other)
        return total

    def __radd__(self, other: int) -> "Sketch":
        # sum() starts from 0.
        return copy.copy(self) if type(other) is int and other == 0 else NotImplemented

    @property
    def n(self) -> int:
        """How many values were added, including zeros and those on the other side."""
        return self._contents.n

    @property
    def k(self) -> int:
        """The largest k whose top values are kept exactly."""
        return self._settled.k

    def add(self, value: float) -> None:
        """Add one observation, in place. It is checked at once, and counted with the next batch.

        Parameters
        ----------
        value : float
            A number, or a duration.

        Examples
        --------
        >>> import tailfast as tf
        >>> sketch = tf.Sketch()
        >>> sketch.add(0.25)
        >>> sketch.n
        1
        """
        if type(value) is not float:
            value = as_float(value, "x")
        if self._lowest_plain < value < self._highest_plain:
            self._waiting.append(value)  # Atomic, so it needs no lock.
            if len(self._waiting) >= _BUFFER:
                with self._lock:
                    self._settle()
        else:
            self.update([value])

    @lists_keywords
    def update(
        self,
        x: Data,
        *,
        column: Hashable | None = None,
        counts: Data | None = None,
        sample_weight: Data | None = None,
        nan_policy: NanPolicy | None = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        """Add observations, in place. If they are refused, the sketch stays as it was.

        Parameters
        ----------
        x : array_like or frame
            The observations, in any form that `fit` takes. For single values, `add` is faster.
        column : str, optional
            Which column of a frame to add. `counts` and `sample_weight` may name columns too.
        counts : array_like, optional
            How many times each value occurred.
        sample_weight : array_like, optional
            As for `fit`, but in one unit for all updates and merges: a value without a weight has
            a weight of 1. Once the weights differ, only `fit` and `hill` take the sketch.
        nan_policy : {"raise", "omit"}, optional
            By default, the sketch's own.
        workers, progress : optional
            As for `fit`.

        Examples
        --------
        >>> import tailfast as tf
        >>> sketch = tf.Sketch()
        >>> sketch.update([12, 250], counts=[1000, 3])
        >>> sketch.n
        1003
        """
        is_plain = counts is sample_weight is nan_policy is column is progress is None
        if is_plain and self._orientation.tail == "upper" and thread_count(workers):
            with self._lock:
                if (contents := self._settle().adding_block(x)) is not None:
                    self._commit(contents)
                    return
        policy = self._nan_policy if nan_policy is None else nan_policy
        if isinstance(x, Summary):
            raise TypeError(f"update takes data, not a {type(x).__name__}; sketches use merge")
        if isinstance(x, int | float | np.number):
            x, counts = [x], None if counts is None else np.ravel(counts)
            sample_weight = None if sample_weight is None else np.ravel(sample_weight)
        tail, endpoint = self._orientation.tail, self._orientation.endpoint
        source = Source(
            x,
            tail,
            endpoint,
            counts,
            policy,
            workers,
            sample_weight,
            column=column,
            progress=progress,
        )
        sample = source.sample()
        if sample.chunks is None and progress is None:
            with self._lock:
                self._commit(self._settle().adding(sample))
            return
        # Chunks may be slow to come, so nobody waits for them; and `progress` may still refuse.
        added = Contents(self.k).adding(sample)
        source.report_done()
        self._include(added)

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
            raise DataError(
                f"a sketch with k={other.k}, ",
                *other._orientation.parts,
                f" cannot merge into one with k={self.k}, ",
                *self._orientation.parts,
                "; build both with the same settings",
            )
        self._include(other._contents)

    def to_bytes(self) -> bytes:
        """Return the sketch in its stored format, which every later tailfast will read.

        The bytes depend only on `k`, the tail, and the values and weights added: not on their
        order, on how they were split, or on the platform. Only weights need format version 2.

        Examples
        --------
        >>> import tailfast as tf
        >>> sketch = tf.Sketch()
        >>> sketch.update([12, 250, 31])
        >>> tf.Sketch.from_bytes(sketch.to_bytes()).n
        3
        """
        return stored.encode(self._contents, self._orientation)

    @classmethod
    @lists_keywords
    def from_bytes(
        cls, data: bytes | bytearray | memoryview, *, nan_policy: NanPolicy = "raise"
    ) -> "Sketch":
        """Read what `to_bytes` wrote.

        Parameters
        ----------
        data : bytes-like
            One stored sketch.
        nan_policy : {"raise", "omit"}, optional
            For later updates. It is not stored.

        Raises
        ------
        ValueError
            If the data are not a sketch, or are damaged, cut off or of a newer version.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.Sketch.from_bytes(tf.Sketch(k=50).to_bytes())
        <Sketch: n=0, k=50, tail='upper'>
        """
        settings_of(None, None, nan_policy)
        try:
            view = memoryview(data).cast("B")
        except TypeError:
            raise TypeError(f"from_bytes takes bytes, not {type(data).__name__}") from None
        return cls._of(*stored.decode(view), nan_policy)

    @classmethod
    def _of(cls, contents: Contents, orientation: Orientation, nan_policy: NanPolicy) -> "Sketch":
        sketch = cls.__new__(cls)
        sketch._start(contents, orientation, nan_policy)
        return sketch

    def _start(self, contents: Contents, orientation: Orientation, nan_policy: NanPolicy) -> None:
        self._orientation = orientation
        self._nan_policy = nan_policy
        self._renew_lock()
        _LIVING.add(self)
        self._waiting: list[float] = []
        self._lowest_plain, self._highest_plain = _plain_range(orientation)
        self._commit(contents)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    @property
    def _contents(self) -> Contents:
        """All that has been added so far."""
        with self._lock:
            return self._settle()

    def _include(self, contents: Contents) -> None:
        with self._lock:
            self._commit(self._settle().merging(contents))

    def _settle(self) -> Contents:
        """Count the values that are waiting. The caller holds the lock."""
        if size := len(self._waiting):
            batch = np.fromiter(self._waiting, np.float64, size)
            contents = self._settled.adding(Sample(batch, self._orientation, None, "raise"))
            # No call lies between the two, so no thread can fork there and count the batch twice.
            self._settled, self._waiting[:size] = contents, ()  # More may have been appended.
            self._commit(contents)
        return self._settled

    def _commit(self, contents: Contents) -> None:
        self._settled = contents  # Replaced whole, so a failure changes nothing.
        if contents.n > MAX_COUNT - 2**32:
            self._highest_plain = -math.inf  # Whatever waits must be sure of room.

    def _ranked(self) -> Ranked:
        contents = self._contents
        if contents.uneven_weighing is not None:
            raise DataError(*NEEDS_EQUAL_WEIGHTS)
        return Ranked(contents.known_top(), self._orientation, int(contents.counts.sum()), "Sketch")


_LIVING: "weakref.WeakSet[Sketch]" = weakref.WeakSet()


def _unlock_after_fork() -> None:
    """Free the locks of threads that the child lacks. Each update is whole or absent."""
    for sketch in _LIVING:
        sketch._renew_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_after_fork)


def contents_of(sketch: Sketch) -> Contents:
    """Return all that has been added to `sketch` so far."""
    return sketch._contents


def sketch_of(contents: Contents, orientation: Orientation) -> Sketch:
    """Return a sketch that starts from `contents`."""
    return Sketch._of(contents, orientation, "raise")


def _plain_range(orientation: Orientation) -> tuple[float, float]:
    """Return an open interval of values that no update would refuse."""
    if orientation.endpoint is not None:
        return orientation.endpoint - 1e300, orientation.endpoint - 1e-300
    return 1e-300 if orientation.is_bounded else -math.inf, math.inf
