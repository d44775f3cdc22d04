"""The top order statistics of a sample."""

import math
from functools import cached_property

import numpy as np

from tailfast._base.arguments import FIT, HILL, as_count, lists_keywords
from tailfast._base.errors import DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._data.sample import MAX_COUNT, Sample
from tailfast._kernels.spacings import cumulative_sums, log_excess, log_spacings
from tailfast._summaries.reduction import Top, reduce_sample
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.summary import KnownTop, Summary, check_spread

_MOST_EXPANDED = 10**8  # Observations of a frequency table; each array of them takes 800 MB.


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
        self._reduce(x, k, tail, endpoint, counts, nan_policy, workers)

    def _reduce(
        self,
        x: Data,
        k: int | None,
        tail: TailName | None,
        endpoint: float | None,
        counts: Data | None,
        nan_policy: NanPolicy,
        workers: int = 1,
        needs_threshold: bool = True,
    ) -> None:
        depth = MAX_COUNT if k is None else as_count("k", k) + 1
        # `_size` counts the values on the tail's side of zero; None where the pass cannot tell.
        known, self._orientation, self._size = _find_top(
            x, depth, 0.0, tail, endpoint, counts, nan_policy, workers
        )
        spare = known.is_complete and not needs_threshold
        if known.top.depth < (2 if k is None else max(depth - spare, 2)):
            raise _too_shallow(x, known, k, self._orientation, spare)
        self._known = known._replace(
            top=known.top.first(depth), is_complete=known.is_complete and known.top.depth <= depth
        )
        if isinstance(x, Tail) and x.k == self.k:
            self.__dict__ = x.__dict__  # Whichever computes the spacings does so for both.
        elif isinstance(x, Tail) and "_spacings" in vars(x):
            self._spacings = x._spacings[: self.k]

    @classmethod
    def _of_values(
        cls,
        x: Data,
        k: int,
        tail: TailName | None,
        endpoint: float | None,
        counts: Data | None,
        nan_policy: NanPolicy,
    ) -> "Tail":
        """Reduce `x` to its top `k` values, and X(k+1) if the sample has one."""
        top = cls.__new__(cls)
        top._reduce(x, k, tail, endpoint, counts, nan_policy, needs_threshold=False)
        return top

    def _holding(self, oriented: Floats) -> "Tail":
        """Return a tail of the same sample size with other top values."""
        other = Tail.__new__(Tail)
        vars(other).update(self.__getstate__(), _known=self._known._replace(top=Top(oriented)))
        return other

    def __repr__(self) -> str:
        return f"<Tail: k={self.k:,} of n={self.n:,}, {self._orientation}>"

    def __getstate__(self) -> dict[str, object]:
        return {"_known": self._known, "_orientation": self._orientation, "_size": self._size}

    @property
    def n(self) -> int:
        """How many values were used, including zeros and those on the other side."""
        return self._known.n

    @property
    def k(self) -> int:
        """How many values lie before the threshold."""
        return self._known.top.depth - 1

    @property
    def threshold(self) -> float:
        """X(k+1), in the data's units."""
        return self._orientation.restore(float(self._known.top.values[-1]))

    @property
    def values(self) -> Floats:
        """X(1) to X(k+1), the most extreme first, in the data's units."""
        return _read_only(self._orientation.restore(self._oriented))

    @cached_property
    def _oriented(self) -> Floats:
        """X(1) to X(k+1), positive and descending."""
        if self._known.top.ranks is not None and self.k > _MOST_EXPANDED:
            raise DataError(
                f"this method takes each of the top {self.k + 1:,} observations in turn, too many "
                f"to write out from a frequency table; keep k under {_MOST_EXPANDED:,}, or use ",
                FIT,
                " or ",
                HILL,
                ", which have no such limit",
            )
        return _read_only(self._known.top.expanded())

    @cached_property
    def _spacings(self) -> Floats:
        """U(1) to U(k), where U(i) = i log(X(i) / X(i+1))."""
        spacings = np.empty(self._oriented.size - 1)
        log_spacings(self._oriented, spacings)
        return _read_only(spacings)

    @cached_property
    def _sums(self) -> Floats:
        """S(1) to S(k), where S(i) = U(1) + ... + U(i)."""
        sums = np.empty_like(self._spacings)
        cumulative_sums(self._spacings, sums)
        return _read_only(sums)

    def _sum(self, k: int) -> float:
        """Return S(k) alone, without expanding a frequency table."""
        top = self._known.top.first(k + 1)
        return log_excess(top.values, top.ranks, float(top.values[-1]))

    def _with_ties(self, k: int) -> Top:
        """Return the values at or beyond X(k+1)."""
        known = self._known
        top = known.top.at_least(known.top.first(k + 1).values[-1])
        if top.depth == known.top.depth and not known.is_complete:
            raise ValueError(
                f"this method needs every value tied with its threshold; they may run past the top "
                f"{top.depth:,} that the summary holds; build it with a larger k"
            )
        return top

    def _known_top(self) -> KnownTop:
        return self._known


