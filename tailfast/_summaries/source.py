"""`Source`: a public function's data, with the keywords that say how to read them."""

import math
from collections.abc import Hashable

import numpy as np

from tailfast._base.arguments import check_choice
from tailfast._base.errors import FIT, HILL, DataError, Option
from tailfast._base.orientation import Orientation
from tailfast._base.progress import Meter, Progress, check_progress
from tailfast._base.threads import thread_count
from tailfast._base.types import NAN_POLICIES, Data, NanPolicy, Numbers, TailName
from tailfast._data.axis import AxisSlices, slices_of
from tailfast._data.chunks import Columns, Watched, gathered, is_chunked
from tailfast._data.columns import Array, Column, is_native
from tailfast._data.frames import Frame, is_lazy, paired
from tailfast._data.keys import named_keys
from tailfast._data.records import Records
from tailfast._data.sample import MAX_COUNT, WEIGHTS, ChunkSettings, Sample
from tailfast._summaries.reduction import Top, reduce_sample
from tailfast._summaries.runs import Runs
from tailfast._summaries.summary import (
    Ranked,
    Summary,
    built_for,
    check_spread,
    depth_of,
    kind_of,
    ranked_of,
)


def settings_of(
    tail: TailName | None, endpoint: float | None, nan_policy: NanPolicy, workers: int = 1
) -> ChunkSettings:
    """Check the keywords that say how to read data, for a caller whose data come later."""
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    return ChunkSettings(Orientation.of(tail, endpoint), nan_policy, thread_count(workers))


def by_columns(keys: dict[str, Data]) -> Columns:
    """Name the columns of keys as errors should, which also keeps them apart from `x`."""
    if absent := [name for name, column in keys.items() if column is None]:
        raise TypeError(f"by[{absent[0]!r}] must be a column, not None")
    return {"by" if len(keys) == 1 else f"by[{name!r}]": column for name, column in keys.items()}


class Source:
    """Data or a summary, with the keywords that say how to read them.

    A public function makes one from its arguments, and nothing behind it sees those keywords.
    No data are read until a summary is asked for, here or from `survival_of`.

    `columns` has the data by role, with any that are `beside` the values, such as times. Those of
    `by` come last, and `key_names` has their names. A role that is None there is left out, unless
    `Records` fill it.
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
        *,
        column: Hashable | None = None,
        by: Data | None = None,
        beside: Columns | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.orientation, self._nan_policy, self.threads = settings_of(
            tail, endpoint, nan_policy, workers
        )
        if type(x) is Runs:
            raise TypeError("only fit, check and compare take Runs; pass one run, or all as one")
        self.records = x if type(x) is Records else None
        if self.records is not None:
            x, column = frame_of(self.records, column)
            counts = self.records.counts if counts is None else counts
            sample_weight = self.records.sample_weight if sample_weight is None else sample_weight
        beside = beside and _given(beside, self.records)
        self.summary = x if isinstance(x, Summary) else None
        self.has_weights = sample_weight is not None
        self.columns = {"x": x, "counts": counts, WEIGHTS: sample_weight}
        self.key_names: list[str] = []
        self._meter = None if progress is None else Meter(progress)
        if type(x) is not np.ndarray or column is not None or by is not None or beside:
            self._find_columns(column, by, beside or {})
        if self.summary is not None:
            self._refuse_keywords_of_data()
            self.orientation = matching_orientation(self.summary, tail, endpoint)

    @property
    def plain_array(self) -> Numbers | None:
        """The data, if the kernels can read them as they lie and nothing else comes with them.

        They may still hold NaN or infinities, which only a pass over `sample` can explain.
        """
        x = self.columns["x"]
        is_alone = self.columns["counts"] is None and not self.has_weights
        return x if is_alone and self.orientation.tail == "upper" and is_native(x) else None

    def sample(self) -> Sample:
        """Return the data, ready for a pass. Only if there is no `summary`."""
        x, counts, weights = self.columns["x"], self.columns["counts"], self.columns[WEIGHTS]
        return Sample(x, self.orientation, counts, self._nan_policy, "x", self.threads, weights)

    def gather(self) -> None:
        """Read a lazy frame's columns into memory, for a method that must read them twice."""
        self.columns = gathered(self.columns)

    def series(self) -> Sample:
        """Return data that have a time order and can be read twice, or say why they do not."""
        is_counted = self.columns["counts"] is not None
        if self.summary is not None or is_counted:
            kind = "a frequency table" if is_counted else f"a {kind_of(self.columns['x'])}"
            raise ValueError(f"blocks need the values in time order, which {kind} does not keep")
        self.gather()
        if is_chunked(self.columns["x"]):
            raise ValueError(
                "blocks need the values in one array or column, not an iterator, Dask or Spark"
            )
        return self.sample().without_weights() if self.has_weights else self.sample()

    def report_done(self) -> None:
        """Tell `progress` of data that were read in one step. `fold` tells it of all others."""
        if self._meter is not None and not self._meter.has_reported:
            size = 1 if self.summary is not None else Column(self.columns["x"]).size
            self._meter.report(size, size)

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

    def _find_columns(self, column: Hashable | None, by: Data | None, beside: Columns) -> None:
        others = self.columns | beside
        x = others.pop("x")
        frame = Frame.of(x, is_expected=column is not None)
        if by is not None:
            keys = (frame and frame.key_names(by)) or named_keys(by)
            self.key_names, others = list(keys), others | by_columns(keys)
        self.columns = paired({"x": x} | others if frame is None else frame.columns(column, others))
        if self._meter is not None and is_chunked(self.columns["x"]):
            self.columns["x"] = Watched(self.columns["x"], self._meter)

    def _refuse_keywords_of_data(self) -> None:
        kind = kind_of(self.columns["x"])
        if role := next((r for r in ("times", "failed", "run") if r in self.columns), None):
            raise ValueError(f"{role} cannot apply to a {kind}, which has no rows")
        if self.columns["counts"] is not None:
            raise ValueError(f"counts cannot apply to a {kind}; pass them when you build it")
        if self.has_weights:
            remedy = "pass it with the data, to ", FIT, ", ", HILL, " or Sketch.update()"
            raise DataError(Option(WEIGHTS), f" cannot apply to a {kind}; ", *remedy)


def frame_of(records: Records, column: Hashable | None) -> tuple[Data, Hashable | None]:
    """Return the values and the attributes as a frame, and the column to read."""
    if isinstance(records.values, Summary) or not records.attributes:
        return records.values, column
    name = "values"
    while name in records.attributes:
        name += "_"
    return {name: records.values, **records.attributes}, name if column is None else column


def _given(beside: Columns, records: Records | None) -> Columns:
    """Return the roles that have a column: the caller's, or else that of `records`."""
    own = {}
    if records is not None:
        own = {"times": records.times, "failed": records.failed, "run": records.runs}
    columns = {role: own.get(role) if one is None else one for role, one in beside.items()}
    return {role: column for role, column in columns.items() if column is not None}


def slices_along(
    x: Data,
    axis: int,
    counts: Data | None,
    sample_weight: Data | None,
    column: Hashable | None,
    progress: Progress | None,
) -> tuple[dict[str, Array], AxisSlices]:
    """Return the keys and the samples that `axis` asks for, if the other keywords allow it."""
    check_progress(progress)
    if column is not None:
        raise TypeError("axis fits every row or column, so column cannot name one; pass either")
    if is_lazy(x):
        raise TypeError("axis needs x in memory; for a lazy frame, name one column with column=")
    return slices_of(x, axis, counts, sample_weight)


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
