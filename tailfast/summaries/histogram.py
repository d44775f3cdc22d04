"""A sample that is known only by its counts in buckets."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from tailfast._arguments import lists_keywords
from tailfast._orientation import UPPER
from tailfast._types import Data, Floats, Ints
from tailfast.summaries import buckets
from tailfast.summaries.columns import Column
from tailfast.summaries.sample import add_counts, as_counts
from tailfast.summaries.summary import Summary

# With fewer or wider buckets at the top, simulated intervals were narrow and missed the truth.
_FEWEST_EDGES, _FEWEST_ABOVE = 4, 3
_WIDEST = 3.2
_TOP_SHARE, _FEWEST_TOP = 0.1, 30
_MOST_UNSEEN = 100  # Independent values that an open bucket may count as.


class Histogram(Summary):
    """Counts between edges. `fit` takes one in place of the values, for their upper tail.

    Parameters
    ----------
    edges : array_like
        The increasing limits of the buckets, one more than `counts`. The first may be ``-inf``,
        and the last ``inf`` for an open top bucket.
    counts : array_like
        How many values fell in each bucket.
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
    """

    _orientation = UPPER

    @lists_keywords
    def __init__(self, edges: Data, counts: Data, *, cumulative: bool = False) -> None:
        self._edges = Column(edges, "edges")[:].astype(np.float64)
        found = Column(counts, "counts")[:]
        _check_edges(self._edges, found.size)
        self._counts = as_counts(found)
        if cumulative:
            self._counts = np.diff(self._counts, prepend=0)
            if (falls := np.flatnonzero(self._counts < 0)).size:
                raise ValueError(
                    f"cumulative counts cannot fall, but go from {found[falls[0] - 1]:,} to "
                    f"{found[falls[0]]:,} at the edge {self._edges[falls[0] + 1]:g}"
                )
        self._n = add_counts(0, self._counts)

    def __repr__(self) -> str:
        return f"<Histogram: n={self.n:,} in {self._counts.size:,} buckets>"

    @property
    def n(self) -> int:
        """How many values were counted."""
        return self._n

    @property
    def edges(self) -> Floats:
        """The limits of the buckets."""
        return self._edges.copy()

    @property
    def counts(self) -> Ints:
        """How many values lie in each bucket; never cumulative."""
        return self._counts.copy()

    @classmethod
    @lists_keywords
    def from_prometheus(
        cls, metric: Any, *, labels: Mapping[str, str] | None = None
    ) -> "Histogram":
        """Read a classic Prometheus histogram.

        Parameters
        ----------
        metric : Histogram, Metric, mapping or pairs
            A histogram of prometheus_client, a family from its parser, or each bucket's ``le``
            with its cumulative count. The bucket ``+Inf`` must be there.
        labels : mapping, optional
            Which series to read, if the metric has several.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.Histogram.from_prometheus({"0.1": 70, "1": 95, "+Inf": 100}).counts
        array([70, 25,  5])
        """
        return cls(*buckets.prometheus_buckets(metric, labels), cumulative=True)

    @classmethod
    @lists_keywords
    def from_opentelemetry(cls, point: Any) -> "Histogram":
        """Read one data point of an OpenTelemetry histogram.

        Parameters
        ----------
        point : ExponentialHistogramDataPoint or HistogramDataPoint
            As a metric reader or an exporter receives it.

        Examples
        --------
        >>> import tailfast as tf
        >>> from types import SimpleNamespace
        >>> point = SimpleNamespace(explicit_bounds=[5, 10], bucket_counts=[70, 25, 5])
        >>> tf.Histogram.from_opentelemetry(point).edges
        array([-inf,   5.,  10.,  inf])
        """
        return cls(*buckets.opentelemetry_buckets(point))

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
        return cls(*buckets.hdr_buckets(histogram))

    @classmethod
    @lists_keywords
    def from_ddsketch(cls, sketch: Any) -> "Histogram":
        """Read a DDSketch.

        Parameters
        ----------
        sketch : ddsketch.DDSketch
            Or any other sketch of that package. Its weights must be whole numbers.

        Examples
        --------
        >>> import tailfast as tf
        >>> from ddsketch import DDSketch
        >>> recorded = DDSketch()
        >>> recorded.add(250.0, 4)
        >>> tf.Histogram.from_ddsketch(recorded).n
        4
        """
        return cls(*buckets.ddsketch_buckets(sketch))

    def _known_top(self) -> NoReturn:
        raise ValueError(
            "a Histogram does not hold the largest values themselves, which this method needs; "
            "use fit"
        )

    def _cells(self) -> tuple[Floats, Floats, Ints]:
        """Return the ends and ranks of the occupied buckets above zero, from the top down."""
        if self.n == 0:
            raise ValueError("the histogram is empty: there are no values to fit")
        occupied = np.flatnonzero((self._counts > 0) & (self._edges[1:] > 0))[::-1]
        lows, highs = self._edges[occupied], self._edges[occupied + 1]
        ranks = np.cumsum(self._counts[occupied])
        _check_resolution(lows, highs, ranks)
        if lows[-1] <= 0:
            lows[-1] = (
                highs[-1] / 2
            )  # No cut is made below the last cell: any positive end will do.
        return lows, highs, ranks

    def _lumpiness(self) -> float:
        """Return how many values should count as one.

        More data sharpen the buckets below an open one, but bring its tail no nearer.
        """
        return max(int(self._counts[-1]) / _MOST_UNSEEN, 1.0) if self._edges[-1] == np.inf else 1.0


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


def _check_resolution(lows: Floats, highs: Floats, ranks: Ints) -> None:
    """Refuse buckets that cannot show the shape of a tail."""
    if not ranks.size:
        raise ValueError("the histogram has no positive values, so it has no upper tail")
    top = max(_TOP_SHARE * ranks[-1], _FEWEST_TOP)
    telling = np.flatnonzero((ranks[:-1] >= _FEWEST_ABOVE) & (ranks[:-1] <= top))
    if highs[0] == np.inf and ranks[0] > top:
        found = f"{ranks[0] / ranks[-1]:.0%} of its values lie in the open bucket above {lows[0]:g}"
    elif telling.size < _FEWEST_EDGES:
        found = (
            f"a fit needs {_FEWEST_EDGES} edges with {_FEWEST_ABOVE} to {top:,.0f} values above "
            f"them, and it has {telling.size}"
        )
    elif (width := np.median(highs[telling] / lows[telling])) > _WIDEST:
        found = f"its top buckets span a factor of {width:.3g}, and a fit needs {_WIDEST} or less"
    else:
        return
    raise ValueError(
        f"the histogram is too coarse to show a tail: {found}; record more buckets there, "
        "or keep a Sketch"
    )