def exceedances(
    x: Data,
    threshold: object,
    tail: TailName | None,
    endpoint: float | None,
    counts: Data | None,
    nan_policy: NanPolicy,
    workers: int = 1,
) -> tuple[Top, float, int, Orientation]:
    """Return the values at or beyond `threshold`, that threshold oriented, n, and the tail."""
    orientation = x._orientation if isinstance(x, Summary) else Orientation.of(tail, endpoint)
    level = orientation.orient_threshold(threshold)
    floor = math.nextafter(level, 0)
    known, _, _ = _find_top(x, MAX_COUNT, floor, tail, endpoint, counts, nan_policy, workers)
    top = known.top.at_least(level)
    if isinstance(x, Summary) and not known.is_complete and top.depth == known.top.depth:
        last = orientation.restore(float(top.values[-1]))
        raise ValueError(
            f"threshold={threshold} may take in more than the top {top.depth:,} values that this "
            f"{x._kind} holds, which end at {last:g}; build it with a larger k"
        )
    if top.depth == 0:
        raise ValueError(f"none of the {known.n:,} values reaches threshold={threshold}")
    return top, level, known.n, orientation


def _find_top(
    x: Data,
    depth: int,
    floor: float,
    tail: TailName | None,
    endpoint: float | None,
    counts: Data | None,
    nan_policy: NanPolicy,
    workers: int,
) -> tuple[KnownTop, Orientation, int | None]:
    threads = thread_count(workers)
    if isinstance(x, Summary):
        x._check_keywords(tail, endpoint, counts, nan_policy)
        known, orientation = x._known_top(), x._orientation
        size = int(x._contents.counts.sum()) if isinstance(x, Sketch) else getattr(x, "_size", None)
    else:
        orientation = Orientation.of(tail, endpoint)
        sample = Sample(x, orientation, counts, nan_policy, threads=threads)
        top, n, lowest, _ = reduce_sample(sample, depth, floor=floor)
        is_complete = top.depth == n or (top.depth < depth and floor == 0)
        known = KnownTop(top, n, is_complete, top.depth > 0 and top.values[0] == lowest)
        size = n if lowest > 0 else None
    check_spread(known, orientation)
    return known, orientation, known.top.depth if known.is_complete else size


def _too_shallow(
    x: Data, known: KnownTop, k: int | None, orientation: Orientation, spare: bool
) -> DataError:
    held = known.top.depth
    if not known.is_complete:
        return DataError(
            f"k={k:,} needs the top {(k or 1) + 1:,} values, but this {x._kind} holds "
            f"{held:,}; build it with ",
            Option("k", k),
            " or more",
        )
    if held == known.n:
        found = f"there {'is' if held == 1 else 'are'} only {held:,}"
    else:
        found = (
            f"only {held:,} of the {known.n:,} {'is' if held == 1 else 'are'} {orientation.side}"
        )
    if held < 2:
        return DataError(f"the sample is too small: a tail needs at least 2 values, and {found}")
    needed, most = (k or 1) + 1 - spare, held - 1 + spare
    return DataError(f"k={k:,} needs {needed:,} values, but {found}; k can be at most {most:,}")


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
