"""A small summary of a whole sample that can be updated and merged exactly."""

import copy
import math
import os
import threading
import weakref
from collections.abc import Hashable
from functools import partial

import numpy as np

from tailfast._base.arguments import as_count, check_choice, lists_keywords
from tailfast._base.errors import FIT, HILL, DataError
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Progress
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.chunks import fold
from tailfast._data.columns import as_float
from tailfast._data.sample import MAX_COUNT, Sample
from tailfast._kernels.inbox import Inbox
from tailfast._summaries import stored
from tailfast._summaries.contents import DEFAULT_K, TOO_MANY, Contents
from tailfast._summaries.outcomes import (
    FAILURE_POLICIES,
    FailurePolicy,
    OutcomeReducer,
    Outcomes,
)
from tailfast._summaries.source import Source, settings_of
from tailfast._summaries.summary import Ranked, Summary
from tailfast._summaries.units import as_unit, common_unit, from_seconds, is_duration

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
    unit : str, optional
        The unit of the values, such as ``"ms"`` or ``"bytes"``. Durations are converted to it.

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

    _settled: Outcomes
    _inbox: Inbox | None = None  # What compiled code has added, once it has asked for a handle.

    @lists_keywords
    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        tail: TailName | None = None,
        endpoint: float | None = None,
        nan_policy: NanPolicy = "raise",
        unit: str | None = None,
    ) -> None:
        orientation = settings_of(tail, endpoint, nan_policy).orientation
        if as_count("k", k) > stored.MAX_K:
            raise ValueError(f"k can be at most {stored.MAX_K:,}, not {k:,}")
        self._start(Outcomes.of(Contents(int(k)), as_unit(unit)), orientation, nan_policy)

    def __getstate__(self) -> tuple[bytes, NanPolicy, bool]:
        outcomes = self._outcomes  # The older stored formats cannot say that none failed.
        return stored.encode(outcomes, self._orientation), self._nan_policy, outcomes.knows_failures

    def __setstate__(self, state: tuple[bytes, NanPolicy] | tuple[bytes, NanPolicy, bool]) -> None:
        outcomes, orientation = stored.decode(memoryview(state[0]))
        self._start(outcomes._replace(knows_failures=any(state[2:])), orientation, state[1])

    def __copy__(self) -> "Sketch":
        return self._of(self._outcomes, self._orientation, self._nan_policy)

    def __repr__(self) -> str:
        successes, failed, lost, _, unit = self._outcomes
        more = f", unit={unit!r}" * bool(unit)
        more += ", weighted" * any(part.weighing for part in (successes, failed, lost))
        more += f", {failed.n:,} failed" * bool(failed.n) + f", {lost.n:,} lost" * bool(lost.n)
        return f"<Sketch: n={successes.n + failed.n:,}, k={self.k:,}, {self._orientation}{more}>"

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
        outcomes = self._outcomes
        return outcomes.successes.n + outcomes.failed.n

    @property
    def k(self) -> int:
        """The largest k whose top values are kept exactly."""
        return self._settled.successes.k

    @property
    def unit(self) -> str | None:
        """The unit of the values, if this sketch or one that was merged into it names one."""
        return self._settled.unit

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
            given, value, unit = value, as_float(value, "x"), self._settled.unit
            if unit and unit != "s" and is_duration(given):
                value = float(from_seconds(value, unit))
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
        failed: Data | None = None,
        n_failed: int | None = None,
        failures: FailurePolicy = "keep",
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
            Which column of a frame to add. `counts`, `sample_weight` and `failed` may name others.
        counts : array_like, optional
            How many times each value occurred.
        sample_weight : array_like, optional
            As for `fit`, but in one unit for all updates and merges: a value without a weight has
            a weight of 1. Once the weights differ, only `fit` and `hill` take the sketch.
        failed : array_like of bool, optional
            Which requests failed. One whose value is missing or infinite is a loss.
        n_failed : int, optional
            How many more were lost, with no value. Losses are counted beside `n`.
        failures : {"keep", "drop", "slow"}, optional
            Keep the failed values, apart from the others; leave failures and losses out; or count
            every failure as a loss.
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
        >>> sketch.update([14, 0.2], failed=[False, True], n_failed=5)
        >>> sketch
        <Sketch: n=1,005, k=1,024, tail='upper', 1 failed, 5 lost>
        """
        check_choice("failures", failures, FAILURE_POLICIES)
        is_told = failed is not None or n_failed is not None
        is_plain = (
            not is_told and counts is sample_weight is nan_policy is column is progress is None
        )
        if is_plain and self._orientation.tail == "upper" and thread_count(workers):
            with self._lock:
                outcomes = self._settle()
                if (contents := outcomes.successes.adding_block(x)) is not None:
                    self._commit(outcomes.with_successes(contents))
                    return
        losses = 0 if n_failed is None else as_count("n_failed", n_failed, minimum=0)
        policy = self._nan_policy if nan_policy is None else nan_policy
        if isinstance(x, Summary):
            raise TypeError(f"update takes data, not a {type(x).__name__}; sketches use merge")
        if isinstance(x, int | float | np.number):
            x = [x]
            counts, sample_weight, failed = (
                None if one is None else np.ravel(one) for one in (counts, sample_weight, failed)
            )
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
            beside={"failed": failed},
            progress=progress,
        )
        if (records := source.records) is not None:
            common_unit(self.unit, records.unit)
            losses = records.n_failed if n_failed is None else losses
            is_told = is_told or records.failed is not None or losses > 0
            if source.summary is not None:
                raise TypeError("these Records hold a summary, which update cannot take")
        sample = source.sample()
        if is_told or self.unit not in (None, "s"):
            name = "x" if sample.chunks is None else "a chunk of x"
            start = partial(
                OutcomeReducer, sample.chunk_settings(), self.k, self.unit, failures, name
            )
            added = fold(start, source.columns).outcomes
        elif sample.chunks is not None or progress is not None:
            # Chunks may be slow to come, so nobody waits for them; and `progress` may still refuse.
            added = Outcomes.of(Contents(self.k).adding(sample))
        else:
            with self._lock:
                outcomes = self._settle()
                self._commit(outcomes.with_successes(outcomes.successes.adding(sample)))
            return
        source.report_done()
        self._include(added.losing(losses) if is_told and failures != "drop" else added)

    def merge(self, other: "Sketch") -> None:
        """Add all that `other` has seen, in place.

        Parameters
        ----------
        other : Sketch
            A sketch of the same tail, `k` and unit. It is left as it is. If only one of the two
            names a unit, the other is taken to be in it.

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
        self._include(other._outcomes)

    def to_bytes(self) -> bytes:
        """Return the sketch in its stored format, which every later tailfast will read.

        The bytes depend only on the settings and on what was added: not on its order, on how it was
        split, or on the platform. Only weights need format version 2, and only a unit or failures
        need version 3.

        Examples
        --------
        >>> import tailfast as tf
        >>> sketch = tf.Sketch()
        >>> sketch.update([12, 250, 31])
        >>> tf.Sketch.from_bytes(sketch.to_bytes()).n
        3
        """
        return stored.encode(self._outcomes, self._orientation)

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
    def _of(cls, outcomes: Outcomes, orientation: Orientation, nan_policy: NanPolicy) -> "Sketch":
        sketch = cls.__new__(cls)
        sketch._start(outcomes, orientation, nan_policy)
        return sketch

    def _start(self, outcomes: Outcomes, orientation: Orientation, nan_policy: NanPolicy) -> None:
        self._orientation = orientation
        self._nan_policy = nan_policy
        self._renew_lock()
        _LIVING.add(self)
        self._waiting: list[float] = []
        self._lowest_plain, self._highest_plain = _plain_range(orientation)
        self._commit(outcomes)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    @property
    def _outcomes(self) -> Outcomes:
        """All that has been added so far."""
        with self._lock:
            return self._settle()

    def _include(self, outcomes: Outcomes) -> None:
        with self._lock:
            self._commit(self._settle().merging(outcomes))

    def _settle(self) -> Outcomes:
        """Count the values that are waiting. The caller holds the lock."""
        if size := len(self._waiting):
            batch = np.fromiter(self._waiting, np.float64, size)
            sample = Sample(batch, self._orientation, None, "raise")
            outcomes = self._settled.with_successes(self._settled.successes.adding(sample))
            # No call lies between the two, so no thread can fork there and count the batch twice.
            self._settled, self._waiting[:size] = outcomes, ()  # More may have been appended.
            self._commit(outcomes)
        if self._inbox is not None:
            self._empty_inbox(self._inbox)
        return self._settled

    def _empty_inbox(self, inbox: Inbox) -> None:
        if inbox.is_torn:
            raise ValueError(
                "this process was forked while compiled code was adding to the sketch, which left "
                "its copy incomplete; fork first, or make a new sketch here"
            )
        for _ in range(2 if inbox.taken else 1):  # An interrupted read may have left some.
            inbox.take()
            if (taken := inbox.taken) is not None:
                successes = self._settled.successes.merging(Contents(self.k, *taken.contents()))
                outcomes = self._settled.with_successes(successes)
                self._settled, inbox.taken = outcomes, None  # As for those that wait.
                self._commit(outcomes)

    def _commit(self, outcomes: Outcomes) -> None:
        if (size := outcomes.size) > MAX_COUNT:
            raise ValueError(TOO_MANY)
        self._settled = outcomes  # Replaced whole, so an error changes nothing.
        if size > MAX_COUNT - 2**32:
            self._highest_plain = -math.inf  # Whatever waits must be sure of room.
        if self._inbox is not None and size > MAX_COUNT // 2:
            self._inbox.close()  # No program lives to fill the other half.

    def _ranked(self) -> Ranked:
        contents = self._outcomes.values()
        if contents.uneven_weighing is not None:
            raise DataError(*NEEDS_EQUAL_WEIGHTS)
        return Ranked(contents.known_top(), self._orientation, int(contents.counts.sum()), "Sketch")


