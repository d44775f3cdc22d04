"""A sample that is known only by its counts in buckets."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.notes import Note
from tailfast._base.orientation import UPPER
from tailfast._base.types import Data, Floats, Ints
from tailfast._data.columns import Column
from tailfast._data.sample import add_counts
from tailfast._summaries.buckets.common_edges import on_common_edges
from tailfast._summaries.buckets.counting import (
    Counts,
    bucket_counts,
    divisor_of,
    noise_in,
    refuse_rates,
    total_of,
    without_noise,
)
from tailfast._summaries.buckets.libraries import ddsketch_buckets, hdr_buckets
from tailfast._summaries.buckets.opentelemetry import opentelemetry_buckets
from tailfast._summaries.buckets.prometheus import prometheus_buckets
from tailfast._summaries.buckets.survival import bucket_bins
from tailfast._summaries.summary import Summary

_MOST_UNSEEN = 100  # Independent values that an open bucket may count as.
_CLEAR_GAP = 3  # A tail that filled an open bucket would leave values within this factor of it.
_LEAST_INCREASE = 0.5  # An increase counts at least one value, or none.


class Histogram(Summary):
    """Counts between edges. `fit` takes one in place of the values, for their upper tail.

    ``a + b`` is the sum of two histograms, and ``later - earlier`` the increase between two
    readings of running totals. Where their edges differ, the result has those that they share.

    Parameters
    ----------
    edges : array_like
        The increasing limits of the buckets, one more than `counts`. The first may be ``-inf``,
        and the last ``inf`` for an open top bucket.
    counts : array_like
        How many values fell in each bucket. They need not be whole, but must not be rates.
    cumulative : bool, optional
        Whether each count includes those of the buckets below it.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = 1 + np.random.default_rng(0).pareto(1.3, 1_000_000)
    >>> counts, edges = np.histogram(x, 2.0 ** np.arange(25))
    >>> round(tf.fit(tf.Histogram(edges, counts)).alpha, 1)
    1.3
    >>> (tf.Histogram([0, 1, 2], [70, 9]) - tf.Histogram([0, 1, 2], [30, 4])).counts
    array([40,  5])
    """

    _orientation = UPPER

    @lists_keywords
    def __init__(self, edges: Data, counts: Data, *, cumulative: bool = False) -> None:
        self._fill(edges, counts, cumulative)
        refuse_rates(self._counts)

    def _fill(self, edges: Data, counts: Data, cumulative: bool) -> None:
        self._edges = Column(edges, "edges")[:].astype(np.float64)
        found = Column(counts, "counts")[:]
        _check_edges(self._edges, found.size)
        self._counts = bucket_counts(found, self._edges, cumulative)
        self._n = total_of(self._counts)

    @classmethod
    def _sum(cls, parts: Sequence["Histogram"]) -> "Histogram":
        """Add histograms, all at once."""
        add_counts(0, sum(part.n for part in parts))  # Or a bucket could overflow unseen.
        edges, counts = on_common_edges([p._edges for p in parts], [p._counts for p in parts])
        return cls(edges, sum(counts))

    def __add__(self, other: "Histogram") -> "Histogram":
        return self._sum([self, other]) if isinstance(other, Histogram) else NotImplemented

    def __radd__(self, other: Literal[0]) -> "Histogram":
        # sum() starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "Histogram") -> "Histogram":
        if not isinstance(other, Histogram):
            return NotImplemented
        edges, (later, earlier) = on_common_edges(
            [self._edges, other._edges], [self._counts, other._counts]
        )
        increase, noise = later - earlier, noise_in(self.n)
        if (falls := np.flatnonzero(increase < -noise)).size:
            at = falls[0]
            raise ValueError(
                f"the count between {edges[at]:g} and {edges[at + 1]:g} fell from {earlier[at]:,} "
                f"to {later[at]:,}, which means a restart between the two readings; use the later "
                "one alone, which counts from the restart"
                + (", or swap them if they are in the wrong order" if (increase <= 0).all() else "")
            )
        return term_of(edges, without_noise(increase, noise))

    def __repr__(self) -> str:
        return f"<Histogram: n={self.n:,} in {self._counts.size:,} buckets>"

    @property
    def n(self) -> int:
        """How many values were counted, to the nearest whole number."""
        return self._n

    @property
    def edges(self) -> Floats:
        """The limits of the buckets."""
        return self._edges.copy()

    @property
    def counts(self) -> Counts:
        """How many values lie in each bucket; never cumulative. Integers, if all are whole."""
        return self._counts.copy()

    @classmethod
    @lists_keywords
    def from_prometheus(
        cls, metric: Any, *, labels: Mapping[str, str] | None = None
    ) -> "Histogram":
        """Read a classic or a native Prometheus histogram.

        Parameters
        ----------
        metric : Histogram, Metric, Sample, NativeHistogram, mapping or pairs
            A histogram of prometheus_client, a family from its parser, or each bucket's ``le``
            with its cumulative count. The bucket ``+Inf`` must be there. A native histogram may
            also be a sample, its ``NativeHistogram``, or the HTTP API's ``histogram`` object.
            VictoriaMetrics's buckets are a mapping from each ``vmrange`` to its own count.
        labels : mapping, optional
            Which series to read, if the metric has several.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.Histogram.from_prometheus({"0.1": 70, "1": 95, "+Inf": 100}).counts
        array([70, 25,  5])
        """
        edges, counts, cumulative = prometheus_buckets(metric, labels)
        return cls(edges, counts, cumulative=cumulative)

    @classmethod
    @lists_keywords
    def from_opentelemetry(cls, point: Any) -> "Histogram":
        """Read a data point of an OpenTelemetry histogram, or all that several have counted.

        Parameters
        ----------
        point : ExponentialHistogramDataPoint, HistogramDataPoint, Metric, or a list of them
            As a metric reader or an exporter receives it, or as a mapping from OTLP's JSON. Delta
            points add up. Of cumulative ones, each series' last since each restart counts.

        Examples
        --------
        >>> import tailfast as tf
        >>> from types import SimpleNamespace
        >>> point = SimpleNamespace(explicit_bounds=[5, 10], bucket_counts=[70, 25, 5])
        >>> tf.Histogram.from_opentelemetry(point).edges
        array([-inf,   5.,  10.,  inf])
        """
        return cls._sum([term_of(*found) for found in opentelemetry_buckets(point)])

    @classmethod
    @lists_keywords
    def from_hdr(cls, histogram: Any) -> "Histogram":
        """Read an HdrHistogram. Its values are whole numbers, so the edges lie between them.

        Parameters
        ----------
        histogram : hdrh.histogram.HdrHistogram
            It is left as it is.

        Examples
        --------
        >>> import tailfast as tf
        >>> from hdrh.histogram import HdrHistogram
        >>> recorded = HdrHistogram(1, 10**6, 3)
        >>> _ = recorded.record_value(250, 4)
        >>> tf.Histogram.from_hdr(recorded).edges[-2:]
        array([249.5, 250.5])
        """
        return cls(*hdr_buckets(histogram))

    @classmethod
    @lists_keywords
    def from_ddsketch(cls, sketch: Any) -> "Histogram":
        """Read a DDSketch.

        Parameters
        ----------
        sketch : ddsketch.DDSketch
            Or any other sketch of that package. Its weights are read as counts.

        Examples
        --------
        >>> import tailfast as tf
        >>> from ddsketch import DDSketch
        >>> recorded = DDSketch()
        >>> recorded.add(250.0, 4)
        >>> tf.Histogram.from_ddsketch(recorded).n
        4
        """
        return cls(*ddsketch_buckets(sketch))

    def _ranked(self) -> NoReturn:
        raise ValueError(
            "a Histogram does not hold the largest values themselves, which this method needs; "
            "use fit"
        )

    @cached_property
    def _divisor(self) -> float:
        """How many counts stand for one observation."""
        return divisor_of(self._counts)

    @cached_property
    def _seen(self) -> Ints:
        """The observations in each bucket: whole, and without any divisor."""
        counts, divisor = self._counts, self._divisor
        if divisor > 1:
            return np.rint(counts / divisor).astype(np.int64)
        if counts.dtype.kind != "f":
            return counts.astype(np.int64)
        # Rounding the ranks, not the buckets, keeps the errors from adding up.
        ranks = np.rint(np.cumsum(counts[::-1])).astype(np.int64)
        return np.diff(ranks, prepend=0)[::-1]

    @property
    def _evidence(self) -> int:
        """How many observations there are, on the scale of the ranks of `_bins`."""
        return int(self._seen.sum())

    def _notes(self) -> list[Note]:
        """Return the notes on the counts."""
        if self._divisor > 1:
            message = (
                f"The counts are all multiples of {self._divisor:.5g}, as after scaling by a "
                f"sample rate or by increase(). The intervals rest on the {self._evidence:,} "
                "values that were seen."
            )
            return [Note("scaled", message)]
        if (least := self._counts[self._counts > 0].min(initial=1)) < _LEAST_INCREASE:
            message = (
                f"Some counts are as small as {least:.2g}, as rates are. They were taken as "
                "numbers of values; if they are rates, an increase would show more of the tail."
            )
            return [Note("rates", message)]
        return []

    def _bins(self) -> tuple[Floats, Floats, Ints]:
        """Return the ends and ranks of the occupied buckets above zero, from the top down.

        The ranks count observations, as `_evidence` does.
        """
        refuse_rates(self._counts)
        if self.n == 0:
            raise ValueError("the histogram is empty: there are no values to fit")
        lows, highs, ranks = bucket_bins(self._edges, self._seen)
        if not ranks.size:
            raise ValueError("the histogram has no positive values, so it has no upper tail")
        if ranks[0] == self._evidence or lows[0] == np.inf:
            which = "" if ranks[0] == self._evidence else "positive "
            raise ValueError(
                f"the histogram is too coarse to show a tail: all its {which}values lie in one "
                f"bucket, {_bucket_name(self._edges, highs[0])}; record more buckets there, or "
                "keep a Sketch"
            )
        return lows, highs, ranks

    def _dispersion(self) -> float:
        """Return how many values should count as one.

        More data sharpen the buckets below an open one, but bring its tail no nearer.
        """
        if self._edges[-1] < np.inf:
            return 1.0
        below = self._edges[1:-1][self._seen[:-1] > 0]
        if below.size and self._edges[-2] / _CLEAR_GAP > below[-1] > 0:
            return 1.0  # The tail has ended in sight, and the open bucket holds something else.
        return max(int(self._seen[-1]) / _MOST_UNSEEN, 1.0)


class BucketCurve(NamedTuple):
    """The occupied buckets above zero, from the top down, as `SurvivalCurve` describes its bins."""

    lows: Floats
    highs: Floats
    ranks: Ints
    n: int  # On the scale of `ranks`.
    dispersion: float


def buckets_of(histogram: Histogram) -> BucketCurve:
    """Return what a fit reads of `histogram`, or say why it shows no tail."""
    return BucketCurve(*histogram._bins(), histogram._evidence, histogram._dispersion())


def counted_buckets(histogram: Histogram) -> tuple[Floats, Floats, Ints, int]:
    """Return the ends, the ranks and the n of `buckets_of`, even if they show no tail."""
    refuse_rates(histogram._counts)
    return *bucket_bins(histogram._edges, histogram._seen), histogram._evidence


def notes_of(histogram: Histogram) -> list[Note]:
    """Return the notes on the counts of `histogram`."""
    return histogram._notes()


def term_of(edges: Data, counts: Data, cumulative: bool = False) -> Histogram:
    """Return a term for `pooled_histogram`, whose fractions may be few without being rates."""
    part = Histogram.__new__(Histogram)
    part._fill(edges, counts, cumulative)
    return part


def pooled_histogram(parts: Sequence[Histogram]) -> Histogram:
    """Add histograms exactly, at those edges that cut through no occupied bucket of any of them."""
    return Histogram._sum(parts)


def _check_edges(edges: Floats, bucket_count: int) -> None:
    if edges.size != bucket_count + 1:
        hint = ""
        if edges.size == bucket_count - 1:
            hint = "; np.histogram returns the counts first, so they may be swapped"
        elif edges.size == bucket_count:
            hint = "; add the lowest edge, or inf for an open top bucket"
        raise ValueError(
            f"{bucket_count:,} counts need {bucket_count + 1:,} edges, not {edges.size:,}{hint}"
        )
    if (wrong := np.flatnonzero(~(edges[:-1] < edges[1:]))).size:
        raise ValueError(
            f"edges must increase, but {edges[wrong[0]]:g} is followed by {edges[wrong[0] + 1]:g}"
        )


def _bucket_name(edges: Floats, high: float) -> str:
    return f"from {edges[edges.searchsorted(high) - 1]:g} to {high:g}"
