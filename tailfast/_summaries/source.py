"""The one way from a public function's input to a summary."""

import math

from tailfast._base.arguments import check_choice
from tailfast._base.errors import FIT, HILL, DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.threads import thread_count
from tailfast._base.types import NAN_POLICIES, Data, NanPolicy, Numbers, TailName
from tailfast._data.chunks import is_chunked
from tailfast._data.columns import is_native
from tailfast._data.sample import MAX_COUNT, WEIGHTS, Sample
from tailfast._summaries.reduction import Top, reduce_sample
from tailfast._summaries.summary import (
    Ranked,
    Summary,
    built_for,
    check_spread,
    depth_of,
    kind_of,
    ranked_of,
)


class Source:
    """Data or a summary, with the keywords that say how to read them.

    A public function makes one from its arguments, and nothing behind it sees those keywords.
    No data are read until a summary is asked for, here or from `survival_of`.
    """

    def __init__(
        self,
        x: Data,
        tail: TailName | None = None,
        endpoint: float | None = None,
        counts: Data | None = None,
        nan_policy: NanPolicy = "raise",
        workers: int = 1,
        sample_weight: Data | None = None,
    ) -> None:
        self._x, self._counts, self._weights = x, counts, sample_weight
        self._nan_policy, self.threads = nan_policy, thread_count(workers)
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        self.summary = x if isinstance(x, Summary) else None
        self.has_weights = sample_weight is not None
        if self.summary is None:
            self.orientation = Orientation.of(tail, endpoint)
        else:
            self._refuse_keywords_of_data()
            self.orientation = matching_orientation(self.summary, tail, endpoint)

    @property
    def plain_array(self) -> Numbers | None:
        """The data, if the kernels can read them as they lie and nothing else comes with them.

        They may still hold NaN or infinities, which only a pass over `sample` can explain.
        """
        is_alone = self._counts is None and self._weights is None
        is_plain = is_alone and self.orientation.tail == "upper" and is_native(self._x)
        return self._x if is_plain else None

    def sample(self) -> Sample:
        """Return the data, ready for a pass. Only if there is no `summary`."""
        x, orientation, threads = self._x, self.orientation, self.threads
        return Sample(x, orientation, self._counts, self._nan_policy, "x", threads, self._weights)

    def series(self) -> Sample:
        """Return data that have a time order and can be read twice, or say why they do not."""
        if self.summary is not None or self._counts is not None:
            kind = f"a {kind_of(self._x)}" if self._counts is None else "a frequency table"
            raise ValueError(f"blocks need the values in time order, which {kind} does not keep")
        if is_chunked(self._x):
            raise ValueError(
                "blocks need the values in one array or column, not an iterator or Dask"
            )
        return self.sample().without_weights() if self.has_weights else self.sample()

    def first(self, k: int | None = None, needs_threshold: bool = True) -> Ranked:
        """Return the top `k` values, as `Ranked.first` does."""
        return self._read(depth_of(k), 0.0).first(k, needs_threshold)

    def beyond(self, threshold: object) -> tuple[Top, float, int]:
        """Return the values at or beyond `threshold`, that threshold oriented, and n."""
        level = self.orientation.orient_threshold(threshold)
        held = self._read(MAX_COUNT, math.nextafter(level, 0))
        top = held.top.at_least(level)
        if self.summary is not None and not held.known.is_complete and top.depth == held.top.depth:
            raise ValueError(
                f"threshold={threshold} may take in more than the top {top.depth:,} values that "
                f"this {held.kind} holds, which end at {held.threshold:g}; build it with a larger k"
            )
        if top.depth == 0:
            raise ValueError(f"none of the {held.n:,} values reaches threshold={threshold}")
        return top, level, held.n

    def _read(self, depth: int, floor: float) -> Ranked:
        if self.summary is not None:
            held = ranked_of(self.summary)
        else:
            top, n, lowest, _ = reduce_sample(self.sample(), depth, floor=floor)
            is_exhausted = top.depth < depth and floor == 0
            held = Ranked.of_pass(top, n, lowest, is_exhausted, self.orientation)
        check_spread(held.known, self.orientation)
        return held

    def _refuse_keywords_of_data(self) -> None:
        kind = kind_of(self._x)
        if self._counts is not None:
            raise ValueError(f"counts cannot apply to a {kind}; pass them when you build it")
        if self.has_weights:
            remedy = "pass it with the data, to ", FIT, ", ", HILL, " or Sketch.update()"
            raise DataError(Option(WEIGHTS), f" cannot apply to a {kind}; ", *remedy)


def matching_orientation(
    summary: Summary, tail: TailName | None, endpoint: float | None
) -> Orientation:
    """Return the orientation of `summary`, which must be the one asked for, if any is."""
    built = built_for(summary)
    if tail is None and endpoint is None:
        return built
    asked = Orientation.of(tail, endpoint)
    if (asked.tail, asked.endpoint) == (built.tail, built.endpoint):  # No keyword names a shift.
        return built
    raise DataError(
        f"this {kind_of(summary)} was built with ",
        *built.parts,
        " and cannot answer for ",
        *asked.parts,
        "; build another from the data",
    )