_LIVING: "weakref.WeakSet[Sketch]" = weakref.WeakSet()


def _unlock_after_fork() -> None:
    """Free the locks of threads that the child lacks. Each update is whole or absent."""
    for sketch in _LIVING:
        sketch._renew_lock()
        if sketch._inbox is not None:
            sketch._inbox.renew_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_after_fork)


def contents_of(sketch: Sketch) -> Contents:
    """Return all the values that `sketch` has been given, those of failures too."""
    return sketch._outcomes.values()


def inbox_of(sketch: Sketch) -> Inbox:
    """Return what takes the values that compiled code adds to `sketch`. It lives as long."""
    with sketch._lock:
        if sketch._inbox is None:
            tail, endpoint = sketch._orientation.tail, sketch._orientation.endpoint or 0.0
            sketch._inbox = Inbox(sketch.k + 1, tail, endpoint, sketch._nan_policy == "omit")
            sketch._commit(sketch._settled)
        return sketch._inbox


def sketch_of(contents: Contents, orientation: Orientation) -> Sketch:
    """Return a sketch that starts from `contents`."""
    return Sketch._of(Outcomes.of(contents), orientation, "raise")


def outcomes_of(sketch: Sketch) -> Outcomes:
    """Return all that `sketch` holds."""
    return sketch._outcomes


def successes_of(sketch: Sketch) -> Sketch:
    """Return a sketch of the values that did not fail, as ``failures="drop"`` would have made."""
    successes, _, _, _, unit = sketch._outcomes
    return _like(sketch, Outcomes.of(successes, unit))


def failure_counts(sketch: Sketch) -> tuple[int, int]:
    """Return how many requests failed with a value, which `n` counts, and how many were lost."""
    outcomes = sketch._outcomes
    return outcomes.failed.n, outcomes.lost.n


def failure_shares(sketch: Sketch) -> tuple[float, float]:
    """Return those two as shares of all requests, lost ones included, by sample weight."""
    return sketch._outcomes.shares()


def knows_failures(sketch: Sketch) -> bool:
    """Whether `sketch` was told which requests failed, even if none did.

    Stored formats 1 and 2 cannot say so: a sketch with no unit and no failure forgets it in bytes.
    """
    return sketch._outcomes.knows_failures


def with_k(sketch: Sketch, k: int) -> Sketch:
    """Return a copy of `sketch` whose top is no deeper."""
    return _like(sketch, sketch._outcomes.with_k(k))


def with_unit(sketch: Sketch, unit: str | None) -> Sketch:
    """Return a copy of `sketch` that names `unit`, which must be its own if it has one."""
    named = Outcomes.of(Contents(sketch.k), as_unit(unit))
    return _like(sketch, sketch._outcomes.merging(named))


def _like(sketch: Sketch, outcomes: Outcomes) -> Sketch:
    return Sketch._of(outcomes, sketch._orientation, sketch._nan_policy)


def _plain_range(orientation: Orientation) -> tuple[float, float]:
    """Return an open interval of values that no update would refuse."""
    if orientation.endpoint is not None:
        return orientation.endpoint - 1e300, orientation.endpoint - 1e-300
    return 1e-300 if orientation.is_bounded else -math.inf, math.inf
